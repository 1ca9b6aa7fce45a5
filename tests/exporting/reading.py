"""Saved tables, read back as a spreadsheet program and a CSV reader see them."""

import csv

from openpyxl import load_workbook


def sheets(path):
    """Each sheet's rows, by header."""
    found = {}
    for sheet in load_workbook(path):
        headers, *rows = sheet.values
        found[sheet.title] = [dict(zip(headers, row)) for row in rows]
    return found


def csv_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, header):
    return [row[header] for row in rows]


def about(tables):
    return [(row["field"], row["value"]) for row in tables["about"]]
