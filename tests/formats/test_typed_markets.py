"""One market, typed in many ways, is always the same scenario."""

import datetime
from pathlib import Path

import pytest

import bineq_env as be
from bineq_env.errors import MarketWarning
from tests.formats.samples import load_quietly
from tests.formats.typed import csv_folder, workbook

CASES = Path(__file__).parents[1] / "cases"
REFERENCE = be.load_scenario(CASES / "nordland.xlsx")
UNITS = [
    (
        *(unit.name, unit.node, unit.capacity, unit.min_output, unit.blocks[0].cost, unit.no_load_cost),
        *(unit.startup_cost, unit.min_up, unit.min_down, unit.initially_on),
    )
    for unit in REFERENCE.generators
]
HOURS = list(zip(range(72), *(load.demand for load in REFERENCE.loads), REFERENCE.renewables[0].available))
START = datetime.datetime(2026, 1, 5)
PLANTS = [["Unit", "Bus", "Pmax", "Pmin", "SRMC", "No load", "Start cost", "MUT", "MDT", "Initial status"], *UNITS]
LINES = [["From", "To", "Limit (MW)"], ["North", "South", 550]]


def at(hour):
    return START + datetime.timedelta(hours=hour)


def market(scenario):
    """All that bears on the answer. The names of loads, renewables and lines are free."""
    data = scenario.to_dict()
    for kind in ("loads", "renewables", "lines"):
        data[kind] = [item | {"name": ""} for item in data.get(kind, ())]
    return data | {"name": "", "description": "", "omitted": ""}


def field_words(folder):
    demand = [["Timestamp", "North", "South", "Wind North"], *([at(t), *rest] for t, *rest in HOURS)]
    return workbook(folder, {"Units": PLANTS, "Load": demand, "Branches": LINES})


def dressed_for_print(folder):
    header = ["Plant", "Zone", "Installed capacity", "Minimum load", "Variable cost", "No-load cost", "Start-up cost"]
    plants = [
        ["Nordland: thermal fleet, 2026"],
        [],
        [*header, "Min. up time", "Min. down time", "On at start?", "Notes"],
        [None, None, "MW", "MW", "€/MWh", "€/h", "€", "h", "h", "yes/no"],
        *(
            [*unit[:4], f"€{unit[4]:g}", f"€{unit[5]:g}", f"€{unit[6]:,g}", *unit[7:9], "Yes" if unit[9] else "No"]
            for unit in UNITS
        ),
        ["Total", None, "=SUM(C5:C14)"],
        ["Source: invented"],
    ]
    demand = [
        ["Hourly demand"],
        ["Date", "Hour", "NORTH (MW)", "south (MW)", "Total"],
        *([at(t).date() if t % 24 == 0 else None, t % 24 + 1, a, b, a + b] for t, a, b, _ in HOURS),
        ["Sum", None, 1, 2, 3],
    ]
    wind = [["Hour", "Day", "North"], *([t % 24, t // 24 + 1, wind] for t, _, _, wind in reversed(HOURS))]
    return workbook(folder, {"Power plants": plants, "Demand": demand, "Wind": wind, "Transmission": LINES})


def other_units(folder):
    header = ["name", "node", "capacity [GW]", "min_output_kW", "Marginal cost (ct/kWh)", "No-load cost in k€/h"]
    plants = [[*header, "Start-up cost (k€)", "Min up (min)", "Min down, h", "Initially on"]] + [
        [name, node.upper(), size / 1000, low * 1000, cost / 10, idle / 1000, start / 1000, up * 60, down, int(on)]
        for name, node, size, low, cost, idle, start, up, down, on in UNITS
    ]
    demand = [["Time", "Load North (GW)", "Load South (kWh)", "North wind (GW)"]]
    demand += [[at(t).isoformat() + "+01:00", a / 1000, b * 1000, wind / 1000] for t, a, b, wind in HOURS]
    lines = [["From bus", "To bus", "Rating (GW)", "x (p.u.)"], ["North", "South", 0.55, 0.1]]
    return csv_folder(folder, {"generators": plants, "timeseries": demand, "lines": lines})


def long_table(folder):
    rows = [["Zone", "Hour", "Day", "Demand (MW)", "Wind (MW)"]]
    for t, north, south, wind in sorted(HOURS, key=lambda hour: hour[0] % 24):
        rows += [["North", t % 24, t // 24 + 1, north, wind], ["South", t % 24, t // 24 + 1, south, None]]
    return workbook(
        folder, {"Generators": PLANTS, "Demand": rows, "Lines": LINES, "Buses": [["Bus"], ["North"], ["South"]]}
    )


def hours_across(folder):
    def block(node, position):
        return [[node, day + 1, *(hour[position] for hour in HOURS[24 * day : 24 * day + 24])] for day in range(3)]

    header = ["Node", "Day", *range(1, 25)]
    sheets = {"Demand": [header, *block("North", 1), *block("South", 2)], "Wind": [header, *block("North", 3)]}
    return workbook(folder, {"Sheet1": PLANTS, "Network": LINES} | sheets)


def german_csv(folder):
    plants = [PLANTS[0]] + [
        [*unit[:2], *(f"{x:,g}".replace(",", ".") for x in unit[2:9]), "ja" if unit[9] else "nein"] for unit in UNITS
    ]
    demand = [["Datum", "Uhrzeit", "North", "South", "Wind (North)"]]
    for t, *values in HOURS:
        span = f"{t % 24:02}:00 - {(t + 1) % 24:02}:00"
        demand.append([f"{at(t):%d.%m.%Y}", span, *(f"{x:,g}".replace(",", ".") for x in values)])
    return csv_folder(folder, {"Kraftwerke": plants, "Last": demand, "Lines": LINES}, ";")


def lists_and_profiles(folder):
    settings = [["Name", "Nordland"], ["Periods per day", 24], ["Price cap (k€/MWh)", 10]]
    profiles = [["Time", "north", "south", "Wind (%)"]]
    profiles += [[f"{at(t):%m/%d/%Y %I:%M %p}", a, b, wind / 10] for t, a, b, wind in HOURS]
    lists = {
        "Loads": [["Name", "Bus"], ["Homes", "North"], ["Works", "South"]],
        "Renewables": [["Name", "Bus", "Capacity (MW)"], ["wind", "north", 1000]],
    }
    return workbook(folder, {"Settings": settings, "Plants": PLANTS, "Profiles": profiles, "Lines": LINES} | lists)


def two_header_rows(folder):
    demand = [[None, "Demand", None, "Wind"], ["Hour", "North", "South", "North"], *HOURS]
    return workbook(folder, {"Plant data": PLANTS, "Hourly data": demand, "Lines": LINES})


WAYS = [
    *(field_words, dressed_for_print, other_units, long_table),
    *(hours_across, german_csv, lists_and_profiles, two_header_rows),
]


@pytest.mark.parametrize("way", WAYS)
def test_the_same_market_however_it_is_typed(tmp_path, way):
    scenario = load_quietly(way(tmp_path))
    assert market(scenario) == market(REFERENCE)
    assert not scenario.omitted


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["sorted-by-hour.xlsx", "pmin"])
def test_files_that_need_no_assumption(name):
    assert be.load_scenario(CASES / "spreadsheets" / name) == REFERENCE


@pytest.mark.thorough
def test_the_known_welfare(tmp_path):
    outcome = be.clear(load_quietly(dressed_for_print(tmp_path)), "make-whole")
    assert outcome.welfare == pytest.approx(304_341_081, abs=1)


def test_a_series_named_after_its_bus():
    scenario = load_quietly(CASES / "spreadsheets" / "series-named-by-bus.xlsx")
    assert scenario.loads[0].demand == (30, 80)
    assert "names that node's series" in scenario.description


def test_plants_and_demand_alone_make_a_market_and_say_how():
    with pytest.warns(MarketWarning) as caught:
        scenario = be.load_scenario(CASES / "spreadsheets" / "first-attempt.xlsx")
    merged = {
        kind: [item.replace(node="system") for item in getattr(REFERENCE, kind)]
        for kind in ("generators", "loads", "renewables")
    }
    assert market(scenario) == market(REFERENCE.replace(nodes=["system"], lines=[], **merged))
    for assumption in ("3 days of 24 periods", "'Wind' is renewable", "are one node", "price cap is 10,000"):
        assert assumption in scenario.description and assumption in str(caught[0].message)
    assert "flows between 'North', 'South'" in scenario.omitted[0]
