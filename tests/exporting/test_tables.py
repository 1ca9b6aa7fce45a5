"""What the saved tables say. The figures are the paper's, or are worked out in `tests/rules/shown.py`."""

import shutil
from pathlib import Path

import pytest
from openpyxl import load_workbook

import bineq_env as be
from bineq_env.exporting import workbook
from bineq_env.exporting.tables import in_words
from tests.exporting.reading import about, column, csv_rows, sheets
from tests.markets import one_node, unit
from tests.rules.shown import evening, secure

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


@pytest.fixture
def saved(tmp_path):
    return lambda result: sheets(be.save_results(result, tmp_path / "results.xlsx", overwrite=True))


def test_a_clearing_with_reserves_and_storage(saved):
    tables = saved(be.clear(evening(), "make-whole", price_tie="next-mw"))
    assert next(iter(tables)) == "about"
    stated = {("rule", "make-whole"), ("status", "optimal"), ("hours per period", 0.5), ("format", 1)}
    stated |= {("option price_tie", "next-mw"), ("warning", "2.5 MWh of the reserve 'spin' are missing.")}
    assert stated <= set(about(tables))
    assert [key.removeprefix("table ") for key, _ in about(tables) if key.startswith("table ")] == list(tables)[1:]

    (summary,) = tables["summary"]
    assert summary["system cost (currency)"] == summary["lower bound (currency)"] == 2100
    assert "welfare (currency)" not in summary
    assert tables["output"] == [
        {"period": 1, "coal (MW)": 60, "gas (MW)": 0},
        {"period": 2, "coal (MW)": 90, "gas (MW)": 14},
    ]
    assert column(tables["prices"], "a (currency/MWh)") == [20, 50]
    assert column(tables["storage"], "battery level (MWh)") == [8, 0]
    assert column(tables["storage"], "battery discharge (MW)") == [0, 16]
    assert tables["reserves"][1] == {
        **{"period": 2, "spin required (MW)": 15},
        **{"spin missing (MW)": 5, "spin held by coal (MW)": 10},
    }
    coal = tables["generators"][0]
    assert (coal["schedule"], coal["energy (MWh)"], coal["cost (currency)"]) == ("on 1-2", 75, 1500)


def test_flows_and_outages(saved):
    tables = saved(be.clear(secure(), "make-whole"))
    assert [tables["flows"][0][f"{name} (MW)"] for name in ("north", "south", "cable")] == [-30, 30, 20]
    assert column(tables["consumption"], "load (MW)") == [100]
    assert column(tables["contingencies"], "lost line") == ["south"]


def test_a_list_of_outcomes_is_a_comparison(saved, six_node):
    outcomes = [be.clear(six_node, rule) for rule in ("binary-equilibrium", "make-whole")]
    tables = saved(outcomes)
    assert column(tables["summary"], "welfare (currency)") == [3060, 3100]
    assert column(tables["summary"], "compensation (currency)") == [85, 460]
    prices = [(row["rule"], row["period"], row["n1 (currency/MWh)"]) for row in tables["prices"]]
    assert prices[:2] == [("binary-equilibrium", 1, 16.5), ("binary-equilibrium", 2, 12.8)] and len(prices) == 4
    for wrong in ([], [outcomes[0], outcomes[0]], [outcomes[0], be.clear(secure(), "make-whole")], six_node, None):
        with pytest.raises(be.InputError):
            saved(wrong)


def test_a_simulation_by_day_and_period(saved, six_node):
    tables = saved(be.simulate(six_node, "make-whole", days=2, carry_over=False))
    assert column(tables["days"], "welfare (currency)") == [1375, 1375]
    assert column(tables["days"], "deviators") == ["g9", "g9"]
    assert [(row["day"], row["period"]) for row in tables["schedule"]] == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert column(tables["schedule"], "g9 (1 = on)") == [0] * 4
    assert column(tables["commitment"], "g9 (1 = on)") == [1] * 4
    assert (tables["generators"][-1]["days deviated"], tables["generators"][-1]["reward (currency)"]) == (2, 190)
    assert {("option settlement", "announced"), ("option carry_over", False)} <= set(about(tables))


def test_a_simulation_shows_what_really_ran(saved, six_node):
    tables = saved(be.simulate(evening(), "make-whole", "follow", days=2))
    assert column(tables["output"], "coal (MW)") == [60, 90] * 2
    assert column(tables["storage"], "battery level (MWh)") == [8, 0] * 2
    assert column(tables["reserves"], "spin missing (MW)") == [0, 5] * 2
    assert column(tables["days"], "system cost (currency)") == [2100] * 2
    assert "welfare (currency)" not in tables["days"][0]
    tables = saved(be.simulate(six_node, "make-whole", days=1))
    assert column(tables["schedule"], "g9 (1 = on)") == [0, 0] and all(column(tables["output"], "g9 (MW)"))
    assert (
        sum(power for row in tables["backstop"] for key, power in row.items() if key != "day" and key != "period")
        == -10
    )


def test_exploitability(saved, six_node):
    tables = saved(be.exploit(six_node, "make-whole", generators=["g5", "g9"]))
    assert column(tables["summary"], "nash conv (currency)") == [95]
    assert column(tables["players"], "gain (currency)") == [0, 95]
    assert [(row["generator"], row["scheduled"], row["ran"]) for row in tables["moves"]] == [("g9", "off", "on 1-2")]


def test_schedules_are_words():
    assert [in_words(plan) for plan in ([0, 0], [1], [1, 1, 0, 1, 0, 1, 1, 1])] == ["off", "on 1", "on 1-2, 4, 6-8"]


def test_names_stay_text(tmp_path):
    names = ["=1+1", "@SUM(A1)", "#N/A", "007", "<b>\x1b", "period"]
    market = one_node([unit(name, 10, 10 + k) for k, name in enumerate(names)], [35]).replace(name="=2+2")
    outcome = be.clear(market, "make-whole")
    book = load_workbook(be.save_results(outcome, tmp_path / "odd.xlsx"))
    assert {cell.data_type for sheet in book for row in sheet for cell in row} <= {"s", "n", "b"}
    assert [cell.value for cell in book["generators"]["A"][1:]] == [*names[:4], "<b>_x001B_", "period"]
    folder = be.save_results(outcome, tmp_path / "odd")
    assert column(csv_rows(folder / "generators.csv"), "generator") == ["'=1+1", "'@SUM(A1)", *names[2:]]
    assert len(csv_rows(folder / "output.csv")[0]) == 1 + len(names)
    page = be.save_results(be.exploit(market, "make-whole"), tmp_path / "odd.html").read_text()
    assert "&lt;b&gt;" in page and "<b>" not in page


def test_columns_are_wide_enough_for_their_numbers(tmp_path):
    outcome = be.clear(one_node([unit("g", 90_000, 400, startup_cost=9e8)], [80_000.5] * 3), "make-whole")
    longest = 0
    for sheet in load_workbook(be.save_results(outcome, tmp_path / "large.xlsx")):
        for cell in (cell for row in sheet for cell in row if cell.number_format == "#,##0.00" and cell.value):
            assert len(f"{cell.value:,.2f}") < sheet.column_dimensions[cell.column_letter].width
            longest = max(longest, len(f"{cell.value:,.2f}"))
    assert longest >= len("900,000,000.00")


def test_a_table_too_large_for_a_sheet_goes_on_in_the_next(saved, six_node, monkeypatch):
    outcome = be.clear(six_node, "make-whole")
    whole = saved(outcome)["output"]
    monkeypatch.setattr(workbook, "MOST_ROWS", 1)
    monkeypatch.setattr(workbook, "MOST_COLUMNS", 6)
    parts = [rows for name, rows in saved(outcome).items() if name.startswith("output")]
    assert len(parts) == 4 and [parts[0][0] | parts[2][0], parts[1][0] | parts[3][0]] == whole


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("outcome.json", "output"),
        ("comparison.json", "output"),
        ("simulation.json", "commitment"),
        ("frontier.json", "frontier"),
        ("worst-case.json", "prices"),
        ("results", "ranking"),
    ],
)
def test_results_of_the_first_release_can_be_saved(saved, tmp_path, name, table):
    stored = shutil.copytree(Path(__file__).parents[1] / "stored" / "format-1", tmp_path / "stored")
    assert saved(stored / name)[table]
