import numpy as np
import pytest

import bineq_env as be
from tests import brute
from tests.markets import CASES, market_with, one_node, random_market, unit
from tests.offers import hourly_offers, played, random_offer

SWEEP = pytest.mark.sweep


def announced(scenario, rule, offers, **options):
    env = be.parallel_env(scenario, rule, actions="bid", **{"effort": 1, **options})
    env.reset(0)
    return env.announce(offers)


def test_five_blocks_that_self_commit():
    """Eldridge, O'Neill and Hobbs (2018). With all five on, 100.5 MW at 10 are left to buy."""
    honest = played(CASES / "five-blocks.json")
    assert (honest.system_cost, honest.outcome.prices["n"][1]) == pytest.approx((2762.5, 25))
    day = played(CASES / "five-blocks.json", offers={f"block{k}": be.Offer(self_commit=True) for k in range(5)})
    assert (day.system_cost, day.outcome.prices["n"][1], day.compensation) == pytest.approx((2880, 10, 0))
    assert day.earnings["block0"].reward == pytest.approx(25 * (10 - 15))
    assert day.consumer_bill == pytest.approx(2255)


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=SWEEP) for seed in range(6, 24))])
def test_hourly_offers_and_self_commitment_clear_as_brute_force_does(seed):
    scenario = random_market(seed, ramps=seed % 3 == 1, shape=(2, 4) if seed % 2 else None)
    offers, told, waived = hourly_offers(scenario, seed)
    right = brute.BruteForce(told)
    best = right.optimum("binary-equilibrium") + waived
    assert announced(scenario, "make-whole", offers).welfare == pytest.approx(right.dispatches[0].welfare + waived)
    for method in ("compact", "search") if seed % 3 == 1 else ("compact", "table", "kkt"):
        outcome = announced(scenario, "binary-equilibrium", offers, method=method)
        assert outcome.objective <= best + 1e-4 <= outcome.bound + 2e-4
        assert method == "search" or outcome.objective == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(seed, marks=SWEEP) for seed in range(8, 40))])
def test_any_claim_settles_within_true_limits_and_at_true_costs(seed):
    features = (("reserves",), (), ("storage",), ())[seed % 4]
    scenario, random = market_with(features, seed, seed % 3 == 0, seed % 2 == 0, (3, 5)), np.random.default_rng(seed)
    rule = ("make-whole", "binary-equilibrium", "convex-hull", "oneill", "relaxed")[seed % 5]
    options = ({}, {"forecast_error": 0.1, "outage_rate": 0.2}, {"settlement": "ex-post", "recommit": True})[
        seed // 2 % 3
    ]
    env = be.parallel_env(scenario, rule, actions="bid", days=3, **options)
    env.reset(seed)
    while env.agents:
        units = {name: env.outlook(name).unit for name in env.agents}
        env.step({name: random_offer(true, random) for name, true in units.items()})
        day, spent = env.settlement, 0.0
        for name, true in units.items():
            plan, output = day.earnings[name].plan, day.dispatch[name]
            assert name in day.tripped or true.repair(plan) == plan
            assert all(
                true.min_output * on - 1e-6 <= y <= top * on + 1e-6 for y, on, top in zip(output, plan, true.available)
            )
            spent += true.switching_cost(plan) + sum(true.running_cost(y) for y, on in zip(output, plan) if on)
        assert day.production_cost == pytest.approx(spent) or (scenario.reserves and day.production_cost > spent)


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(4))
def test_methods_agree_on_a_whole_day_of_false_offers(seed):
    scenario, random = be.synthetic_scenario(5, 3, seed=seed, ramps=seed == 3), np.random.default_rng(seed)
    market = be.Market.of(scenario)
    offers = {true.name: random_offer(true, random).replace(ramp=None) for true in market.units}
    quick, exact = (announced(scenario, "make-whole", offers, method=method) for method in ("auto", "compact"))
    assert quick.welfare <= exact.welfare + 1e-2 <= quick.welfare + quick.bound - quick.objective + 1
    joint = announced(scenario, "binary-equilibrium", offers)
    assert joint.bound >= announced(scenario, "lost-opportunity", offers).objective - 1e-3


def two_units(demand, **dear):
    fields = {"min_output": 20, "no_load_cost": 100, "startup_cost": 500, **dear}
    return one_node([unit("cheap", 100, 10, initially_on=True), unit("dear", 50, 30, **fields)], demand)


def test_only_what_the_operator_adds_to_a_self_commitment_is_refunded():
    day = played(two_units([60, 110]), offers={"dear": be.Offer(self_commit=[1, 0])})
    # In its own hour it sells 20 MW at 10, which counts against the 700 - 200 that the second hour loses.
    assert day.earnings["dear"] == ((1, 1), False, -1500, 300, 0, -1200, 1200)


def test_the_minimum_up_time_of_a_self_commitment_is_the_units_own():
    day = played(two_units([60] * 4, min_up=3), offers={"dear": be.Offer(self_commit=[1, 0, 0, 0])})
    assert (day.earnings["dear"].plan, day.compensation) == ((1, 1, 1, 0), 0)


def test_a_rest_that_is_too_short_is_bridged_and_an_outage_is_not():
    offer = {"dear": be.Offer(self_commit=[1, 0, 0, 1, 0])}
    assert played(two_units([60] * 5, min_down=3), offers=offer).earnings["dear"].plan == (1, 1, 1, 1, 0)
    out = two_units([60] * 5, min_down=3, available=[50, 50, 0, 50, 50])
    assert played(out, offers=offer).earnings["dear"].plan == (1, 0, 0, 0, 0)


def test_self_scheduled_output_takes_the_price_and_the_risk():
    day = played(two_units([60]), offers={"dear": be.Offer(self_schedule=45)})
    assert day.dispatch.loc[1].tolist() == pytest.approx([15, 45])
    assert day.earnings["dear"].reward == pytest.approx(45 * (10 - 30) - 600)
    glut = played(two_units([30]), offers={"dear": be.Offer(self_schedule=45)})
    assert (glut.outcome.prices["a"][1], glut.compensation) == (glut.outcome.market.price_floor, 0)


def test_withholding_raises_the_price():
    market = one_node([unit("cheap", 100, 10), unit("dear", 100, 30)], [90])
    assert played(market).earnings["cheap"].reward == 0
    assert played(market, offers={"cheap": be.Offer(withheld=20)}).earnings["cheap"].reward == pytest.approx(80 * 20)


def test_false_inflexibility_draws_make_whole_payments():
    offer = be.Offer(energy=0.5, min_output=40, min_up=2)
    day = played(two_units([110, 60]), offers={"dear": offer})
    assert day.dispatch["dear"].tolist() == pytest.approx([40, 40]) and not day.undelivered
    assert day.earnings["dear"].reward == pytest.approx(80 * 15)


@pytest.mark.parametrize(
    ("true", "claim", "output"),
    [({}, {"min_output": 0}, [20, 0]), ({"min_up": 2}, {"min_up": 1}, [20, 20])],
)
def test_a_schedule_that_needs_a_false_claim_is_not_delivered(true, claim, output):
    day = played(two_units([110, 60], **true), offers={"dear": be.Offer(**claim)}, settlement="two-settlement")
    assert day.undelivered == day.deviators == ["dear"] and day.to_dict()["undelivered"] == ["dear"]
    assert day.dispatch["dear"].tolist() == pytest.approx(output)
    assert day.outcome.compensation > 0 == day.compensation


def test_a_ramp_that_the_unit_lacks_is_bought_back_at_the_real_price():
    slow = unit("slow", 100, 10, initially_on=True, initial_output=20, ramp_up=30, ramp_down=30)
    market = one_node([slow, unit("dear", 100, 30, must_run=True)], [90])
    day = played(market, offers={"slow": be.Offer(ramp=100)}, settlement="two-settlement")
    assert day.outcome.dispatch["slow"][1] == pytest.approx(90) and day.dispatch["slow"][1] == pytest.approx(50)
    assert day.earnings["slow"].reward == pytest.approx(90 * 10 - 40 * 30 - 50 * 10)


def test_an_offer_for_tomorrow_and_an_agent_that_offers():
    class Greedy:
        def offer(self, outlook):
            return be.Offer(withheld=outlook.unit.capacity + 10 - outlook.demand[0])

    market = one_node([unit("cheap", 100, 10), unit("dear", 100, 30)], [90])
    assert be.simulate(market, "make-whole", {"cheap": Greedy()}).generators.reward[0] == pytest.approx(1600)
    seat = be.GeneratorEnv(market, "make-whole", "dear", {"cheap": Greedy()})
    assert seat.reset(seed=0)[0][1] == 1  # it is told to run
    env = be.parallel_env(market, "make-whole", actions="offer", days=2)
    env.reset()
    env.step({"cheap": be.Decision([1], be.Offer(withheld=20)), "dear": be.Decision([0])})
    assert env.outcome.prices["a"][1] == 30


def test_the_menu_and_the_bid():
    env = be.parallel_env(two_units([60, 110, 70]), "make-whole", actions="strategy", max_markup=0.25)
    env.reset()
    assert env.strategies[:3] == ["truth", "energy+10%", "energy+25%"] and "energy+50%" not in env.strategies
    assert env.outlook("dear").decode("self-commit-peak").self_commit == (False, True, False)
    env = be.parallel_env(two_units([60, 110, 70]), "make-whole", actions="bid")
    env.reset()
    assert env.outlook("dear").decode(np.zeros(10)).is_true
    assert str(env.outlook("dear").decode([0.5, -1, 0, 0, 0.4, 0, 0.5, -1, -1, -1])) == (
        "offers energy +50% in 1, 3 and -50% in 2, self-commits in 2, withholds 15 MW"
    )


@pytest.mark.parametrize(
    ("offer", "message"),
    [
        ({"energy": [0.1, 0.2]}, "energy has 2 values"),
        ({"energy": [0, 2, 0]}, "marks energy up by 2"),
        ({"min_output": 80}, "at most its capacity"),
        ({"self_commit": [2, 3]}, "1 or 0 for each period"),
        ({"withheld": -5}, "at least 0"),
        ({"selfcommit": True}, "self_commit"),
    ],
)
def test_a_wrong_offer_is_refused(offer, message):
    with pytest.raises(be.InputError, match=message):
        played(two_units([60, 110, 70]), offers={"dear": be.Offer(**offer)})
