"""The RTS-GMLC test system: its SourceData tables and their day-ahead series, over a range of dates."""

from pathlib import Path
from typing import Any

from bineq_env.data.record import show
from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError
from bineq_env.formats.curves import price_limits, with_hard_reserves
from bineq_env.formats.folders import find
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.rts_gmlc.cells import identifier, optional
from bineq_env.formats.rts_gmlc.initial_status import InitialStatus, read_status_table
from bineq_env.formats.rts_gmlc.reserves import Reserves
from bineq_env.formats.rts_gmlc.series import HOURS, Series
from bineq_env.formats.rts_gmlc.storage import storage
from bineq_env.formats.rts_gmlc.units import has_untimed_start_heat, renewable, thermal
from bineq_env.formats.tables import Row, Table, fold, read_csv_table, settle_decimal_marks
from bineq_env.formats.text import read_text

_BASE_MVA = 100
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
    "and keep their notice with any copy. {state} In its first and last hour on, a unit gives {start_hour}."
)
_START_HOURS = {"ramp": "at most the larger of its minimum and an hour's ramp", "minimum": "its minimum"}
_OPTIONS = ("start", "end", "days", "start_hour", "price_cap", "price_floor", "decimal")


def find_source_data(folder: Path) -> Path | None:
    """The SourceData folder, if this is it, the folder above it, or a copy of the whole repository."""
    for relative in (".", "SourceData", "RTS_Data/SourceData"):
        if find(folder, f"{relative}/gen.csv") and find(folder, f"{relative}/bus.csv"):
            return find(folder, relative)
    return None


def read_rts_gmlc(folder: Path, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in a SourceData folder. Without a date range it is the first day of the series."""
    options.allow(source, "an RTS-GMLC folder", *_OPTIONS)
    tables = {name: _table(folder, name, options) for name in _HEADERS}
    if not tables["gen"].rows:
        raise InputError(f"{tables['gen'].source}: has no rows. Add the units.")
    states = read_status_table(folder, [unit.text("gen_uid") for unit in tables["gen"].rows], options)
    settle_decimal_marks([*tables.values(), *filter(None, [states])], options.decimal)
    status = InitialStatus(states)
    rows = {name: table.rows for name, table in tables.items()}
    series = Series(folder, rows["timeseries_pointers"], rows["storage"], options)
    market: dict[str, Any] = {
        "nodes": [identifier(bus, "bus_id") for bus in rows["bus"]],
        "lines": [_line(branch, options) for branch in rows["branch"]],
        "links": [{**_ends(link), "capacity": link.number("mw_load")} for link in rows["dc_branch"]],
        "loads": _loads(rows["bus"], series),
        "injections": [
            {"name": f"shunt{identifier(bus, 'bus_id')}", "node": identifier(bus, "bus_id"), "power": -shunt}
            for bus in rows["bus"]
            if (shunt := optional(bus, "mw_shunt_g"))
        ],
        "generators": [],
        "renewables": [],
        "storage": [],
    }
    reserves = Reserves([] if options.no_reserves else rows["reserves"], rows["bus"], series)
    for unit in rows["gen"]:
        if fold(unit.text("unit_type")) in _WEATHER_DRIVEN:
            market["renewables"].append(renewable(unit, series))
        elif _is_thermal(unit):
            generator = thermal(unit, series, status, options.start_hour == "minimum")
            market["generators"].append(generator | {"reserves": reserves.offers(unit)})
        elif _is_storage(unit) and not options.no_reserves and (store := storage(unit, rows["storage"])):
            market["storage"].append(store | {"reserves": reserves.offers(unit)})
    if not market["generators"]:
        raise InputError(f"{tables['gen'].source}: has no thermal unit with a PMax MW above 0. Add one.")
    if not series.dates:
        raise InputError(f"{source}: no DAY_AHEAD series is in use. Check bus.csv and timeseries_pointers.csv.")
    first, last = series.dates[0], series.dates[-1]
    conventions = {"state": status.describe(), "start_hour": _START_HOURS[options.start_hour]}
    description = _DESCRIPTION.format(first=first, last=last, **conventions) + reserves.describe()
    omitted = reserves.omitted([unit for unit in rows["gen"] if fold(unit.text("unit_type")) in _WEATHER_DRIVEN])
    omitted += _omitted(rows, series, len(market["storage"]), options)
    market |= {"name": f"rts-gmlc-{first}", "description": description, "omitted": omitted}
    market |= {"periods": HOURS, "days": len(series.dates), "reserves": reserves.products}
    return Scenario.from_dict(with_hard_reserves(market | price_limits(market, options)), source)


def _table(folder: Path, name: str, options: ReaderOptions) -> Table:
    path = find(folder, f"{name}.csv")
    if path is None and name in _OPTIONAL:
        return Table(name, [], [])
    path = path or folder / f"{name}.csv"
    return read_csv_table(read_text(path, options.encoding), str(path), _HEADERS[name])


def _is_thermal(unit: Row) -> bool:
    return fold(unit.text("unit_type")) not in {*_WEATHER_DRIVEN, "storage"} and unit.number("pmax_mw") != 0


def _is_storage(unit: Row) -> bool:
    return fold(unit.text("unit_type")) == "storage"


def _ends(branch: Row) -> dict[str, str]:
    return {"name": branch.text("uid"), "from": identifier(branch, "from_bus"), "to": identifier(branch, "to_bus")}


def _line(branch: Row, options: ReaderOptions) -> dict[str, Any]:
    reactance = branch.number("x") * (optional(branch, "tr_ratio") or 1)
    if reactance == 0:
        raise branch.error("x", "is 0, so the DC model gives no finite flow. Give the branch a small reactance.")
    emergency = ("ste_rating", "lte_rating") if options.contingencies else ()
    for column in ("cont_rating", *emergency):
        if optional(branch, column) < 0:
            raise branch.error(column, "is negative. Write a limit above 0, or 0 for none.")
    return {
        **_ends(branch),
        "susceptance": _BASE_MVA / reactance,
        "capacity": branch.number("cont_rating") or None,
        "emergency_capacity": next(filter(None, (optional(branch, column) for column in emergency)), None),
    }


def _loads(buses: list[Row], series: Series) -> list[dict[str, Any]]:
    """Each area's load, shared among its buses as in the power-flow snapshot."""
    loaded = [bus for bus in buses if bus.number("mw_load")]
    totals: dict[str, float] = {}
    areas = {}
    for bus in loaded:
        area = identifier(bus, "area")
        if bus.number("mw_load") < 0:
            raise bus.error("mw_load", "is negative. Make it at least 0.")
        if area not in areas:
            if (load := series.take(area, "mw_load")) is None:
                raise bus.error("area", f"is {show(area)}, which has no load in timeseries_pointers.csv. Add it.")
            areas[area] = load
        totals[area] = totals.get(area, 0) + bus.number("mw_load")
    loads = []
    for bus in loaded:
        node, area = identifier(bus, "bus_id"), identifier(bus, "area")
        share = bus.number("mw_load") / totals[area]
        loads.append({"name": f"d{node}", "node": node, "demand": [share * load for load in areas[area]]})
    return loads


def _omitted(rows: dict[str, list[Row]], series: Series, storage_kept: int, options: ReaderOptions) -> list[str]:
    omitted = []
    if rows["reserves"] and options.no_reserves:
        omitted.append(f"reserves (products: {len(rows['reserves'])})")
    if dropped := sum(map(_is_storage, rows["gen"])) - storage_kept:
        omitted.append(f"storage{'' if options.no_reserves else ' with no Max Volume GWh'} (units: {dropped})")
    if stores := {row.text("gen_uid") for row in rows["storage"]} & {
        unit.text("gen_uid") for unit in rows["gen"] if fold(unit.text("unit_type")) in _WEATHER_DRIVEN
    }:
        omitted.append(
            f"reservoirs, heat stores and commitment of hydro and solar-thermal plants, which follow their series "
            f"(plants: {len(stores)})"
        )
    if any(optional(row, "perm_outrate") for row in rows["branch"]) or any(optional(u, "for") for u in rows["gen"]):
        unasked = "contingencies (outage rates and emergency ratings)"
        omitted.append("outage rates" if options.contingencies else unasked)
    if untimed := sum(_is_thermal(unit) and has_untimed_start_heat(unit) for unit in rows["gen"]):
        omitted.append(f"each Start Heat whose Start Time is blank (units: {untimed})")
    if series.unused:
        name, parameter = next(iter(series.unused))
        omitted.append(f"series that nothing uses, such as {parameter[:60]} of {name[:60]} ({len(series.unused)})")
    return omitted
