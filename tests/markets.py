"""Small markets for tests."""

from pathlib import Path

import numpy as np

import bineq_env as be

CASES = Path(__file__).parent / "cases"
SHARED_DATA = Path(__file__).parents[2] / "shared" / "data"
JOINT_RULES = ("binary-equilibrium", "no-loss", "no-loss-active")
RULES = (*JOINT_RULES, "make-whole", "lost-opportunity", "uncompensated", "oneill", "relaxed", "convex-hull")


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


def in_other_units(scenario, power, price):
    """The same market with every MW and every price multiplied."""
    factors = dict.fromkeys(("value", "cost", "price_floor", "price_cap"), price)
    factors |= dict.fromkeys(("no_load_cost", "startup_cost", "shutdown_cost"), power * price)
    in_mw = "size susceptance capacity min_flow min_output initial_output available demand must_take power"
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
