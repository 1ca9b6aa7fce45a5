"""The compiled kernel against HiGHS, the audit's dynamic program and plain Python."""

from itertools import product

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing.deviation import best_plans as audited_plans
from bineq_env.data.clearing import switching_costs
from bineq_env.solver.evaluation.evaluator import Evaluator
from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.goal import Goal
from bineq_env.solver.kernel.annealing import COST, PAID
from bineq_env.solver.kernel.arrays import switching_of
from bineq_env.solver.kernel.dispatch import dispatch_shares, new_simplex
from bineq_env.solver.kernel.moves import draw_move, new_move
from bineq_env.solver.kernel.plans import best_plans, new_trail
from bineq_env.solver.kernel.walks import Rows, Tolls, Walk, cheapest_walk
from bineq_env.solver.methods.chains import Chain, Episode
from bineq_env.solver.methods.findings import Findings, repaired
from tests.markets import random_market
from tests.offers import self_committing
from tests.solver.hard_markets import hard_problem


def markets(seed):
    kinds = (
        lambda: random_market(seed, extras=True, shape=(5, 6)),
        lambda: hard_problem(seed).scenario,
        lambda: be.synthetic_scenario(12, 15, 4, seed=seed),
    )
    return be.Market.of(kinds[seed % 3]())


@pytest.mark.parametrize("seed", range(30))
def test_a_warm_dispatch_costs_what_highs_finds(seed):
    market, random = markets(seed), np.random.default_rng(seed)
    lp = Findings(market, Goal()).lp
    simplex = new_simplex(lp)
    for _ in range(5):
        on = repaired(market, Goal(), random.random((len(market.units), market.periods)) < 0.7)
        day = dispatch_shares(lp, simplex, on.T, on.T)
        cost = (day.values * lp.cost).sum() * market.hours + np.vdot(lp.min_cost, on.T)
        expected = Evaluator(market, Goal())(on).cost - switching_costs(market, on).sum()
        assert not day.failed and cost == approx(expected, rel=1e-8, abs=1e-3)


@pytest.mark.parametrize("seed", range(20))
def test_best_plans_match_the_audits(seed):
    market = be.Market.of(random_market(seed, extras=True, shape=(5, 16)))
    market = self_committing(market, seed) if seed % 2 else market
    plans, profits = np.zeros((5, 16), dtype=np.int8), np.zeros(5)
    for prices in np.random.default_rng(seed).uniform(-10, 75, (3, *market.net_demand.shape)):
        earned = margins(market, prices)[0]
        best_plans(switching_of(market, Goal()), earned.T.copy(), new_trail(16), plans, profits)
        expected = [audited_plans(unit, prices[unit.node].tolist())[0].profit for unit in market.units]
        assert profits == approx(expected, abs=1e-6)
        assert (plans * earned).sum(axis=1) - switching_costs(market, plans) == approx(expected, abs=1e-6)
        assert np.array_equal(plans, repaired(market, Goal(), plans))


@pytest.mark.parametrize("seed", range(6))
def test_moves_are_feasible_and_know_their_cost(seed):
    market, goal = be.Market.of(random_market(seed, extras=True, shape=(5, 12))), Goal("active-loss", 1.0)
    market = self_committing(market, seed) if seed % 2 else market
    plans, move = repaired(market, goal, np.ones((5, 12))), new_move(5, 12, seed)
    units, donors, seen = switching_of(market, goal), plans[None].copy(), set()
    for _ in range(300):
        count = draw_move(units, plans, donors, move)
        plans[move.units[:count]] = move.plans[:count]
        assert np.array_equal(plans, repaired(market, goal, plans))
        assert move.switching_cost[:count] == approx(switching_costs(market, plans)[move.units[:count]])
        seen.add(plans.tobytes())
    assert len(seen) > 50


@pytest.mark.parametrize("seed", range(18))
def test_a_chain_keeps_its_accounts_through_many_moves(seed):
    market, goal = markets(seed), Goal(("deviation", "loss", "active-loss")[seed // 3 % 3], 1.0)
    findings = Findings(market, goal)
    chain = Chain(market, findings.lp, goal, np.random.SeedSequence(seed))
    for _ in chain.legs(Episode(goal, findings.start, 1e5, 100.0, 0.005, 1.0)):
        exact = Evaluator(market, goal)(chain._walker.plans)
        cost, paid, least = *chain._walker.totals[[COST, PAID]], exact.clearing.payments.sum()
        rounding = 0.01 + 1e-6 * (abs(cost) + least)  # prices are kept in single precision
        assert cost == approx(exact.cost, abs=rounding)
        # Where prices tie, the chain is at some of them, and the evaluator at the best.
        assert paid >= least - rounding and (chain._walker.tied[0].any() or paid == approx(least, abs=rounding))


@pytest.mark.parametrize("units", [3, 12, 20], ids=["cube", "either", "pairs"])
def test_the_cheapest_walk_through_each_row(units):
    random, periods, rows = np.random.default_rng(units), 3, 6
    on = random.integers(2, size=(periods * rows, units))
    table = Rows(on @ (1 << np.arange(units)), random.random(len(on)), random.random(on.shape), np.zeros(len(on), bool))
    favoured, running, start, stop = random.random((4, periods, units))
    tolls, dawn = Tolls(favoured, random.random(units), running - 0.5, start, stop), np.arange(units) % 2
    through = np.full(len(on), np.inf)
    for path in product(*np.arange(len(on)).reshape(periods, rows)):
        x = on[list(path)]
        change = np.diff(x, axis=0, prepend=dawn[None])
        paid = table.cost[list(path)].sum() + ((favoured - x * tolls.own) * table.margins[list(path)]).sum()
        paid += (x * tolls.running + (change > 0) * start + (change < 0) * stop).sum()
        np.minimum.at(through, list(path), paid)
    walk = Walk(*np.empty((3, len(on))), np.empty(periods, dtype=np.int64))
    first, cube = np.arange(periods + 1) * rows, np.empty(2**13)
    least = cheapest_walk(table, first, int(dawn @ (1 << np.arange(units))), tolls, cube, walk, True)
    assert walk.before + walk.paid + walk.after == approx(through)
    assert least == approx(through.min()) and through[walk.path] == approx(least)
