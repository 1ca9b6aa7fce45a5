"""The short recursion for units without ramps finds what trying every plan finds."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing.deviation import best_plans
from bineq_env.auditing.profits import unit_profits
from bineq_env.data.clearing import Dispatch
from tests import brute
from tests.markets import one_node, unit


def random_units(rng, count, periods, outages=0.1):
    def draw(number):
        lags = np.cumsum(rng.integers(1, 4, rng.integers(3))).tolist()
        return unit(
            f"g{number}",
            50,
            float(rng.uniform(10, 40)),
            min_output=float(rng.choice([0, 20, 50])),
            no_load_cost=float(rng.uniform(0, 200)),
            startup_cost=float(rng.uniform(0, 200)),
            startup_tiers=[{"time_off": lag + 1, "cost": 200 + 150 * lag} for lag in lags],
            shutdown_cost=float(rng.uniform(0, 100)),
            min_up=int(rng.integers(1, 9)),
            min_down=int(rng.integers(1, 9) if rng.random() < 0.3 else rng.integers(1, 3)),
            must_run=bool(rng.random() < 0.15),
            initially_on=bool(rng.random() < 0.5),
            initial_periods=int(rng.integers(1, 9)),
            available=rng.choice([0, 30, 50], periods, p=[outages, outages, 1 - 2 * outages]).tolist(),
        )

    return one_node([draw(number) for number in range(count)], [10] * periods)


def profits_at(market, prices, plans):
    plans = np.array(plans)
    return list(unit_profits(market, Dispatch(plans, 0.0 * plans, *[None] * 14), prices[None]))


@pytest.mark.parametrize("seed", range(3))
def test_best_profits_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    scenario, prices = random_units(rng, 10, 5, outages=0), rng.uniform(-10, 70, 5)
    tables = [
        {plan: brute.plan_profit(scenario, g, plan, prices.tolist())[0] for plan in brute.feasible_plans(scenario, g)}
        for g in scenario.generators
    ]
    plans = [list(table)[rng.integers(len(table))] for table in tables]
    for found, table, plan in zip(profits_at(be.Market.of(scenario), prices, plans), tables, plans):
        assert (found.same_plan, found.any_plan) == approx((table[plan], max(table.values())), abs=1e-5)


@pytest.mark.parametrize("periods", [1, 2, 7, 24])
def test_both_dynamic_programs_agree_on_long_days(periods):
    rng = np.random.default_rng(periods)
    market = be.Market.of(random_units(rng, 150, periods))
    for prices in rng.uniform(-30, 80, (4, periods)):
        best = [best_plans(plant, prices.tolist())[0] for plant in market.units]
        found = profits_at(market, prices, [option.plan for option in best])
        assert [p.any_plan for p in found] == approx([option.profit for option in best])
        assert [p.same_plan for p in found] == approx([option.profit for option in best])
