"""The periods, days and length of period: as the settings state them, or as the tables over time show them."""

from typing import Any

from bineq_env.data.record import show
from bineq_env.data.scenario import MAX_PERIODS
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.stamps import spell
from bineq_env.formats.tabular.time_tables import Series


def read_horizon(series: list[Series], stated: dict[str, Any], findings: Findings) -> dict[str, Any]:
    """The fields of the horizon that `stated` lacks."""
    timed = [(item, item.timeline) for item in series if item.timeline]
    if not timed:
        if "periods" not in stated and not series:
            findings.assume("No table runs over time, so the market has one period.")
        return {} if "periods" in stated else {"periods": 1}
    first, timeline = max(timed, key=lambda pair: (pair[1].first.is_dated, pair[1].periods is not None))
    length = len(timeline.order)
    for other, its in timed:
        starts = [(line.first.day, line.first.clock) for line in (its, timeline)]
        are_alike = its.first.is_dated and (its.first.clock is None) == (timeline.first.clock is None)
        is_shifted = are_alike and starts[0] != starts[1]
        has_other_step = its.period_hours and timeline.period_hours and its.period_hours != timeline.period_hours
        if is_shifted or has_other_step or len(its.order) != length:
            name = f"{show(other.title)} " if other.sheet is first.sheet else ""
            findings.fault(
                f"{other.sheet.source}: {name}has {_extent(other)}, and {show(first.title)} in {first.sheet.name} has "
                f"{_extent(first)}. Make them cover the same times."
            )
    source, hours = first.sheet.source, stated.get("period_hours") or timeline.period_hours or 1
    if timeline.period_hours and timeline.first.clock is not None and abs(timeline.period_hours - hours) > 1e-3:
        findings.fault(
            f"{source}: its rows are {timeline.period_hours:g} h apart, and `period_hours` is {hours:g}. Change one."
        )
    periods = stated.get("periods") or _periods(length, timeline.periods, stated.get("days"), hours)
    days = stated.get("days") or max(length // periods, 1)
    if periods * days != length:
        wanted = f"{days} `days`" if "days" in stated else "whole days"
        findings.fault(
            f"{source}: has {_extent(first)}, which do not make {wanted} of {periods} `periods`. Add or delete rows, "
            "or state `periods` and `days` in a table `scenario`."
        )
    elif "periods" not in stated or days != stated.get("days", 1) or hours != stated.get("period_hours", 1):
        order = ", taken in the order of the rows" * (timeline.first == type(timeline.first)(timeline.first.line))
        findings.assume(f"The series make {days} day{'s' * (days > 1)} of {periods} periods of {hours:g} h{order}.")
    return {"periods": periods, "days": days, "period_hours": hours}


def _periods(length: int, shown: int | None, days: int | None, hours: float) -> int:
    if shown:
        return shown
    if days:
        return max(length // days, 1)
    in_a_day = max(round(min(24 / hours, MAX_PERIODS)), 1)
    return min(length, in_a_day)


def _extent(series: Series) -> str:
    first = series.timeline.first if series.timeline else None
    return f"{len(series.cells):,} periods" + (f" from {spell(first)}" if first and first.is_dated else "")
