import os
import signal
import sys
import threading

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing.deviation import best_plans
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.responses import Responder
from bineq_env.solver.formulations.compact import CompactModel
from bineq_env.solver.formulations.kkt import KktModel
from bineq_env.solver.formulations.paths import all_plans, count_plans
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import Highs
from bineq_env.solver.methods.level_set import price_bounds
from bineq_env.solver.run import Run
from tests import brute
from tests.markets import random_market

GOAL = Goal("deviation", 1.0)


def test_binaries_of_both_forms(six_node):
    market = be.Market.of(six_node)
    assert KktModel(market, GOAL, backstop=False).program(market).integer.sum() == 122  # as the paper counts
    assert CompactModel(market, GOAL).program(market).integer.sum() == 18


def test_the_compact_form_grows_linearly():
    def rows(generators, periods):
        scenario = be.synthetic_scenario(generators, generators // 2, periods).replace(period_hours=1)
        market = be.Market.of(scenario)
        return CompactModel(market, GOAL).program(market).matrix.shape[0]

    base = rows(10, 12)
    assert rows(10, 48) < 4.4 * base and rows(40, 12) < 4.4 * base


def test_a_compiled_model_takes_new_series(six_node):
    model = CompactModel(be.Market.of(six_node), GOAL)
    other = be.Market.of(six_node.replace(loads=[load.replace(demand=[80, 0]) for load in six_node.loads]))
    updated, fresh = model.program(other), CompactModel(other, GOAL).program(other)
    assert (updated.matrix != fresh.matrix).nnz == 0
    for field in ("cost", "lower", "upper", "row_lower", "row_upper"):
        assert np.array_equal(getattr(updated, field), getattr(fresh, field))


@pytest.mark.parametrize("seed", range(8))
def test_paths_are_exactly_the_feasible_plans(seed):
    scenario = random_market(seed, ramps=seed % 2 == 0, extras=True, shape=(2, 5))
    for generator, unit in zip(scenario.generators, be.Market.of(scenario).units):
        assert all_plans(unit) == brute.feasible_plans(scenario, generator)
        assert count_plans(unit) == len(all_plans(unit))


@pytest.mark.parametrize("seed", range(20))
def test_the_solvers_best_responses_match_the_audits(seed):
    market = be.Market.of(random_market(seed, ramps=seed % 2 == 0, extras=True, shape=(5, 16)))
    respond = Responder(market)
    for prices in np.random.default_rng(seed).uniform(-10, 75, (3, *market.net_demand.shape)):
        expected = [best_plans(unit, prices[unit.node].tolist())[0].profit for unit in market.units]
        assert respond(prices).profit == approx(expected, abs=1e-4)


def test_level_set_bounds_are_narrow_and_keep_the_optimum(six_node):
    run = Run(be.Market.of(six_node), GOAL, be.ClearingOptions())
    planner = run.offer(be.clear(six_node, "make-whole").commitment.to_numpy().T)
    low, high = price_bounds(run, planner.cost, Timer(np.inf))
    optimal = be.clear(six_node).prices.to_numpy().T
    assert (low <= optimal).all() and (optimal <= high).all() and (high - low).max() < 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"periods": 24}, "lists every schedule"), ({"periods": 4, "ramps": True}, "ramp limits")],
)
def test_the_papers_form_refuses_what_it_cannot_state(arguments, message):
    scenario = be.synthetic_scenario(8, 3, **arguments)
    if arguments.get("ramps"):
        scenario = scenario.replace(generators=[g.replace(ramp_up=1) for g in scenario.generators])
    with pytest.raises(be.InputError, match=message):
        be.clear(scenario, method="kkt")


def test_a_misspelt_solver_option_is_not_ignored(six_node):
    market = be.Market.of(six_node)
    with pytest.raises(be.SolverError, match="mip_gap"):
        Highs(WelfareModel(market, Goal()).program(market), {"mip_gap": 0.1})


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_inside_an_integer_program_is_raised(six_node):
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("signals reach the main thread only")
    market = be.Market.of(six_node)
    solver = Highs(KktModel(market, GOAL).program(market))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(should_stop=lambda *_: os.kill(os.getpid(), signal.SIGINT))
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
