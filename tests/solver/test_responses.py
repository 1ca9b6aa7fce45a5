"""The kernel's best responses and regrets, against an LP for every plan."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.data.clearing import revenues
from bineq_env.data.offer import as_offered
from bineq_env.solver.evaluation.responses import ProgramResponder
from bineq_env.solver.kernel.responses import CompiledResponder
from tests import brute
from tests.markets import market_with
from tests.offers import hourly_offers, self_committing


def priced(seed, periods):
    scenario = market_with(("reserves",) if seed % 4 else (), seed, ramps=True, extras=seed % 2, shape=(3, periods))
    random, market = np.random.default_rng(seed), be.Market.of(scenario)
    energy = random.integers(0, 14, (len(scenario.nodes), periods)) * 5.0
    return scenario, market, np.vstack([energy, random.integers(0, 4, (len(market.products), periods)) * 7.0])


@pytest.mark.parametrize("seed", range(12))
def test_profits_and_regrets_are_those_of_the_best_plans(seed):
    scenario, market, prices = priced(seed, 4)
    if seed >= 6:
        offers, scenario, _ = hourly_offers(scenario, seed)
        market = market.with_units(as_offered(unit, offers[unit.name], market.price_floor) for unit in market.units)
    respond = CompiledResponder(market)
    best, regrets = respond(prices), respond.regrets(prices)
    for g, generator in enumerate(scenario.generators):
        rows = [market.units[g].node, *(len(scenario.nodes) + k for k, _ in brute.offers(scenario, generator))]
        plans = np.array(brute.feasible_plans(scenario, generator))
        profits = np.array([brute.plan_profit(scenario, generator, tuple(p), prices[rows].ravel())[0] for p in plans])
        # What a unit commits itself to is a constant that its offer leaves out.
        assert any(market.units[g].self_committed) or best.profit[g] == approx(profits.max(), abs=1e-6)
        assert profits[plans.tolist().index(best.commitment[g].tolist())] == approx(profits.max(), abs=1e-6)
        switch = np.diff(plans, prepend=int(generator.initially_on))
        for regret, passes in zip(regrets, (plans == 1, plans == 0, switch == 1, switch == -1)):
            expected = profits.max() - np.where(passes, profits[:, None], -np.inf).max(axis=0)
            assert regret[g] == approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_long_days_agree_with_the_integer_program_and_earn_what_they_claim(seed):
    _, market, prices = priced(seed, 16)
    market = self_committing(market, seed) if seed % 3 else market
    best = CompiledResponder(market)(prices)
    assert best.profit == approx(ProgramResponder(market)(prices).profit, abs=1e-5)
    spent = np.bincount(market.holdings.provider, best.reserve.sum(axis=1) * market.holdings.cost, 3) * market.hours
    for g, (unit, plan, output) in enumerate(zip(market.units, best.commitment.tolist(), best.output)):
        cost = spent[g] + unit.switching_cost(plan) + sum(unit.running_cost(output[t], t) for t in np.flatnonzero(plan))
        assert revenues(market, best, prices)[g] - cost == approx(best.profit[g], abs=1e-6)
