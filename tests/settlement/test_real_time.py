import numpy as np
import pytest

import bineq_env as be
from tests.markets import market_with, one_node, unit
from tests.offers import played


def market(**peaker):
    fields = {"min_output": 2, "startup_cost": 40, **peaker}
    return one_node([unit("base", 100, 10, initially_on=True), unit("peaker", 200, 50, **fields)], [95, 95, 95])


def seed_with(wanted, scenario, **options):
    return next(day for seed in range(200) if wanted(day := played(scenario, seed=seed, **options)))


def test_a_quick_unit_meets_what_the_forecast_missed():
    day = seed_with(lambda day: day.dispatch.sum(axis=1).min() > 103, market(), forecast_error=0.2)
    demand = day.dispatch.sum(axis=1).to_numpy()
    assert day.outcome.commitment["peaker"].sum() == 0 and day.moved == ["peaker"] and day.unserved == 0
    assert day.prices["a"].tolist() == [50] * 3
    # Each sells its schedule at 10 and the rest at 50. The peaker's start is refunded, and loads pay for that too.
    assert day.earnings["base"].reward == pytest.approx(3 * 5 * 40)
    assert day.earnings["peaker"][2:6] == pytest.approx((-40, 40, 0, 0))
    assert day.consumer_bill == pytest.approx(3 * 95 * 10 + (demand - 95).sum() * 50 + 40)
    assert day.system_cost == pytest.approx(3 * 100 * 10 + (demand - 100).sum() * 50 + 40)


@pytest.mark.parametrize(("peaker", "options"), [({"min_down": 3}, {}), ({}, {"quick_start": 0})])
def test_a_slow_unit_is_not_started(peaker, options):
    day = seed_with(lambda day: day.unserved > 0, market(**peaker), forecast_error=0.2, **options)
    assert day.earnings["peaker"].plan == (0, 0, 0)


def test_a_start_in_real_time_is_refunded_as_offered():
    offers = {"peaker": be.Offer(startup=1)}
    day = seed_with(lambda day: day.dispatch.sum(axis=1).min() > 103, market(), forecast_error=0.2, offers=offers)
    assert day.earnings["peaker"].reward == pytest.approx(40)


def test_a_unit_that_trips_buys_back_what_it_sold():
    def base_fails_in_period_2(day):
        return day.tripped == ["base"] and day.earnings["base"].plan == (1, 0, 0)

    day = seed_with(base_fails_in_period_2, market(), outage_rate=0.5, deviation_penalty=7)
    assert day.earnings["base"].reward == pytest.approx(2 * 95 * (10 - 50)) and not day.deviators
    assert day.system_cost == pytest.approx(95 * 10 + 2 * 95 * 50 + 40)
    assert day.consumer_bill == pytest.approx(3 * 95 * 10 + 40)


def test_the_bill_holds_compensation_and_the_deficit():
    """Under `announced`, g9 is paid for output that has to be dumped."""
    follow, leave = played("six-node"), played("six-node", plans={"g9": [1, 1]})
    served = follow.outcome.consumption.to_numpy()
    prices = follow.outcome.prices.to_numpy()[:, follow.outcome.market.loads.node]
    assert follow.consumer_bill == pytest.approx((served * prices).sum() + 460)
    assert leave.consumer_bill > leave.load_payments + 460


@pytest.mark.parametrize("settlement", ["announced", "two-settlement", "ex-post"])
@pytest.mark.parametrize("seed", range(3))
def test_the_bill_is_what_everybody_else_receives(seed, settlement):
    scenario = market_with(("reserves", "storage")[: seed % 3], seed + 20, ramps=seed == 1, shape=(3, 3))
    day = played(scenario, seed=seed, forecast_error=0.15, outage_rate=0.3, settlement=settlement)
    served = day._as_run().consumption.to_numpy().T
    value = (served * day.outcome.market.loads.price).sum() * scenario.period_hours
    others = day.accounts.generators + day.accounts.renewables + day.accounts.congestion + day.accounts.storage
    assert day.consumer_bill == pytest.approx(others + value - day.welfare)


def test_real_time_depends_on_the_seed_alone_and_leaves_the_forecast_as_it_was():
    options = {"noise": 0.1, "seed": 4}
    calm, rough = played(market(), **options), played(market(), forecast_error=0.1, **options)
    other = played(market(), "convex-hull", {"base": be.Offer(energy=0.5)}, forecast_error=0.1, **options)
    assert calm.outcome.dispatch.equals(rough.outcome.dispatch)
    assert rough.dispatch.sum(axis=1).tolist() == pytest.approx(other.dispatch.sum(axis=1).tolist())
    assert not np.allclose(rough.dispatch, calm.dispatch)


def test_errors_and_outages_have_the_size_asked_for():
    plants = [unit(f"g{k}", 1000, 10 + k, must_run=True) for k in range(6)]
    env = be.parallel_env(one_node(plants, [100]), "make-whole", forecast_error=0.1, outage_rate=0.2, days=150)
    env.reset(0)
    demand, trips = [], 0
    while env.agents:
        env.step({name: env.view(name).schedule for name in env.agents})
        demand.append(env.settlement.dispatch.sum().sum() + env.settlement.unserved)
        trips += len(env.settlement.tripped)
    assert np.mean(demand) == pytest.approx(100, abs=2.5) and np.std(demand) == pytest.approx(10, abs=2)
    assert trips / (6 * 150) == pytest.approx(0.2, abs=0.04)


def test_anticipating_does_not_see_real_time():
    env = be.parallel_env(market(), "make-whole", outage_rate=1)
    env.reset(0)
    assert env.view("base").anticipate((1, 1, 1)) == 0 != env.preview({}).earnings["base"].reward
