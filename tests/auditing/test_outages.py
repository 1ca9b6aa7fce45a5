"""Flows after an outage, and the rent within their limits, against networks that really lack the line."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing import outages
from bineq_env.auditing.physics import infeasibilities
from bineq_env.auditing.support import network_gain
from tests import brute
from tests.auditing.test_network import congested_grid, dispatch_at, solve_exactly
from tests.games.rational import exactly
from tests.markets import market_with, two_nodes


def test_a_dispatch_that_ignores_an_outage_is_caught():
    report = be.audit(two_nodes(["l1"]), be.clear(two_nodes()))
    assert not report.feasible and report.problems == ("l2 is overloaded if l1 is lost in period 1",)


@pytest.mark.parametrize("strong", [1e2, 1e9])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_thousandth_of_a_mw_too_much_is_caught(strong, sign):
    market = be.Market.of(two_nodes(["l1"], {"susceptance": strong, "capacity": None}))
    for power, feasible in ((30, True), (30.001, False)):
        dispatch = dispatch_at(market, [0, -sign * power / (strong + 100)])
        dispatch = dispatch._replace(commitment=np.ones((2, 1)), output=np.zeros((2, 1)))
        assert (not list(infeasibilities(market, dispatch))) == feasible


def test_only_a_limit_that_binds_justifies_a_spread():
    secure = be.clear(two_nodes("all"))
    assert be.audit(two_nodes(), secure).lost_opportunity["network"] == approx((60 - 30) * 40)
    assert be.audit(two_nodes(["l2"]), secure).lost_opportunity["network"] == approx((40 - 30) * 40)
    turned = secure.replace(prices={"a": [50], "b": [10]})
    assert turned.audit.lost_opportunity["network"] == approx(2 * 30 * 40)


def test_a_link_is_judged_with_its_losses_and_cost():
    def scenario(**fields):
        return two_nodes().replace(lines=[], links=[{"name": "dc", "from": "a", "to": "b", "capacity": 50, **fields}])

    outcome = be.clear(scenario(min_flow=0))
    assert "b is out of balance" in " ".join(be.audit(scenario(min_flow=0, efficiency=0.99), outcome).problems)
    report = be.audit(scenario(min_flow=0, cost=41), outcome)
    assert report.lost_opportunity["network"] == approx(50) and not report.accounts_balance


@pytest.mark.parametrize("orders", [1, 6, 9])
def test_the_flows_after_outages_are_those_of_rational_arithmetic(orders, monkeypatch):
    monkeypatch.setattr(outages, "_CHUNK", 8)
    for seed in range(12):
        market, angles, _ = congested_grid(seed, orders, unlimited=0)
        network, lines = market.network, range(len(market.network.lines))
        looped = [k for k in lines if not replace(network, lines=np.delete(network.lines, k).tolist()).island.any()]
        network, before = replace(network, outages=tuple(looped)), network.flows(angles[:, None])
        pairs = outages.joined(*outages.tight_pairs(network, before, np.inf))
        found = dict(zip(zip(pairs.line.tolist(), pairs.lost.tolist()), pairs.flows(before)[:, 0]))
        leaves = exactly(-network.line_incidence.T.toarray())
        for lost in looped:
            left = np.arange(len(lines)) != lost
            slope, shifted = leaves * exactly(network.susceptance * left)[:, None], exactly(network.shift_flow * left)
            sent = leaves.T @ (exactly(before[:, 0]) - shifted)
            after = (slope @ solve_exactly((leaves.T @ slope)[1:, 1:], sent[1:]) + shifted).astype(float)
            for k in np.flatnonzero(left):
                # A pair is left out where the outage changes nothing.
                assert found.get((k, lost), before[k, 0]) == approx(after[k], abs=1e-5), (seed, k, lost)


@pytest.mark.parametrize("seed", range(30))
def test_the_best_rent_is_that_of_brute_force(seed):
    scenario = market_with(("contingencies", "losses"), seed, shape=(1, 1))
    market, rng = be.Market.of(scenario), np.random.default_rng(seed)
    prices = rng.uniform(0, 50, len(scenario.nodes))

    def best_rent(prices):
        for price, terms in zip(prices, brute.add_network(lp := brute.Lp(), scenario).values()):
            for column, share in terms:
                lp.cost[column] -= share * price * scenario.period_hours
        result = lp.solve()
        return -result.fun if result.success else np.inf, result.x[: len(prices)]

    best, angles = best_rent(prices)
    network = market.network
    for start in (angles, best_rent(rng.permutation(prices))[1]):
        dispatch = dispatch_at(market, start if best < np.inf else 0 * start)
        dispatch = dispatch._replace(link_flows=np.zeros((len(network.links), 1)))
        earned = prices @ network.line_incidence @ dispatch.flows[:, 0] * market.hours
        assert network_gain(market, dispatch, prices[:, None], 1e-5) == approx(best - earned, abs=1e-3)
