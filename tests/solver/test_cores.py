"""The path for markets with ramps, reserves or storage: the hull, the first commitment and the cores."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver import clock, policy
from bineq_env.solver.evaluation import hull
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods import cores
from bineq_env.solver.methods.covering import serve_all
from bineq_env.solver.run import Run
from tests.brute import BruteForce
from tests.markets import FEATURES, JOINT_RULES, market_with, one_node, unit


def with_twins(seed):
    """Twins share variables, and units of like size share totals."""
    features = [feature for k, feature in enumerate(FEATURES) if seed >> k & 1]
    scenario = market_with(features, seed, ramps=True, extras=seed % 3 == 0, shape=(2, 3) if seed % 5 else (3, 2))
    first = scenario.generators[0]
    twin = first.replace(name="twin", no_load_cost=first.no_load_cost + (seed % 7 < 3) * 5)
    return scenario.replace(
        generators=[g.replace(reserves_ramp_down=seed % 4 == 3) for g in (*scenario.generators, twin)]
    )


@pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
@pytest.mark.parametrize("seed", [*range(8), 15, 73])
def test_cores_prove_the_welfare_optimum_and_bound_the_joint_one(monkeypatch, seed):
    monkeypatch.setattr(cores, "_FIRST_CORE", 2)
    brute = BruteForce(scenario := with_twins(seed))
    planned = be.clear(scenario, "make-whole", method="search", time_limit=60)
    assert (planned.status, planned.welfare) == ("optimal", approx(brute.dispatches[0].welfare, abs=2e-3))
    best = brute.optimum(rule := JOINT_RULES[seed % 3])
    joint = be.clear(scenario, rule, method="search", effort=0.05)
    assert joint.objective - 2e-3 <= best <= joint.bound + 2e-3
    assert not [warning for warning in (*planned.warnings, *joint.warnings) if "bound" in warning]


def test_a_shortage_is_made_up_behind_the_line_and_in_time_for_the_ramp():
    slow = {"min_output": 10, "startup_ramp": 10, "ramp_up": 30, "startup_cost": 50}
    generators = [
        unit("far", 200, 10),
        unit("far too", 200, 11, no_load_cost=5),
        unit("near", 70, 20, node="b", **slow),
    ]
    scenario = be.Scenario(
        name="pocket",
        periods=4,
        nodes=["a", "b"],
        lines=[{"name": "ab", "from": "a", "to": "b", "susceptance": 100, "capacity": 50}],
        generators=generators,
        loads=[{"name": "town", "node": "b", "demand": [40, 40, 40, 110]}],
    )
    run = Run(market := be.Market.of(scenario), Goal(), be.ClearingOptions())
    run.offer(np.array([[1] * 4, [0] * 4, [0] * 4]))
    serve_all(run, np.repeat(market.average_costs[:, None], 4, axis=1))
    assert run.best.commitment.tolist() == [[1, 1, 1, 1], [0, 0, 0, 0], [0, 1, 1, 1]]
    assert run.best.clearing.dispatch.served.tolist() == [[40, 40, 40, 110]]


def test_too_many_limits_after_outages_keep_the_compact_form_out(monkeypatch):
    scenario = market_with(("contingencies",), 1)
    best = BruteForce(scenario).optimum("binary-equilibrium")
    monkeypatch.setattr(policy, "FEW_OUTAGE_ROWS", 0)
    monkeypatch.setattr(policy, "MOST_OUTAGE_ROWS", 0)
    with pytest.raises(be.InputError, match="name fewer `contingencies`"):
        be.clear(scenario, method="compact")
    assert be.clear(scenario, "make-whole", method="compact").status == "optimal"
    monkeypatch.setattr(policy, "solve_program", None)
    assert be.clear(scenario).objective == approx(best, abs=2e-3)


def test_a_market_without_a_choice_is_only_dispatched(monkeypatch):
    monkeypatch.setattr(policy, "_solve_in_stages", None)
    generators = [unit(f"u{k}", 10, 10 + k, must_run=True, ramp_up=5) for k in range(5)]
    outcome = be.clear(one_node(generators, [25] * 24))
    assert (outcome.status, outcome.system_cost) == ("optimal", approx(24 * (100 + 110 + 5 * 12)))


@pytest.mark.parametrize(("rule", "words"), [("convex-hull", "search for convex-hull"), ("relaxed", "stand in")])
def test_prices_that_the_time_limit_cuts_short_say_so(monkeypatch, rule, words):
    scenario = be.synthetic_scenario(8, 3, 13, seed=1, ramps=True, reserves=True)
    monkeypatch.setattr(hull, "build_in_time", lambda *_: None)
    monkeypatch.setattr(cores, "_MOST_ROUNDS", 2)
    monkeypatch.setattr("bineq_env.rules.two_stage.Timer", lambda _: clock.Timer(0.0))
    with pytest.warns(be.MarketWarning, match=words):
        outcome = be.clear(scenario, rule, effort=0.01)
    assert outcome.audit.passed
