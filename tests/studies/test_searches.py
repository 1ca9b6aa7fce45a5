"""The worst case and the frontier."""

import numpy as np
import pytest

import bineq_env as be
from bineq_env.studies import frontier, worst_case
from tests.studies.samples import ROOT


def one_plant(demand):
    """The price is 10 and the plant never earns its start-up, so make-whole pays 100 x fuel."""
    plant = {"name": "g", "node": "n", "blocks": [{"size": 500, "cost": 10}], "startup_cost": 100}
    loads = [{"name": "d", "node": "n", "demand": demand}]
    return be.Scenario(name="one", periods=1, days=len(demand), nodes=["n"], generators=[plant], loads=loads)


def test_the_costliest_day_is_the_corner_worked_out_by_hand():
    case = worst_case(
        one_plant([50, 90, 70]), "make-whole", measure="cost", demand=(0.5, 2), fuel=(1, 3), evaluations=60
    )
    assert (case.day, case.shock.demand, case.shock.fuel, case.exhaustive) == (2, 2, 3, False)
    assert (case.value, case.unshocked) == (180 * 30 + 2 * 300, 900 + 2 * 100)
    assert case.scenario.days == 1 and len(case.history) == 60


def test_few_outages_are_all_tried(six_node):
    gains = {}
    for line in six_node.lines:
        outcome = be.clear(six_node.replace(lines=[other for other in six_node.lines if other != line]), "make-whole")
        gains[line.name] = sum(outcome.audit.deviation_gains.values())
    case = worst_case(six_node, "make-whole", lines_out=1)
    assert case.exhaustive and len(case.history) == 9
    assert case.value == pytest.approx(max(95, *gains.values())) and case.unshocked == 95


def test_the_search_finds_a_peak_inside_the_range(six_node):
    def gain(factor):
        loads = [load.replace(demand=np.multiply(load.demand, factor)) for load in six_node.loads]
        return sum(be.clear(six_node.replace(loads=loads), "make-whole").audit.deviation_gains.values())

    grid = [gain(factor) for factor in np.linspace(0.6, 1.4, 33)]
    assert max(grid) > 1.2 * max(grid[0], grid[-1])
    case = worst_case(six_node, "make-whole", demand=(0.6, 1.4), evaluations=30)
    assert case.value >= 0.95 * max(grid) and case.value == pytest.approx(gain(case.shock.demand))
    assert case.history.demand.between(0.6, 1.4).all()


def test_the_search_repeats_and_can_be_stopped(six_node):
    a, b = (worst_case(six_node, "make-whole", fuel=(1, 2), units_out=2, on_step=lambda n, _: n == 4) for _ in "ab")
    assert a.to_dict() == b.to_dict() and len(a.history) == 4


def test_days_without_an_outcome(six_node):
    with pytest.raises(be.NoEquilibriumError, match="none of the 1 days"):
        worst_case(six_node, budget=0)


def test_the_frontier_turns_at_a_weight_of_four_fifths(six_node):
    points = frontier(six_node).points
    assert points.weight.tolist() == [0.01, 0.8, 20] and points.efficient.all()
    assert set(zip(points.welfare, points.compensation)) == {(3100, 135), (3060, 85)}


def test_the_frontier_over_budgets(six_node):
    points = frontier(six_node, budgets=[0, 134, 135]).points.set_index("budget")
    assert points.welfare[[134, 135]].tolist() == [3060, 3100]
    assert (points.status[0], points.efficient[0]) == ("infeasible", False)


def test_found_weights_reach_every_point_of_a_fine_sweep():
    def found(**options):
        points = frontier(ROOT / "tests/cases/small-18.json", **options).points
        return set(zip(points.welfare.round(3), points.compensation.round(3)))

    swept = found(weights=np.geomspace(0.011, 19, 8).tolist())
    assert found(evaluations=30) >= swept and len(swept) > 2


@pytest.mark.parametrize("wrong", [{"rule": "make-whole"}, {"weights": [-1]}, {"budget": 5}, {"day": 2}])
def test_a_frontier_that_makes_no_sense(six_node, wrong):
    with pytest.raises(be.InputError):
        frontier(six_node, **wrong)
