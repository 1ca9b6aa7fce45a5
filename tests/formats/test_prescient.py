import shutil

import pytest

import bineq_env as be
from bineq_env.errors import MarketWarning
from bineq_env.formats import load_scenario
from tests.formats.samples import FILES, edit, refusal, write

STARTS = "8,1,10,3,2,1,0,0,0,1000"

pytestmark = pytest.mark.filterwarnings("error::bineq_env.errors.MarketWarning")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FILES / "rts-initial-status", tmp_path / "case")


def states(folder, text):
    write(folder / "initial_status.csv", text)
    return [(u.initially_on, u.initial_periods, u.initial_output) for u in load_scenario(folder).generators]


# The cheap unit owes 6 hours off: 6 x 60 x 50 + 1,000 + 18 x 60 x 10. Held at its 50 MW minimum in its first hour,
# it leaves 10 MW to the dear unit, which must be at that minimum to stop, for 10 x 40 more.
@pytest.mark.parametrize(("query", "cost"), [("", 29_800), ("?start-hour=minimum", 30_200)])
def test_the_initial_status_and_the_start_hour_set_the_cost(folder, query, cost):
    assert be.clear(f"{folder}{query}", rule="make-whole").production_cost == pytest.approx(cost)


def test_rows_after_the_first_are_optional(folder):
    assert states(folder, "dear,cheap\n10,-2\n60,0\n5,5\n") == [(False, 2, None), (True, 10, 60)]
    assert states(folder, "cheap,dear\n3,-1\n") == [(True, 3, 50), (False, 1, None)]


@pytest.mark.parametrize(("least", "spent", "owed"), [(4.5, 2.5, 2), (4.5, 2, 3), (4, 2.5, 2), (0, 0.5, 0)])
def test_fractional_hours_owe_what_is_left_rounded_up(folder, least, spent, owed):
    edit(folder / "gen.csv", "50,8,1,", f"50,8,{least},")
    write(folder / "initial_status.csv", f"cheap,dear\n{spent},1\n")
    cheap = load_scenario(folder).generators[0]
    assert cheap.min_up - cheap.initial_periods == owed


def test_a_unit_below_its_minimum_ramps_from_where_it_is(folder):
    edit(folder / "gen.csv", "50,8,1,10,", "50,8,1,1,")
    assert states(folder, "cheap,dear\n1,1\n0,0\n") == [(True, 1, 50), (True, 1, 10)]
    assert [unit.available for unit in load_scenario(folder).generators] == [(60, *[100] * 23), None]


def test_a_column_of_remarks_is_warned_of(folder):
    with pytest.warns(MarketWarning, match="'Remarks' is not a GEN UID"):
        assert states(folder, "cheap,dear,Remarks\n-2,10,hours\n") == [(False, 2, None), (True, 10, 10)]


def test_what_the_status_leaves_open_is_named(folder):
    with pytest.warns(MarketWarning, match="no status .* dear.* off and have an output .* cheap"):
        assert states(folder, "cheap\n-2\n50\n") == [(False, 2, None), (True, None, None)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("cheap,daer\n1,1\n", "'daer' is not a GEN UID of gen.csv. Did you mean 'dear'?"),
        ("cheap,dear\n0,1\n", "row 2, column 'cheap': is 0, which is neither on nor off"),
        ("cheap,dear\n,1\n50,10\n", "row 2, column 'cheap': is empty"),
        ("cheap,dear\n1,1\n50,120\n", "row 3, column 'dear': is 120, above the unit's maximum"),
        ("cheap,dear\n", "has 0 rows"),
    ],
)
def test_a_bad_status_names_its_cell(folder, text, cause):
    write(folder / "initial_status.csv", text)
    assert cause in refusal(folder)


# Times and then heats, each as cold, warm, hot. Fuel costs 1, and the minimum down time is 2.
@pytest.mark.parametrize(
    ("cells", "costs"),
    [
        ("9,,,30,,", [1030]),
        (",,1,,,10", [1010]),
        ("9,NA,4,30,NA,10", [1010, (9, 1030)]),
        ("9,5,,30,20,", [1020, (9, 1030)]),
        ("9,5,1,30,,10", [1010, (9, 1030)]),
        ("9,5,5,30,20,10", [1020, (9, 1030)]),
        (",,,,,", [1000]),
    ],
)
def test_blank_start_states_are_unused(folder, cells, costs):
    edit(folder / "gen.csv", STARTS, f"2,1,10,{cells},1000")
    cheap = load_scenario(folder).generators[0]
    assert [cheap.startup_cost, *((tier.time_off, tier.cost) for tier in cheap.startup_tiers)] == costs


def test_a_start_heat_without_a_time_is_named(folder):
    edit(folder / "gen.csv", STARTS, "2,1,10,,,,30,,,1000")
    with pytest.warns(MarketWarning, match="Start Heat whose Start Time is blank"):
        load_scenario(folder)


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        ("2,1,10,9,5,1,5,20,10,0", "column 'Start Heat Cold MBTU': makes a colder start cheaper"),
        ("2,1,0,9,5,1,0,0,0,0", "column 'Ramp Rate MW/Min': is 0"),
        ("-2,1,10,9,5,1,0,0,0,0", "column 'Min Down Time Hr': is negative"),
    ],
)
def test_a_bad_unit_names_its_column(folder, new, cause):
    edit(folder / "gen.csv", STARTS, new)
    assert cause in refusal(folder)


def test_a_series_with_a_day_in_each_row(folder):
    hours = ",".join(map(str, range(1, 25)))
    write(folder / "load.csv", f"Year,Month,Day,{hours}\n2021,3,1,{hours}\n")
    assert load_scenario(folder).loads[0].demand == tuple(range(1, 25))


def test_a_renewables_fixed_minimum_is_must_take(folder):
    edit(folder / "gen.csv", "dear,1,CT", "dear,1,HYDRO")
    edit(folder / "timeseries_pointers.csv", "load.csv", "load.csv\nDAY_AHEAD,Generator,dear,PMax MW,dam.csv")
    write(folder / "dam.csv", "Year,Month,Day,Period,dear\n" + "".join(f"2021,3,1,{t},{t}\n" for t in range(1, 25)))
    assert load_scenario(folder).renewables[0].must_take[8:11] == (9, 10, 10)
