"""The sample market with reserves, storage, a lossy link and contingencies. It uses every field but `omitted`."""

from bineq_env.data.scenario import Scenario
from tests.formats.samples import MARKET

COAL, GAS, SMALL = MARKET["generators"]
FULL = MARKET | {
    "nodes": [*MARKET["nodes"], "Paris, TX"],
    "lines": [
        *MARKET["lines"],
        {"name": "all", "from": "south", "to": "Zürich", "susceptance": 700, "capacity": 60, "emergency_capacity": 75},
        {"name": "spur", "from": "south", "to": "Paris, TX", "susceptance": 400},
    ],
    "links": [MARKET["links"][0] | {"efficiency": 0.97, "cost": 0.25}],
    "generators": [
        COAL | {"reserves": {"spin": {"capacity": 12, "cost": 1.5}, "no": {}}},
        GAS | {"reserves": {"10 min: south": {"cost": 3}}, "reserves_ramp_down": True},
        SMALL,
    ],
    "storage": [
        {"name": "lake", "node": "101", "power": 20, "charge_power": [15, 15, 0, 15], "energy": 120, "min_energy": 10}
        | {"initial_energy": 60, "final_energy": 55, "charge_efficiency": 0.9, "standing_loss": 0.007}
        | {"discharge_efficiency": [0.925, 0.925, 0.88, 0.9], "inflow": 2.5, "cost": 1.75, "charge_cost": 0.5},
        {"name": "8", "node": "Paris, TX", "power": 5, "energy": 10, "cyclic": True}
        | {"reserves": {"10 min: south": {"capacity": 4}}},
    ],
    "reserves": [
        {"name": "spin", "requirement": [7, 9.5, 11, 6], "shortfall_cost": 850},
        {"name": "10 min: south", "requirement": 4, "nodes": ["101", "Paris, TX"]},
        {"name": "no", "requirement": 0},
    ],
    "contingencies": ["all", "b"],
}


def full_market():
    return Scenario.from_dict(FULL)
