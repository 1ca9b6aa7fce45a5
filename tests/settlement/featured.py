"""Markets with reserves, storage and line outages."""

import numpy as np

from tests.markets import one_node, random_market, unit

FEATURES = ("reserves", "storage", "contingencies")


def with_reserves(requirement=20, **product):
    """`base` makes 50 MW at 10 and holds the 20 MW at 8, for 660. With `peaker` on, the day would cost 720."""
    units = [
        unit("base", 100, 10, reserves={"spin": {"cost": 8}}),
        unit("peaker", 50, 12, min_output=10, no_load_cost=200, reserves=["spin"]),
    ]
    return one_node(units, [50], 100, reserves=[{"name": "spin", "requirement": requirement, **product}])


def with_storage(demand=(20, 80), fields=(), **storage):
    """By default the battery buys 20 MWh at 10, and sells them at 40 in the second hour, when `dear` makes 10 MW."""
    units = [unit("cheap", 50, 10), unit("dear", 60, 40, no_load_cost=5)]
    battery = {"name": "battery", "node": "a", "power": 20, "energy": 20, **storage}
    return one_node(units, list(demand), 100, storage=[battery], **dict(fields))


def featured(seed, features=FEATURES, shape=(3, 3), ramps=False):
    """Random units on a triangle, under demand that needs most of them."""
    random, market = np.random.default_rng(seed), random_market(seed, ramps=ramps, shape=shape)
    top, periods = sum(generator.capacity for generator in market.generators), market.periods
    changes = {
        "nodes": list("abc"),
        "angle_limit": None,
        "lines": [
            {"name": a + b, "from": a, "to": b, "susceptance": 100, "capacity": 0.4 * top, "emergency_capacity": most}
            for (a, b), most in zip(("ab", "bc", "ac"), (0.25 * top, None, 0.3 * top))
        ],
        "links": [{"name": "dc", "from": "a", "to": "b", "capacity": 3, "efficiency": 0.9, "cost": 1}],
        "loads": [
            {"name": f"d{value}", "node": node, "demand": random.integers(1, share * top, periods), "value": value}
            for node, value, share in (("a", 95, 0.6), ("b", 60, 0.3), ("c", 35, 0.3))
        ],
    }

    def offers():
        both = {"spin": {"cost": int(random.integers(6))}, "local": {"capacity": 8, "cost": int(random.integers(3))}}
        return {name: offer for name, offer in both.items() if "reserves" in features and random.random() < 0.8}

    if "reserves" in features:
        changes["generators"] = [g.replace(min_output=g.min_output / 2, reserves=offers()) for g in market.generators]
        changes["reserves"] = [
            {"name": "spin", "requirement": random.integers(1, 0.3 * top, periods), "shortfall_cost": 70},
            {"name": "local", "requirement": 6, "nodes": ["a", "b"], "shortfall_cost": 25},
        ]
    if "storage" in features:
        battery = {"name": "battery", "node": "a", "power": 10, "energy": 25, "charge_efficiency": 0.9, "cost": 1}
        start = {"cyclic": True} if seed % 2 else {"initial_energy": 20, "standing_loss": 0.02}
        changes["storage"] = [battery | start | {"reserves": offers()}]
    if "contingencies" in features:
        changes["contingencies"] = ["ab", "bc"]
    return market.replace(**changes)
