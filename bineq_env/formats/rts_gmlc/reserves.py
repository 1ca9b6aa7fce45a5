"""The upward products of reserves.csv, and what each unit can hold of them."""

from typing import Any

from bineq_env.data.record import show
from bineq_env.formats.rts_gmlc.cells import identifier, is_blank, optional
from bineq_env.formats.rts_gmlc.series import Series
from bineq_env.formats.tables import Row, fold

_TIMEFRAME = "timeframe_(sec)"
_REGIONS = "eligible_regions"
_KINDS = "eligible_device_subcategories"


class Reserves:
    def __init__(self, rows: list[Row], buses: list[Row], series: Series) -> None:
        self.products: list[dict[str, Any]] = []
        self.rows: list[Row] = []
        self.downward: list[str] = []
        self.unstated: list[str] = []
        self.fixed: list[str] = []
        for row in rows:
            name = row.text("reserve_product")
            if not _is_upward(row):
                self.downward.append(name)
            elif (requirement := self._requirement(row, series)) is None:
                self.unstated.append(name)
            else:
                self.products.append({"name": name, "requirement": requirement, "nodes": _zone(row, buses)})
                self.rows.append(row)

    def offers(self, unit: Row) -> dict[str, dict[str, float | None]]:
        """Of each product that is open to it, a unit can hold what it ramps within the product's timeframe."""
        offers = {}
        for product, row in self._open_to(unit):
            if (minutes := optional(row, _TIMEFRAME) / 60) < 0:
                raise row.error(_TIMEFRAME, "is negative. Write the seconds within which the reserve must respond.")
            is_limited = minutes and not is_blank(unit, "ramp_rate_mw/min")
            offers[product] = {"capacity": minutes * unit.number("ramp_rate_mw/min") if is_limited else None}
        return offers

    def describe(self) -> str:
        if not self.fixed:
            return ""
        return f" With no series file, the requirement of {_listed(self.fixed)} is the fixed one of reserves.csv."

    def omitted(self, renewables: list[Row]) -> list[str]:
        notes = []
        if self.downward:
            notes.append(f"downward reserves ({_listed(self.downward)})")
        if self.unstated:
            notes.append(f"reserves with neither a series nor a Requirement (MW) ({_listed(self.unstated)})")
        if eligible := sum(bool(self._open_to(plant)) for plant in renewables):
            notes.append(f"reserves from renewables (plants: {eligible})")
        return notes

    def _open_to(self, unit: Row) -> list[tuple[str, Row]]:
        found = []
        for product, row in zip(self.products, self.rows):
            kinds = {fold(kind) for kind in _items(row, _KINDS)}
            is_inside = product["nodes"] is None or identifier(unit, "bus_id") in product["nodes"]
            if is_inside and (not kinds or fold(unit.text("category")) in kinds):
                found.append((product["name"], row))
        return found

    def _requirement(self, row: Row, series: Series) -> list[float] | float | None:
        name = row.text("reserve_product")
        if (hourly := series.requirement(name)) is not None:
            if min(hourly) < 0:
                raise row.error("reserve_product", f"is {show(name)}, whose series is negative. Make it at least 0.")
            return hourly
        if is_blank(row, "requirement"):
            return None
        if row.number("requirement") < 0:
            raise row.error("requirement", "is negative. Make it at least 0.")
        self.fixed.append(name)
        return row.number("requirement")


def _is_upward(row: Row) -> bool:
    if is_blank(row, "direction"):
        return "down" not in fold(row.text("reserve_product"))
    if fold(row.text("direction")) not in ("up", "down"):
        raise row.error("direction", f"is {show(row.text('direction'))}. Write Up or Down.")
    return fold(row.text("direction")) == "up"


def _zone(row: Row, buses: list[Row]) -> list[str] | None:
    """The buses of its regions, or None for all. Without regions, a name such as Spin_Up_R1 gives one."""
    areas = {identifier(bus, "bus_id"): identifier(bus, "area") for bus in buses if not is_blank(bus, "area")}
    known = set(areas.values())
    regions = {region.removesuffix(".0") for region in _items(row, _REGIONS)}
    if unknown := regions - known:
        raise row.error(_REGIONS, f"has {show(min(unknown))}, which is no bus's Area. Write areas, as in (1,2).")
    regions = regions or {area for area in known if row.text("reserve_product").endswith(f"_R{area}")}
    nodes = [bus for bus, area in areas.items() if area in regions]
    return nodes if 0 < len(nodes) < len(buses) else None


def _items(row: Row, column: str) -> list[str]:
    """The entries of a cell such as (Gas CT,Coal)."""
    text = "" if is_blank(row, column) else row.text(column)
    return [item.strip() for item in text.strip("()").split(",") if item.strip()]


def _listed(names: list[str]) -> str:
    return ", ".join(name[:60] for name in names[:20]) + (" and more" if len(names) > 20 else "")
