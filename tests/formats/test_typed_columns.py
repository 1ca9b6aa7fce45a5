"""Headers, units and cells as people type them, and what may not be passed over."""

import openpyxl
import pytest

from tests.formats.samples import load_quietly, refusal
from tests.formats.typed import DEMAND, PLANTS, read, small, with_column, workbook

PLACED = with_column("Bus", "North", "South")
LINES = [["From", "To", "Capacity"], ["North", "South", 10]]


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("P min", 30, "min_output", 30),
        ("Min", 30, "min_output", 30),
        ("Pmin [kW]", 500, "min_output", 0.5),
        ("Pmin (MW)", "0.03 GW", "min_output", 30),
        ("Start-up cost (M€)", 0.04, "startup_cost", 40_000),
        ("Start-up cost ($'000)", 4, "startup_cost", 4000),
        ("startup_cost_eur", 4, "startup_cost", 4),
        ("Start-up cost (EUR/start)", "1 200 €", "startup_cost", 1200),
        ("Start-up cost", "$40k", "startup_cost", 40_000),
        ("Start-up cost", "£1,234.50", "startup_cost", 1234.5),
        ("Start-up cost", "40.000 €", "startup_cost", 40_000),
        ("Start-up cost", "-", "startup_cost", 0),
        ("No-load cost ($ per hour)", "-$5", "no_load_cost", -5),
        ("Ramp rate (MW/min)", 0.5, "ramp_down", 30),
        ("Min up (days)", 1, "min_up", 24),
        ("Min up (h)", 2.5, "min_up", 3),
        ("Must-run?", "x", "must_run", True),
        ("Initial state", "Online", "initially_on", True),
        ("Availability (%)", 90, "available", 90),
        ("Availability", "45%", "available", 45),
    ],
)
def test_a_column_in_its_own_unit(tmp_path, header, cell, field, value):
    assert getattr(read(tmp_path, Plants=with_column(header, cell) + PLANTS[2:]).generators[0], field) == value


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("Pmin (%)", 40, "This is no share"),
        ("Pmin (MWh)", 40, "'MWh', which cannot be converted"),
        ("Pmin (horses)", 40, "'horses', which cannot be converted"),
        ("Start-up cost (€/MW)", 40, "cannot be converted"),
        ("No-load cost (€/MWh)", 40, "cannot be converted"),
        ("Start-up cost (k€)", "€40", "Use one of the two units"),
        ("Start-up cost ($)", "€40", "Use one of the two units"),
        ("Start-up cost", "€1.234", "could mean 1.234 or 1234"),
        ("Pmim", 40, "Did you mean 'min_output'?"),
        ("Pmax", 40, "as both give `size_1`"),
        *(
            (header, 2, "It may change the answer")
            for header in ("VOM", "Heat rate", "Number of units", "Carbon (€/MWh)")
        ),
        ("In service", "no", "It may change the answer"),
    ],
)
def test_a_column_that_cannot_be_read(tmp_path, header, cell, cause):
    assert cause in refusal(small(tmp_path, Plants=with_column(header, cell)))


def test_two_currencies(tmp_path):
    plants = [["Name", "MW", "€/MWh", "Start-up cost ($)"], ["coal", 100, 20, 5]]
    assert "Use one currency" in refusal(small(tmp_path, Plants=plants))


def test_a_unit_in_a_title_or_a_cell_format_counts(tmp_path):
    assert read(tmp_path, Demand=[["Demand in GW"], *DEMAND]).loads[0].demand == (30_000, 80_000)
    assert read(tmp_path, Demand=[["A 2 GW system"], *DEMAND]).loads[0].demand == (30, 80)
    assert "a title speaks of GW" in refusal(small(tmp_path, Plants=[["Capacities in GW"], *PLANTS]))
    book = openpyxl.load_workbook(path := small(tmp_path))
    book["Plants"]["B2"].number_format, book["Plants"]["B3"].number_format = '0.0 "GW"', '0.0, "GW"'
    book.save(path)
    assert [unit.capacity for unit in load_quietly(path).generators] == [100_000, 50]


def test_what_is_left_out_is_recorded(tmp_path):
    scenario = read(tmp_path, Plants=with_column("Built", 1980, 2005), Fuels=[["Fuel"], ["coal"]], Blank=[])
    assert scenario.omitted == ("the table 'Fuels'", "the column 'Built' of 'Plants'")


def test_a_row_of_dashes_an_empty_column_and_a_stray_full_stop(tmp_path):
    demand = [["Hour", "North", "South"], [None, "-", "-"], [1, 30], [2, 80]]
    scenario = read(tmp_path, Plants=with_column("Bus", "North", "north."), Demand=demand)
    assert (scenario.nodes, scenario.loads[0].demand) == (("North",), (30, 80))
    assert scenario.omitted == ("the empty column 'South' of 'Demand'",)


def test_numbered_columns_may_be_days_and_a_year_may_be_a_title(tmp_path):
    assert "may not be a load" in refusal(small(tmp_path, Demand=[["Hour", 1, 2], [1, 30, 35], [2, 80, 85]]))
    assert read(tmp_path, Demand=[["Year", 2026], *DEMAND]).loads[0].demand == (30, 80)


def test_totals_are_told_from_plants(tmp_path):
    for totals in (["Total", 150], [None, 150]):
        assert len(read(tmp_path, Plants=[*PLANTS, totals]).generators) == 2
    assert "is not the sum of the rows above" in refusal(small(tmp_path, Plants=[*PLANTS, ["Total", 70, 30]]))
    assert read(tmp_path, Plants=[*PLACED, ["Total", 150, 30, "North"]]).generators[2].name == "Total"


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        *((name, "may not be a load") for name in ("Price", "Temperature", "Day 2", "2030", "Load (TJ)", "Imports")),
        ("Net load", "may not be a load"),
        ("Total", "is not the sum"),
        ("East", "is none of the nodes"),
        ("Wind", "is at no known node"),
        ("Wind speed North", "may not be a renewable's output"),
    ],
)
def test_a_column_beside_demand_is_not_added_to_it(tmp_path, other, cause):
    demand = [["Hour", "North", other], [1, 30, 5], [2, 80, 6]]
    assert cause in refusal(small(tmp_path, Plants=PLACED, Lines=LINES, Demand=demand))


def test_wind_is_never_counted_twice(tmp_path):
    demand = [["Hour", "Load", "Wind"], [1, 30, 0.5], [2, 80, 0.25]]
    scenario = read(tmp_path, Plants=[*PLANTS, ["wind", 40, 0]], Demand=demand)
    assert scenario.generators[2].available == (20, 10) and not scenario.renewables
    assert "may belong to 'Wind park'" in refusal(
        small(tmp_path, Plants=[*PLANTS, ["Wind park", 40, 0]], Demand=demand)
    )
    assert "like a share of capacity" in refusal(small(tmp_path, Demand=demand))


def test_a_loop_needs_susceptances(tmp_path):
    lines = [*LINES, ["South", "East", 10], ["East", "North", 10]]
    demand = [["Hour", "East"], [1, 30]]
    assert "on which these flows depend" in refusal(small(tmp_path, Plants=PLACED, Lines=lines, Demand=demand))
    assert len(read(tmp_path, Plants=PLACED, Links=lines, Demand=demand).links) == 3


def test_all_faults_come_in_one_message(tmp_path):
    plants = [
        ["Name", "Bus", "Capacity", "Pmin", "Marginal cost", "Fuel cost"],
        ["a", "North", "many", 0, "#REF!", 3],
        ["b", "Nroth", 50, 0, 20],
        ["c", "South", 50, 60, 20],
        ["c", "South", 50, 0, 20],
    ]
    demand = [["Hour", "North"], [1, 30], [2, "?"], [4, 30], [4, 30]]
    settings = [["Setting", "Value"], ["price cap", -900]]
    message = refusal(small(tmp_path, Plants=plants, Demand=demand, Lines=LINES, Settings=settings))
    causes = ["'many'", "#REF!", "'Nroth'", "above its capacity", "repeats the name 'c'", "'Fuel cost'", "is '?'"]
    causes += ["no row for period 3", "repeats period 4", "not below price_cap"]
    assert [cause for cause in causes if cause not in message] == []
    assert "has 10 faults" in message


def test_all_that_is_missing_comes_in_one_message(tmp_path):
    message = refusal(workbook(tmp_path, {"Plants": [["Name", "Pmin"], ["coal", 5]]}))
    assert all(part in message for part in ("`capacity`", "`marginal cost`", "`demand`"))


def test_one_fault_in_many_rows_does_not_hide_the_others(tmp_path):
    demand = [["Hour", "Demand"], *([hour, "tbd"] for hour in range(240))]
    message = refusal(small(tmp_path, Demand=demand, Plants=with_column("Pmin", 500, 0)))
    assert "237 more like this" in message and "above its capacity" in message
