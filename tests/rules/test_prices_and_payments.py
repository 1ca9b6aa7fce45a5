"""Average incremental cost, fast-start prices, losses by period, pay-as-bid, and the consumers' bill."""

import pytest
from pytest import approx

import bineq_env as be
from tests.markets import CASES, FEATURES, market_with, most_triangle, one_node, random_market, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
THREE_HOURS = CASES / "prices" / "three-hours.json"


def chen_oneill_whitman():
    slow = unit("slow", 35, 50, min_output=20, no_load_cost=30, startup_cost=1000, startup_ramp=22.5)
    return one_node([unit("base", 100, 10), slow | {"ramp_up": 5, "ramp_down": 5}], [95, 100, 130])


def test_average_incremental_cost_of_chen_oneill_and_whitman():
    marginal, outcome = (be.clear(chen_oneill_whitman(), rule) for rule in ("make-whole", "aic"))
    assert (marginal.prices["a"][3], marginal.compensation) == approx((90, 1690))
    assert outcome.prices["a"].tolist() == approx([10, 10, 146.33], abs=0.005)
    assert (outcome.system_cost, outcome.compensation, outcome.status) == (approx(7340), 0, "optimal")


def test_the_audit_finds_a_loss_that_average_cost_prices_should_have_covered():
    outcome = be.clear(chen_oneill_whitman(), "aic")
    refunded = outcome.replace(prices={"a": [10, 10, 90]}, compensation=[0, 1690])
    assert refunded.audit.problems == ("slow earns 3150 at these prices, less than its avoidable cost of 4840",)


def test_average_cost_prices_leave_out_what_cannot_be_avoided():
    cheap, block = unit("cheap", 100, 10), unit("block", 20, 50, min_output=20)
    forced = be.clear(one_node([cheap, block | {"must_run": True}], [60]), "aic")
    assert (forced.prices["a"][1], forced.compensation) == (10, 800)
    # It costs 1000 to run and 300 to stop, so 700 is incremental.
    needed = be.clear(one_node([cheap, block | {"initially_on": True, "shutdown_cost": 300}], [110]), "aic")
    assert (needed.prices["a"][1], needed.compensation) == approx((35, 300))


@pytest.mark.parametrize("seeds", [range(10), pytest.param(range(10, 60), marks=pytest.mark.sweep)])
def test_average_cost_prices_leave_no_loss_to_a_unit_that_could_stay_off(seeds):
    repriced = 0
    for seed in seeds:
        scenario = market_with(FEATURES[: seed % 5], seed, ramps=seed % 2 == 1, extras=seed % 3 == 1)
        marginal, outcome = be.clear(scenario, "make-whole"), be.clear(scenario, "aic")
        for offer, profit in zip(outcome.market.units, outcome.generators.profit):
            assert any(offer.must_on) or profit >= -offer.shutdown_cost * offer.state.on - 1e-5
        assert marginal.compensation or outcome.prices.equals(marginal.prices)
        repriced += not outcome.prices.equals(marginal.prices)
    assert repriced


@pytest.mark.parametrize(
    ("fields", "options", "price"),
    [
        ({}, {}, 40 + 200 / 50 + 500 / 50),
        ({"min_up": 2}, {}, 10),
        ({"min_down": 2}, {}, 10),
        ({"min_up": 2}, {"fast_start_hours": 2}, 54),
        ({"must_run": True}, {}, 10),
    ],
)
def test_a_committed_fast_start_unit_sets_the_price_with_its_fixed_costs(fields, options, price):
    peaker = unit("peaker", 50, 40, min_output=50, no_load_cost=200, startup_cost=500, **fields)
    idle = unit("idle", 500, 20, min_output=500)  # too large to run, and so only `relaxed` lets it set the price
    scenario = one_node([unit("base", 100, 10), peaker, idle], [120])
    assert be.clear(scenario, "prices=fast-start", **options).prices["a"][1] == approx(price)
    assert be.clear(scenario, "relaxed").prices["a"][1] == approx(10 if "must_run" in fields else 20)


def test_bichlers_losses_over_the_day_and_by_the_hour():
    by_day, by_hour = (
        be.clear(THREE_HOURS, f"payments={x}", price_tie="next-mw") for x in ("losses", "losses-by-period")
    )
    assert by_hour.prices.to_numpy().ravel().tolist() == [5, 3, 5]
    assert (by_day.compensation, by_hour.compensation) == (28, 38)
    assert not by_hour.replace(compensation=by_day.generators.compensation).audit.payments_follow_rule
    least = be.clear(THREE_HOURS, "payments=losses-by-period", price_tie="least-compensation")
    assert least.compensation == least.compensation_range.least == 38


def test_a_start_and_a_stop_are_losses_of_their_own_periods():
    peaker = unit("peaker", 50, 20, min_output=10, startup_cost=300, shutdown_cost=70)
    scenario = one_node([peaker, unit("dear", 100, 60)], [40, 80, 0])
    assert be.clear(scenario, "make-whole").compensation == 0
    assert be.clear(scenario, "payments=losses-by-period").compensation == 370


@pytest.mark.parametrize("seed", range(4))
def test_pay_as_bid_pays_each_unit_its_offer(seed):
    outcome = be.clear(random_market(seed, extras=True), "pay-as-bid")
    table = outcome.generators
    assert (table.revenue + table.compensation).tolist() == approx(table.cost.tolist())
    assert not outcome.replace(compensation=table.compensation + 1).audit.passed


def test_the_consumers_bill():
    assert be.clear(most_triangle(limited=False), "make-whole").to_dict()["consumer_bill"] == 499 * 32 + 150 * 5 + 480
    two = one_node([unit("cheap", 50, 10), unit("dear", 50, 30)], [80], period_hours=0.5)
    assert be.clear(two, "make-whole").consumer_bill == 80 * 30 / 2
    assert be.clear(two, "pay-as-bid").consumer_bill == (50 * 10 + 30 * 30) / 2
    # 20 MW are dumped at -100. If the price is 0 all the same, the operator pays for that, and charges the loads.
    glut = be.clear(one_node([unit("g", 50, 0, min_output=50, must_run=True)], [30], price_floor=-100), "uncompensated")
    assert glut.replace(prices={"a": [0]}).consumer_bill == 2000
