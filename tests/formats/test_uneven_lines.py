"""Lines whose two limits differ, as angle limits make them, through every method, the audit and the files."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver.kernel.shift_factors import ShiftFactors
from tests.brute import BruteForce
from tests.formats.samples import FILES
from tests.markets import in_other_units, random_market, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
RANGES = {"uneven": (-4, 11), "one side": (-3000, 3), "forwards": (0, 9), "backwards": (-9, 0), "forced": (-8, -2)}


def uneven_market(seed, limits):
    scenario = random_market(seed, ramps=seed % 3 == 2, extras=seed % 2 == 1)
    nodes = ["a", "b", "c"]
    lines = [
        {"name": "ab", "from": "a", "to": "b", "susceptance": 100, "min_flow": limits[0], "capacity": limits[1]},
        {"name": "bc", "from": "b", "to": "c", "susceptance": 150, "phase_shift": 0.01 * (seed % 2)},
        {"name": "ac", "from": "a", "to": "c", "susceptance": 200, "min_flow": -25, "capacity": 15},
    ]
    generators = [g.replace(node=nodes[(seed + k) % 3]) for k, g in enumerate(scenario.generators)]
    return scenario.replace(nodes=nodes, lines=lines, generators=generators)


@pytest.mark.parametrize("kind", RANGES)
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.thorough
def test_every_method_agrees_with_brute_force(seed, kind):
    low, high = RANGES[kind]
    scenario = uneven_market(seed, (low, high))
    brute = BruteForce(scenario)
    expected = brute.optimum("binary-equilibrium")
    has_kkt = low < 0 < high and not be.Market.of(scenario).ramped
    for method in ("auto", "compact", "search", *["kkt"] * has_kkt):
        outcome = be.clear(scenario, method=method, gap=0, effort=0.2)
        assert outcome.objective == approx(expected, abs=2e-3), method
        assert outcome.bound >= expected - 2e-3
        assert all(low - 1e-6 <= flow <= high + 1e-6 for flow in outcome.to_dict()["flows"]["ab"])
        report = be.audit(scenario, outcome)
        assert report.passed and report.prices_support_dispatch
    assert be.clear(scenario, "make-whole", gap=0).welfare == approx(brute.dispatches[0].welfare, abs=2e-3)


def two_nodes(min_flow, capacity):
    """Power is cheap at b, so it flows against the line's direction."""
    return be.Scenario(
        name="two",
        periods=1,
        nodes=["a", "b"],
        lines=[{"name": "ab", "from": "a", "to": "b", "susceptance": 100, "min_flow": min_flow, "capacity": capacity}],
        generators=[unit("dear", 100, 50), unit("cheap", 100, 10, node="b")],
        loads=[{"name": "town", "node": "a", "demand": 80}],
    )


def test_the_audit_holds_each_side_to_its_own_limit():
    outcome = be.clear(two_nodes(-30, 60), "make-whole")
    assert outcome.production_cost == approx(30 * 10 + 50 * 50)
    assert not be.audit(two_nodes(-20, 60), outcome).passed
    assert not be.audit(two_nodes(-40, 30), outcome).prices_support_dispatch
    assert be.audit(two_nodes(-30, 5), outcome).prices_support_dispatch


def test_the_search_sees_each_side():
    factors = ShiftFactors(be.Market.of(two_nodes(-30, 60)).network)
    broken = [factors.loading(np.array([[flow], [-flow]]))[0] > 1 for flow in (-31.0, -29.0, 59.0, 61.0)]
    assert broken == [True, False, False, True]


@pytest.mark.parametrize("method", ["compact", "kkt"])
def test_the_lower_limit_is_rescaled_with_the_market(method):
    large = in_other_units(two_nodes(-30, 60), 1000, 1)
    large = large.replace(lines=[large.lines[0].replace(min_flow=-30_000, capacity=60_000)])
    outcome = be.clear(large, method=method, gap=0)
    assert (outcome.production_cost, outcome.status) == (approx(2_800_000), "optimal")


@pytest.mark.parametrize(("low", "high", "cause"), [(5, 5, "greater than 5"), (None, 0, "than 0"), (1, None, "both")])
def test_a_range_must_be_whole_and_not_empty(low, high, cause):
    with pytest.raises(be.InputError, match=cause):
        two_nodes(low, high)


@pytest.mark.parametrize("name", ["case.json", "case.xlsx", "case"])
def test_saving_keeps_both_limits(tmp_path, name):
    scenario = be.load_scenario(FILES / "one-sided-angle.m")
    assert be.load_scenario(be.save_scenario(scenario, tmp_path / name)) == scenario
