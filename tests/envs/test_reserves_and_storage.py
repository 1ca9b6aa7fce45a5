"""The environments on markets with reserves, storage and line outages."""

import pickle
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pytest import approx

import bineq_env as be
from tests.markets import unit
from tests.settlement.featured import featured, with_reserves, with_storage


def started(*arguments, **options):
    env = be.parallel_env(*arguments, **options)
    env.reset(0)
    return env


def test_a_deviation_that_pays_only_because_of_reserves():
    view = started(with_reserves(), "make-whole").view("peaker")
    assert (view.schedule, view.best_response, view.reserve_prices) == ((0,), (1,), {"spin": (8,)})
    assert (view.deviation_gain, view.payoff([1])) == approx((100, 100))
    assert view.best_plans(1) == [(1,)] and view.best_plans(1, reserve_prices={"spin": [5]}) == [(0,)]
    assert started(with_reserves(0), "make-whole").view("peaker").best_response == (0,)
    for wrong in ({"spun": [5]}, {"spin": [5, 5]}):
        with pytest.raises(be.InputError, match="reserve_prices"):
            view.best_plans(1, reserve_prices=wrong)


def test_the_gain_at_true_costs_counts_reserves():
    env = be.parallel_env(with_reserves(), "lost-opportunity", actions="offer")
    info = env.reset(0, {"markups": {"peaker": be.Markup(no_load=0.25)}})[1]["peaker"]
    assert (env.view("peaker").compensation, info["deviation_gain"], info["offered_deviation_gain"]) == (50, 50, 0)


@pytest.mark.parametrize("rule", ["binary-equilibrium", "lost-opportunity"])
@pytest.mark.parametrize("seed", range(3))
def test_no_plan_pays_under_a_rule_that_promises_so(rule, seed):
    env = started(featured(seed, shape=(3, 2), ramps=seed == 2), rule)
    for name in env.agents:
        best = max(env.preview({name: plan}).earnings[name].reward for plan in np.ndindex(2, 2))
        assert best == approx(env.preview({}).earnings[name].reward, abs=1e-3)


def test_reserves_follow_the_values_that_every_market_has():
    market = with_reserves()
    market = market.replace(generators=[*market.generators, unit("idle", 10, 99, no_load_cost=1)])
    env = be.parallel_env(market, "make-whole", days=4)
    env.reset()
    observations = env.step({name: env.view(name).schedule for name in env.agents})[0]
    # Prices are over the median cost at full output, which is 12 + 200 / 50.
    assert observations["base"][15:] == approx([3 / 4, 8 / 16, 20 / 100, 1, 8 / 16])
    assert observations["peaker"][15:] == approx([3 / 4, 8 / 16, 0, 40 / 50, 0])
    assert observations["idle"][15:] == approx([3 / 4, 0, 0, 0, 0])
    assert np.array_equal(env.view("base").observation, observations["base"])
    assert (env.view("base").reserves, env.view("idle").reserves) == ({"spin": (20,)}, {})
    assert be.parallel_env(with_storage()).observation_space("dear").shape == (3 * 2 + 13,)


@pytest.mark.parametrize(("carry_over", "costs"), [(True, [600, 700, 800]), (False, [600, 600, 600])])
def test_the_level_carries_over(carry_over, costs):
    market = with_storage((40, 40), power=10, energy=30, initial_energy=30)
    episode = be.simulate(market, "make-whole", "follow", days=3, carry_over=carry_over)
    assert episode.days.system_cost.tolist() == approx(costs)
    assert episode.days.storage.tolist() == approx([800 - cost for cost in costs])
    assert episode.to_dict()["days"][0]["levels"] == {"battery": 10}


def test_the_level_that_carries_over_is_the_real_one():
    # It would keep its energy, which costs 20 to use. When `cheap` stays off for an hour, it gives 10 MWh.
    env = started(with_storage((10, 10), initial_energy=20, cost=20), "make-whole", days=2)
    for plan, level in (([1, 1], 20), ([0, 1], 10)):
        twin = pickle.loads(pickle.dumps(env)) if plan[0] else env.fork()
        twin.step({"cheap": plan, "dear": [0, 0]})
        assert twin.outcome.storage["level"]["battery"].tolist() == approx([level, level])


def test_a_simulation_tells_of_missing_reserves():
    with pytest.warns(be.MarketWarning, match="Reserves fall short of the requirement on 2 of 2 days"):
        episode = be.simulate(with_reserves(120, shortfall_cost=20), "make-whole", "follow", days=2)
    assert episode.days.shortfall.tolist() == approx([20, 20])
    assert episode.to_dict()["days"][0]["announced"]["reserve_prices"] == {"spin": [20]}


def test_the_text_keeps_reserve_prices_apart():
    text = started(with_reserves(), "make-whole", render_mode="ansi").render()
    assert "prices 10.00 to 10.00" in text and "reserve prices 8.00 to 8.00" in text


@pytest.mark.parametrize("agent", ["best-response", "anticipating", "fictitious-play", "q-learning", "bandit"])
def test_agents_find_the_gain_from_reserves(agent):
    episode = be.simulate(with_reserves(), "make-whole", {"peaker": agent}, days=120, carry_over=False)
    assert episode.generators.query("generator == 'peaker'").reward.tail(30).mean() > 70


@pytest.mark.filterwarnings("error")
def test_the_libraries_checkers():
    options = {"scenario": featured(1, shape=(2, 2)), "rule": "make-whole", "days": 2, "actions": "choice"}
    check_env(gymnasium.make("bineq_env:bineq/Generator-v0", rivals="random", **options).unwrapped)
    parallel_api_test(be.parallel_env(**options), num_cycles=3)
    parallel_seed_test(partial(be.parallel_env, **options), num_cycles=2)
