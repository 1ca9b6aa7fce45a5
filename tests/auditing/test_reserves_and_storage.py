"""The audit must fail when reserves, storage or their prices are tampered with."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing import storage
from bineq_env.auditing.physics import network_problems
from bineq_env.data.clearing import Dispatch
from tests import brute
from tests.markets import market_with, most_triangle, one_node, two_hours_with_storage, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


@cache
def cleared(name):
    short = {"name": "spin", "requirement": 30, "shortfall_cost": 40}
    scenario = {
        "most": most_triangle(),
        "short": one_node([unit("g", 100, 20, reserves=["spin"])], [80], reserves=[short]),
        "battery": two_hours_with_storage(requirement=[0, 4]),
    }[name]
    return be.clear(scenario, "make-whole")


def tampered(outcome, prices=0.0, **changes):
    """The audit once these amounts are added."""
    old = outcome._clearing
    dispatch = old.dispatch._replace(**{k: getattr(old.dispatch, k) + np.array(v) for k, v in changes.items()})
    return replace(outcome, _clearing=old._replace(dispatch=dispatch, prices=old.prices + prices)).audit


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("most", {"reserve": [[0], [0], [-1]]}, "spin does not add up"),
        ("most", {"reserve": [[0], [1], [-1]]}, "g2 holds reserves outside its offer"),
        ("most", {"reserve": [[0], [0], [-7]], "shortfall": 7}, "g3 holds reserves outside its offer"),
        ("most", {"reserve": [[1], [0], [-1]]}, "g1 has no headroom"),
        ("most", {"reserve": [[0], [0], [1]], "shortfall": -1}, "negative shortfall"),
        ("most", {"commitment": [[0], [0], [-1]]}, "g3 holds reserves while off"),
        ("short", {"shortfall": -1}, "spin does not add up"),
        ("battery", {"store_reserve": [[0, -1]]}, "spin does not add up"),
        ("battery", {"level": [[1, 1]]}, "does not follow from the one before in period 1"),
        ("battery", {"level": [[0, 1]]}, "does not follow from the one before in period 2"),
        ("battery", {"charge": [[-1, 0]], "level": -1}, "a is out of balance"),
        ("battery", {"discharge": [[0, -1]], "level": [[0, 1]]}, "a is out of balance"),
        ("battery", {"charge": [[-11, 0]]}, "charges outside"),
        ("battery", {"discharge": [[-1, 0]]}, "discharges outside"),
        ("battery", {"spill": [[-1, 0]], "level": 1}, "spills outside"),
        ("battery", {"spill": [[1, 0]], "level": -1}, "spills outside"),
    ],
    ids=str,
)
def test_impossible_quantities_are_caught(name, changes, message):
    assert tampered(cleared(name)).passed
    report = tampered(cleared(name), **changes)
    assert not report.feasible and message in " ".join(report.problems)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"charge_power": 9}, "charges outside"),
        ({"power": [10, 5]}, "discharges outside"),
        ({"power": [10, 9]}, "no power left"),
        ({"energy": 9}, "level outside"),
        ({"final_energy": 5}, "level outside"),
        ({"min_energy": [0, 1]}, "no energy left"),
        ({"reserves": {"spin": 3}}, "outside its offer"),
        ({"charge_efficiency": 0.99}, "does not follow"),
        ({"discharge_efficiency": 0.99}, "does not follow"),
        ({"standing_loss": 0.01}, "does not follow"),
        ({"initial_energy": 1}, "does not follow"),
        ({"inflow": 1}, "does not follow"),
        ({"cyclic": True}, "does not follow"),
        ({"cost": 1}, "welfare is reported"),
        ({"charge_cost": 1}, "welfare is reported"),
        ({"reserves": {"spin": {"cost": 1}}}, "welfare is reported"),
    ],
    ids=str,
)
def test_a_battery_is_judged_by_the_scenario_given(limit, message):
    market = be.Market.of(two_hours_with_storage(requirement=[0, 4], **limit))
    assert message in " ".join(cleared("battery").audit_against(market).problems)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"ramp_up": 15}, "cannot ramp up to its reserves in period 2"),
        ({"startup_ramp": 25}, "start-up ramp, with its reserves"),
        ({"shutdown_ramp": 35}, "shut-down ramp, with its reserves"),
        ({"available": 35}, "no headroom for its reserves in period 2"),
        ({"reserves": {"spin": {"cost": 1}}}, "production cost is reported"),
    ],
    ids=str,
)
def test_reserves_count_against_a_units_limits(limit, message):
    def scenario(**fields):
        generator = unit("g", 50, 20, min_output=10, reserves=["spin"]) | fields
        return one_node([generator], [20, 30, 0], reserves=[{"name": "spin", "requirement": [10, 10, 0]}])

    outcome = be.clear(scenario(), "make-whole")
    assert message in " ".join(outcome.audit_against(be.Market.of(scenario(**limit))).problems)


def test_a_few_periods_are_checked_against_their_own_requirements():
    outcome = cleared("battery")
    second = Dispatch(*(array[:, 1:] for array in outcome._clearing.dispatch))
    assert not list(network_problems(outcome.market, second, slice(1, 2)))
    second = second._replace(store_reserve=second.store_reserve - 1)
    assert list(network_problems(outcome.market, second, slice(1, 2))) == [
        "spin does not add up to its requirement in period 2"
    ]


def test_a_dearer_split_of_the_reserves_is_caught():
    report = tampered(cleared("most"), reserve=[[0], [-10], [10]])
    assert report.feasible and "g2 gains 20 from other output or reserves" in " ".join(report.problems)


@pytest.mark.parametrize("name", ["most", "short", "battery"])
@pytest.mark.parametrize("change", [0.1, -0.1])
def test_a_changed_reserve_price_is_caught(name, change):
    prices = np.zeros(cleared(name)._clearing.prices.shape)
    prices[-1, -1] = change
    assert not tampered(cleared(name), prices).prices_support_dispatch


def test_a_shortage_must_be_priced_at_its_cost():
    assert tampered(cleared("short"), -3.0).lost_opportunity["backstop"] == approx(10 * 3)
    assert "outside 0 and its shortfall cost" in " ".join(tampered(cleared("short"), 3.0).problems)


def test_an_idle_battery_has_lost_what_it_would_have_earned(monkeypatch):
    outcome = be.clear(two_hours_with_storage())
    idle = {"charge": [[-10, 0]], "discharge": [[0, -10]], "level": [[-10, 0]], "output": [[-10, 0], [0, 10]]}
    report = tampered(outcome, **idle)
    assert report.feasible and not report.prices_support_dispatch
    assert report.lost_opportunity["storage"] == approx(10 * 40)

    monkeypatch.setattr(storage, "lowest", lambda *_, **__: brute.Result(False, 0, None))
    assert tampered(outcome, **idle).lost_opportunity["storage"] >= 10 * 40


@pytest.mark.parametrize("seed", range(20))
def test_the_best_profit_of_storage_is_that_of_brute_force(seed):
    scenario = market_with(("reserves", "storage"), seed, shape=(1, 1 + seed % 5))
    market, lp = be.Market.of(scenario), brute.Lp()
    prices = np.random.default_rng(seed).uniform(-20, 60, market.price_limits[0].shape)
    for battery in scenario.storage:
        for t, (net, held) in enumerate(brute.add_storage(lp, scenario, battery)):
            for column, sign in net:
                lp.cost[column] -= sign * prices[scenario.nodes.index(battery.node), t] * scenario.period_hours
            for k, column in held.items():
                lp.cost[column] -= prices[len(scenario.nodes) + k, t] * scenario.period_hours
    idle = dict.fromkeys(Dispatch._fields, np.zeros((len(market.stores), market.periods)))
    idle["store_reserve"] = np.zeros((len(market.store_holdings.cost), market.periods))
    assert storage.storage_gain(market, Dispatch(**idle), prices) == approx(-lp.solve().fun, abs=1e-5)
