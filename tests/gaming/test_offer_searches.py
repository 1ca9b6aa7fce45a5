"""any-offer and two-day-offers, against markets worked by hand and against playing a grid of offers."""

import json
from itertools import product

import pytest

import bineq_env as be
from tests.gaming.test_against_replay import tight
from tests.markets import RULES, one_node, random_market, unit

THOROUGH = pytest.mark.thorough
GRID = [
    be.Offer(energy=energy, self_commit=committed)
    for energy, committed in product(product((-0.5, 0, 1), repeat=2), product((0, 1), repeat=2))
]


def reward(env, members, days):
    """`days` has the offers of each day, by generator."""
    env.reset(0)
    steps = [env.step({name: offers.get(name, "truth") for name in env.agents})[4] for offers in days]
    return sum(infos[name]["profit"] + infos[name]["compensation"] for infos in steps for name in members)


def replays(result):
    assert not result.exact
    for deviation in result.deviations:
        assert result.replay(deviation) == pytest.approx(deviation.gain, abs=1e-4)
    return result


def with_steam(**limits):
    """Two equal rivals hold the price at 10, so the steam unit loses 20 on each MWh and has no market power."""
    steam = unit("steam", limits.pop("size", 50), 30, **limits)
    return one_node([unit("one", 200, 10), unit("two", 200, 10), steam], [150] * 4, 500)


def scheme(market, rule="make-whole", **options):
    ask = {"generators": "steam", "max_clearings": 40, **options}
    return replays(be.exploit(market, rule, "two-day-offers", **ask)).best


def test_each_hour_gets_its_own_offer():
    # It can sell 40 MW at up to 14, and then 80 MW at up to 19 in place of 100 MW at 14: 160 + 720 - 400.
    market = one_node([unit("cheap", 100, 10), unit("mid", 60, 14), unit("dear", 100, 19)], [40, 140], 50)
    best = replays(be.exploit(market, "make-whole", "any-offer", generators="cheap", max_clearings=60)).best
    assert 475 < best.gain <= 480
    assert list(best.moves[0].offer.to_dict()) == ["energy"]


@THOROUGH
def test_a_firm_withholds_one_unit_for_the_other():
    # With less than 10 MW of `small`, the load sets the price at 50. The firm now earns 750, and at most 2,750.
    market = one_node([unit("base", 60, 10), unit("small", 30, 15), unit("spare", 30, 20)], [100], 50)
    result = be.exploit(market, "make-whole", "any-offer", firms={"owner": ["base", "small"]}, generators="base")
    assert 1650 <= replays(result).gains["owner"] <= 2000


def test_a_minimum_up_time_is_found_and_the_scheme_has_no_idle_parts():
    # One period at a loss of 50 x 20 holds it on for two more, in which 50 x 120 above cost is refunded.
    best = scheme(with_steam(min_output=50, min_up=3), max_markup=4)
    assert (best.gain, best.separately, best.from_link) == (11_000, 0, 11_000)
    assert [move.plan for move in best.moves] == [(0, 0, 0, 1), (1, 1, 0, 0)]
    assert str(best.moves[0]) == "day 1: steam self-commits in 4"
    assert str(best.moves[1]) == "day 2: steam offers energy +400% in 1-2"


@THOROUGH
def test_a_ramp_is_found():
    # 100 MW at midnight cost 2,000. Coming down as fast as it can, it then makes 200 MWh, and never more than 400.
    best = scheme(with_steam(size=100, min_output=20, ramp_down=20, shutdown_ramp=20), max_markup=4)
    assert 200 * 120 - 2000 < best.from_link == best.gain <= 400 * 120 - 2000


@pytest.mark.parametrize(("limits", "rule"), [({"min_up": 3}, "uncompensated"), ({}, "make-whole")])
def test_no_scheme_without_a_refund_or_without_a_link(limits, rule):
    best = scheme(with_steam(min_output=50, **limits), rule, max_markup=4, max_clearings=25)
    assert (best.gain, best.from_link, best.moves) == (0, 0, ())


@THOROUGH
def test_under_mitigation_the_scheme_stays_below_the_threshold():
    # The conduct test lets 90 above the cost of 30 pass. The grid has only 75 and 150.
    best = scheme(with_steam(min_output=50, min_up=3), max_markup=10, mitigation=True)
    assert 2 * 50 * 88 - 1000 <= best.gain <= 2 * 50 * 90 - 1000


def test_market_power_on_two_days_is_no_scheme():
    market = one_node([unit("steam", 100, 10), unit("dear", 100, 18)], [40, 40], 50)
    best = scheme(market, max_clearings=60)
    assert 4 * 315 < best.gain == best.separately <= 4 * 320
    assert best.from_link == 0


def test_the_document_holds_the_offers():
    market = with_steam(min_output=50, min_up=3)
    result = be.exploit(market, "make-whole", "two-day-offers", generators="steam", max_clearings=30)
    (found,) = json.loads(json.dumps(result.to_dict()))["deviations"]
    env = be.parallel_env(market, "make-whole", **result.environment | {"actions": "bid"})
    days = [{"steam": be.Offer(**move["offer"])} for move in found["moves"]]
    assert reward(env, ["steam"], days) == found["gain"] == found["from_link"] == 2 * 50 * 30 - 1000


@pytest.mark.parametrize(("kind", "days"), [("any-offer", 1), ("two-day-offers", 2)])
@pytest.mark.parametrize("most", [1, 7])
def test_the_limit_on_clearings_holds(kind, days, most):
    result = replays(be.exploit("six-node", "make-whole", kind, generators="g5", max_clearings=most))
    assert days < result.clearings <= days * (1 + most)


@pytest.mark.parametrize("kind", ["any-offer", "two-day-offers"])
def test_stopping_keeps_what_was_found(kind):
    market, calls = one_node([unit("cheap", 100, 10), unit("dear", 100, 18)], [40], 50), iter(range(10**6))
    result = replays(be.exploit(market, "make-whole", kind, on_progress=lambda *_: next(calls) > 10))
    assert (result.best.method, result.best.gain, result.best.from_link or 0) == ("interrupted", 200, 0)


def sweep_case(seed):
    market = tight(random_market(seed, ramps=seed % 4 == 3, extras=seed % 2 == 1, shape=(3, 2)), seed)
    rules = (*RULES, "aic", "pay-as-bid", "vcg")
    rule = rules[seed % len(rules)]
    options = ({}, {"mitigation": True, "conduct_share": 0.3, "impact_share": 0.1}, {"lookahead": 1})[seed // 2 % 3]
    return market, rule, {"effort": 1, **({} if rule == "vcg" else options)}


@pytest.mark.parametrize("seed", [0, 3, 4, 8, 9, 10, 11])
@pytest.mark.sweep
def test_one_day_reaches_the_menu_and_a_grid_and_every_part_counts(seed):
    market, rule, options = sweep_case(seed)
    best = replays(be.exploit(market, rule, "any-offer", generators="u0", **options)).best
    env = be.parallel_env(market, rule, actions="bid", days=1, **options)
    played = max(reward(env, ["u0"], [{"u0": offer}]) for offer in (*env.strategies, *GRID))
    assert best.baseline + best.gain >= played - 1e-3
    for move in best.moves:
        fields = move.offer.to_dict()
        for dropped in fields:
            rest = be.Offer(**{field: value for field, value in fields.items() if field != dropped})
            assert reward(env, ["u0"], [{"u0": rest}]) < best.baseline + best.gain - 1e-6


@pytest.mark.parametrize("seed", [3, 4])
@pytest.mark.sweep
def test_two_days_reach_every_pair_of_a_grid(seed):
    market, rule, options = sweep_case(seed)
    best = replays(be.exploit(market, rule, "two-day-offers", generators="u0", **options)).best
    env = be.parallel_env(market, rule, actions="bid", days=2, **options)
    played = max(reward(env, ["u0"], [{"u0": one}, {"u0": two}]) for one, two in product(GRID, GRID[::4]))
    assert best.baseline + best.gain >= played - 1e-3


def test_leaving_the_schedule_after_an_offer_needs_self_schedule():
    # With part withheld, `dear` sets the price. Announced prices then pay a unit that leaves for its full output.
    market = one_node([unit("cheap", 100, 10, min_output=10), unit("dear", 100, 18)], [40, 40], 50)
    ask = {"generators": "cheap", "max_clearings": 40}
    assert be.exploit(market, "make-whole", "any-offer", **ask).nash_conv <= 2 * 40 * 8
    assert replays(be.exploit(market, "make-whole", "any-offer", self_schedule=True, **ask)).nash_conv >= 100 * 8
