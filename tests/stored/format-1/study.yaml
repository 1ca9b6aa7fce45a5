format: 1
name: stored
scenarios: [six-node]
rules: [make-whole, binary-equilibrium]
agents: [best-response]
shocks: [base]
seeds: 1
options: {days: 2, carry_over: false}
frontier: {weights: [0.5, 1]}
worst_case: {demand: [0.9, 1.1], evaluations: 2}
