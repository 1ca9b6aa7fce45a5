format: 1
name: quick
description: >-
  Five rules on the paper's six-node market, with generators that obey, that take any gain,
  and that learn, under shocks to demand, fuel cost, units and lines.
scenarios: [six-node]
rules: [binary-equilibrium, lost-opportunity, make-whole, convex-hull, uncompensated]
agents: [follow, best-response, q-learning]
shocks:
  - {name: demand, demand: [0.85, 1.15]}
  - {name: dear fuel, fuel: [1.05, 1.3]}
  - {name: unit out, units_out: 1}
  - {name: line out, lines_out: 1}
seeds: 5
# Two days repeat in each run, so that learners can learn and few clearings are needed.
options: {days: 100, carry_over: false, noise: 0.05, noise_pool: 2}
warm_up: 70
frontier: {}
worst_case: {measure: exploitability, demand: [0.8, 1.2], fuel: [0.9, 1.3], units_out: 1, evaluations: 30}
