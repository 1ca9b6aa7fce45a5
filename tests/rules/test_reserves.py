"""Reserves: MOST's published case (`t_most_spuc`), and cases worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests.markets import most_triangle, one_node, unit


def held(outcome):
    return outcome._clearing.dispatch.reserve


@pytest.mark.parametrize(
    ("limited", "cost", "output", "reserve", "prices", "losses"),
    [
        (False, 12_198, [200, 139, 60], [0, 61, 89], [32, 32, 32], [0, 0, 480]),
        (True, 13_344, [156, 65, 178], [44, 100, 6], [29, 40, 51], [0, 0, 0]),
    ],
)
def test_most(limited, cost, output, reserve, prices, losses):
    outcome = be.clear(most_triangle(limited), "make-whole", gap=0)
    assert outcome.production_cost == approx(cost)
    assert outcome.dispatch.loc[1].tolist() == approx(output)
    assert held(outcome)[:, 0] == approx(reserve)
    assert outcome.prices.loc[1].tolist() == approx(prices)
    assert outcome.reserve_prices.loc[1, "spin"] == approx(5)
    assert outcome.generators.compensation.tolist() == approx(losses)


def test_a_profit_on_reserves_offsets_a_loss_on_energy():
    assert be.clear(most_triangle(), "make-whole").generators.profit["g2"] == approx(200 - 65)


def test_a_shortage_sets_the_price_and_is_paid_for():
    spin = {"name": "spin", "requirement": 30, "shortfall_cost": 40}
    scenario = one_node([unit("g", 100, 20, reserves=["spin"])], [80], reserves=[spin], period_hours=0.5)
    with pytest.warns(be.MarketWarning, match="5 MWh"):
        outcome = be.clear(scenario)
    assert (outcome.prices.loc[1, "a"], outcome.reserve_prices.loc[1, "spin"]) == approx((20 + 40, 40))
    assert outcome.system_cost == approx((80 * 20 + 10 * 40) / 2)


def test_reserves_use_up_the_ramp():
    """To hold 15 MW in the second hour, the cheap unit can rise by only 5."""
    cheap = unit("cheap", 100, 10, ramp_up=20, initially_on=True, initial_output=30, reserves=["spin"])
    scenario = one_node([cheap, unit("dear", 100, 50)], [30, 50], reserves=[{"name": "spin", "requirement": [0, 15]}])
    outcome = be.clear(scenario, "lost-opportunity", gap=0)
    assert outcome.dispatch["cheap"].tolist() == approx([30, 35])
    assert outcome.prices["a"].tolist() == approx([10 - 40, 50])
    assert outcome.reserve_prices.loc[2, "spin"] == approx(40)


def test_only_providers_in_the_zone_count():
    scenario = most_triangle(limited=False)
    outcome = be.clear(scenario.replace(reserves=[{"name": "spin", "requirement": 150, "nodes": ["2"]}]), "make-whole")
    assert held(outcome) == approx(np.array([[150]]))
    assert outcome.production_cost == approx(200 * 25 + 139 * 30 + 60 * 40 + 150 * 5)
