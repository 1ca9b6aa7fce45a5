"""Writing workbooks and CSV folders as people type them."""

import csv

import openpyxl

from tests.formats.samples import load_quietly

PLANTS = [["Name", "Capacity", "Marginal cost"], ["coal", 100, 20], ["gas", 50, 40]]
DEMAND = [["Hour", "Demand"], [1, 30], [2, 80]]


def workbook(folder, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "market.xlsx")
    return folder / "market.xlsx"


def csv_folder(folder, sheets, delimiter=","):
    (folder := folder / "market").mkdir(exist_ok=True)
    for title, rows in sheets.items():
        with (folder / f"{title}.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
    return folder


def small(folder, **sheets):
    """Two plants and two hours, with some sheets replaced or added."""
    return workbook(folder, {"Plants": PLANTS, "Demand": DEMAND} | sheets)


def read(folder, **sheets):
    return load_quietly(small(folder, **sheets))


def with_column(header, *cells):
    """The plants with one more column."""
    return [[*row, cell] for row, cell in zip(PLANTS, [header, *cells])]
