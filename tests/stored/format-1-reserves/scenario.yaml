format: 1
name: "Vallée"
description: "Three nodes, \"invented\"; for tests."
periods: 2
days: 2
period_hours: 0.5
price_floor: -100
price_cap: 3000
angle_limit: 1.5
nodes: ["Zürich", "101", "south", "Paris, TX"]
lines:
  - {name: "a", from: "Zürich", to: "101", susceptance: 1250.5, capacity: 80, phase_shift: 0.02, min_flow: -70}
  - {name: "b", from: "101", to: "south", susceptance: 900}
  - {name: "all", from: "south", to: "Zürich", susceptance: 700, capacity: 60, emergency_capacity: 75}
  - {name: "spur", from: "south", to: "Paris, TX", susceptance: 400}
links:
  - {name: "dc", from: "Zürich", to: "south", capacity: 25, min_flow: -10, efficiency: 0.97, cost: 0.25}
generators:
  - {name: "coal", node: "Zürich", blocks: [{size: 60, cost: 20.5}, {size: 40, cost: 24.125}], min_output: 30, no_load_cost: -12.5, startup_cost: 1500.75, startup_tiers: [{time_off: 3, cost: 2000}, {time_off: 8, cost: 2600}], shutdown_cost: 50, min_up: 3, min_down: 2, initially_on: true, initial_periods: 1, initial_output: 45, ramp_up: 20, ramp_down: 25, startup_ramp: 35, shutdown_ramp: 40, reserves: {spin: {capacity: 12, cost: 1.5}, "no": {}}}
  - {name: "gas", node: "101", blocks: [{size: 50, cost: 41}], available: [50, 50, 0, 37.5], reserves: {"10 min: south": {cost: 3}}}
  - {name: "7", node: "south", blocks: [{size: 9, cost: 5}], initially_on: true, must_run: true}
loads:
  - {name: "town", node: "south", demand: [70, 95.25, 1080.5, 60]}
  - {name: "mill", node: "101", demand: 15, value: [35, 35, 52.5, 30]}
renewables:
  - {name: "wind", node: "101", available: [10, 4, 8, 22], cost: -2, must_take: 3}
injections:
  - {name: "export", node: "Zürich", power: -5}
storage:
  - {name: "lake", node: "101", power: 20, charge_power: [15, 15, 0, 15], energy: 120, min_energy: 10, initial_energy: 60, final_energy: 55, charge_efficiency: 0.9, discharge_efficiency: [0.925, 0.925, 0.88, 0.9], standing_loss: 0.007, inflow: 2.5, cost: 1.75, charge_cost: 0.5}
  - {name: "8", node: "Paris, TX", power: 5, energy: 10, cyclic: true, reserves: {"10 min: south": {capacity: 4}}}
reserves:
  - {name: "spin", requirement: [7, 9.5, 11, 6], shortfall_cost: 850}
  - {name: "10 min: south", requirement: 4, nodes: ["101", "Paris, TX"]}
  - {name: "no", requirement: 0}
contingencies: ["all", "b"]
