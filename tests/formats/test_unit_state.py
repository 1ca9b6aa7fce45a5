import pytest

import bineq_env as be
from bineq_env.errors import MarketWarning
from bineq_env.formats import load_scenario, save_scenario
from tests.formats.samples import edit, market, refusal, write


def one_unit(tmp_path, **fields):
    unit = {"name": "g", "node": "a", "blocks": [{"size": 10, "cost": 5}], "no_load_cost": 7, **fields}
    return write(tmp_path / "case.json", {"name": "x", "periods": 1, "nodes": ["a"], "generators": [unit], "loads": []})


@pytest.mark.parametrize(("min_up", "cost"), [(0, 0), (1, 7)])
def test_a_minimum_time_of_0_lets_a_unit_stop_at_once(tmp_path, min_up, cost):
    path = one_unit(tmp_path, min_up=min_up, min_down=0, initially_on=True, initial_periods=0)
    assert be.clear(path, rule="make-whole").production_cost == cost


def test_minimum_times_of_0_in_tables(tmp_path):
    folder = save_scenario(market(), tmp_path / "case")
    edit(folder / "generators.csv", ",1,1,", ",0,0,")
    assert load_scenario(folder) == market()


def test_tiers_that_come_sooner_are_warned_of(tmp_path):
    with pytest.warns(MarketWarning, match="one period sooner"):
        load_scenario(one_unit(tmp_path, min_down=0, initial_periods=0, startup_tiers=[{"time_off": 2, "cost": 1}]))


@pytest.mark.parametrize("value", [-1, False, 0.5])
def test_other_times_are_still_refused(tmp_path, value):
    assert "generators['g'].min_up" in refusal(one_unit(tmp_path, min_up=value))
