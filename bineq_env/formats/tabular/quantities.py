"""A cell's number in the unit that its field has in a scenario."""

import re
from dataclasses import dataclass
from fractions import Fraction

from bineq_env.data.record import MAX_MAGNITUDE, show
from bineq_env.formats.cells import LIKELY_POINT, parse_number, parse_percent
from bineq_env.formats.tables import Labelled, Row
from bineq_env.formats.tabular import measures
from bineq_env.formats.tabular.findings import Findings
from bineq_env.formats.tabular.measures import ANGLE, ENERGY, HOURS, MONEY, PLAIN, POWER, PRICE, Dimension, Unit
from bineq_env.formats.tabular.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Quantity:
    """`accepts` gives, for each dimension, the power of a period's hours by which such a value is multiplied."""

    usual: str
    accepts: dict[Dimension, int]


MW = Quantity("MW", {POWER: 0})
FLOW = Quantity("MW", {POWER: 0, ENERGY: -1})
MWH = Quantity("MWh", {ENERGY: 0})
PER_MWH = Quantity("money per MWh", {PRICE: 0})
PER_MW_HOUR = Quantity("money per MW and hour", {PRICE: 0, (1, -1, 0, 0): 0})
PER_HOUR = Quantity("money per hour", {(1, 0, -1, 0): 0, MONEY: 0})
PER_EVENT = Quantity("money per start or stop", {MONEY: 0})
PERIODS = Quantity("hours or periods", {HOURS: -1, PLAIN: 0})
RAMP = Quantity("MW/h, MW/min or MW per period", {(0, 1, -1, 0): 1, POWER: 0})
SHARE = Quantity("a share", {PLAIN: 0, (0, 0, -1, 0): 0})
_BY_FIELD = {
    field: quantity
    for fields, quantity in {
        "demand available must_take power inflow": FLOW,
        "energy min_energy initial_energy final_energy": MWH,
        "cost value charge_cost price_cap price_floor": PER_MWH,
        "shortfall_cost": PER_MW_HOUR,
        "no_load_cost": PER_HOUR,
        "startup_cost shutdown_cost tier_cost": PER_EVENT,
        "min_up min_down initial_periods tier_time_off": PERIODS,
        "ramp ramp_up ramp_down": RAMP,
        "efficiency charge_efficiency discharge_efficiency standing_loss": SHARE,
        "susceptance": Quantity("MW/rad", {(0, 1, 0, -1): 0, POWER: 0}),
        "phase_shift angle_limit": Quantity("rad or deg", {ANGLE: 0}),
        "period_hours": Quantity("h or min", {HOURS: 0}),
        "format periods days reactance": Quantity("plain numbers", {PLAIN: 0}),
    }.items()
    for field in fields.split()
}


def quantity_of(kind: str, field: str) -> Quantity:
    if kind == "reserve_offers" and field == "cost":
        return PER_MW_HOUR
    if kind == "storage" and field == "power":
        return MW
    return _BY_FIELD.get(field.rstrip("_0123456789"), MW)


class Numbers:
    """Reads the numbers of one file, which has one currency and one length of period."""

    def __init__(self, findings: Findings) -> None:
        self.findings = findings
        self.period_hours = 1.0
        self.needs_time_units = False
        self.currency: tuple[str, str] | None = None

    def read(self, sheet: Sheet, row: Row, column: str, quantity: Quantity, whole: float | None = None) -> float:
        """With `whole`, a share such as 40% stands for that part of it."""
        value, written = amount(row, column)
        stated = sheet.unit(row, column)
        text = _prevailing(row, column, written, stated) if written else stated
        if not text and sheet.caption_units:
            text = self._from_caption(sheet, column, quantity)
        if text:
            factor = self._factor(sheet, column, text, quantity, whole, row if text == written else None)
            # Through the digits as typed, 0.347 GW is 347 MW exactly.
            value = value if factor == 1 else float(Fraction(repr(value)) * factor)
        elif self.needs_time_units and value and quantity in (PERIODS, RAMP):
            raise sheet.column_error(
                column, f"has no unit, and a period lasts {self.period_hours:g} h. Give it one: {quantity.usual}."
            )
        if quantity is SHARE and not 0 <= value <= 1:
            raise row.error(column, f"is {show(row.cell(column))}. Write a share from 0 to 1, such as 0.9 or 90%.")
        return value

    def _from_caption(self, sheet: Sheet, column: str, quantity: Quantity) -> str:
        fitting = {
            unit: text
            for text in sheet.caption_units
            if (unit := measures.parse_unit(text)) and unit.dimension in quantity.accepts
        }
        if all(unit.factor == 1 for unit in fitting) and (len(fitting) != 1 or not sheet.is_timed):
            return ""
        text = next(iter(fitting.values()))
        if len(fitting) > 1 or not sheet.is_timed:
            raise sheet.column_error(
                column, f"has no unit, and a title speaks of {text}. Put its unit in brackets after its name."
            )
        if next(iter(fitting)).factor != 1:
            self.findings.assume(f"The numbers in {sheet.name} are in {text}, as its title says.")
        return text

    def _factor(
        self, sheet: Sheet, column: str, text: str, quantity: Quantity, whole: float | None, row: Row | None
    ) -> Fraction:
        """`row` is given where the unit stands in the cell."""
        unit = measures.parse_unit(text)
        fail = row.error if row else sheet.column_error
        if unit and unit.is_share and unit.dimension == PLAIN and whole is not None:
            return unit.factor * Fraction(repr(whole))
        if unit and unit.is_share and quantity is not SHARE and not (column == "reactance" and unit.factor == 1):
            found = f"is {show(row.cell(column))}" if row else f"is in {text}"
            raise fail(column, f"{found}. This is no share: write the amount itself, in {quantity.usual}.")
        if unit and unit.currency:
            self.currency = self.currency or (unit.currency, text)
            if unit.currency != self.currency[0]:
                raise fail(column, f"is in {text}, and other costs are in {self.currency[1]}. Use one currency.")
        hours = Fraction(self.period_hours).limit_denominator(10**6) or Fraction(self.period_hours)
        is_hourly = quantity in (PER_HOUR, PER_MW_HOUR)
        if unit and is_hourly and unit.dimension in quantity.accepts and re.search("period|step", text.lower()):
            return unit.factor / hours
        if unit and _is_bare_currency(unit) and any(dimension[0] for dimension in quantity.accepts):
            return Fraction(1)
        if not unit or unit.dimension not in quantity.accepts:
            raise fail(column, f"is in {show(text)}, which cannot be converted. Give it in {quantity.usual}.")
        return unit.factor * hours ** quantity.accepts[unit.dimension]


def is_amount(row: Row, column: str) -> bool:
    """Whether a cell holds a number, with a unit or without."""
    cell = row.cell(column)
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return parse_number(measures.split_amount(cell)[0], ".") is not None or parse_percent(cell) is not None


def amount(row: Row, column: str) -> tuple[float, str]:
    """A cell's number, and the unit beside it."""
    cell = row.cell(column)
    if isinstance(cell, Labelled) and abs(cell) <= MAX_MAGNITUDE:
        unit = measures.parse_unit(cell.label)
        return float(cell), cell.label if unit and not unit.is_share and not _is_bare_currency(unit) else ""
    if isinstance(cell, str):
        if parse_percent(cell) is not None and (percent := parse_number(cell[:-1].strip().replace(",", "."), ".")):
            return _checked(row, column, percent), "%"
        digits, text = measures.split_amount(cell)
        if text:
            # A program would write 1.250 alone, but whoever types a unit may type thousands too.
            decimal = None if row.table.decimal == LIKELY_POINT and not row.table.separator else row.table.decimal
            try:
                value = parse_number(digits, decimal)
            except ValueError as error:
                raise row.error(
                    column, f"is {show(cell)}, which {error}. Give the option decimal=point or decimal=comma."
                ) from None
            return _checked(row, column, value), text
    return _checked(row, column, row.try_number(column)), ""


def _checked(row: Row, column: str, value: float | None) -> float:
    if value is None or not abs(value) <= MAX_MAGNITUDE:
        raise row.error(column, f"is {show(row.cell(column))}. Write a number such as 12.5, between -1e9 and 1e9.")
    return float(value)


def _prevailing(row: Row, column: str, written: str, stated: str) -> str:
    """A cell's own unit holds, but a currency sign alone says less than a header such as €/kWh."""
    own, general = measures.parse_unit(written), measures.parse_unit(stated)
    if not (stated and own and _is_bare_currency(own)):
        return written
    if general and (general.money_factor != 1 or general.currency != own.currency):
        raise row.error(column, f"is {show(row.cell(column))}, in a column of {stated}. Use one of the two units.")
    return stated


def _is_bare_currency(unit: Unit) -> bool:
    return unit.dimension == MONEY and unit.factor == 1
