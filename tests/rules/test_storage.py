"""Storage, worked out by hand. Power costs 10 up to 50 MW and 50 above, and the demand is 20 and then 80 MW."""

import pytest
from pytest import approx

import bineq_env as be
from tests.markets import two_hours_with_storage

WITHOUT = 20 * 10 + 50 * 10 + 30 * 50


@pytest.mark.parametrize(
    ("fields", "saving"),
    [
        ({}, 10 * 40),
        ({"energy": 4}, 4 * 40),
        ({"charge_power": 5}, 5 * 40),
        ({"charge_efficiency": 0.8}, 8 * 50 - 10 * 10),
        ({"discharge_efficiency": 0.5}, 5 * 50 - 10 * 10),
        ({"standing_loss": 0.1}, 9 * 50 - 10 * 10),
        ({"cost": 15, "charge_cost": 5}, 10 * (40 - 20)),
        ({"cost": 41}, 0),
        ({"initial_energy": 20}, 10 * 10 + 10 * 50),
        ({"final_energy": 6}, 4 * 50 - 10 * 10),
        ({"inflow": [100, 0]}, 10 * 10 + 10 * 50),
        ({"cyclic": True, "min_energy": 14}, 6 * 40),
    ],
    ids=str,
)
def test_what_a_battery_saves(fields, saving):
    outcome = be.clear(two_hours_with_storage(**fields))
    assert outcome.system_cost == approx(WITHOUT - saving)
    assert outcome.prices["a"].tolist() == approx([10, 50])
    assert outcome.audit.is_equilibrium and outcome.audit.lost_opportunity["storage"] == 0


def test_only_a_cyclic_battery_carries_power_back_to_the_morning():
    assert be.clear(two_hours_with_storage([80, 20])).system_cost == approx(WITHOUT)
    assert be.clear(two_hours_with_storage([80, 20], cyclic=True)).system_cost == approx(WITHOUT - 10 * 40)


def test_a_large_battery_sets_the_price_by_its_losses():
    outcome = be.clear(two_hours_with_storage(power=100, energy=100, charge_efficiency=0.8))
    assert outcome.prices["a"].tolist() == approx([50 * 0.8, 50])
    assert outcome.system_cost == approx(100 * 10 + (30 - 24) * 50)


def test_reserves_keep_energy_in_the_battery():
    outcome = be.clear(two_hours_with_storage(requirement=[0, 4]))
    assert outcome.system_cost == approx(WITHOUT - (6 * 50 - 10 * 10))


def test_a_market_without_storage_reports_none(six_node):
    assert "storage" not in be.clear(six_node, "make-whole").audit.lost_opportunity
