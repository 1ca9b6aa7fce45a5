"""Small markets for tests."""

from pathlib import Path

import numpy as np

import bineq_env as be

CASES = Path(__file__).parent / "cases"
SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
JOINT_RULES = ("binary-equilibrium", "no-loss", "no-loss-active")
RULES = (*JOINT_RULES, "make-whole", "lost-opportunity", "uncompensated", "oneill", "relaxed", "convex-hull")
FEATURES = ("reserves", "storage", "contingencies", "losses")


def unit(name, size, cost, node="a", **fields):
    return {"name": name, "node": node, "blocks": [{"size": size, "cost": cost}], **fields}


def one_node(generators, demand, value=None, **fields):
    periods = fields.pop("periods", len(demand))
    load = {"name": "load", "node": "a", "demand": demand, "value": value}
    return be.Scenario(name="test", periods=periods, nodes=["a"], generators=generators, loads=[load], **fields)


def random_market(seed, ramps=False, extras=False, shape=None):
    """Round numbers make ties, and so prices that are not unique. `extras` adds the optional fields."""
    random = np.random.default_rng([seed, ramps, extras])

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def number(low, high, size=None):
        return (random.integers(low // step, high // step + 1, size) * step).tolist()

    step = pick(1, 5)
    count, periods = shape or pick((2, 3), (3, 2), (2, 3), (3, 2), (4, 1), (2, 2))
    nodes = ["a", "b", "c"][: pick(1, 2, 3, 3)]
    pairs = [(a, b) for a in nodes for b in nodes if a < b and random.random() < 0.85]
    lines = [
        {"name": a + b, "from": a, "to": b, "susceptance": number(50, 300), "capacity": pick(None, number(10, 40), 20)}
        | ({"phase_shift": pick(0, 0.02, -0.01)} if extras else {})
        for a, b in pairs
    ]
    generators = []
    for k in range(count):
        blocks = [{"size": number(10, 35), "cost": cost} for cost in sorted(number(5, 45, pick(1, 2, 3)))]
        top = sum(block["size"] for block in blocks)
        low, on = pick(0, top, top, number(5, top), number(top // 2, top)), pick(False, True)
        g = {
            **{"name": f"u{k}", "node": pick(*nodes), "blocks": blocks, "min_output": low, "initially_on": on},
            **{"no_load_cost": pick(0, number(0, 150)), "startup_cost": number(0, 400), "min_up": pick(1, 1, 2, 4)},
            **{
                "shutdown_cost": pick(0, number(0, 200)),
                "min_down": pick(1, 1, 2, 4),
                "initial_periods": pick(None, None, 1, 0),
            },
        }
        if ramps:
            g |= {"ramp_up": pick(None, number(5, 20)), "ramp_down": pick(None, number(5, 20))}
            g |= {field: pick(None, low, low + number(0, 15)) for field in ("startup_ramp", "shutdown_ramp")}
            g |= {"initial_output": pick(None, low, top, (low + top) / 2) if on else None}
        if ramps or extras:
            tiers = [{"time_off": lag, "cost": g["startup_cost"] + 60 * lag} for lag in (2, 3, 5)]
            g |= {"startup_tiers": [tier for tier in tiers if random.random() < 0.5]}
        if extras and not on:
            g |= {"available": pick(None, [pick(top, top, (low + top) / 2, 0) for _ in range(periods)])}
        if extras:
            g |= {"must_run": random.random() < 0.15, "no_load_cost": pick(g["no_load_cost"], -20)}
        generators.append(g)
    loads = [
        {
            "name": f"d{k}",
            "node": pick(*nodes),
            "demand": number(0, 70, periods),
            "value": pick(None, number(20, 60, periods), number(30, 120, periods)),
        }
        for k in range(pick(1, 2, 3))
    ]
    wind = {"name": "wind", "node": pick(*nodes), "available": number(5, 30, periods), "cost": pick(0, -5, 10)}
    more = {}
    if extras:
        wind["must_take"] = pick(0, 5, wind["available"])
        more["injections"] = [{"name": "tie", "node": pick(*nodes), "power": number(-15, 15, periods)}]
        if len(nodes) > 1:
            more["links"] = [{"name": "dc", "from": "a", "to": nodes[-1], "capacity": 15, "min_flow": pick(None, 0, 5)}]
    return be.Scenario(
        **{
            "name": f"random-{seed}",
            "periods": periods,
            "period_hours": pick(1, 1, 0.5, 2),
            "nodes": nodes,
            "lines": lines,
        },
        **dict(zip(("price_floor", "price_cap"), pick((-100, 300), (-500, 10_000), (0, 100)))),
        **{
            "angle_limit": pick(None, None, 0.15),
            "generators": generators,
            "loads": loads,
            "renewables": pick([], [wind]),
        },
        **more,
    )


def market_with(features, seed, ramps=False, extras=False, shape=None):
    """`random_market` with some of the `FEATURES`."""
    random = np.random.default_rng([seed, *(feature in features for feature in FEATURES)])
    base = random_market(seed, ramps, extras, shape)
    data, periods = base.to_dict(), base.periods

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def number(low, high, size=None):
        return (random.integers(low // 5, high // 5 + 1, size) * 5).tolist()

    def series(low, high):
        return pick(number(low, high), number(low, high, periods))

    def offers():
        products = (product["name"] for product in data.get("reserves", ()) if random.random() < 0.8)
        return {name: {"capacity": pick(None, number(5, 20)), "cost": pick(0, 1, 2, 5)} for name in products}

    if "contingencies" in features or "losses" in features:
        data["nodes"] = ["a", "b", "c", "d"][: max(len(base.nodes), pick(2, 3, 3, 4))]
        for item in (*data["generators"], *data["loads"]):
            item["node"] = pick(*data["nodes"])
    nodes = data["nodes"]
    if "contingencies" in features:
        ring = list(zip(nodes, nodes[1:] + nodes[:1]))
        data["lines"] = [
            {"name": f"l{k}", "from": a, "to": b, "susceptance": number(50, 300)}
            | {"capacity": pick(None, 20, number(10, 40)), "emergency_capacity": pick(None, None, number(10, 45))}
            | {"phase_shift": pick(0, 0, 0.02, -0.01)}
            for k, (a, b) in enumerate(ring + pick([], [], [("a", nodes[len(nodes) // 2])]))
        ]
        data["contingencies"] = pick("all", "all", ["l0"], ["l1", "l0"])
    if "losses" in features:
        data["links"] = [
            {"name": f"dc{k}", "from": pick(*nodes[:-1]), "to": nodes[-1], "capacity": number(10, 30)}
            | {"min_flow": pick(None, None, 0, 5, -5), "efficiency": pick(1, 0.9, 0.8, 0.5), "cost": pick(0, 0, 2, 5)}
            for k in range(pick(1, 2))
        ]
    if "reserves" in features:
        data["reserves"] = [
            {"name": name, "requirement": series(0, 25), "nodes": pick(None, None, [pick(*nodes)])}
            | {"shortfall_cost": pick(None, number(5, 60), number(20, 150))}
            for name in ("spin", "slow", "local")[: pick(1, 1, 2, 3)]
        ]
        for generator in data["generators"]:
            generator["reserves"] = offers()
            generator["min_output"] = pick(1, 0.5) * generator.get("min_output", 0)
    if "storage" in features:
        data["storage"] = [
            {"name": f"s{k}", "node": pick(*nodes), "power": series(5, 20), "energy": series(15, 40)}
            | {"charge_power": pick(None, number(15, 25)), "inflow": pick(0, 0, series(0, 25)), "reserves": offers()}
            | {"charge_efficiency": pick(1, 0.8, 0.9), "discharge_efficiency": pick(1, 1, 0.8)}
            | {"standing_loss": pick(0, 0, 0.1), "cost": pick(0, 0, series(0, 10)), "charge_cost": pick(0, 0, 2)}
            | pick({"cyclic": True}, {}, {"initial_energy": 10}, {"initial_energy": 10, "final_energy": 10})
            | {"min_energy": pick(0, 0, 2)}
            for k in range(pick(1, 1, 2))
        ]
        for storage in data["storage"]:
            storage["charge_power"] = storage["charge_power"] or (10 if storage["min_energy"] else None)
    return be.Scenario.from_dict(data)


def without(scenario, feature):
    """The same market, less one of the `FEATURES`."""
    if feature == "losses":
        return scenario.replace(links=[link.replace(efficiency=1, cost=0) for link in scenario.links])
    if feature == "reserves":
        return scenario.replace(reserves=[product.replace(requirement=0) for product in scenario.reserves])
    return scenario.replace(**{feature: ()})


def in_other_units(scenario, power, price):
    """The same market with every MW and every price multiplied."""
    factors = dict.fromkeys(("value", "cost", "price_floor", "price_cap", "shortfall_cost", "charge_cost"), price)
    factors |= dict.fromkeys(("no_load_cost", "startup_cost", "shutdown_cost"), power * price)
    in_mw = "size susceptance capacity min_flow min_output initial_output available demand must_take power"
    in_mw += " requirement emergency_capacity charge_power energy min_energy initial_energy final_energy inflow"
    factors |= dict.fromkeys([*in_mw.split(), "ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp"], power)

    def convert(data, key=None):
        if isinstance(data, dict):
            return {
                k: convert(v, "startup_cost" if (key, k) == ("startup_tiers", "cost") else k) for k, v in data.items()
            }
        if isinstance(data, list):
            return [convert(item, key) for item in data]
        return data * factors[key] if key in factors else data

    bounds = {"price_floor": scenario.price_floor, "price_cap": scenario.price_cap}
    return be.Scenario.from_dict(convert(scenario.to_dict() | bounds))


def most_triangle(limited=True):
    """The reserve case of MATPOWER's MOST, `t_most_spuc`."""
    units = [("1", 60, 200, 25, 1, 100), ("1", 65, 200, 30, 3, 100), ("2", 60, 500, 40, 5, 200)]
    return be.Scenario(
        name="most",
        periods=1,
        nodes=["1", "2", "3"],
        lines=[
            {"name": a + b, "from": a, "to": b, "susceptance": 10_000, "capacity": capacity if limited else None}
            for a, b, capacity in (("1", "2", 300), ("1", "3", 240), ("2", "3", 300))
        ],
        generators=[
            unit(f"g{k}", top, cost, node, min_output=low, initially_on=True)
            | {"reserves": {"spin": {"cost": price, "capacity": most}}}
            for k, (node, low, top, cost, price, most) in enumerate(units, 1)
        ],
        loads=[{"name": "load", "node": "3", "demand": 499}],
        renewables=[{"name": "wind", "node": "2", "available": 100}],
        reserves=[{"name": "spin", "requirement": 150}],
    )


def two_hours_with_storage(demand=(20, 80), requirement=None, **fields):
    """Power costs 10 up to 50 MW and 50 above. A battery of 10 MW and 20 MWh alone holds any reserves."""
    battery = {"name": "battery", "node": "a", "power": 10, "energy": 20, "reserves": ["spin"] * bool(requirement)}
    reserves = [{"name": "spin", "requirement": requirement}] * bool(requirement)
    generators = [unit("cheap", 50, 10, must_run=True), unit("dear", 100, 50, must_run=True)]
    return one_node(generators, list(demand), storage=[battery | fields], reserves=reserves)


def two_nodes(contingencies=(), first=None, second=None):
    """Power costs 10 at a, and 50 at b, where 100 MW are wanted. Two equal lines take 40 and 30 MW."""
    line = {"from": "a", "to": "b", "susceptance": 100}
    return be.Scenario(
        name="two",
        periods=1,
        nodes=["a", "b"],
        lines=[
            line | {"name": "l1", "capacity": 40} | (first or {}),
            line | {"name": "l2", "capacity": 30} | (second or {}),
        ],
        generators=[unit("cheap", 200, 10, must_run=True), unit("dear", 200, 50, "b", must_run=True)],
        loads=[{"name": "load", "node": "b", "demand": 100}],
        contingencies=contingencies,
    )
