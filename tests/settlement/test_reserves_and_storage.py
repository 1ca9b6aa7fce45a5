"""Settlements with reserves, storage and line outages. Figures are worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.settlement import real_time
from tests import brute
from tests.markets import RULES, one_node, unit
from tests.settlement.featured import FEATURES, featured, with_reserves, with_storage

MODES = ("announced", "two-settlement", "ex-post")


def settle(scenario, actions, **options):
    env = be.parallel_env(scenario, "make-whole", **options)
    env.reset()
    return env.preview(actions)


@pytest.mark.parametrize(
    ("mode", "rewards", "consumers", "operator"),
    [
        # `peaker` makes 10 MW at a loss of 220 and takes over the reserve, whose price falls from 8 to 0.
        ("announced", [0, 40 * 8 - 220], 4500 - 160, -160),
        ("two-settlement", [160, -220], 4500 - 160, 0),
        ("ex-post", [0, -220], 4500, 0),
    ],
)
def test_a_unit_switches_on_for_the_reserve_price(mode, rewards, consumers, operator):
    settlement = settle(with_reserves(), {"peaker": [1]}, settlement=mode)
    assert [earned.reward for earned in settlement.earnings.values()] == approx(rewards)
    assert settlement.accounts == approx((consumers, sum(rewards), 0, 0, operator))
    assert (settlement.system_cost, settlement.shortfall, settlement.accounts.storage) == approx((720, 0, 0))
    assert settlement.reserves["spin"].iloc[0].to_dict() == approx({"base": 0, "peaker": 20})
    assert settlement.prices.values.tolist() == [[10]] and settlement.reserve_prices.values.tolist() == [[0]]


@pytest.mark.parametrize(("mode", "price"), [("announced", 8), ("ex-post", 9)])
def test_the_operator_bears_the_cost_of_missing_reserves(mode, price):
    market = with_reserves(70, shortfall_cost=9).replace(period_hours=2)
    settlement = settle(market, {"peaker": [0]}, settlement=mode)
    assert (settlement.shortfall, settlement.system_cost) == approx((2 * 20, 2 * (500 + 50 * 8 + 20 * 9)))
    assert settlement.reserve_shortfall.values.tolist() == [[20]]
    assert settlement.accounts.operator == approx(2 * 20 * (price - 9))
    assert settlement.to_dict()["shortfall"] == 40 and settlement.to_dict()["announced"]["shortfall"] == 0


def test_the_operator_recommits_for_reserves():
    market = with_reserves(70, shortfall_cost=50)
    spare = unit("spare", 40, 90, no_load_cost=400, reserves=["spin"])
    market = market.replace(generators=[*market.generators, spare])
    assert settle(market, {"peaker": [0]}).shortfall == approx(20)
    settlement = settle(market, {"peaker": [0]}, recommit=True)
    assert (settlement.shortfall, settlement.system_cost) == approx((0, 500 + 400 + 30 * 8))
    assert settlement.earnings["spare"].plan == (1,) and settlement.earnings["spare"].reward == approx(0)


@pytest.mark.parametrize(
    ("actions", "shares", "levels"),
    [
        ({}, (600, 600, 600), [20, 0]),
        ({"dear": [0, 0]}, (600, 600, 20 * (100 - 10)), [20, 0]),
        # It cannot charge. Under two settlements it sells its purchase back at 100, and buys its sale back at 40.
        ({"cheap": [0, 1]}, (0, 600 + 20 * (100 - 40), 0), [0, 0]),
    ],
)
def test_the_share_of_storage(actions, shares, levels):
    for mode, share in zip(MODES, shares):
        settlement = settle(with_storage(), actions, settlement=mode)
        assert len(settlement.accounts) == 6 and settlement.accounts.storage == approx(share)
        assert settlement.storage["level"]["battery"].tolist() == approx(levels)


def test_a_cyclic_store_keeps_the_opening_level_that_was_announced():
    # Half of 20 MWh is left for the first hour. Without `cheap` in that hour, 40 MWh would have been better.
    market = with_storage((60, 10), power=40, energy=40, cyclic=True, standing_loss=0.5, cost=1)
    settlement = settle(market, {"cheap": [0, 1]})
    assert settlement.storage["level"]["battery"].tolist() == approx([0, 20])
    assert settlement.system_cost == approx(50 * 100 + 10 + 30 * 10)


def test_recommitment_counts_on_no_other_opening_level():
    # From 40 MWh the battery alone would cover the first hour. From the 5 announced, `dear` has to start.
    market = with_storage((20, 0), power=40, energy=50, cyclic=True, standing_loss=0.5, min_energy=[0, 5])
    settlement = settle(market, {"cheap": [0, 1]}, recommit=True)
    assert settlement.earnings["dear"].plan == (1, 0)
    assert settlement.system_cost == approx(17.5 * 40 + 5 + 5 * 10)


@pytest.mark.parametrize("recommit", [False, True])
def test_a_cyclic_store_still_backs_reserves_in_the_last_period(recommit):
    spin = {"reserves": [{"name": "spin", "requirement": 20, "shortfall_cost": 50}]}
    market = with_storage((20, 20), spin, cyclic=True, reserves=["spin"])
    settlement = settle(market, {"dear": [1, 0]}, recommit=recommit)
    assert (settlement.shortfall, settlement.system_cost) == approx((0, 405))


def test_a_re_dispatch_survives_the_loss_of_a_line():
    lines = [{"name": name, "from": "a", "to": "b", "susceptance": 100, "capacity": 30} for name in ("x", "y")]
    market = one_node([unit("near", 50, 30)], [50], 100).replace(nodes=["a", "b"], lines=lines, contingencies="all")
    market = market.replace(generators=[*market.generators, unit("far", 60, 10, node="b")])
    settlement = settle(market, {"near": [0]}, settlement="ex-post")
    assert settlement.dispatch.iloc[0].tolist() == approx([0, 30])
    assert settlement.accounts.congestion == approx(30 * (100 - 10))


@pytest.mark.parametrize(
    ("feature", "field"), [("reserves", "reserve"), ("reserves", "shortfall"), ("storage", "level")]
)
def test_a_re_dispatch_is_audited(monkeypatch, feature, field):
    def tampered(*arguments):
        window = solve(*arguments)
        dispatch = window.dispatch._replace(**{field: getattr(window.dispatch, field) - 1})
        return type(window)(dispatch, window.prices, lambda: None)

    solve = real_time.solve_window
    monkeypatch.setattr(real_time, "solve_window", tampered)
    with pytest.raises(be.AuditError, match="re-dispatch fails its audit"):
        settle(featured(0, [feature]), dict.fromkeys(("u0", "u1", "u2"), (0, 1, 0)))


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_realised_welfare_is_that_of_brute_force(seed):
    market = featured(seed, FEATURES[::2] if seed == 2 else FEATURES, (3, 2), ramps=seed == 4)
    env = be.parallel_env(market, "make-whole", settlement=MODES[seed % 3])
    env.reset()
    for plans in np.random.default_rng(seed).integers(2, size=(4, 3, 2)):
        settlement = env.preview(dict(zip(env.agents, plans)))
        real = brute.Dispatch(market, [earned.plan for earned in settlement.earnings.values()])
        assert sum(settlement.accounts) == approx(real.welfare, abs=1e-3)


@pytest.mark.parametrize("seed", range(9))
def test_the_money_adds_up_under_random_agents(seed):
    market = featured(seed, FEATURES[::2] if seed % 4 == 2 else FEATURES, (3, 2), ramps=seed % 4 == 1)
    options = {"settlement": MODES[seed % 3], "recommit": seed % 2 == 1, "deviation_penalty": 3}
    env = be.parallel_env(market, RULES[seed], days=2, noise=0.1, **options)
    env.reset(seed)
    for plans in np.random.default_rng(seed).integers(2, size=(2, 2, market.periods)):
        rewards = env.step({"u0": plans[0], "u1": plans[1], "u2": env.view("u2").schedule})[1]
        settlement = env.settlement
        assert sum(settlement.accounts) == approx(settlement.welfare)
        assert settlement.accounts.generators == approx(sum(rewards.values()))
        # The commitment that ran, cleared on its own, can only do better by choosing a cyclic store's level anew.
        ran = {name: earned.plan for name, earned in settlement.earnings.items()}
        lead = be.dispatch(settlement.outcome.market, ran).welfare - settlement.welfare
        chosen = any(store.initial_energy is None for store in settlement.outcome.market.stores)
        assert lead > -1e-4 and (chosen or lead < 1e-4)
