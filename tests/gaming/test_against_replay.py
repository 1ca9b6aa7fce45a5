"""Every kind of gaming agrees with playing all alternatives, and every deviation replays for its gain."""

from itertools import combinations

import numpy as np
import pytest

import bineq_env as be
from tests.gaming.replaying import Replayer, splits
from tests.markets import RULES, random_market

MOVING = ("ex-post", "two-settlement")


def tight(market, seed):
    """With demand that needs most of the units and has a steep curve, so that gaming often pays."""
    random, top = np.random.default_rng(seed), sum(generator.capacity for generator in market.generators)
    loads = [
        {"name": f"d{value}", "node": "a", "demand": random.integers(1, share * top, market.periods), "value": value}
        for value, share in ((95, 0.7), (60, 0.3), (35, 0.4))
    ]
    lines = [line.replace(capacity=None) for line in market.lines[:1]] + list(market.lines[1:])
    return market.replace(loads=loads, lines=lines, angle_limit=None)


def case(seed, shape):
    """Rules, ramps, outages, penalties and recommitment take turns, with periods that share no factor."""
    market = tight(random_market(seed, ramps=seed % 4 == 3, extras=seed % 2 == 1, shape=shape), seed)
    return market, RULES[seed % len(RULES)], {"deviation_penalty": 15.0 * (seed % 5 == 1), "recommit": seed % 7 == 2}


def agree(result, expected):
    assert result.exact
    found = {deviation.members: deviation.gain for deviation in (*result.deviations, *result.pairs)}
    assert found == pytest.approx({members: expected[members] for members in found}, abs=1e-2)
    for deviation in (*result.deviations, *result.pairs):
        assert result.replay(deviation) == pytest.approx(deviation.gain, abs=1e-4)
        assert bool(deviation.moves) == (deviation.gain > 0)
    return result.nash_conv


def one_day(seed, settlement):
    market, rule, options = case(seed, (3, 4))
    slow = Replayer(market, rule, settlement=settlement, **options)
    kind = "fixed-prices" if settlement == "announced" else "moving-prices"
    result = be.exploit(market, rule, kind, settlement=settlement, **options)
    return agree(result, {(name,): slow.self_scheduling([name]) for name in slow.names})


def false_offers(seed):
    market, rule, options = case(seed, (2, 2))
    options |= {"settlement": ("announced", *MOVING)[seed % 3], "offer_cap": 30 if seed % 4 == 0 else None}
    grid, also = {"energy": [-0.3, 0, 0.6], "no_load": [0], "startup": [0, 1]}, seed % 2 == 0
    slow = Replayer(market, rule, actions="offer", **options)
    result = be.exploit(market, rule, "false-offers", markups=grid, self_schedule=also, **options)
    return agree(result, {(name,): slow.offering([name], grid.values(), also) for name in slow.names})


def several_days(seed):
    days = 2 + seed % 2
    market, rule, options = case(seed, (2, 5 - days))
    options |= {"settlement": ("announced", "ex-post", "announced", "two-settlement")[seed // 2 % 4]}
    options |= {"noise": 0.1 * (seed % 3 == 0), "seed": seed}
    slow = Replayer(market, rule, days, **options)
    result = be.exploit(market, rule, "several-days", days=days, **options)
    return agree(result, {(name,): slow.self_scheduling([name], days) for name in slow.names})


def pairs(seed):
    market, rule, options = case(seed, (4, 2) if seed % 2 else (3, 3))
    slow = Replayer(market, rule, settlement=MOVING[seed // 2 % 2], **options)
    result = be.exploit(market, rule, "coalitions", settlement=MOVING[seed // 2 % 2], **options)
    gains = {members: slow.self_scheduling(members) for size in (1, 2) for members in combinations(slow.names, size)}
    assert len(result.pairs) == len(gains) - len(slow.names)
    assert sorted(name for deviation in result.deviations for name in deviation.members) == slow.names
    assert result.nash_conv == pytest.approx(max(sum(map(gains.get, split)) for split in splits(slow.names)), abs=1e-2)
    return agree(result, gains)


def firms(seed):
    market, rule, options = case(seed, (4, 2))
    options |= {"firms": {"big": ["u0", "u1", "u3"]}, "settlement": MOVING[seed % 2]}
    slow = Replayer(market, rule, **options)
    result = be.exploit(market, rule, "coalitions", **options)
    assert list(result.gains) == ["big", "u2"]
    return agree(result, {members: slow.self_scheduling(members) for members in (("u0", "u1", "u3"), ("u2",))})


def firms_over_days(seed):
    market, rule, options = case(seed, (3, 2))
    options |= {"firms": {"two": ["u0", "u2"]}, "settlement": ("announced", "ex-post")[seed // 2 % 2]}
    slow = Replayer(market, rule, 2, **options)
    result = be.exploit(market, rule, "several-days", generators="u2", **options)
    return agree(result, {("u0", "u2"): slow.self_scheduling(["u0", "u2"], 2)})


def firms_offering(seed):
    market, rule, options = case(seed, (3, 2))
    options |= {"firms": {"two": ["u0", "u2"]}}
    slow = Replayer(market, rule, actions="offer", **options)
    result = be.exploit(market, rule, "false-offers", generators="u0", markups={"energy": [-0.2, 0.5]}, **options)
    return agree(result, {("u0", "u2"): slow.offering(["u0", "u2"], [(-0.2, 0, 0.5), [0], [0]])})


# The seeds are mostly of markets with a gain, since agreeing on 0 shows little.
@pytest.mark.parametrize(
    ("settlement", "seeds"),
    [("announced", (1, 2, 3, 6, 11)), ("ex-post", (0, 1, 2, 3, 5, 6, 14)), ("two-settlement", (2, 23, 24, 33, 37, 42))],
)
def test_one_day(settlement, seeds):
    assert sum(one_day(seed, settlement) > 0 for seed in seeds) > len(seeds) / 2


@pytest.mark.parametrize(
    ("check", "seeds"),
    [
        (false_offers, (0, 2, 4, 5, 7)),
        (several_days, (2, 4, 5, 6, 8, 12, 23)),
        (pairs, (0, 4, 5, 9, 15)),
        (firms, (6, 8, 15, 16)),
        (firms_over_days, (0, 6, 11)),
        (firms_offering, (0, 5)),
    ],
)
@pytest.mark.sweep
def test_kind(check, seeds):
    assert sum(check(seed) > 0 for seed in seeds) > len(seeds) / 2


@pytest.mark.parametrize("rule", ["make-whole", "binary-equilibrium"])
def test_the_six_node_case(rule):
    moving, days = Replayer("six-node", rule, settlement="ex-post"), Replayer("six-node", rule, 2)
    players = [members for size in (1, 2) for members in combinations(moving.names, size)]
    assert agree(be.exploit("six-node", rule, "coalitions"), {p: moving.self_scheduling(p) for p in players}) > 0
    expected = {(name,): days.self_scheduling([name], 2) for name in days.names}
    assert agree(be.exploit("six-node", rule, "several-days"), expected) > 0


def test_a_later_day():
    market = be.synthetic_scenario(4, 2, 4, 3, seed=3)
    slow = Replayer(market, "make-whole", 3, settlement="ex-post")
    result = be.exploit(market, "make-whole", "moving-prices", day=3)
    assert agree(result, {(name,): slow.self_scheduling([name]) for name in slow.names}) > 0
    assert {move.day for deviation in result.deviations for move in deviation.moves} == {3}


def test_an_offer_on_a_later_day_is_made_the_evening_before():
    market = be.synthetic_scenario(3, 2, 4, 2, seed=1)
    result = be.exploit(market, "make-whole", "false-offers", day=2, markups={"energy": 0.5})
    env = be.parallel_env(market, "make-whole", actions="offer")

    def second_reward(name, energy):
        env.reset(0)
        for _ in range(2):
            actions = {
                n: [*(2 * on - 1 for on in env.view(n).schedule), energy * (n == name), 0, 0] for n in env.agents
            }
            rewards = env.step(actions)[1]
        return rewards[name]

    expected = {(name,): max(second_reward(name, 0.5) - second_reward(name, 0), 0) for name in env.possible_agents}
    assert agree(result, expected) > 0
