"""Whether 40,000 is forty or forty thousand, where no other number in the file shows its decimal mark."""

import re

from bineq_env.formats.cells import LIKELY_POINT, decimal_marks
from bineq_env.formats.tables import TEXT_COLUMNS, settle_decimal_marks
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.measures import split_amount
from bineq_env.formats.tabular.sheet import Sheet

_ROUND = re.compile(r"-?[1-9]\d{0,2}([.,])\d00")


def settle_marks(sheets: list[Sheet], option: str | None, findings: Findings) -> None:
    """Nobody writes forty as 40,000 in a column that has 800 with no decimals, so there the mark groups thousands."""
    settle_decimal_marks(sheets, option)
    open_sheets = [sheet for sheet in sheets if sheet.decimal in (None, LIKELY_POINT)]
    if decimal_marks(text for sheet in open_sheets for text in sheet.number_texts()):
        return
    examples: dict[str, str] = {}
    for sheet in open_sheets:
        for column in sheet.columns.keys() - TEXT_COLUMNS - {"field", "value"}:
            cells = sheet.filled(column)
            texts = [split_amount(cell)[0] for cell in cells if isinstance(cell, str)]
            has_whole = any(text.isdigit() for text in texts) or len(texts) < len(cells)
            has_money = any(isinstance(cell, str) and re.search("[€$£]", cell) for cell in cells)
            # Between commas, a point is the decimal mark.
            for found in filter(None, map(_ROUND.fullmatch, texts if has_whole or has_money else ())):
                if found[1] == "," or sheet.separator != ",":
                    examples[found[1]] = min(found[0], examples.get(found[1], found[0]))
    if len(examples) == 1:
        ((mark, example),) = examples.items()
        findings.assume(f"In numbers such as {example}, the mark separates thousands.")
        for sheet in open_sheets:
            sheet.decimal = "." if mark == "," else ","
