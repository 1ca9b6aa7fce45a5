"""The table of series, whose columns the components name."""

from bineq_env.data.record import show
from bineq_env.data.scenario import MAX_SERIES_VALUES
from bineq_env.errors import suggest
from bineq_env.formats.cells import parse_percent
from bineq_env.formats.tables import Row, Table, column_key, warn
from bineq_env.formats.tabular.layout import REMARKS


class SeriesColumns:
    """The columns of the `series` table, in order of time."""

    def __init__(self, table: Table | None, periods: float | None) -> None:
        self.table = table or Table("series", [], ())
        self.values: dict[tuple[str, bool], tuple[float, ...]] = {}
        self.names = [column for column in self.table.columns if column not in ("day", "period")]
        self.known = set(self.names)
        self.rows = self.table.rows
        self.uses = 0
        if "period" in self.table.columns and periods and periods >= 1:
            self.rows = self._in_order(periods)

    def _in_order(self, periods: float) -> list[Row]:
        """Rows may be sorted any way. Without a `day` column, periods count on or start again each day."""
        has_days = "day" in self.table.columns
        stamps = [(row.number("day") if has_days else 1, row.number("period")) for row in self.rows]
        if not has_days and all(period == t % periods + 1 for t, (_, period) in enumerate(stamps)):
            return self.rows
        ordered = sorted(zip(stamps, self.rows), key=lambda pair: pair[0])
        for t, (stamp, row) in enumerate(ordered):
            day, period = (t // periods + 1, t % periods + 1) if has_days else (1, t + 1)
            if stamp != (day, period):
                raise row.error(
                    "period",
                    f"is period {stamp[1]:g} of day {stamp[0]:g}, where period {period:g} of day {day:g} is due. "
                    f"Give each day one row for each of its {periods:g} `periods`, counting from 1.",
                )
        return [row for _, row in ordered]

    def read(self, row: Row, column: str, is_share: bool) -> float | tuple[float, ...]:
        """A cell's one number, or the series that it names."""
        number = Row.share if is_share else Row.number
        is_named = column_key(row.text(column)) in self.known
        is_percent = parse_percent(row.text(column)) is not None and (is_share or not is_named)
        if is_percent or row.try_number(column) is not None:
            if is_named:
                raise row.error(column, "is both a number and a column of `series`. Put a word in that column's name.")
            return number(row, column)
        name = column_key(row.cell(column))
        if name not in self.known:
            titles = [str(self.table.header[self.table.columns[known]]) for known in self.names]
            remedy = suggest(row.cell(column), titles) if titles else "Write a number such as 12.5, with no unit."
            raise row.error(column, f"is {show(row.cell(column))}: not a number, nor a column of `series`. {remedy}")
        self.uses += 1
        if self.uses * len(self.rows) > MAX_SERIES_VALUES:
            raise row.error(column, f"takes the series past the limit of {MAX_SERIES_VALUES:,} values. Cut `days`.")
        if (name, is_share) not in self.values:
            self.values[name, is_share] = tuple(number(hour, name) for hour in self.rows)
        return self.values[name, is_share]

    def warn_of_unused(self) -> None:
        used = {name for name, _ in self.values}
        if unused := [name for name in self.names if name not in used and not REMARKS.fullmatch(name)]:
            warn(
                f"{self.table.source}: no component names the column {', '.join(map(self.table.title, unused[:5]))}"
                f"{' and more' if len(unused) > 5 else ''}, so it is not read."
            )
