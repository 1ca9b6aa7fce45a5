import os
import sys
import time
from random import Random

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.goal import Goal
from bineq_env.solver.run import Run, Timer
from bineq_env.solver.search import effort
from bineq_env.solver.search.annealing import anneal
from bineq_env.solver.search.by_day import RampedLandscape
from bineq_env.solver.search.by_period import PeriodLandscape
from bineq_env.solver.search.chain import Found
from bineq_env.solver.search.landscape import pack, unpack
from bineq_env.solver.search.moves import Moves
from bineq_env.solver.search.start import price_guided, priority_list, repaired
from bineq_env.solver.search.team import Team
from tests.brute import BruteForce
from tests.markets import JOINT_RULES, random_market

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


@pytest.fixture(scope="module")
def scenario():
    return be.synthetic_scenario(10, 6, 12, seed=3)


@pytest.mark.parametrize("seed", range(12))
def test_a_landscape_keeps_the_true_cost_through_any_moves(seed):
    ramps = seed % 3 == 0
    market = be.Market.of(random_market(seed, ramps=ramps, extras=seed % 2 == 0, shape=(5, 6)))
    goal = Goal(("deviation", "loss", "active-loss", "deviation")[seed % 4], 1.0)
    landscape = (RampedLandscape if ramps else PeriodLandscape)(market, goal)
    landscape.reset(pack(repaired(market, goal, priority_list(market))))
    moves, evaluate = Moves(market, goal, Random(seed)), Evaluator(market, goal)
    for _ in range(12):
        assert landscape.attempt(moves.propose(landscape.plans), np.inf)
        exact = evaluate(unpack(landscape.plans, market.periods))
        assert landscape.cost == approx(exact.cost, abs=1e-3)
        # The landscape takes any supporting prices, and the evaluator the best.
        assert landscape.compensation >= exact.clearing.payments.sum() - 1e-3


def test_where_prices_are_unique_the_landscape_has_the_true_compensation(scenario):
    market, goal = be.Market.of(scenario), Goal("deviation", 1.0)
    start = repaired(market, goal, priority_list(market))
    landscape = PeriodLandscape(market, goal)
    landscape.reset(pack(start))
    assert landscape.compensation == approx(Evaluator(market, goal)(start).clearing.payments.sum())


def test_a_chain_takes_the_same_course_in_another_process(scenario):
    market, goal, found = be.Market.of(scenario), Goal("deviation", 1.0), []
    for helpers in (0, 1):
        with Team(2, helpers) as team:
            run = Run(market, goal, be.ClearingOptions(seed=5))
            found.append(
                anneal(run, team, PeriodLandscape, market, goal, repaired(market, goal, priority_list(market)), 5000)
            )
    assert len(found[0]) == 2 and np.array_equal(*found)


def test_a_stalled_search_starts_over_without_borrowing_and_keeps_its_best(scenario):
    market, goal = be.Market.of(scenario), Goal("deviation", 1.0)
    start = priority_list(market)
    fresh, best, worse = (tuple(pack(each)) for each in (start, np.ones_like(start), np.zeros_like(start)))
    cycles = []

    class Stalling(Team):
        def run(self, legs):
            (leg,) = legs
            if leg.restart is not None:
                cycles.append([])
            cycles[-1].append(leg)
            return [(Found((0.0, 1e12), best) if len(cycles) < 3 else Found((0.0, 2e12), worse), leg.work)]

    run = Run(market, goal, be.ClearingOptions())
    found = anneal(run, Stalling(), PeriodLandscape, market, goal, start, 5 * 250 * market.size)
    assert [legs[0].restart for legs in cycles] == [fresh, best, fresh, worse, best]
    assert [any(leg.donors for leg in legs) for legs in cycles] == [False, True, False, True, True]
    assert found[0].all()


def test_a_helper_that_grows_large_keeps_its_chain():
    def grow():
        sys.ballast = b"x" * 400_000_000
        time.sleep(1.1)
        return os.getpid()

    with Team(2, 1) as team:
        (pool,) = team._pools
        assert pool.submit(grow).result() == pool.submit(os.getpid).result()


@pytest.mark.parametrize("rule", JOINT_RULES)
def test_auto_repeats_from_a_seed_and_beats_the_two_stage_rule(scenario, rule):
    outcome = be.clear(scenario, rule, seed=1, effort=0.5)
    assert outcome.to_dict() == be.clear(scenario, rule, seed=1, effort=0.5).to_dict()
    two_stage = be.clear(
        scenario, "lost-opportunity" if rule == "binary-equilibrium" else "make-whole", seed=1, effort=0.5
    )
    assert (
        two_stage.objective - 1e-6
        <= outcome.objective
        <= outcome.bound
        <= two_stage.bound + two_stage.compensation + 1e-3
    )


def test_weights_and_budgets_steer_the_search(scenario):
    plain = be.clear(scenario, compensation_weight=0.1)
    assert be.clear(scenario, compensation_weight=20).compensation < plain.compensation
    assert (
        be.clear(scenario, compensation_weight=0.1, budget=0.9 * plain.compensation).compensation
        <= 0.9 * plain.compensation
    )
    with pytest.raises(be.NoEquilibriumError) as caught:
        be.clear(scenario, budget=0)
    assert caught.value.proven  # by the bound alone: the hull's welfare is above the optimum


@pytest.mark.parametrize("method", ["auto", "compact", "search"])
def test_any_stop_leaves_an_audited_equilibrium(scenario, method):
    seen = []
    stopped = be.clear(
        scenario, method=method, time_limit=600, cores=1, progress=lambda p: seen.append(p) or len(seen) > 2
    )
    hurried = be.clear(scenario, method=method, time_limit=0.001)
    assert stopped.audit.is_equilibrium and hurried.audit.is_equilibrium
    assert hurried.status == "feasible" and hurried.bound >= stopped.objective
    assert len(seen) < 10 and seen[-1].seconds > 0


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_for_very_large_markets_is_valid(seed):
    scenario = random_market(seed, extras=seed % 2 == 0)
    market = be.Market.of(scenario)
    _, least_cost = price_guided(Run(market, Goal(), be.ClearingOptions()), market, Timer(np.inf))
    assert np.inf > market.demand_value - least_cost >= BruteForce(scenario).hull_welfare() - 1e-4


@pytest.mark.parametrize("ramps", [False, True])
def test_the_path_for_very_large_markets(monkeypatch, ramps):
    scenario = be.synthetic_scenario(10, 6, 12, seed=3, ramps=ramps)
    exact = be.clear(scenario, "make-whole", method="compact")
    monkeypatch.setattr(effort, "LARGE", 10)
    planned = be.clear(scenario, "lost-opportunity")
    assert planned.welfare > exact.welfare - 0.1 * exact.production_cost
    outcome = be.clear(scenario)
    assert outcome.audit.is_equilibrium and outcome.bound >= exact.welfare and outcome.objective > planned.objective
    patient = be.clear(scenario, "make-whole", effort=10)
    assert patient.status == "optimal" and patient.welfare == pytest.approx(exact.welfare, abs=1)


def test_the_exact_stage_confirms_or_improves_the_search():
    scenario = be.synthetic_scenario(5, 3, 12, seed=1)
    proven, searched = be.clear(scenario, method="compact"), be.clear(scenario, method="search")
    assert proven.status == "optimal"
    assert searched.objective - 1e-3 <= proven.objective <= searched.bound + 1e-3
