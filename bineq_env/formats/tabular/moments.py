"""Dates, clock times and numbers of periods, from cells of any spelling."""

import datetime
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from bineq_env.formats.tables import Broken, Cell

DAY = 1440  # minutes

_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*(am|pm)?"
_TIMED = re.compile(
    rf"(?P<date>.*?)[\st,]*(?<![\d:]){_CLOCK}(?:\s+[-\u2013]\s+.*?\d:\d\d|(?P<zone>\s*(?:utc|gmt)?[-+\u2013]\d\d?:?\d\d))?"
    r"\s*\(?(?P<name>z|utc|gmt|bst|ces?t|mes?z|[ecmp][sd]t)?\)?"
)
_SUMMER_TIMES = ("bst", "cest", "mesz", "edt", "cdt", "mdt", "pdt")
_COUNTED = re.compile(r"(?:day|d|hour|hr|he|h|period|p|t|tag)?[\s_]*(\d{1,9}(?:[.,]\d+)?)\s*h?")
_SPAN = re.compile(r"(\d{1,2})\s*[-\u2013]\s*(\d{1,2})")
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)(?:s|rs?|(?:s|nes|rs|ur)?day)?\b[.,]?\s*")
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})")
_WRITTEN_DATES = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_SERIAL_ZERO = datetime.date(1899, 12, 30).toordinal()
_SERIALS = (30_000, 75_000)  # The years 1982 to 2105, as a spreadsheet counts days.


@dataclass(frozen=True, slots=True)
class Moment:
    """What a cell says of time. `date` is an ordinal, and `clock` and `offset` from UTC are in minutes."""

    number: float | None = None
    date: int | None = None
    clock: int | None = None
    offset: int | None = None
    weekday: int | None = None


def read_moments(cells: list[Cell]) -> list[Moment | None]:
    """A column's moments, with None for what is no time. 05/01/2026 is read in the way that fits the other cells."""
    readings = [[moment(cell, day_first) for cell in cells] for day_first in (True, False)[: 1 + _has_slashes(cells)]]
    numbers = [found.number for found in readings[0] if found and found.number is not None]
    if numbers and len(numbers) == len(cells) and _SERIALS[0] < min(numbers) <= max(numbers) < _SERIALS[1]:
        minutes = [round(number * DAY) for number in numbers]
        return [Moment(date=_SERIAL_ZERO + minute // DAY, clock=minute % DAY) for minute in minutes]
    return min(readings, key=_misfit)


def moment(cell: Cell, day_first: bool = True) -> Moment | None:
    if cell is None or isinstance(cell, bool | Broken) or len(text := str(cell).lower().removesuffix(".0")) > 80:
        return None
    if text in ("1 day, 0:00:00", "1900-01-01 00:00:00"):  # What spreadsheets make of 24:00.
        return Moment(clock=DAY)
    if re.fullmatch(r"20\d{6}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if counted := _COUNTED.fullmatch(text):
        return Moment(number=float(counted[1].replace(",", ".")))
    if (span := _SPAN.fullmatch(text)) and (int(span[2]) - int(span[1])) % 24 == 1:
        return Moment(clock=60 * int(span[1]))
    if (weekday := _WEEKDAY.match(text)) and not (text := text[weekday.end() :]):
        return Moment(weekday=_WEEKDAYS.index(weekday[1]))
    if not (timed := _TIMED.fullmatch(re.sub(r"^(\d\d?) ?(?=[ap]m$)", r"\1:00", text))):
        return Moment(date=date) if (date := _date(text, day_first)) else None
    hour, minute, second = (int(timed[k] or 0) for k in (2, 3, 4))
    hour = hour % 12 + 12 * (timed[5] == "pm") if timed[5] else hour
    clock = 60 * hour + minute + (second >= 30)  # Filling a column down leaves times such as 00:59:59.995.
    if clock > DAY or minute > 59:
        return None
    if not timed["date"]:
        return Moment(clock=clock)
    date = _date(timed["date"], day_first)
    return Moment(date=date, clock=clock, offset=_offset(timed["zone"], timed["name"])) if date else None


def _offset(zone: str | None, name: str | None) -> int | None:
    """Only differences between offsets matter, so a named zone counts from its winter time."""
    if zone and (parts := re.search(r"(\D)(\d\d?):?(\d\d)$", zone)):
        return (60 * int(parts[2]) + int(parts[3])) * (1 if parts[1] == "+" else -1)
    return 60 * (name in _SUMMER_TIMES) if name else None


def _date(text: str, day_first: bool) -> int | None:
    if numeric := _NUMERIC_DATE.fullmatch(text):
        first, second, last = (int(numeric[k]) for k in (1, 3, 4))
        with suppress(ValueError):
            if len(numeric[1]) == 4:
                return datetime.date(first, second, last).toordinal()
            month, day = (second, first) if day_first or numeric[2] == "." else (first, second)
            return datetime.date(last + 2000 * (last < 100), month, day).toordinal()
    for spelling in _WRITTEN_DATES:
        with suppress(ValueError):
            return datetime.datetime.strptime(re.sub(r"[-,.\s]+", " ", text), spelling).toordinal()
    return None


def _has_slashes(cells: list[Cell]) -> bool:
    return any(isinstance(cell, str) and re.search(r"(?<![\d/-])\d\d?[/-]\d\d?[/-]\d", cell) for cell in cells)


def _misfit(moments: list[Moment | None]) -> tuple[int, int]:
    dates = sorted({found.date for found in moments if found and found.date})
    return moments.count(None), sum(later - earlier - 1 for earlier, later in pairwise(dates))
