"""No exact method claims more than brute force allows, on markets that strain a solver's tolerances."""

import json

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests.brute import BruteForce
from tests.markets import CASES, JOINT_RULES, random_market
from tests.solver.hard_markets import EXACT_METHODS, RIGHT, WELFARE_RULE, Problem, hard_problem, optimum, verdict

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
SEEDS = range(100)
SHORT_LINES = json.loads((CASES / "proofs" / "expected.json").read_text())


def short_line(name):
    return be.load_scenario(CASES / "proofs" / f"{name}.json")


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.thorough
def test_every_exact_method_proves_the_optimum(seed):
    problem = hard_problem(seed)
    expected = optimum(problem)
    assert {m: verdict(problem, m, expected) for m in EXACT_METHODS} == dict.fromkeys(EXACT_METHODS, RIGHT)


@pytest.mark.parametrize("seed", range(8))
def test_a_short_line_beside_ramps_links_and_phase_shifts(seed):
    ramps = seed % 2 == 0
    markets = (random_market(100 * seed + k, ramps, extras=True, shape=(2, 2)) for k in range(100))
    scenario = next(market for market in markets if len(market.lines) == 3)
    first, *others = scenario.lines
    short = first.replace(susceptance=10.0 ** (6 + seed % 3), phase_shift=0)
    problem = Problem(scenario.replace(lines=[short, *others]), JOINT_RULES[seed % 3])
    expected = optimum(problem)
    for method in ("auto", "compact") if ramps else EXACT_METHODS:
        assert verdict(problem, method, expected) == RIGHT, method


def test_the_markets_are_hard_and_varied():
    problems = [hard_problem(seed) for seed in SEEDS]
    strengths = [[line.susceptance for line in problem.scenario.lines] for problem in problems]
    assert sum(max(s) >= 1e6 * min(s) for s in strengths) >= 25
    assert {problem.rule for problem in problems} == {*JOINT_RULES, WELFARE_RULE}
    assert sum(problem.budget == 0 for problem in problems) >= 10
    assert sum(optimum(problem) is None for problem in problems if problem.budget is not None) >= 3
    prices = [be.clear(problem.scenario, WELFARE_RULE).prices.to_numpy().max() for problem in problems[:40]]
    assert 8 <= sum(price == problem.scenario.price_cap for price, problem in zip(prices, problems)) <= 32


@pytest.mark.parametrize("seed", range(12))
def test_brute_force_agrees_with_rational_arithmetic(seed):
    problem = hard_problem(seed)
    assert optimum(problem) == approx(optimum(problem, exact=True), abs=1e-4)


@pytest.mark.parametrize("exact", [False, True])
def test_brute_force_on_a_triangle_by_hand(exact):
    """b and c are all but one node, so two equal lines from a share the flow, and 20 MW fill the smaller one."""
    lines = [("a", "b", 100, 10), ("a", "c", 100, None), ("b", "c", 1e9, None)]
    scenario = be.Scenario(
        **{"name": "triangle", "periods": 1, "nodes": list("abc")},
        lines=[{"name": a + b, "from": a, "to": b, "susceptance": s, "capacity": top} for a, b, s, top in lines],
        generators=[{"name": "g", "node": "a", "blocks": [{"size": 50, "cost": 10}], "no_load_cost": 70}],
        loads=[{"name": "d", "node": "c", "demand": [40], "value": 100}],
    )
    assert BruteForce(scenario, exact).optimum("no-loss") == approx(20 * (100 - 10) - 70 - 70, abs=1e-3)


@pytest.mark.parametrize("method", EXACT_METHODS)
@pytest.mark.parametrize("name", SHORT_LINES)
def test_one_short_line(name, method):
    outcome = be.clear(short_line(name), method=method)
    assert outcome.status == "optimal" and outcome.objective == approx(SHORT_LINES[name], abs=0.01)


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_a_short_line_does_not_hide_a_pure_equilibrium(method):
    problem = Problem(short_line("short-line-2"), "binary-equilibrium", budget=0.0)
    expected = optimum(problem)
    assert expected is not None and np.isfinite(expected)
    assert verdict(problem, method, expected) == RIGHT
