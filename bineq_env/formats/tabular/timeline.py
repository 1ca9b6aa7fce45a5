"""Putting rows in order of time, and naming the gaps, repeats and clock changes among them."""

import datetime
from collections import Counter
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from bineq_env.formats.tabular.moments import DAY
from bineq_env.formats.tabular.sheet import Sheet
from bineq_env.formats.tabular.stamps import Stamp, spell

_CLOCK_CHANGE = (
    "That looks like the change of clocks for daylight saving time. "
    "Every day needs the same length: give the times in UTC or in standard time."
)
_PARTS_OF_HOURS = (48, 96, 288)


@dataclass(frozen=True)
class Timeline:
    """`order` lists positions among the stamps. `periods` and `period_hours` are what the times show, if anything."""

    order: list[int]
    first: Stamp
    periods: int | None = None
    period_hours: float | None = None


def put_in_order(sheet: Sheet, stamps: list[Stamp], periods: int | None, what: str = "") -> Timeline | None:
    """`periods` is the stated length of a day, and `what` names a long table's series. None follows a noted fault."""
    faults, first = sheet.findings.count, stamps[0]
    is_daily = first.is_dated and first.period is None and len({stamp.day for stamp in stamps}) == len(stamps) > 1
    if first.clock is not None or (is_daily and not periods):
        timeline = _by_clock(sheet, stamps, what)
    elif first.day is not None or first.period is not None:
        timeline = _by_number(sheet, stamps, periods, what)
    else:
        timeline = Timeline(list(range(len(stamps))), first)
    return timeline if sheet.findings.count == faults else None


def _by_clock(sheet: Sheet, stamps: list[Stamp], what: str) -> Timeline:
    if stamps[0].day is None:
        stamps = _with_days(stamps, [stamp.clock or 0 for stamp in stamps], wraps=True)
    # A day of the hours 01:00 to 00:00 ends with midnight.
    for k, (before, stamp) in enumerate(pairwise(list(stamps)), 1):
        is_last = k + 1 == len(stamps) or stamps[k + 1].day != stamp.day
        if stamp.clock == 0 and stamp.day == before.day and (before.clock or 0) >= DAY - 60 and is_last:
            stamps = [*stamps[:k], replace(stamp, clock=DAY), *stamps[k + 1 :]]
    minutes = [(stamp.day or 0) * DAY + (stamp.clock or 0) - (stamp.offset or 0) for stamp in stamps]
    steps = Counter(later - earlier for earlier, later in pairwise(sorted(set(minutes))))
    step = min(steps, key=lambda size: (-steps[size], size), default=60)
    order = sorted(range(len(stamps)), key=minutes.__getitem__)
    for earlier, later in pairwise(order):
        gap, stamp = minutes[later] - minutes[earlier], stamps[later]
        if gap == 0:
            _repeat(sheet, stamps[earlier], stamp, what)
        elif gap % step:
            sheet.findings.fault(
                f"{sheet.source}, row {stamp.line}: {spell(stamp)} is {gap} minutes after the time before it, and "
                f"most rows are {step} apart. Use one length of period."
            )
        elif gap > step:
            clock = stamps[earlier].clock or 0
            missing = [replace(stamps[earlier], clock=clock + shift) for shift in (step, gap - step)]
            _gap(sheet, missing[0], missing[1], what, is_an_hour=gap - step == 60)
    first, periods = stamps[order[0]], DAY // step if DAY % step == 0 else None
    if len({stamp.offset for stamp in stamps}) > 1:
        change = next(stamps[k] for k in order if stamps[k].offset != first.offset)
        if periods and len(order) % periods:
            sheet.findings.fault(f"{sheet.source}, row {change.line}: has a new offset from UTC. {_CLOCK_CHANGE}")
        sheet.findings.assume(f"The clocks change at {spell(change)}, and days go on lasting 24 hours.")
    if first.clock and len(order) > (periods or 1):
        sheet.findings.assume(f"Each day starts with the row for {spell(replace(first, day=None))}.")
    return Timeline(order, first, periods and min(periods, len(order)), step / 60 if steps else None)


def _by_number(sheet: Sheet, stamps: list[Stamp], stated: int | None, what: str) -> Timeline:
    has_days = stamps[0].day is not None
    if stamps[0].period is None:
        seen: Counter[int | None] = Counter()
        stamps = [replace(stamp, period=seen.update([stamp.day]) or seen[stamp.day]) for stamp in stamps]
    numbers = [stamp.period or 0 for stamp in stamps]
    if not has_days:
        stamps = _with_days(stamps, numbers, wraps=False)
    order = sorted(range(len(stamps)), key=lambda k: (stamps[k].day or 0, numbers[k]))
    first, start = stamps[order[0]], min(numbers)
    lengths = Counter(Counter(day for day, _ in {(stamp.day, stamp.period) for stamp in stamps}).values())
    # Periods may start again each day, or count on through the days.
    counts_on = all(numbers[earlier] <= numbers[later] for earlier, later in pairwise(order)) and (
        first.day is None or len(set(numbers)) > max(lengths)
    )
    usual = max(lengths, key=lambda length: (lengths[length], length == 24, length))
    span = int(max(numbers) - min(start, 1)) + 1
    periods = None if first.day is None else stated or (usual if counts_on or usual == 24 else span)
    if start > 1 and (len(order) == stated or counts_on):
        sheet.findings.assume(f"{sheet.name} starts with {spell(first)}.")
    else:
        start = min(start, 1)
    wraps = periods if periods and not counts_on else 0

    def at(place: float, line: int) -> Stamp:
        if not wraps:
            return Stamp(line, period=place + start)
        return Stamp(line, (first.day or 0) + int(place // wraps), first.is_dated, period=place % wraps + start)

    due, before = 0.0, first
    for stamp in (stamps[k] for k in order):
        within = (stamp.period or 0) - start
        place = ((stamp.day or 0) - (first.day or 0)) * wraps + within
        if within % 1 or (wraps and within >= wraps):
            is_change = within == wraps == 24 and _may_change_clocks(stamp)
            remedy = _CLOCK_CHANGE if is_change else "Number each day's periods from 0 or from 1."
            sheet.findings.fault(f"{sheet.source}, row {stamp.line}: {spell(stamp)} does not fit in a day. {remedy}")
            continue
        if place < due:
            _repeat(sheet, before, stamp, what)
        elif place > due:
            _gap(sheet, at(due, before.line), at(place - 1, before.line), what, is_an_hour=place == due + 1)
        due, before = place + 1, stamp
    if wraps and due % wraps:
        end = due + wraps - due % wraps - 1
        _gap(sheet, at(due, before.line), at(end, before.line), what, is_an_hour=end == due)
    hours = 24 / periods if periods in _PARTS_OF_HOURS and periods and not stated else None
    return Timeline(order, first, periods, hours)


def _with_days(stamps: list[Stamp], places: list[float] | list[int], wraps: bool) -> list[Stamp]:
    """Without a column of days, a new day begins where the times fall back to an early one."""
    if len(set(places)) == len(places) and not (wraps and places[-1] == 0 and places[0] < places[1 % len(places)]):
        return stamps
    half = (max(places) - min(places)) / 2
    days = list(accumulate((earlier - later > half for earlier, later in pairwise(places)), initial=1))
    return stamps if days[-1] == 1 else [replace(stamp, day=day) for stamp, day in zip(stamps, days)]


def _repeat(sheet: Sheet, before: Stamp, stamp: Stamp, what: str) -> None:
    remedy = _CLOCK_CHANGE if _may_change_clocks(stamp) else "Keep one, or correct its time."
    sheet.findings.fault(
        f"{sheet.source}, row {stamp.line}: repeats {spell(stamp)}{what}, of row {before.line}. {remedy}"
    )


def _gap(sheet: Sheet, first: Stamp, last: Stamp, what: str, is_an_hour: bool) -> None:
    times = spell(first) if first == last else f"{spell(first)} to {spell(last)}"
    remedy = "Fill the gap. Days that do not follow each other need numbers from 1 in place of dates."
    if first == last or not first.is_dated:
        remedy = "Fill the gap."
    if is_an_hour and _may_change_clocks(first):
        remedy = _CLOCK_CHANGE
    sheet.findings.fault(f"{sheet.source}, near row {first.line}: has no row for {times}{what}. {remedy}")


def _may_change_clocks(stamp: Stamp) -> bool:
    """Clocks change in the small hours of a Sunday in spring or autumn. Numbered hours show it at the day's end."""
    if not stamp.is_dated or not stamp.day or stamp.offset is not None:
        return False
    date = datetime.date.fromordinal(min(stamp.day, datetime.date.max.toordinal()))
    hour = (stamp.period or 0) if stamp.clock is None else stamp.clock / 60
    return date.weekday() == 6 and date.month in (3, 4, 9, 10, 11) and not 4 < hour < 23
