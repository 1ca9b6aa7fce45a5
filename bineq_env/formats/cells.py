"""What one cell of a table means: text that must stay text, and numbers in any country's spelling."""

import re
import unicodedata
from collections.abc import Iterable

__all__ = ["decimal_marks", "guard_text", "parse_number", "unguard_text"]

LIKELY_POINT = "likely point"

# Leading apostrophes count too, so that guarding can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_USUAL = re.compile(r"-?\d+(?:\.\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}


def guard_text(text: str) -> str:
    """Text for a CSV cell, behind an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguard_text(text: str) -> str:
    """The inverse of `guard_text`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """The number that a text spells, or None. `decimal` is the mark that settles 1,250 and 1.250.

    Without it both raise ValueError. With LIKELY_POINT only the first does.
    """
    text = _plain(text)
    if either := _EITHER_WAY.fullmatch(text):
        mark = "." if decimal == LIKELY_POINT and either[1] == "." else decimal
        if mark not in _SPELLINGS:
            raise ValueError(f"could mean {text.replace(',', '.')} or {re.sub('[.,]', '', text)}")
    elif _USUAL.fullmatch(text):
        return float(text)
    else:
        mark = next((mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)), None)
    if mark is None:
        return None
    return float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The decimal marks shown by those texts that can be read in one way only."""
    marks = set()
    for text in map(_plain, texts):
        fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def _plain(text: str) -> str:
    if text.isascii():
        return text
    # Only wide digits and special spaces are folded: a superscript is no digit.
    wide = ("<wide>", "<noBreak>", "<compat> 0020")
    folded = (unicodedata.normalize("NFKC", c) if unicodedata.decomposition(c).startswith(wide) else c for c in text)
    return "".join(folded).replace("\u2212", "-")
