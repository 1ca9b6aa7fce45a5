"""Unusual markets, and the faults that users of similar tools report. Expected values are worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests.markets import RULES, one_node, unit

every_rule = pytest.mark.parametrize("rule", RULES)


def plans(outcome):
    return outcome.incentives.schedule.tolist()


@every_rule
def test_committable_units_still_set_prices(rule):
    outcome = be.clear(one_node([unit("g", 100, 30, min_output=20)], [50, 70]), rule)
    assert outcome.prices["a"].tolist() == approx([30, 30])


@every_rule
@pytest.mark.parametrize("hours", [0.25, 2])
def test_prices_are_per_mwh_whatever_the_period(rule, hours):
    outcome = be.clear(one_node([unit("g", 100, 30, min_output=20)], [50], 80, period_hours=hours), rule)
    assert outcome.prices.iloc[0, 0] == approx(30)
    assert (outcome.production_cost, outcome.welfare) == approx((1500 * hours, 2500 * hours))


@every_rule
def test_minimum_times_hold_at_the_start(rule):
    dear = unit("dear", 100, 90, min_output=10, min_up=3, initially_on=True, initial_periods=1)
    cheap = unit("cheap", 100, 10, min_output=10, min_down=2, initial_periods=1)
    assert plans(be.clear(one_node([dear, cheap], [50] * 4), rule)) == ["1100", "0111"]


@pytest.mark.parametrize("method", ["compact", "kkt", "search"])
def test_minimum_times_longer_than_the_day_are_cut_off_at_its_end(method):
    units = [
        unit("base", 60, 10, initially_on=True, min_output=1),
        unit("peak", 50, 40, min_output=10, min_up=99, min_down=99),
    ]
    assert plans(be.clear(one_node(units, [50, 90, 50]), method=method, effort=0.1)) == ["111", "011"]


@every_rule
def test_start_up_and_shut_down_costs_are_in_every_total(rule):
    units = [unit("g", 100, 10, min_output=20, startup_cost=70, shutdown_cost=30, no_load_cost=5)]
    outcome = be.clear(one_node(units, [50, 0], 100), rule)
    assert outcome.production_cost == outcome.generators.cost.sum() == approx(500 + 5 + 70 + 30)
    assert outcome.welfare == approx(5000 - 605) == outcome.rents.total.sum()


@every_rule
def test_an_unavailable_unit_is_not_held_at_its_minimum(rule):
    owing = unit(
        "owing", 100, 10, min_output=40, available=[100, 0, 30], min_up=9, initially_on=True, initial_periods=1
    )
    outcome = be.clear(one_node([owing, unit("other", 100, 50)], [60] * 3), rule)
    assert outcome.dispatch["owing"].tolist() == approx([60, 0, 0])


def test_an_outage_overrides_the_ramp_down():
    slow = unit("slow", 100, 10, min_output=10, available=[100, 0], initially_on=True, initial_output=100)
    slow |= {"ramp_down": 5, "shutdown_ramp": 20}
    assert be.clear(one_node([slow, unit("other", 100, 50)], [60, 60])).dispatch["slow"].tolist() == approx([20, 0])


def test_tied_optima_fall_the_same_way_whatever_was_solved_before():
    twins = [unit(f"g{k}", 50, 20, min_output=10, startup_cost=100) for k in range(4)]
    first = {rule: be.clear(one_node(twins, [70, 100]), rule).to_dict() for rule in RULES}
    for rule in RULES:
        be.clear(one_node(twins, [190, 20]), rule)
        assert be.clear(one_node(twins, [70, 100]), rule).to_dict() == first[rule]


def test_prices_that_are_not_unique_are_those_of_the_last_mw():
    # At 50 MW every price from 20 to the load's value supports the dispatch, and at 10 MW every one up to 20.
    scenario = one_node([unit("g", 50, 20, min_output=10, must_run=True)], [50, 10], 90)
    assert be.clear(scenario, "uncompensated").prices["a"].tolist() == [20, 20]


def test_joint_rules_use_that_freedom_to_spare_compensation():
    outcome = be.clear(one_node([unit("g", 50, 20, startup_cost=500)], [50], 90))
    assert (outcome.prices.iloc[0, 0], outcome.compensation) == approx((30, 0))


@every_rule
def test_islands_have_their_own_prices(rule):
    scenario = be.Scenario(
        name="islands",
        periods=1,
        nodes=["a", "b", "c", "empty"],
        lines=[be.Line(name="bc", from_node="b", to_node="c", susceptance=100)],
        generators=[unit("ga", 100, 10), unit("gb", 100, 40, node="b")],
        loads=[be.Load(name="da", node="a", demand=30), be.Load(name="dc", node="c", demand=20)],
    )
    outcome = be.clear(scenario, rule)
    assert outcome.prices.iloc[0].tolist() == approx([10, 40, 40, 0])
    assert outcome.flows["bc"].tolist() == approx([20])


@every_rule
@pytest.mark.parametrize("loads", [[], [{"name": "none", "node": "a", "demand": 0}]])
def test_no_demand(rule, loads):
    outcome = be.clear(one_node([unit("g", 50, 20, min_output=10)], [0, 0]).replace(loads=loads), rule)
    assert (outcome.welfare, outcome.compensation, outcome.status) == (0, 0, "optimal")
    assert outcome.prices["a"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("scenario", "message", "price"),
    [
        (one_node([unit("g", 50, 20)], [80]), "30 MWh of firm demand are not served", 10_000),
        (one_node([unit("g", 50, 20)], [80], 20_000), "30 MWh of emergency power", 10_000),
        (one_node([unit("g", 50, 20, min_output=40, must_run=True)], [10]), "30 MWh are dumped", -500),
    ],
)
def test_use_of_the_backstop_is_reported(scenario, message, price):
    with pytest.warns(be.MarketWarning, match=message):
        outcome = be.clear(scenario)
    assert message in outcome.to_dict()["warnings"][0]
    assert outcome.prices.iloc[0, 0] == approx(price)


def test_what_the_source_lacks_is_recorded(six_node):
    assert be.clear(six_node.replace(omitted=["reserves"])).warnings == ("Not modelled: reserves",)


def test_a_phase_shift_moves_flow_between_parallel_lines():
    lines = [{"name": name, "from": "a", "to": "b", "susceptance": 100} for name in ("plain", "shifted")]
    lines[1]["phase_shift"] = 0.1
    loads = [{"name": "d", "node": "b", "demand": 50}]
    scenario = be.Scenario(
        name="pair", periods=1, nodes=["a", "b"], lines=lines, generators=[unit("g", 99, 10)], loads=loads
    )
    assert be.clear(scenario).flows.iloc[0].tolist() == approx([30, 20])
    with pytest.raises(be.InputError, match="phase_shift"):
        be.clear(scenario.replace(lines=[{**line, "capacity": 1} for line in lines]))


def test_a_unit_that_an_outage_stops_is_not_refunded_under_no_loss_active():
    out = unit("out", 50, 90, available=0, initially_on=True, shutdown_cost=70)
    scenario = one_node([out, unit("g", 100, 10)], [50])
    assert [be.clear(scenario, rule).compensation for rule in ("no-loss", "no-loss-active")] == [70, 0]
    assert be.clear(scenario, "no-loss-active").status == "optimal"


def test_later_days_use_their_own_series():
    scenario = one_node([unit("g", 100, 10)], [10, 20, 30, 40], periods=2, days=2)
    outcome = be.clear(scenario, day=2)
    assert np.array_equal(outcome.dispatch["g"], [30, 40]) and be.audit(scenario, outcome).is_equilibrium
    with pytest.raises(be.InputError, match="no day 3"):
        be.clear(scenario, day=3)
