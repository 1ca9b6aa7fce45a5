"""The time of each row, from whichever columns give it."""

import datetime
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

from bineq_env.data.record import show
from bineq_env.errors import InputError
from bineq_env.formats.tables import Broken
from bineq_env.formats.tabular.findings import listing
from bineq_env.formats.tabular.moments import DAY, Moment, read_moments
from bineq_env.formats.tabular.sheet import Sheet


@dataclass(frozen=True, slots=True)
class Stamp:
    """A row's day and its place in that day: a clock time in minutes, or the number of a period. Any may be absent."""

    line: int
    day: int | None = None
    is_dated: bool = False
    clock: int | None = None
    offset: int | None = None
    period: float | None = None


def read_stamps(sheet: Sheet, roles: dict[str, str], period_hours: float | None) -> list[Stamp] | None:
    """`roles` gives each time column's word in `TIME_WORDS`. The result is None once a fault has been noted."""
    columns = {column: _moments(sheet, column, role) for column, role in roles.items() if sheet.filled(column)}
    if any(moments is None for moments in columns.values()):
        return None
    found = {column: moments for column, moments in columns.items() if moments}
    used = set()

    def take(part: str, *wanted: str) -> list[Any] | None:
        for column in (column for role in wanted for column in found if roles[column] == role):
            values = [getattr(moment, part) for moment in found[column]]
            if None not in values:
                used.add(column)
                return values
        return None

    anywhere = ("time", "date", "day", "hour", "period", "weekday")
    dates = take("date", *anywhere)
    clocks = offsets = None
    for column in (column for role in anywhere for column in found if roles[column] == role):
        # A spreadsheet gives every plain date the time 00:00.
        times = [moment.clock or 0 for moment in found[column]]
        if any(times) and all(moment.clock is not None or moment.date for moment in found[column]):
            dates = take("date", roles[column]) or dates
            clocks, offsets = times, [moment.offset for moment in found[column]]
            used.add(column)
            break
    days = dates or _days(sheet, take("number", "day", "date"), take("number", "month"), take("number", "year"))
    is_dated = bool(dates or (days and "month" in roles.values()))
    if not days and (weekdays := take("weekday", "day", "weekday", "date")):
        days = _from_weekdays(weekdays)
    periods = None if clocks else take("number", "period", "hour", "time")
    if periods and not any(roles[column] in ("period", "time") for column in used - _dated(found)):
        minutes, hours = take("number", "minute"), sorted(set(periods))
        step = min((later - earlier for earlier, later in pairwise(hours)), default=1)
        if minutes or step % 1 or (step == period_hours != 1):
            clocks = [round(60 * hour + minute) for hour, minute in zip(periods, minutes or [0] * len(periods))]
            periods = None
    if unused := [sheet.heading(column) for column in found if column not in used]:
        if not (days or clocks or periods):
            raise InputError(
                f"{sheet.source}: {listing(unused)} does not give each row a time in the same way. "
                "Use timestamps, or the columns `day` and `hour`."
            )
        sheet.findings.assume(f"{listing(unused)} in {sheet.name} only repeats the time, and is not read.")
    return [
        Stamp(
            line=row.line,
            day=days[k] if days else None,
            is_dated=is_dated,
            clock=clocks[k] if clocks else None,
            offset=offsets[k] if offsets and None not in offsets else None,
            period=periods[k] if periods else None,
        )
        for k, row in enumerate(sheet.rows)
    ]


def with_moment(stamp: Stamp, moment: Moment) -> Stamp:
    """The stamp of a cell whose column is headed by a time."""
    if moment.date:
        stamp = replace(stamp, day=moment.date, is_dated=True)
    return replace(stamp, clock=moment.clock, period=moment.number)


def spell(stamp: Stamp) -> str:
    """A time for a message."""
    day, clock = (stamp.day or 0) + (stamp.clock or 0) // DAY, (stamp.clock or 0) % DAY
    date = str(datetime.date.fromordinal(min(max(day, 1), 3_652_059))) if stamp.is_dated else f"day {day}"
    if stamp.clock is not None:
        return f"{date} " * (stamp.day is not None) + f"{clock // 60:02}:{clock % 60:02}"
    if stamp.period is None:
        return date
    return f"period {stamp.period:g}" + f" of {date}" * (stamp.day is not None)


def _dated(found: dict[str, list[Moment]]) -> set[str]:
    return {column for column, moments in found.items() if moments[0].number is None}


def _moments(sheet: Sheet, column: str, role: str) -> list[Moment] | None:
    cells = [row.cell_at(sheet.columns[column]) for row in sheet.rows]
    if role in ("day", "date", "weekday", "month", "year"):  # People write the day only beside its first hour.
        for k in (k for k in range(1, len(cells)) if cells[k] is None):
            cells[k] = cells[k - 1]
    moments = read_moments(cells)
    if role in ("weekday", "month", "year") and None in moments:
        return []
    for row, cell in ((row, cell) for row, cell, moment in zip(sheet.rows, cells, moments) if moment is None):
        problem = f"is {show(cell)}. Write a number, or a time such as 2026-01-05 13:00."
        sheet.findings.fault(cell if isinstance(cell, Broken) else row.error(column, problem))
    return None if None in moments else [moment for moment in moments if moment]


def _days(
    sheet: Sheet, days: list[float] | None, months: list[float] | None, years: list[float] | None
) -> list[int] | None:
    if days and any(day % 1 for day in days):
        raise InputError(f"{sheet.source}: has a day that is no whole number. Give the hour its own column.")
    if not (days and months):
        return [int(day) for day in days] if days else None
    years = years or [2024 if (2, 29) in zip(months, days) else 2025] * len(days)
    try:
        return [datetime.date(*map(int, date)).toordinal() for date in zip(years, months, days)]
    except ValueError as error:
        raise InputError(f"{sheet.source}: has a date that does not exist ({error}). Correct it.") from None


def _from_weekdays(weekdays: list[int]) -> list[int]:
    """Days count on from the first row's. Rows in order of time may run over several weeks."""
    steps = [(later - earlier) % 7 for earlier, later in pairwise(weekdays)]
    if 2 * steps.count(0) >= len(steps):
        return list(accumulate(steps, initial=1))
    return [(weekday - weekdays[0]) % 7 + 1 for weekday in weekdays]
