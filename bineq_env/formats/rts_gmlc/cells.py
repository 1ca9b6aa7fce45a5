"""Cells as the tables of RTS-GMLC spell them."""

from bineq_env.formats.tables import Row

_BLANKS = (None, "NA", "N/A", "NaN", "nan")


def identifier(row: Row, column: str) -> str:
    return row.text(column).removesuffix(".0")


def is_blank(row: Row, column: str) -> bool:
    return row.cell(column) in _BLANKS


def optional(row: Row, column: str) -> float:
    return 0.0 if is_blank(row, column) else row.number(column)
