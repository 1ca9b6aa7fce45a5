"""Settlements, worked out by hand on a market of one node and one hour."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests import brute
from tests.markets import RULES, one_node, random_market, unit

MODES = ("announced", "two-settlement", "ex-post")
ON, OFF = be.Decision([1]), be.Decision([0])


def market():
    """`cheap` makes 50 MW and `mid` 30, at a price of 30. `spare` stays off."""
    units = [
        unit("cheap", 50, 10, no_load_cost=100),
        unit("mid", 60, 30, no_load_cost=60),
        unit("spare", 40, 35, min_output=40, no_load_cost=20),
    ]
    return one_node(units, [80], 100)


def settle(actions, **options):
    env = be.parallel_env(market(), "make-whole", **options)
    env.reset()
    return env.preview(actions)


def rewards(settlement):
    return [earned.reward for earned in settlement.earnings.values()]


@pytest.mark.parametrize("mode", MODES)
def test_when_all_follow_every_mode_pays_what_was_announced(mode):
    settlement = settle({}, settlement=mode)
    assert rewards(settlement) == [900, 0, 0]
    assert settlement.accounts == approx((5600, 900, 0, 0, -60))


@pytest.mark.parametrize(
    ("mode", "expected", "consumers", "operator"),
    [
        # `spare` adds its 40 MW. That pushes `mid` to 0 and `cheap` to 40 MW, and the price to 10.
        ("announced", [900, 0, 40 * (30 - 35) - 20], 5600, 240 - 500),
        ("two-settlement", [1500 - 100 - 400 - 100, 900 - 300 - 60 + 60, 400 - 1420], 5600, -60),
        ("ex-post", [-100, -60 + 60, 400 - 1420], 7200, -60),
    ],
)
def test_a_unit_switches_on(mode, expected, consumers, operator):
    settlement = settle({"spare": ON}, settlement=mode)
    assert settlement.welfare == approx(8000 - 500 - 60 - 1420)
    assert rewards(settlement) == approx(expected)
    assert (settlement.accounts.consumers, settlement.accounts.operator) == approx((consumers, operator))
    assert settlement.prices.iloc[0, 0] == approx(10) and settlement.dispatch.iloc[0].tolist() == approx([40, 0, 40])


@pytest.mark.parametrize(
    ("mode", "expected"),
    # Without `mid`, 30 MW go unserved and the price is the load's value.
    [("announced", [900, 0, 0]), ("two-settlement", [900, 900 - 3000, 0]), ("ex-post", [4400, 0, 0])],
)
def test_a_unit_withholds_and_forfeits_its_compensation(mode, expected):
    settlement = settle({"mid": OFF}, settlement=mode)
    assert rewards(settlement) == approx(expected) and settlement.compensation == 0 and settlement.deviators == ["mid"]


def test_a_follower_that_the_operator_moves_loses_nothing():
    settlement = settle({"mid": OFF}, settlement="ex-post", recommit=True)
    spare = settlement.earnings["spare"]
    assert (spare.plan, spare.deviated, spare.profit, spare.compensation) == ((1,), False, -1020, 1020)
    assert settlement.welfare == approx(8000 - 500 - 1420)


def test_penalties_go_to_the_operator():
    free, fined = settle({"spare": ON}), settle({"spare": ON}, deviation_penalty=25)
    assert fined.earnings["spare"].reward == free.earnings["spare"].reward - 25
    assert fined.accounts.operator == approx(free.accounts.operator + 25)


@pytest.mark.parametrize(("recommit", "welfare"), [(False, 1375), (True, 3060)])
def test_g9_alone_self_schedules_on_the_six_node_case(six_node, recommit, welfare):
    env = be.parallel_env(six_node, "make-whole", recommit=recommit)
    env.reset()
    settlement = env.preview({"g9": [1, 1]})
    assert (settlement.welfare, settlement.earnings["g9"].reward) == approx((welfare, 95))
    assert (settlement.dumped > 0) != recommit


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("state", [0, 1])
def test_everyone_switches_off_or_on_at_once(six_node, mode, state):
    env = be.parallel_env(six_node, settlement=mode, recommit=True)
    env.reset()
    settlement = env.preview(dict.fromkeys(env.agents, (state, state)))
    assert sum(settlement.accounts) == approx(settlement.welfare)
    env = be.parallel_env(six_node, settlement=mode)
    env.reset()
    env.step(dict.fromkeys(env.agents, (state, state)))
    assert env.settlement.welfare == approx(brute.Dispatch(six_node, [(state, state)] * 9).welfare)


@pytest.mark.parametrize("seed", range(18))
def test_the_money_adds_up_to_the_welfare_of_what_really_ran(seed):
    scenario = random_market(seed, ramps=seed % 2 == 0, extras=seed % 4 < 2)
    env = be.parallel_env(
        scenario, RULES[seed // 2], settlement=MODES[seed % 3], recommit=seed % 5 == 0, deviation_penalty=3
    )
    env.reset()
    for plans in np.random.default_rng(seed).integers(2, size=(5, len(env.agents), scenario.periods)):
        settlement = env.preview(dict(zip(env.agents[seed % 2 :], plans)))
        real = brute.Dispatch(scenario, [earned.plan for earned in settlement.earnings.values()])
        assert sum(settlement.accounts) == approx(real.welfare, abs=1e-3) == settlement.welfare
        assert settlement.accounts.generators == approx(sum(rewards(settlement)))


@pytest.mark.parametrize("seed", range(8))
def test_the_best_response_counts_the_penalty(seed):
    scenario = random_market(seed, ramps=seed % 2 == 0, shape=(4, 4))
    env = be.parallel_env(scenario, "uncompensated", deviation_penalty=(10, 150)[seed // 4])
    env.reset()
    for name in env.agents:
        view = env.view(name)
        best = max(env.preview({name: plan}).earnings[name].reward for plan in np.ndindex(2, 2, 2, 2))
        assert view.payoff(view.best_response) == approx(best, abs=1e-3)
