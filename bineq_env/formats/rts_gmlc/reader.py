"""The RTS-GMLC test system: its SourceData tables and their day-ahead series, over a range of dates."""

import datetime
import math
from collections import Counter
from itertools import count
from pathlib import Path
from typing import Any

from bineq_env.data.record import show
from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError
from bineq_env.formats.curves import Curve, price_limits
from bineq_env.formats.folders import find
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.tables import Row, Table, column_key, fold, read_csv_table, settle_decimal_marks
from bineq_env.formats.text import read_text

_BASE_MVA = 100
_HOURS = 24
_WEATHER_DRIVEN = {"hydro", "ror", "pv", "rtpv", "wind", "csp"}
_HEADERS = {
    "bus": ("bus_id", "mw_load", "area"),
    "branch": ("uid", "from_bus", "to_bus"),
    "dc_branch": ("uid", "from_bus", "to_bus"),
    "gen": ("gen_uid", "bus_id", "unit_type"),
    "storage": ("gen_uid", "storage"),
    "reserves": ("reserve_product", "direction"),
    "timeseries_pointers": ("simulation", "object", "parameter", "data_file"),
}
_OPTIONAL = {"dc_branch", "storage", "reserves"}
_DESCRIPTION = (
    "RTS-GMLC, day-ahead series from {first} to {last}. Data by DOE/NREL/ALLIANCE: credit them in any publication, "
    "and keep their notice with any copy. The source has no initial state, so every unit starts on and is free to "
    "stop. In its first and last hour on, a unit gives at most the larger of its minimum and an hour's ramp."
)


def find_source_data(folder: Path) -> Path | None:
    """The SourceData folder, if this is it, the folder above it, or a copy of the whole repository."""
    for relative in (".", "SourceData", "RTS_Data/SourceData"):
        if find(folder, f"{relative}/gen.csv") and find(folder, f"{relative}/bus.csv"):
            return find(folder, relative)
    return None


def read_rts_gmlc(folder: Path, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in a SourceData folder. Without a date range it is the first day of the series."""
    options.allow(source, "an RTS-GMLC folder", "start", "end", "days", "price_cap", "price_floor", "decimal")
    tables = {name: _table(folder, name, options) for name in _HEADERS}
    settle_decimal_marks(list(tables.values()), options.decimal)
    rows = {name: table.rows for name, table in tables.items()}
    series = _Series(folder, rows["timeseries_pointers"], rows["storage"], options)
    market: dict[str, Any] = {
        "nodes": [_identifier(bus, "bus_id") for bus in rows["bus"]],
        "lines": [_line(branch) for branch in rows["branch"]],
        "links": [{**_ends(link), "capacity": link.number("mw_load")} for link in rows["dc_branch"]],
        "loads": _loads(rows["bus"], series),
        "injections": [
            {"name": f"shunt{_identifier(bus, 'bus_id')}", "node": _identifier(bus, "bus_id"), "power": -shunt}
            for bus in rows["bus"]
            if (shunt := _optional(bus, "mw_shunt_g"))
        ],
        "generators": [],
        "renewables": [],
    }
    for unit in rows["gen"]:
        if fold(unit.text("unit_type")) in _WEATHER_DRIVEN:
            market["renewables"].append(_renewable(unit, series))
        elif fold(unit.text("unit_type")) != "storage" and unit.number("pmax_mw") != 0:
            market["generators"].append(_thermal(unit, series))
    if not series.dates:
        raise InputError(f"{source}: no DAY_AHEAD series is in use. Check bus.csv and timeseries_pointers.csv.")
    first, last = series.dates[0], series.dates[-1]
    market |= {"name": f"rts-gmlc-{first}", "description": _DESCRIPTION.format(first=first, last=last)}
    market |= {"periods": _HOURS, "days": len(series.dates), "omitted": _omitted(rows, series)}
    return Scenario.from_dict(market | price_limits(market, options), source)


def _table(folder: Path, name: str, options: ReaderOptions) -> Table:
    path = find(folder, f"{name}.csv")
    if path is None and name in _OPTIONAL:
        return Table(name, [], ())
    path = path or folder / f"{name}.csv"
    return read_csv_table(read_text(path, options.encoding), str(path), _HEADERS[name])


def _identifier(row: Row, column: str) -> str:
    return row.text(column).removesuffix(".0")


def _optional(row: Row, column: str) -> float:
    return 0.0 if row.cell(column) in (None, "NA") else row.number(column)


class _Series:
    """The day-ahead series that the pointers name, cut to the dates asked for. They are already in MW."""

    def __init__(self, folder: Path, pointers: list[Row], storage: list[Row], options: ReaderOptions) -> None:
        self.folder, self.options = folder, options
        self.dates: list[datetime.date] = []
        self.files: dict[Path, list[Row]] = {}
        # An inflow's pointer names the store, and its column names the plant.
        plants = {row.text("storage"): row.text("gen_uid") for row in storage}
        self.unused: dict[tuple[str, str], Row] = {}
        for row in pointers:
            if fold(row.text("simulation")) == "day_ahead" and fold(row.cell("category")) != "reserve":
                key = plants.get(_identifier(row, "object"), _identifier(row, "object")), fold(row.text("parameter"))
                if self.unused.setdefault(key, row) is not row:
                    raise row.error("object", "has a second series for the same parameter. Keep one.")

    def take(self, name: str, parameter: str) -> list[float] | None:
        pointer = self.unused.pop((name, parameter), None)
        if pointer is None:
            return None
        path = find(self.folder, pointer.text("data_file"))
        if path is None or not path.is_file():
            raise pointer.error("data_file", f"is {pointer.text('data_file')[:200]!r}, which does not exist. Add it.")
        if path not in self.files:
            self.files[path] = self._hours(path)
        column = column_key(name)
        return [row.number(column) for row in self.files[path]]

    def _hours(self, path: Path) -> list[Row]:
        table = read_csv_table(read_text(path, self.options.encoding), str(path), ("year", "month", "day", "period"))
        settle_decimal_marks([table], self.options.decimal)
        hours: dict[tuple[datetime.date, float], Row] = {}
        for row in table.rows:
            year, month, day, period = (row.number(column) for column in ("year", "month", "day", "period"))
            try:
                date = datetime.date(int(year), int(month), int(day))
            except ValueError:
                raise row.error("day", "is not a day of that month and year. Correct the date.") from None
            if period not in range(1, _HOURS + 1) or hours.setdefault((date, period), row) is not row:
                raise row.error("period", f"is {period:g}. Give each day the periods 1 to {_HOURS}, once each.")
        if not hours:
            raise InputError(f"{path}: has no rows. Restore the file.")
        self.dates = self.dates or self._choose_dates(min(hours)[0], max(hours)[0], path)
        try:
            return [hours[date, period] for date in self.dates for period in range(1, _HOURS + 1)]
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


def _ends(branch: Row) -> dict[str, str]:
    return {"name": branch.text("uid"), "from": _identifier(branch, "from_bus"), "to": _identifier(branch, "to_bus")}


def _line(branch: Row) -> dict[str, Any]:
    reactance = branch.number("x") * (_optional(branch, "tr_ratio") or 1)
    if reactance == 0:
        raise branch.error("x", "is 0, so the DC model gives no finite flow. Give the branch a small reactance.")
    return {**_ends(branch), "susceptance": _BASE_MVA / reactance, "capacity": branch.number("cont_rating") or None}


def _loads(buses: list[Row], series: _Series) -> list[dict[str, Any]]:
    """Each area's load, shared among its buses as in the power-flow snapshot."""
    loaded = [bus for bus in buses if bus.number("mw_load")]
    totals: dict[str, float] = {}
    areas = {}
    for bus in loaded:
        area = _identifier(bus, "area")
        if bus.number("mw_load") < 0:
            raise bus.error("mw_load", "is negative. Make it at least 0.")
        if area not in areas:
            if (load := series.take(area, "mw_load")) is None:
                raise bus.error("area", f"is {show(area)}, which has no load in timeseries_pointers.csv. Add it.")
            areas[area] = load
        totals[area] = totals.get(area, 0) + bus.number("mw_load")
    loads = []
    for bus in loaded:
        node, area = _identifier(bus, "bus_id"), _identifier(bus, "area")
        share = bus.number("mw_load") / totals[area]
        loads.append({"name": f"d{node}", "node": node, "demand": [share * load for load in areas[area]]})
    return loads


def _renewable(unit: Row, series: _Series) -> dict[str, Any]:
    name = unit.text("gen_uid")
    available = series.take(name, "pmax_mw")
    if available is None and (inflow := series.take(name, "natural_inflow")):
        available = [min(power, unit.number("pmax_mw")) for power in inflow]
    if available is None:
        raise unit.error("gen_uid", f"is {show(name)}, which has no series in timeseries_pointers.csv. Add one.")
    limits = {"available": available, "must_take": series.take(name, "pmin_mw") or 0.0}
    return {"name": name, "node": _identifier(unit, "bus_id"), **limits, "cost": _optional(unit, "vom")}


def _thermal(unit: Row, series: _Series) -> dict[str, Any]:
    name, low, high = unit.text("gen_uid"), unit.number("pmin_mw"), unit.number("pmax_mw")
    if not 0 <= low <= high:
        raise unit.error("pmin_mw", f"is {low:g}. Put it between 0 and the maximum {high:g}.")
    min_up, min_down = (max(math.ceil(unit.number(f"min_{state}_time_hr")), 1) for state in ("up", "down"))
    ramp = 60 * unit.number("ramp_rate_mw/min")
    generator = {
        "name": name,
        "node": _identifier(unit, "bus_id"),
        **_curve(unit, low, high).supply(),
        **_startup(unit, min_down),
        "shutdown_cost": _optional(unit, "non_fuel_shutdown_cost_$"),
        "min_up": min_up,
        "min_down": min_down,
        "initially_on": True,
        "available": series.take(name, "pmax_mw"),
    }
    if ramp < high - low:
        generator |= {"ramp_up": ramp, "ramp_down": ramp}
    if max(low, ramp) < high:
        generator |= {"startup_ramp": max(low, ramp), "shutdown_ramp": max(low, ramp)}
    return generator


def _curve(unit: Row, low: float, high: float) -> Curve:
    """The first heat rate is an average from 0 MW and the others are increments, all in BTU per kWh."""
    price, other = unit.number("fuel_price_$/mmbtu"), _optional(unit, "vom")
    points, output, cost = [], 0.0, 0.0
    for k in count():
        if k and unit.cell(f"output_pct_{k}") in (None, "NA"):
            break
        reached = unit.number(f"output_pct_{k}") * high
        if reached > 1.001 * high:
            raise unit.error(f"output_pct_{k}", "is above 1. Write a fraction of the maximum, not a percentage.")
        cost += (reached - output) * (unit.number(f"hr_incr_{k}" if k else "hr_avg_0") * price / 1000 + other)
        output = reached
        points.append((output, cost))
    try:
        return Curve.through(points, low, high)
    except ValueError as error:
        raise unit.error("gen_uid", f"{show(unit.text('gen_uid'))} {error}") from None


def _startup(unit: Row, min_down: int) -> dict[str, Any]:
    """A start is warm or cold from that many hours off. Equal times tell no states apart, so every start is cold."""
    hot, warm, cold = (unit.number(f"start_time_{state}_hr") for state in ("hot", "warm", "cold"))
    # The heat is in MMBTU under either header.
    suffix = "mmbtu" if "start_heat_cold_mmbtu" in unit.table.columns else "mbtu"

    def cost(time_off: int) -> float:
        state = "cold" if time_off >= cold or hot == cold else "warm" if time_off >= warm else "hot"
        fuel = unit.number(f"start_heat_{state}_{suffix}") * unit.number("fuel_price_$/mmbtu")
        return fuel + _optional(unit, "non_fuel_start_cost_$")

    times = sorted({math.ceil(time) for time in (warm, cold) if time > min_down})
    tiers = [{"time_off": time, "cost": cost(time)} for time in times if cost(time) != cost(time - 1)]
    return {"startup_cost": cost(min_down), "startup_tiers": tiers}


def _omitted(rows: dict[str, list[Row]], series: _Series) -> list[str]:
    omitted = []
    if rows["reserves"]:
        omitted.append(f"reserves (products: {len(rows['reserves'])})")
    types = Counter(fold(unit.text("unit_type")) for unit in rows["gen"])
    if types["storage"]:
        omitted.append(f"storage (units: {types['storage']})")
    if stores := {row.text("gen_uid") for row in rows["storage"]} & {
        unit.text("gen_uid") for unit in rows["gen"] if fold(unit.text("unit_type")) in _WEATHER_DRIVEN
    }:
        omitted.append(
            f"reservoirs, heat stores and commitment of hydro and solar-thermal plants, which follow their series "
            f"(plants: {len(stores)})"
        )
    if any(_optional(row, "perm_outrate") for row in rows["branch"]) or any(_optional(u, "for") for u in rows["gen"]):
        omitted.append("contingencies (outage rates and emergency ratings)")
    if series.unused:
        name, parameter = next(iter(series.unused))
        omitted.append(f"series that nothing uses, such as {parameter[:60]} of {name[:60]} ({len(series.unused)})")
    return omitted
