"""What one cell of a table means: text that must stay text, lists of names, and numbers in any country's spelling."""

import re
import unicodedata
from collections.abc import Container, Iterable, Sequence

__all__ = ["decimal_marks", "guard_text", "join_names", "parse_number", "parse_percent", "split_names", "unguard_text"]

LIKELY_POINT = "likely point"

# Leading apostrophes count too, so that guarding can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r]|\s*[=+\-@])")
_USUAL = re.compile(r"-?\d+(?:\.\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PERCENT = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([+-]?\d{1,3}))? ?%")
_LISTED_NAME = re.compile(r'[^\S\r\n]*+(?:"((?:[^"]|"")*+)"[^\S\r\n]*+|(?!")([^,;\r\n]*+))(?:[,;\r\n]|\Z)')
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


def split_names(text: str) -> list[str] | None:
    """The names between commas, semicolons or line ends, or None if a quotation mark is out of place."""
    names, position = [], 0
    while position < len(text):
        if not (match := _LISTED_NAME.match(text, position)):
            return None
        names.append((match[2] if match[1] is None else match[1].replace('""', '"')).strip())
        position = match.end()
    return [name for name in names if name]


def join_names(names: Sequence[str], known: Container[str]) -> str:
    """The inverse of `split_names`. It has quotes where the list would otherwise spell one of the `known` names."""
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    text = ", ".join(safe if re.search(r'[",;\r\n]', name) else name for name, safe in zip(names, quoted))
    return ", ".join(quoted) if len(names) > 1 and text in known else text


def parse_percent(text: str) -> float | None:
    """The share that a text such as 92.5% or 92,5 % spells, or None. No share has thousands, so any mark is decimal."""
    if not text.endswith(("%", "\uff05")) or len(text) > 400 or not (match := _PERCENT.fullmatch(_plain(text))):
        return None
    # Dividing by 100 would not always give the float that the same share gives as a decimal.
    return float(f"{match[1].replace(',', '.')}e{int(match[2] or 0) - 2}")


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
