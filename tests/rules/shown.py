"""Markets with reserves, storage, losses and outages, whose outcomes are known."""

import bineq_env as be
from tests.markets import one_node, unit


def line(start, end, **fields):
    return {"name": start + end, "from": start, "to": end, "susceptance": 100, **fields}


def most(limits=True):
    """MATPOWER's `t_most_spuc`."""
    plants = [("g1", "a", 60, 200, 25, 1, 100), ("g2", "a", 65, 200, 30, 3, 100), ("g3", "b", 60, 500, 40, 5, 200)]
    return be.Scenario(
        name="most",
        periods=1,
        nodes=["a", "b", "c"],
        lines=[line(*ends, capacity=mw if limits else None) for ends, mw in (("ab", 300), ("ac", 240), ("bc", 300))],
        generators=[
            unit(
                name,
                top,
                cost,
                node,
                min_output=low,
                initially_on=True,
                reserves={"spin": {"cost": fee, "capacity": mw}},
            )
            for name, node, low, top, cost, fee, mw in plants
        ],
        loads=[{"name": "load", "node": "c", "demand": 499}],
        renewables=[{"name": "wind", "node": "b", "available": 100}],
        reserves=[{"name": "spin", "requirement": 150}],
    )


def evening(product="spin", store="battery"):
    """Two half-hours at prices of 20 and 50.

    The battery draws 20 MW, keeps 8 MWh and returns 16 MW, and earns (16 x 50 - 20 x 20) / 2 = 200. Coal holds 10 MW,
    all that it may, of the 10 and 15 required. The missing 5 MW set the second reserve price, 100.
    Coal makes 60 and 90 MW and gas 14, so the system cost is (150 x 20 + 14 x 50 + 5 x 100) / 2 = 2100.
    """
    return one_node(
        [unit("coal", 100, 20, reserves={product: 10}), unit("gas", 100, 50)],
        [40, 120],
        period_hours=0.5,
        reserves=[{"name": product, "requirement": [10, 15], "shortfall_cost": 100}],
        storage=[{"name": store, "node": "a", "power": 20, "energy": 20, "charge_efficiency": 0.8}],
    )


def secure():
    """Cheap power at a reaches b by two lines, which share the 60 MW that one could carry alone, and by a lossy link.

    The link is sent 20 MW of which 18 arrive, and 5 are injected. Local power makes the other 17.
    """
    return be.Scenario(
        name="secure",
        periods=1,
        nodes=["a", "b"],
        lines=[
            line("b", "a", name="north", emergency_capacity=60),
            line("a", "b", name="south", capacity=100, min_flow=-40),
        ],
        links=[{"name": "cable", "from": "a", "to": "b", "capacity": 20, "efficiency": 0.9}],
        contingencies="all",
        generators=[unit("cheap", 200, 10), unit("local", 200, 50, "b")],
        loads=[{"name": "load", "node": "b", "demand": 100}],
        injections=[{"name": "import", "node": "b", "power": 5}],
    )
