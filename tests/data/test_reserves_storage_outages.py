"""Mistakes in reserves, storage, contingencies and links are named, and a day's arrays say what the scenario does."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests import brute
from tests.markets import most_triangle, two_hours_with_storage, two_nodes, unit

SPIN = {"name": "spin", "requirement": 10}
LINK = {"name": "dc", "from": "a", "to": "b", "capacity": 10}


def offering(reserves):
    return {"generators": [unit("g", 10, 1, reserves=reserves)], "reserves": [SPIN]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reserves": [SPIN, SPIN]}, "'spin' 2 times"),
        ({"reserves": [SPIN | {"requirement": [1, 2]}]}, "requirement has 2 values"),
        ({"reserves": [SPIN | {"requirement": -1}]}, "requirement"),
        ({"reserves": [SPIN | {"shortfall_cost": -1}]}, "shortfall_cost"),
        ({"reserves": [SPIN | {"nodes": []}]}, "nodes is empty"),
        ({"reserves": [SPIN | {"nodes": ["c"]}]}, "'c', which is not a node"),
        (offering(["spinn"]), "'spinn', which is not in `reserves`.*spin"),
        (offering(["spin"]) | {"reserves": []}, "Add it there"),
        (offering(5), "Write a table"),
        (offering({"spin": -1}), "capacity"),
        (offering({"spin": {"cost": -1}}), "cost"),
        ({"contingencies": ["l3"]}, "'l3', which is not in `lines`"),
        ({"contingencies": "l1"}, "Write a list"),
        ({"contingencies": ["l1"], "lines": two_nodes().lines[:1]}, "splits the network"),
        ({"links": [LINK | {"efficiency": 0}]}, "efficiency"),
        ({"links": [LINK | {"efficiency": 1.1}]}, "efficiency"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(be.InputError, match=message):
        two_nodes().replace(**changes)


def test_an_emergency_capacity_is_positive():
    with pytest.raises(be.InputError, match="emergency_capacity"):
        two_nodes(first={"emergency_capacity": 0})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"name": "cheap"}, "the name of a generator"),
        ({"node": "b"}, "not in `nodes`"),
        ({"power": [1, 2, 3]}, "power has 3 values"),
        ({"power": -1}, "power"),
        ({"charge_efficiency": 1.5}, "charge_efficiency"),
        ({"discharge_efficiency": 0}, "discharge_efficiency"),
        ({"standing_loss": 2}, "standing_loss"),
        ({"initial_energy": 21}, "above its `energy`"),
        ({"initial_energy": 5, "cyclic": True}, "is `cyclic`"),
        ({"final_energy": 21}, "must hold 21 MWh in period 2"),
        ({"final_energy": 20, "charge_efficiency": 0.9}, "can reach only 18 MWh by period 2"),
        ({"initial_energy": 20, "energy": [5, 20]}, "cannot come down"),
        ({"cyclic": True, "min_energy": 10, "standing_loss": 0.5, "charge_power": 4}, "cannot end the day as it began"),
        ({"reserves": ["spin"]}, "not in `reserves`"),
    ],
)
def test_impossible_storage_is_refused(fields, message):
    with pytest.raises(be.InputError, match=message):
        two_hours_with_storage(**fields)


def test_storage_is_refused_exactly_where_a_linear_program_finds_no_operation():
    rng, scenario, verdicts = np.random.default_rng(0), two_hours_with_storage(), []
    for _ in range(150):
        fields = {name: rng.integers(0, 12, 2).tolist() for name in ("power", "charge_power", "min_energy")}
        fields |= {"energy": rng.integers(8, 20, 2).tolist(), "inflow": int(rng.integers(3))}
        fields |= {"standing_loss": float(rng.choice([0, 0.5])), "charge_efficiency": 0.5}
        fields |= {"cyclic": True} if rng.random() < 0.7 else {"initial_energy": 8}
        battery = scenario.storage[0].replace(**fields)
        brute.add_storage(lp := brute.Lp(), scenario, battery)
        verdicts.append(lp.solve().success)
        if verdicts[-1]:
            scenario.replace(storage=[battery])
        else:
            with pytest.raises(be.InputError):
                scenario.replace(storage=[battery])
    assert 30 < sum(verdicts) < 120


def test_all_means_every_line_on_a_loop():
    rng, base = np.random.default_rng(0), two_nodes("all")
    for count in range(1, 30):
        ends = [rng.choice(list("abcdefg"), 2, replace=False).tolist() for _ in range(count % 10)]
        lines = [{"name": f"l{k}", "from": a, "to": b, "susceptance": 1} for k, (a, b) in enumerate(ends)]
        scenario = base.replace(nodes=list("abcdefg"), lines=lines)
        lost = [k.name for left in brute.surviving_networks(scenario) for k in scenario.lines if k not in left]
        assert list(scenario.outages) == lost


def test_an_offer_is_cut_to_the_headroom():
    generators = [g.replace(reserves=["spin"]) for g in most_triangle().generators]
    assert be.Market.of(most_triangle().replace(generators=generators)).holdings.capacity == approx([140, 135, 440])


def test_scenarios_survive_plain_data():
    for scenario in (most_triangle(), two_hours_with_storage(requirement=[0, 4]), two_nodes("all")):
        assert be.Scenario.from_dict(scenario.to_dict()) == scenario
