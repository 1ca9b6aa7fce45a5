"""The audit's quick recursions find what trying every plan finds."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing.deviation import best_plans, plan_profit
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
    idle = Dispatch(plans, 0.0 * plans, *[None] * 14)
    idle = idle._replace(reserve=np.zeros((len(market.holdings.cost), market.periods)))
    return list(unit_profits(market, idle, np.atleast_2d(prices)))


def with_ramps_and_reserves(rng, scenario):
    def sometimes(low, high):
        return round(rng.uniform(low, high), 2) if rng.random() < 0.7 else None

    def extend(g):
        low, split = min(g.min_output, 20), float(rng.uniform(5, 45))
        return g.replace(
            min_output=low,
            blocks=[{"size": split, "cost": g.blocks[0].cost}, {"size": 50 - split, "cost": g.blocks[0].cost + 9}],
            **{field: sometimes(2, 25) for field in ("ramp_up", "ramp_down")},
            **{field: sometimes(low, 50) for field in ("startup_ramp", "shutdown_ramp")},
            initial_output=sometimes(low, 50) if g.initially_on else None,
            reserves={name: {"capacity": sometimes(1, 25), "cost": sometimes(0, 8) or 0} for name in ("r1", "r2")},
        )

    products = [{"name": name, "requirement": 0} for name in ("r1", "r2")]
    return scenario.replace(generators=list(map(extend, scenario.generators)), reserves=products)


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


@pytest.mark.parametrize("seed", range(4))
def test_reserves_under_ramps_earn_what_linear_programs_say(seed):
    rng = np.random.default_rng(seed)
    scenario = with_ramps_and_reserves(rng, random_units(rng, 12, 4, outages=0))
    # Brute force does not model how an availability below a unit's initial output is reached.
    derated = [g if g.initially_on else g.replace(available=[50, 30, 50, 25]) for g in scenario.generators]
    scenario = scenario.replace(generators=derated)
    market, prices = be.Market.of(scenario), rng.uniform([[0], [-5], [-5]], [[70], [40], [15]], (3, 4))
    tables = [
        {plan: brute.plan_profit(scenario, g, plan, prices.ravel())[0] for plan in brute.feasible_plans(scenario, g)}
        for g in scenario.generators
    ]
    plans = [list(table)[rng.integers(len(table))] for table in tables]
    energy, *reserves = prices.tolist()
    for plant, found, table, plan in zip(market.units, profits_at(market, prices, plans), tables, plans):
        assert {p: profit for profit, p in best_plans(plant, energy, 16, reserve_prices=reserves)} == approx(table)
        assert plan_profit(plant, energy, plan, reserves) == approx(table[plan])
        assert (found.same_plan, found.any_plan) == approx((table[plan], max(table.values())), abs=1e-5)


@pytest.mark.parametrize("periods", [1, 2, 7, 16])
def test_pruning_under_ramps_loses_nothing(periods):
    rng = np.random.default_rng(periods)
    market = be.Market.of(with_ramps_and_reserves(rng, random_units(rng, 60, periods, outages=0.04)))
    for dearest in (0, 25):
        prices = rng.uniform([[-20], [0], [0]], [[70], [dearest], [dearest]], (3, periods))
        energy, *reserves = prices.tolist()
        ranked = [best_plans(plant, energy, 2, reserve_prices=reserves) for plant in market.units]
        runners_up = [options[-1].plan for options in ranked]
        for plans in (runners_up, rng.integers(0, 2, (len(ranked), periods))):
            found = profits_at(market, prices, plans)
            assert [p.any_plan for p in found] == approx([options[0].profit for options in ranked])
