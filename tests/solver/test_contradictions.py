"""What becomes of a false bound. HiGHS is made to lie, since it seldom does."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver.clock import Timer
from bineq_env.solver.formulations import welfare
from bineq_env.solver.formulations.compact import CompactModel
from bineq_env.solver.formulations.scaling import scaled
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.certificate import dual_bound
from bineq_env.solver.highs.interface import Highs, Solution
from bineq_env.solver.methods import branching, level_set, welfare_bounds
from bineq_env.solver.run import Run
from tests.markets import one_node, unit
from tests.solver.test_numerics import PROGRAM

# For 10 MW, `cheap` costs 100 + 50 and is owed 50 at its price of 10. `dear` costs 300 and sets a price of 30, at
# which `cheap` would earn 350. Together they cost 150 too.
MARKET = be.Market.of(one_node([unit("cheap", 20, 10, no_load_cost=50), unit("dear", 20, 30)], [10], 100))
CHEAP, DEAR = np.array([[1], [0]]), np.array([[0], [1]])
INFEASIBLE = Solution("infeasible", np.inf, np.inf, np.empty(0), np.empty(0))


def new_run(budget=np.inf):
    return Run(MARKET, Goal("deviation", 1.0, budget), be.ClearingOptions(method="compact"))


def lying(monkeypatch, module, lies, answer=INFEASIBLE, name="Highs"):
    told = []

    class Liar(getattr(module, name)):
        def solve(self, *arguments, **keywords):
            told.append(1)
            return answer if len(told) <= lies else super().solve(*arguments, **keywords)

    monkeypatch.setattr(module, name, Liar)


def branch(run):
    branching.solve_joint(run, CompactModel(MARKET, run.goal), scaled(MARKET), {}, Timer(np.inf))


@pytest.mark.parametrize("false", [400.0, np.inf])
@pytest.mark.parametrize("later", [False, True])
def test_a_contradicted_bound_is_dropped_and_the_next_best_stands(false, later):
    run = new_run()
    run.prove(120.0)
    if not later:
        run.offer(CHEAP)
    run.stage = "wishful thinking"
    run.prove(false)
    run.stage = "another"
    run.offer(CHEAP)
    assert (run.bound, run.shortfall, run.closed) == (120.0, approx(80), False)
    assert len(run.warnings) == 1 and "wishful thinking" in run.warnings[0]


def test_rounding_is_no_contradiction():
    run = new_run()
    run.offer(CHEAP)
    run.prove(200 + 1e-7)
    assert run.closed and run.shortfall == 0 and not run.warnings


def test_a_commitment_beyond_the_budget_contradicts_no_bound():
    run = new_run(budget=0.0)
    run.prove(np.inf)
    run.offer(CHEAP)
    assert run.bound == np.inf and not run.warnings


@pytest.mark.parametrize(("least_cost", "hull_cost", "remaining"), [(160, 125, -np.inf), (150, 90, 150)])
def test_the_hull_bound_falls_with_what_it_rests_on(least_cost, hull_cost, remaining):
    run = new_run(budget=30.0)
    welfare_bounds.prove_by_hull(run, least_cost, hull_cost)
    assert run.bound == np.inf
    run.offer(CHEAP)
    assert run.bound == remaining and run.warnings


@pytest.mark.parametrize("budget", [np.inf, 60.0])
@pytest.mark.parametrize("incumbent", [None, DEAR])
def test_a_false_infeasible_is_found_out(monkeypatch, budget, incumbent):
    lying(monkeypatch, branching, 1)
    run = new_run(budget)
    if incumbent is not None:
        run.offer(incumbent)
    branch(run)
    assert run.closed and run.value == approx(200) and run.warnings


@pytest.mark.parametrize("budget", [np.inf, 60.0, 0.0])
def test_a_solver_that_always_says_infeasible_proves_nothing(monkeypatch, budget):
    lying(monkeypatch, branching, np.inf)
    branch(run := new_run(budget))
    assert run.bound == -np.inf and run.warnings


def test_a_true_infeasible_is_confirmed():
    branch(run := new_run(budget=40.0))
    assert run.bound == np.inf and not run.warnings


def test_the_welfare_program_is_never_infeasible(monkeypatch):
    lying(monkeypatch, welfare, 1, name="SecureHighs")
    run = new_run()
    assert welfare_bounds.solve_welfare(run, WelfareModel(MARKET, Goal()), {}, Timer(np.inf)).bound == approx(150)
    assert run.warnings


def test_price_bounds_rest_on_duals_and_on_a_true_least_cost(monkeypatch):
    run = new_run()
    run.offer(CHEAP)
    assert level_set.price_bounds(run, 160.0, Timer(np.inf)) is None

    class Hasty(Highs):
        def solve(self, *arguments):
            solution = super().solve(*arguments)
            return replace(solution, objective=solution.objective + 5, duals=0 * solution.duals)

    monkeypatch.setattr(level_set, "Highs", Hasty)
    low, high = level_set.price_bounds(run, 150.0, Timer(np.inf))
    assert (low.item(), high.item()) == (MARKET.price_floor, MARKET.price_cap)


@pytest.mark.parametrize(("dual", "bound"), [(2.0, 5.0), (1.0, 3.0), (3.0, -2.0)])
def test_duals_prove_the_optimum_or_less(dual, bound):
    assert dual_bound(PROGRAM, np.array([dual])) == bound
