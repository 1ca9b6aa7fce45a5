"""Vickrey-Clarke-Groves payments."""

import pytest
from pytest import approx

import bineq_env as be
from bineq_env.data.clearing import profits
from bineq_env.rules import commitment
from tests.brute import BruteForce
from tests.markets import FEATURES, market_with, one_node, random_market, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
LIES = [be.Markup(*shares) for shares in ((-0.5, 0, 0), (0.3, 0, 0), (0, 2, 2), (0, -1, -1), (-1, -1, -1), (1, 1, 1))]


def blocks(first=100, second=400):
    sizes = {"large": (800, 600), "first": (400, first), "second": (400, second)}
    return one_node([unit(name, size, cost / size, min_output=size) for name, (size, cost) in sizes.items()], [800])


def receipts(outcome):
    return (outcome.generators.revenue + outcome.generators.compensation).tolist()


def test_the_three_blocks_and_the_pair_that_gains():
    outcome = be.clear(blocks(), "vcg")
    assert (receipts(outcome), outcome.status, outcome.warnings) == (approx([0, 200, 500]), "optimal", ())
    assert receipts(be.clear(blocks(0, 0), "vcg")) == approx([0, 600, 600])


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(2, 10))])
def test_a_unit_keeps_the_welfare_that_brute_force_loses_without_it(seed):
    scenario = market_with(FEATURES[: seed % 5], seed, ramps=seed % 4 == 3, extras=seed % 2 == 1, shape=(3, 2))
    best, table = BruteForce(scenario).dispatches[0].welfare, be.clear(scenario, "vcg").generators
    for absent in scenario.generators:
        rest = scenario.replace(generators=[g for g in scenario.generators if g is not absent])
        lost = best - BruteForce(rest).dispatches[0].welfare
        assert table.profit[absent.name] + table.compensation[absent.name] == approx(lost, abs=1e-4)


def best_lie(scenario, rule):
    truth = be.Market.of(scenario)

    def payoffs(market):
        dispatch, prices, payments = be.clear(market, rule)._clearing
        return profits(truth, dispatch, prices) + payments

    honest = payoffs(truth)
    return max(
        payoffs(truth.with_units(u.offering(lie) if u is liar else u for u in truth.units))[g] - honest[g]
        for g, liar in enumerate(truth.units)
        for lie in LIES
    )


@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(2, 8), marks=pytest.mark.sweep)])
def test_no_single_false_cost_offer_pays(seeds):
    scenarios = [random_market(seed, ramps=seed % 3 == 2, extras=seed % 2 == 1) for seed in seeds]
    assert max(best_lie(scenario, "vcg") for scenario in scenarios) <= 1e-4
    assert any(best_lie(scenario, "make-whole") > 1 for scenario in scenarios)


@pytest.mark.parametrize(("others", "paid"), [([], 80 * 1000), ([unit("small", 30, 20)], 30 * 20 + 50 * 1000)])
def test_a_pivotal_unit_is_valued_at_the_price_cap(others, paid):
    with pytest.warns(be.MarketWarning, match="Pivotal: big"):
        outcome = be.clear(one_node([unit("big", 100, 10), *others], [80], price_cap=1000), "vcg")
    assert receipts(outcome)[0] == approx(paid)


def test_one_open_solve_makes_the_outcome_feasible(monkeypatch):
    def solve(market, goal, options, solve=commitment.solve):
        run = solve(market, goal, options)
        run.bound -= 50 * ("first" not in market.generators)
        return run

    monkeypatch.setattr(commitment, "solve", solve)
    outcome = be.clear(blocks(), "vcg")
    assert (outcome.status, outcome.bound - outcome.objective) == ("feasible", approx(50))
    assert "without first is not proven" in outcome.warnings[0]


@pytest.mark.parametrize("change", [[1, 0, 0], [0, -101, 0], [0, 0, 400 * 10_000]])
def test_the_audit_refuses_payments_that_no_second_solve_could_give(change):
    outcome = be.clear(blocks(), "vcg")
    assert not outcome.replace(compensation=outcome.generators.compensation + change).audit.payments_follow_rule


def test_tied_prices_only_move_money_between_revenue_and_compensation():
    scenario = one_node([unit("a", 50, 10), unit("b", 50, 30), unit("c", 50, 40)], [50])
    low, high = (be.clear(scenario, "vcg", price_tie=tie) for tie in ("last-mw", "least-compensation"))
    assert receipts(low) == receipts(high) == [1500, 0, 0]
    assert low.compensation_range == approx((high.compensation, 1000, True))
