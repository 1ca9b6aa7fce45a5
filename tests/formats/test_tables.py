import csv
import datetime
import io
import zipfile

import openpyxl
import pytest

from bineq_env.errors import MarketWarning
from bineq_env.formats import load_scenario, save_scenario
from tests.formats.samples import edit, load_quietly, market, refusal, write

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def folder(tmp_path):
    return save_scenario(market(), tmp_path / "case")


@pytest.fixture
def book(tmp_path):
    return save_scenario(market(), tmp_path / "case.xlsx")


def resave(folder, change=lambda rows: rows, encoding="utf-8", start="", **dialect):
    for path in folder.iterdir():
        rows = list(csv.reader(io.StringIO(path.read_text("utf-8-sig"))))
        output = io.StringIO()
        csv.writer(output, **dialect).writerows(change(rows))
        write(path, (start + output.getvalue()).encode(encoding))
    return folder


def german(rows):
    def spell(cell):
        if cell.replace(".", "").lstrip("-").isdigit():
            return f"{float(cell):,g}".translate(str.maketrans(",.", ".,"))
        return {"true": "WAHR", "false": "FALSCH"}.get(cell, cell)

    return [[spell(cell) for cell in row] for row in rows]


def edit_book(path, change):
    workbook = openpyxl.load_workbook(path)
    change(workbook)
    workbook.save(path)
    return path


def edit_part(path, name, change):
    with zipfile.ZipFile(path) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    parts[name] = change(parts[name])
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part, content in parts.items():
            archive.writestr(part, content)
    return path


LAYOUTS = {
    "german spreadsheet": {"change": german, "delimiter": ";"},
    "quoted decimal commas": {"change": german},
    "unicode text": {"delimiter": "\t", "encoding": "utf-16"},
    "separator line": {"delimiter": "|", "start": "sep=|\r\n"},
    "all quoted, old line ends": {"quoting": csv.QUOTE_ALL, "lineterminator": "\r"},
    "header case and spaces": {
        "change": lambda rows: [[f" {c.replace('_', ' ').title()} " for c in rows[0]], *rows[1:]]
    },
    "title and empty rows": {"change": lambda rows: [["Plan, 2030"], [], rows[0], ["", " "], *rows[1:], ["", ""]]},
    "reversed columns": {"change": lambda rows: [row[::-1] for row in rows]},
    "empty outer columns": {"change": lambda rows: [["", *row, ""] for row in rows]},
    "notes": {"change": lambda rows: [[*rows[0], "# owner"], *([*row, "x"] for row in rows[1:])]},
    "yes and no": {"change": lambda rows: [[{"true": "Y", "false": "no"}.get(c, c) for c in row] for row in rows]},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables_as_people_save_them(folder, layout):
    assert load_scenario(resave(folder, **LAYOUTS[layout])) == market()


def test_windows_code_page(folder):
    with pytest.warns(MarketWarning, match="cp1252"):
        assert load_scenario(resave(folder, german, "cp1252", delimiter=";")) == market()


def test_file_names_units_row_order_and_whole_numbers(folder):
    edit(edit(folder / "lines.csv", "capacity", "Capacity (MW)"), "b,101,", "b,101.0,")
    (folder / "generators.csv").rename(folder / "Generator.CSV")
    header, *rows = (folder / "series.csv").read_text("utf-8-sig").splitlines()
    write(folder / "series.csv", "\n".join([header, *reversed(rows)]))
    assert load_scenario(folder) == load_scenario(folder / "scenario.csv") == market()


def write_small(folder, cost):
    write(folder / "scenario.csv", "field;value\nname;small\nperiods;2")
    write(folder / "nodes.csv", "name\nn")
    write(folder / "generators.csv", f"name;node;size;cost\ng;n;50;{cost}")
    write(folder / "loads.csv", "name;node;demand\nd;n;Winter")
    write(folder / "series.csv", "winter\n10\n20")
    return folder


def test_the_least_that_a_user_must_type(tmp_path):
    scenario = load_scenario(write_small(tmp_path, "12,5"))
    assert scenario.generators[0].to_dict() == {"name": "g", "node": "n", "blocks": [{"size": 50, "cost": 12.5}]}
    assert scenario.loads[0].demand == (10, 20)


@pytest.mark.parametrize(("cost", "with_point", "with_comma"), [("1,250", 1250, 1.25), ("1.250", 1.25, 1250)])
def test_an_ambiguous_number_needs_the_option(tmp_path, cost, with_point, with_comma):
    write_small(tmp_path, cost)
    assert f"row 2, column 'cost': is '{cost}', which could mean 1.250 or 1250" in refusal(tmp_path)
    assert load_scenario(f"{tmp_path}?decimal=point").generators[0].blocks[0].cost == with_point
    assert load_scenario(tmp_path, decimal="comma").generators[0].blocks[0].cost == with_comma


@pytest.mark.parametrize(
    ("table", "old", "new", "cause"),
    [
        ("generators", "min_output", "min ouput", "'min ouput' is not a known column. Did you mean 'min_output'?"),
        ("generators", "min_output", "min_output (kWh)", "is in 'kWh', which cannot be converted"),
        ("generators", "min_up", "Min Down", "has the column 'min_down' twice"),
        ("generators", "40,24.125", "40,", "row 2: has only one of 'size_2' and 'cost_2'"),
        ("generators", "20.5", "n/a", "row 2, column 'cost_1': is 'n/a'"),
        ("generators", "true", "perhaps", "row 2, column 'initially_on': is 'perhaps'"),
        ("lines", "1250.5", "1250,5", "row 2: is longer than the header"),
        ("generators", "coal", '"coal', "Check its quotation marks"),
        ("lines", "-70,", "-70,,7", "row 2: has '7' in a column with no name"),
        ("lines", "name,", "c,101,south,5\r\nname,", "row 1: holds data above the header"),
        ("nodes", "name\r\n", "", "has no header"),
        ("loads", "town demand", "town demnd", "nor a column of `series`. Did you mean 'town demand'?"),
        ("series", "95.25", "", "row 3, column 'town demand': is empty"),
        ("series", "2,1,", "1,2,", "has no row for period 1 of day 2"),
        ("scenario", "period_hours", "period hour", "Did you mean 'period_hours'?"),
        ("scenario", "days,2", "days,2\r\nDays,3", "`days` appears twice"),
        ("scenario", "format,1", "format,2\r\nnovelty,1", "Upgrade bineq"),
    ],
)
def test_a_bad_table_names_its_cause(folder, table, old, new, cause):
    edit(folder / f"{table}.csv", old, new)
    assert cause in refusal(folder)


def test_a_series_named_by_a_number_is_ambiguous(folder):
    edit(folder / "series.csv", "town demand", "101")
    edit(folder / "loads.csv", "town demand", "101")
    assert "is both a number and a column of `series`" in refusal(folder)


def test_missing_misspelt_and_repeated_tables(folder):
    (folder / "renewables.csv").rename(folder / "renewbles.csv")
    assert "Did you mean 'renewables'?" in refusal(folder)
    (folder / "renewbles.csv").rename(folder / "line.csv")
    assert "hold the table `lines`" in refusal(folder)
    (folder / "line.csv").unlink()
    (folder / "loads.csv").unlink()
    assert "list it in a table `loads`" in refusal(folder)


def test_nothing_is_ignored_in_silence(folder):
    edit(edit(folder / "links.csv", "min_flow", "min_flow,owner"), "-10", "-10,TSO")
    edit(folder / "loads.csv", "mill value", "40")
    write(folder / "fuels.csv", "name\ncoal")
    with pytest.warns(MarketWarning, match="leaves out"):
        said = " ".join(load_scenario(folder).omitted)
    assert all(name in said for name in ("'owner'", "'mill value'", "'fuels'"))


def test_a_workbook_as_people_edit_it(book):
    def change(workbook):
        workbook.create_sheet("Notes", 0)["A1"] = "=NOW()"
        workbook["nodes"]["A3"] = 101
        workbook["lines"]["D2"] = "1.250,5"
        workbook["series"].title = "Series "
        sheet = workbook["generators"]
        sheet["C2"], sheet["A4"] = " 60 ", 7.0
        sheet.insert_rows(1, 2)
        sheet.insert_cols(1)
        sheet["B1"] = "Thermal fleet"
        sheet.merge_cells("B1:F1")

    assert load_scenario(edit_book(book, change).rename(book.with_name("case.bin"))) == market()


def test_a_cell_merged_down_holds_for_each_row(book):
    scenario = load_scenario(edit_book(book, lambda workbook: workbook["lines"].merge_cells("E2:E3")))
    assert [line.capacity for line in scenario.lines] == [80, 80]


def test_a_formula_gives_its_saved_result(book):
    edit_part(book, "xl/worksheets/sheet3.xml", lambda xml: xml.replace(b"<v>80</v>", b"<f>1+1</f><v>75</v>"))
    assert load_scenario(book).lines[0].capacity == 75


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=40*2", "cell E2: has a formula with no saved result"),
        ("#DIV/0!", "cell E2: shows the error '#DIV/0!'"),
        (datetime.date(2030, 5, 1), "row 2, column 'capacity': is the date or time 2030-05-01"),
        (True, "row 2, column 'capacity': is True"),
    ],
)
def test_a_bad_cell_names_its_cause(book, value, cause):
    edit_book(book, lambda workbook: workbook["lines"].cell(2, 5, value))
    assert f"sheet 'lines', {cause}" in refusal(book)


FAR_CELLS = b"".join(b'<row r="%d"><c r="XFD%d"/></row>' % (r, r) for r in range(9, 5000))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda xml: xml + b" " * 2**24, "unpacks to 16 MB"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "can expand without limit"),
        (lambda xml: xml.replace(b"</sheetData>", FAR_CELLS + b"</sheetData>"), "above the limit of 5,000,000 cells"),
        (lambda xml: xml[:-200], "is damaged"),
    ],
)
def test_a_workbook_that_would_blow_up_is_refused(book, change, cause):
    assert cause in refusal(edit_part(book, "xl/worksheets/sheet3.xml", change))


def test_an_oversized_table_is_refused(folder):
    write(folder / "nodes.csv", "name\n" + "," * 5_000_001)
    assert "above the limit of 5,000,000 cells" in refusal(folder)


def test_a_series_named_many_times_counts_each_time(tmp_path):
    write_small(tmp_path, "1")
    write(tmp_path / "loads.csv", "name;node;demand\n" + "d;n;winter\n" * 5000)
    write(tmp_path / "series.csv", "winter\n" + "1\n" * 5000)
    assert "past the limit of 20,000,000 values" in refusal(tmp_path)


def test_the_option_outranks_the_other_numbers(folder):
    assert load_quietly(folder, decimal="comma").generators[0].blocks[1].cost == 24125
