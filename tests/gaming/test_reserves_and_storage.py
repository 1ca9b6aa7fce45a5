"""Gaming on markets with reserves, storage and line outages agrees with playing all alternatives."""

import pytest

import bineq_env as be
from tests.gaming.replaying import Replayer
from tests.gaming.test_against_replay import agree
from tests.settlement.featured import featured, with_reserves


def test_a_gain_from_reserves_alone():
    assert be.exploit(with_reserves(), "make-whole").gains == {"base": 0, "peaker": 100}
    assert be.exploit(with_reserves(), "binary-equilibrium").nash_conv == 0


def check(feature, seed, kind, settlement):
    days = 1 + (kind == "several-days")
    market = featured(seed, [feature], (2, 4 - days))
    slow = Replayer(market, "uncompensated", days, settlement=settlement)
    result = be.exploit(market, "uncompensated", kind, settlement=settlement)
    players = [("u0",), ("u1",), *[("u0", "u1")] * (kind == "coalitions")]
    return agree(result, {members: slow.self_scheduling(members, days) for members in players})


CASES = [
    ("reserves", 0, "fixed-prices", "announced"),
    ("reserves", 0, "coalitions", "ex-post"),
    ("reserves", 1, "several-days", "announced"),
    ("storage", 0, "moving-prices", "ex-post"),
    ("storage", 1, "several-days", "ex-post"),
    ("storage", 2, "several-days", "announced"),
    ("contingencies", 1, "coalitions", "ex-post"),
]


@pytest.mark.parametrize(("feature", "seed", "kind", "settlement"), CASES)
def test_against_replay(feature, seed, kind, settlement):
    assert check(feature, seed, kind, settlement) > 0


def test_false_offers():
    market, grid = featured(0, shape=(2, 2)), {"energy": [0, 0.6], "no_load": [0], "startup": [0]}
    slow = Replayer(market, "make-whole", actions="offer")
    result = be.exploit(market, "make-whole", "false-offers", markups=grid)
    assert agree(result, {(name,): slow.offering([name], grid.values()) for name in slow.names}) > 0
