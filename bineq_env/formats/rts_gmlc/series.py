"""The day-ahead series of an RTS-GMLC folder."""

import datetime
from pathlib import Path

from bineq_env.errors import InputError
from bineq_env.formats.folders import find
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.rts_gmlc.cells import identifier
from bineq_env.formats.tables import Row, column_key, fold, read_csv_table, settle_decimal_marks
from bineq_env.formats.text import read_text

HOURS = 24
_PERIODS = range(1, HOURS + 1)

# An hour's row, and its column if the file holds one series with a day in each row.
_Hour = tuple[Row, str | None]


class Series:
    """The day-ahead series that the pointers name, cut to the dates asked for. They are already in MW."""

    def __init__(self, folder: Path, pointers: list[Row], storage: list[Row], options: ReaderOptions) -> None:
        self.folder, self.options = folder, options
        self.dates: list[datetime.date] = []
        self.files: dict[Path, list[_Hour]] = {}
        # An inflow's pointer names the store, and its column names the plant.
        plants = {row.text("storage"): row.text("gen_uid") for row in storage}
        self.unused: dict[tuple[str, str], Row] = {}
        self.reserves: list[Row] = []
        for row in (row for row in pointers if fold(row.text("simulation")) == "day_ahead"):
            if fold(row.cell("category")) == "reserve":
                self.reserves.append(row)
            else:
                key = plants.get(identifier(row, "object"), identifier(row, "object")), fold(row.text("parameter"))
                if self.unused.setdefault(key, row) is not row:
                    raise row.error("object", "has a second series for the same parameter. Keep one.")

    def take(self, name: str, parameter: str) -> list[float] | None:
        pointer = self.unused.pop((name, parameter), None)
        if pointer is None:
            return None
        path = find(self.folder, pointer.text("data_file"))
        if path is None or not path.is_file():
            raise pointer.error("data_file", f"is {pointer.text('data_file')[:200]!r}, which does not exist. Add it.")
        return self._read(path, name)

    def requirement(self, product: str) -> list[float] | None:
        """A reserve product's series, or None if it has no pointer or the file is absent."""
        pointers = [row for row in self.reserves if row.text("object") == product]
        if len(pointers) > 1:
            raise pointers[1].error("object", "has a second series for the same reserve product. Keep one.")
        path = find(self.folder, pointers[0].text("data_file")) if pointers else None
        return self._read(path, product) if path and path.is_file() else None

    def _read(self, path: Path, name: str) -> list[float]:
        if path not in self.files:
            self.files[path] = self._hours(path)
        column = column_key(name)
        return [row.number(hour or column) for row, hour in self.files[path]]

    def _hours(self, path: Path) -> list[_Hour]:
        table = read_csv_table(read_text(path, self.options.encoding), str(path), ("year", "month", "day", "period"))
        settle_decimal_marks([table], self.options.decimal)
        hours: dict[tuple[datetime.date, float], _Hour] = {}
        has_day_rows = "period" not in table.columns and "1" in table.columns and str(HOURS) in table.columns
        if has_day_rows and str(HOURS + 1) in table.columns:
            raise InputError(
                f"{path}: has no column `Period`, and more than {HOURS} periods a day. Give hourly values."
            )
        for row in table.rows:
            year, month, day = (row.number(column) for column in ("year", "month", "day"))
            try:
                date = datetime.date(int(year), int(month), int(day))
            except ValueError:
                raise row.error("day", "is not a day of that month and year. Correct the date.") from None
            if has_day_rows:
                if (date, 1) in hours:
                    raise row.error("day", f"repeats {date}. Give each day one row.")
                hours |= {(date, period): (row, str(period)) for period in _PERIODS}
                continue
            if (period := row.number("period")) not in _PERIODS or (date, period) in hours:
                raise row.error("period", f"is {period:g}. Give each day the periods 1 to {HOURS}, once each.")
            hours[date, period] = row, None
        if not hours:
            raise InputError(f"{path}: has no rows. Restore the file.")
        self.dates = self.dates or self._choose_dates(min(hours)[0], max(hours)[0], path)
        try:
            return [hours[date, period] for date in self.dates for period in _PERIODS]
        except KeyError as error:
            date, period = error.args[0]
            raise InputError(f"{path}: has no row for {date}, period {period}. Add it, or change the dates.") from None

    def _choose_dates(self, first: datetime.date, last: datetime.date, path: Path) -> list[datetime.date]:
        start, end, days = self.options.start or first, self.options.end, self.options.days
        length = (end - start).days + 1 if end else days or 1
        if length < 1:
            raise InputError(f"The option `end` is {end}, before the start {start}. Make it later.")
        if days and days != length:
            raise InputError(f"The options `end` and `days` disagree: {start} to {end} is {length} days. Give one.")
        if start < first or length > (last - start).days + 1:
            raise InputError(
                f"{path}: runs from {first} to {last}, which does not cover {length} days from {start}. "
                "Change `start`, `end` or `days`."
            )
        return [start + datetime.timedelta(day) for day in range(length)]
