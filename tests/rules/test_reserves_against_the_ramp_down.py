"""UnitCommitment.jl's convention: a unit must be able to ramp down from its output with its reserves called."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing.deviation import best_plans
from bineq_env.solver.evaluation import responses
from tests import brute
from tests.markets import market_with, one_node, unit


def evening(counted):
    slow = unit("slow", 100, 10, ramp_down=20, reserves=["spin"], reserves_ramp_down=counted, initially_on=True)
    quick = unit("quick", 100, 50, reserves={"spin": {"cost": 3}})
    return one_node([slow, quick], [50, 40], reserves=[{"name": "spin", "requirement": [30, 0]}])


def test_by_hand():
    """From 40 MW next, `slow` can hold only 10 on top of its 50, so `quick` holds 20 at a cost of 3."""
    assert be.clear(evening(True)).system_cost == approx(900 + 60)
    free = be.clear(evening(False))
    assert free.system_cost == approx(900)
    assert "cannot ramp down from its reserves" in " ".join(be.audit(evening(True), free).problems)


@pytest.mark.parametrize("seed", range(4))
def test_audit_and_solver_find_the_best_plans(monkeypatch, seed):
    monkeypatch.setattr(responses, "_COMPILED_FROM", 0)
    scenario = market_with(("reserves",), seed, ramps=True, extras=seed % 2, shape=(2, 4))
    scenario = scenario.replace(
        generators=[g.replace(reserves_ramp_down=True, ramp_down=g.ramp_down or 3) for g in scenario.generators]
    )
    random, market = np.random.default_rng(seed), be.Market.of(scenario)
    prices = random.integers(0, 12, (len(scenario.nodes) + len(market.products), 4)) * 5.0
    response = responses.Responder(market)(prices)
    for g, (generator, own) in enumerate(zip(scenario.generators, market.units)):
        rows = [own.node, *(len(scenario.nodes) + k for k, _ in brute.offers(scenario, generator))]
        plans = brute.feasible_plans(scenario, generator)
        profits = sorted(brute.plan_profit(scenario, generator, plan, prices[rows].ravel())[0] for plan in plans)
        held = [market.reserve_prices(prices)[offer.product].tolist() for offer in own.reserves]
        options = best_plans(own, prices[own.node].tolist(), 3, reserve_prices=held)
        assert [option.profit for option in options] == approx(profits[:-4:-1], abs=1e-5)
        assert response.profit[g] == approx(profits[-1], abs=1e-5)
