"""Clearing more periods than are settled."""

import pytest
from pytest import approx

import bineq_env as be
from bineq_env.rules.parts import PRESETS
from tests.brute import BruteForce
from tests.markets import FEATURES, market_with, one_node, random_market, unit
from tests.rules.test_interface import HalfRefund

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


def by_days(generators, demand, periods, **fields):
    return one_node(generators, demand, periods=periods, days=len(demand) // periods, **fields)


def ramping(demand, periods, initial_output):
    slow = unit("slow", 500, 30, ramp_up=50, ramp_down=50, initially_on=True, initial_output=initial_output)
    return by_days([unit("cheap", 500, 25, must_run=True), slow | {"must_run": True}], demand, periods)


def test_the_rolling_window_of_guo_chen_and_tong():
    first = be.clear(ramping([420, 600], 1, 50), "uncompensated", lookahead=1)
    second = be.clear(ramping([590, 590], 2, first.dispatch["slow"][1]), "uncompensated")
    assert [*first.dispatch["cheap"], *second.dispatch["cheap"]] == [370, 500, 500]
    assert [*first.dispatch["slow"], *second.dispatch["slow"]] == [50, 90, 90]
    assert [*first.prices["a"], *second.prices["a"]] == [25, 30, 30]
    assert first.generators.profit["slow"] + second.generators.profit["slow"] == -250
    assert first.status == "optimal" and first.audit.passed and not first.audit.prices_support_dispatch
    assert be.clear(ramping([420, 600], 1, 50), "uncompensated").dispatch["slow"][1] == 0


@pytest.mark.parametrize("rule", ["make-whole", "lost-opportunity", "binary-equilibrium"])
def test_compensation_is_reckoned_on_the_settled_day(rule):
    outcome = be.clear(ramping([420, 600], 1, 50), rule, lookahead=1)
    assert (outcome.compensation, outcome.max_deviation_gain) == (250, 0)


def test_an_environment_rolls_the_window():
    scenario = ramping([420, 600, 590], 1, 50)
    myopic, ahead = (be.simulate(scenario, "make-whole", "follow", days=2, lookahead=n).days for n in (0, 1))
    assert ahead.compensation.tolist() == [250, 0] and myopic.compensation.tolist() == [0, 0]
    assert ahead.welfare.sum() > myopic.welfare.sum()


def stays_on_for_tomorrow():
    base = unit("base", 100, 20, min_output=40, startup_cost=5000, initially_on=True)
    return by_days([base, unit("small", 60, 10)], [50, 50, 150, 150], periods=2)


class AllOn:
    name = "all-on"

    def clear(self, market, options):
        plans = {name: [int(market.periods > 2)] * market.periods for name in market.generators}
        return be.dispatch(market, plans).replace(compensation=[90, 0])


def test_a_users_rule_looks_ahead():
    scenario = stays_on_for_tomorrow()
    assert be.clear(scenario, HalfRefund()).compensation == 0
    assert be.clear(scenario, HalfRefund(), lookahead=1).compensation == 2 * 40 * (20 - 10) / 2
    own = be.clear(scenario, AllOn(), lookahead=1)
    assert (own.commitment["base"].tolist(), own.compensation, own.status) == ([1, 1], 60, "feasible")


@pytest.mark.parametrize(
    ("fields", "levels"),
    [({}, [10, 20]), ({"initial_energy": 20, "final_energy": 20}, [20, 20])],
)
def test_a_store_fills_for_tomorrow_and_keeps_todays_limits(fields, levels):
    battery = {"name": "battery", "node": "a", "power": 10, "energy": 20, "cost": 1, **fields}
    scenario = by_days([unit("cheap", 50, 10), unit("dear", 100, 50)], [20, 20, 80, 80], periods=2, storage=[battery])
    assert be.clear(scenario, "make-whole", lookahead=2).storage["level"]["battery"].tolist() == levels


def test_a_cyclic_store_still_ends_the_day_as_it_began():
    battery = {"name": "battery", "node": "a", "power": 10, "energy": 20, "cost": 1, "cyclic": True}
    scenario = by_days([unit("cheap", 50, 10), unit("dear", 100, 50)], [20, 80, 80, 80], periods=2, storage=[battery])
    stores = be.clear(scenario, "make-whole", lookahead=1).stores
    assert (stores.charged["battery"], stores.discharged["battery"]) == (10, 10)


def test_an_outage_tomorrow_does_not_excuse_todays_ramp():
    slow = unit("slow", 100, 30, ramp_down=10, shutdown_ramp=10, initially_on=True, initial_output=100)
    scenario = by_days([slow | {"available": [100, 0]}, unit("cheap", 200, 10)], [150, 150], periods=1)
    assert be.clear(scenario, "make-whole", lookahead=1).dispatch["slow"][1] == 90


@pytest.mark.parametrize("seed", range(4))
def test_the_day_is_the_start_of_the_best_longer_schedule(seed):
    whole = random_market(seed, ramps=seed % 2 == 1, shape=(2, 3))
    outcome = be.clear(whole.replace(periods=1, days=3), "make-whole", lookahead=2)
    found = BruteForce(whole).dispatches
    best = {tuple(plan[0] for plan in c.plans) for c in found if c.welfare == approx(found[0].welfare)}
    assert tuple(outcome.commitment.loc[1]) in best


@pytest.mark.parametrize("seed", [4, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(5, 10))])
def test_every_rule_keeps_its_promises_on_the_settled_day(seed):
    scenario = market_with(FEATURES[: seed % 5], seed, ramps=seed % 2 == 0, extras=seed % 3 == 1)
    for rule in PRESETS.keys() - {"vcg"}:
        outcome = be.clear(scenario, rule, lookahead=1 + seed % 3)
        assert len(outcome.prices) == scenario.periods and be.audit(scenario, outcome).passed


@pytest.mark.parametrize(("rule", "options"), [("vcg", {}), ("binary-equilibrium", {"budget": 0})])
def test_what_cannot_look_ahead_says_so(six_node, rule, options):
    with pytest.raises(be.InputError, match="`lookahead`"):
        be.clear(six_node, rule, lookahead=1, **options)
