"""Conduct and impact tests."""

from dataclasses import replace

import pytest
from pytest import approx

import bineq_env as be
from tests.markets import one_node, unit
from tests.rules.test_interface import HalfRefund

MITIGATED = "make-whole,mitigation=conduct-and-impact"


def offering(scenario, **markups):
    truth = be.Market.of(scenario)
    units = [u.offering(be.Markup(*markups[u.name])) if u.name in markups else u for u in truth.units]
    return replace(truth.with_units(units), references=truth.units)


def three_units(cost=20, backup=2000):
    return one_node([unit("base", 50, 1), unit("mid", 50, cost), unit("backup", 50, backup)], [80])


@pytest.mark.parametrize(("markup", "price"), [(0.2, 24), (0.21, 20)])
def test_the_preset_lets_a_fifth_pass(markup, price):
    assert be.clear(offering(three_units(), mid=[markup]), "mitigated").prices.to_numpy().item() == approx(price)


@pytest.mark.parametrize(
    ("cost", "backup", "markup", "price"),
    [
        (20, 2000, 3.0, 80),  # 300% above passes the conduct test
        (20, 2000, 3.1, 20),
        (200, 2000, 0.5, 300),  # and so does 100 above
        (200, 2000, 0.51, 200),
        (20, 60, 9.0, 60),  # a price 200% higher passes the impact test
        (20, 61, 9.0, 20),
        (200, 300, 9.0, 300),  # and so does one that is 100 higher
        (200, 301, 9.0, 200),
    ],
)
def test_the_default_thresholds(cost, backup, markup, price):
    market = offering(three_units(cost, backup), mid=[markup])
    outcome = be.clear(market, MITIGATED)
    assert outcome.prices["a"][1] == approx(price)
    assert outcome.to_dict()["mitigated"] == ["mid"] * (price == cost)
    assert outcome.market.units == (market.references if price == cost else market.units)


def test_thresholds_are_parts_and_options():
    market = offering(three_units(), mid=[0.5])
    strict = f"{MITIGATED},conduct_share=0.1,impact_margin=5"
    assert be.clear(market, strict).mitigated == ("mid",)
    assert be.clear(market, strict, mitigation="none").mitigated == ()
    assert be.clear(market, strict, impact_margin=10).mitigated == ()
    assert be.clear(market, "no-loss", mitigation=True, conduct_margin=9, impact_share=0.4).mitigated == ("mid",)


@pytest.mark.parametrize("markup", [(0, 9, 0), (0, 0, 9)])
@pytest.mark.parametrize(("rule", "share"), [("make-whole", 1), (HalfRefund(), 0.5)])
def test_fixed_costs_fail_by_what_they_add_to_compensation(markup, rule, share):
    scenario = one_node([unit("base", 50, 1), unit("mid", 50, 20, no_load_cost=100, startup_cost=100)], [80])
    market = offering(scenario, mid=markup)
    assert be.clear(market, rule).compensation == 1100 * share
    outcome = be.clear(market, rule, mitigation=True)
    assert (outcome.mitigated, outcome.compensation, outcome.production_cost) == (("mid",), 200 * share, 850)


def test_only_offers_that_fail_both_tests_are_replaced():
    plants = [unit("east", 100, 10, "a"), unit("west", 100, 10, "b"), unit("rival", 100, 12, "b")]
    loads = [{"name": node, "node": node, "demand": 50} for node in "ab"]
    scenario = be.Scenario(name="islands", periods=1, nodes=["a", "b"], generators=plants, loads=loads)
    outcome = be.clear(offering(scenario, east=[9], west=[9]), MITIGATED)
    assert (outcome.mitigated, outcome.prices.loc[1].tolist()) == (("east",), [10, 12])


def test_mitigation_goes_with_looking_ahead_and_leaves_true_offers_alone(six_node):
    outcome = be.clear(offering(three_units(), mid=[9]), MITIGATED, lookahead=1)
    assert (outcome.mitigated, outcome.prices["a"].tolist(), outcome.status) == (("mid",), [20], "optimal")
    assert be.clear(six_node, MITIGATED).compensation == 460
