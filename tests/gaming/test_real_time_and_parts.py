"""Gaming where real time holds surprises, and under mitigation, look-ahead and the other parts of a rule."""

import pytest

import bineq_env as be
from bineq_env.gaming import KINDS
from tests.gaming.replaying import Replayer
from tests.gaming.test_against_replay import agree, tight
from tests.markets import one_node, random_market, unit

SURPRISES = {"forecast_error": 0.2, "outage_rate": 0.3}
PARTS = [
    ("make-whole", {"lookahead": 2}),
    ("binary-equilibrium", {"lookahead": 1}),
    ("make-whole", {"mitigation": True, "conduct_share": 0.2, "impact_share": 0.05}),
    ("make-whole,payments=losses-by-period", {"lookahead": 1}),
    ("aic", {}),
    ("pay-as-bid", {}),
    ("vcg", {}),
]


def against_playing_all(seed, rule, options, **asked):
    market = tight(random_market(seed, ramps=seed % 3 == 2, shape=(2, 2)), seed)
    grid, total = {"energy": [-0.3, 0, 0.6], "no_load": [0], "startup": [0]}, 0
    for kind, settlement, days in (
        ("fixed-prices", "announced", 1),
        ("moving-prices", "ex-post", 1),
        ("several-days", "two-settlement", 2),
        ("false-offers", "two-settlement", 1),
    ):
        offers = {"markups": grid, "self_schedule": True} if kind == "false-offers" else {}
        slow = Replayer(market, rule, days, seed, actions="offer", settlement=settlement, **options)
        result = be.exploit(market, rule, kind, seed=seed, settlement=settlement, **offers, **options, **asked)
        best = {
            (name,): slow.offering([name], grid.values(), True) if offers else slow.self_scheduling([name], days)
            for name in slow.names
        }
        total += agree(result, best)
    return total


# The seeds are of markets with a gain, since agreeing on 0 shows little.
@pytest.mark.parametrize(("rule", "options"), PARTS)
@pytest.mark.sweep
def test_exact_gains_under_the_parts_of_a_rule(rule, options):
    assert sum(against_playing_all(seed, rule, options) for seed in (0, 5, 8)) > 0


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in (1, 3))])
def test_exact_gains_with_foresight(seed):
    assert against_playing_all(seed, "make-whole", SURPRISES, foresight=True) > 0


def test_a_player_cannot_see_an_outage_coming():
    # The slow unit loses 20 x 20 an hour by running unasked, and earns 50 x 470 an hour once the cheap one has failed.
    slow = unit("slow", 50, 30, min_output=20, min_up=4, min_down=4)
    market = one_node([unit("cheap", 100, 10), slow], [60, 60], 500)
    results = [
        [
            be.exploit(
                market, "make-whole", "moving-prices", generators="slow", outage_rate=0.5, seed=seed, foresight=f
            )
            for seed in range(6)
        ]
        for f in (False, True)
    ]
    assert {(result.nash_conv, result.exact) for result in results[0]} == {(0, False)}
    assert max(result.nash_conv for result in results[1]) >= 50 * 470
    assert "on the forecast" in results[0][0].warnings[0] and "in advance" in results[1][0].warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_moves_are_chosen_on_the_forecast_and_replay_in_real_time(kind):
    plants = [unit("cheap", 60, 10), unit("dear", 60, 18), unit("block", 30, 12, min_output=30, no_load_cost=100)]
    market = one_node(plants, [20, 50, 80], 50)
    ask = {
        "noise": 0.1,
        "seed": 1,
        "max_clearings": 6,
        "settlement": "announced" if kind == "fixed-prices" else "ex-post",
    }
    calm, real = (be.exploit(market, "uncompensated", kind, **ask, **more) for more in ({}, SURPRISES))
    assert {d.player: d.forecast_gain for d in real.deviations} == calm.gains
    assert not real.exact and (calm.nash_conv > 0 or kind in KINDS[:2])
    for deviation in (*real.deviations, *real.pairs):
        assert real.replay(deviation) == pytest.approx(deviation.gain, abs=1e-4)


def test_a_later_day_begins_as_the_surprises_left_it():
    market = one_node([unit("cheap", 100, 10, min_down=3, initially_on=True), unit("dear", 100, 18)], [40], 50)
    ask = {"markups": 0.5, "generators": "cheap", "outage_rate": 1}
    assert be.exploit(market, "make-whole", "false-offers", **ask).best.forecast_gain == 200
    assert be.exploit(market, "make-whole", "false-offers", day=2, **ask).best.forecast_gain == 0


def test_foresight_needs_something_to_foresee():
    with pytest.raises(be.InputError, match="foresight has no meaning"):
        be.exploit("six-node", foresight=True)
