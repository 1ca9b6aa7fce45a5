format: 1
name: full
description: >-
  Seven rules over noisy weeks of two markets, with states carried from day to day, under two settlements,
  three kinds of generator and shocks to demand, wind, fuel cost, units and lines.
scenarios:
  - {source: six-node, options: {days: 7}}
  - small-week
rules:
  - {rule: binary-equilibrium, vary: {compensation_weight: [0.25, 1]}}
  - lost-opportunity
  - make-whole
  - relaxed
  - convex-hull
  - oneill
# With `recommit`, each plan that an anticipating agent weighs would take a solve of its own.
settlements: [announced, ex-post]
agents: [follow, best-response, anticipating]
shocks:
  - base
  - {name: peak, demand: [1.05, 1.2]}
  - {name: calm and dear fuel, wind: [0.2, 0.6], fuel: [1.1, 1.4]}
  - {name: unit out, units_out: 1}
  - {name: line out, lines_out: 1}
seeds: 8
options: {noise: 0.05}
frontier: {}
worst_case: {measure: compensation, demand: [0.8, 1.2], wind: [0.2, 1.5], units_out: 1, lines_out: 1, evaluations: 100}
