"""The kernel's best responses and regrets, against an LP for every plan."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.data.clearing import revenues
from bineq_env.solver.evaluation.responses import ProgramResponder
from bineq_env.solver.kernel.responses import CompiledResponder
from tests import brute
from tests.markets import market_with


def priced(seed, periods):
    scenario = market_with(("reserves",) if seed % 4 else (), seed, ramps=True, extras=seed % 2, shape=(3, periods))
    random, market = np.random.default_rng(seed), be.Market.of(scenario)
    energy = random.integers(0, 14, (len(scenario.nodes), periods)) * 5.0
    return scenario, market, np.vstack([energy, random.integers(0, 4, (len(market.products), periods)) * 7.0])


@pytest.mark.parametrize("seed", range(12))
def test_profits_and_regrets_are_those_of_the_best_plans(seed):
    scenario, market, prices = priced(seed, 4)
    respond = CompiledResponder(market)
    best, regrets = respond(prices), respond.regrets(prices)
    for g, generator in enumerate(scenario.generators):
        rows = [market.units[g].node, *(len(scenario.nodes) + k for k, _ in brute.offers(scenario, generator))]
        plans = np.array(brute.feasible_plans(scenario, generator))
        profits = np.array([brute.plan_profit(scenario, generator, tuple(p), prices[rows].ravel())[0] for p in plans])
        assert best.profit[g] == approx(profits.max(), abs=1e-6)
        switch = np.diff(plans, prepend=int(generator.initially_on))
        for regret, passes in zip(regrets, (plans == 1, plans == 0, switch == 1, switch == -1)):
            expected = profits.max() - np.where(passes, profits[:, None], -np.inf).max(axis=0)
            assert regret[g] == approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_long_days_agree_with_the_integer_program_and_earn_what_they_claim(seed):
    _, market, prices = priced(seed, 16)
    best = CompiledResponder(market)(prices)
    assert best.profit == approx(ProgramResponder(market)(prices).profit, abs=1e-5)
    spent = np.bincount(market.holdings.provider, best.reserve.sum(axis=1) * market.holdings.cost, 3) * market.hours
    for g, (unit, plan, output) in enumerate(zip(market.units, best.commitment.tolist(), best.output)):
        cost = spent[g] + unit.switching_cost(plan) + sum(unit.running_cost(y) for y, on in zip(output, plan) if on)
        assert revenues(market, best, prices)[g] - cost == approx(best.profit[g], abs=1e-6)
