"""The series of all tables over time, which components name."""

from bineq_env.data.record import show
from bineq_env.data.scenario import MAX_SERIES_VALUES
from bineq_env.errors import InputError, suggest
from bineq_env.formats.cells import parse_number
from bineq_env.formats.tables import Row, column_key, fold
from bineq_env.formats.tabular.measures import parse_unit
from bineq_env.formats.tabular.quantities import Numbers, Quantity, amount, is_amount
from bineq_env.formats.tabular.sheet import Sheet
from bineq_env.formats.tabular.time_tables import Series

Values = tuple[float, ...]


class SeriesColumns:
    """Finds a series by name, and reads it in the unit of the field that it fills."""

    def __init__(self, series: list[Series], numbers: Numbers, is_complete: bool) -> None:
        self.all, self.numbers, self.is_complete = series, numbers, is_complete
        self.by_name: dict[str, list[Series]] = {}
        for key in (lambda item: column_key(item.title), lambda item: fold(item.name)):
            taken = set(self.by_name)
            for item in (item for item in series if key(item) not in taken):
                self.by_name.setdefault(key(item), []).append(item)
        self.values: dict[tuple[Series, Quantity, float | None], Values] = {}
        self.size = 0

    def read(
        self, sheet: Sheet, row: Row, column: str, quantity: Quantity, whole: float | None = None
    ) -> float | Values | None:
        """A cell's one number, or the series that it names. None follows a fault that is already noted."""
        text = row.text(column)
        matches = self.by_name.get(column_key(text), [])
        if not matches and is_amount(row, column):
            return self.numbers.read(sheet, row, column, quantity, whole)
        if not matches:
            if not self.is_complete:
                return None
            titles = [item.title for item in self.all]
            remedy = suggest(text, titles) if titles else "Write a number such as 12.5, or add that table."
            raise row.error(column, f"is {show(text)}: not a number, nor a column of `series`. {remedy}")
        if parse_number(text, ".") is not None:
            if row.cell("node") is None or row.text("node") != text:
                raise row.error(column, "is both a number and a column of `series`. Put a word in that column's name.")
            sheet.findings.assume(f"In {sheet.name}, a {column} equal to its node's number names that node's series.")
        if len(matches) > 1:
            own = [item for item in matches if (item.role == "demand") == (column == "demand")]
            if len(own) != 1:
                places = " and ".join(item.sheet.name for item in matches[:2])
                raise row.error(column, f"is {show(text)}, which is a column of {places}. Rename one.")
            matches = own
        if (unit := parse_unit(sheet.unit(row, column))) and unit.factor != 1 and not self.has_unit(matches[0]):
            raise row.error(column, "names a series, to which this column's unit may not apply. Give the series one.")
        return self.take(matches[0], quantity, whole)

    def take(self, series: Series, quantity: Quantity, whole: float | None = None) -> Values | None:
        """A series' values, or None once its faults are noted. With `whole`, a series of shares is scaled by it."""
        series.is_used = True
        self.size += len(series.cells)
        if self.size > MAX_SERIES_VALUES:
            raise InputError(f"{series.sheet.source}: goes past the limit of {MAX_SERIES_VALUES:,} values. Cut `days`.")
        key = series, quantity, whole
        if key not in self.values:
            values = []
            for row, column in series.cells:
                try:
                    values.append(self.numbers.read(series.sheet, row, column, quantity, whole))
                except InputError as error:
                    series.sheet.findings.fault(error)
            self.values[key] = tuple(values)
        return self.values[key] if len(self.values[key]) == len(series.cells) else None

    def has_unit(self, series: Series) -> bool:
        row, column = series.cells[0]
        return bool(series.sheet.unit(row, column) or series.sheet.caption_units or amount(row, column)[1])
