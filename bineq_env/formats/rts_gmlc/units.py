"""The rows of gen.csv as generators and renewables."""

import math
from itertools import count, pairwise
from typing import Any

from bineq_env.data.record import show
from bineq_env.formats.curves import Curve, distinct_points
from bineq_env.formats.rts_gmlc.cells import identifier, is_blank, optional
from bineq_env.formats.rts_gmlc.initial_status import InitialStatus
from bineq_env.formats.rts_gmlc.series import HOURS, Series
from bineq_env.formats.tables import Row, fold
from bineq_env.formats.unit_state import without_zero_times

_START_STATES = ("hot", "warm", "cold")


def renewable(unit: Row, series: Series) -> dict[str, Any]:
    name = unit.text("gen_uid")
    available = series.take(name, "pmax_mw")
    if available is None and (inflow := series.take(name, "natural_inflow")):
        available = [min(power, unit.number("pmax_mw")) for power in inflow]
    if available is None:
        raise unit.error("gen_uid", f"is {show(name)}, which has no series in timeseries_pointers.csv. Add one.")
    must_take = series.take(name, "pmin_mw")
    if must_take and any(least > most for least, most in zip(must_take, available)):
        raise unit.error("gen_uid", f"is {show(name)}, whose PMin MW series is above its PMax MW series. Lower it.")
    # A solar-thermal plant's minimum holds only while it is on.
    if must_take is None and fold(unit.text("unit_type")) != "csp" and (least := optional(unit, "pmin_mw")) > 0:
        must_take = [min(least, most) for most in available]
    limits = {"available": available, "must_take": must_take or 0.0}
    return {"name": name, "node": identifier(unit, "bus_id"), **limits, "cost": optional(unit, "vom")}


def thermal(unit: Row, series: Series, status: InitialStatus, starts_at_minimum: bool) -> dict[str, Any]:
    name, low, high = unit.text("gen_uid"), unit.number("pmin_mw"), unit.number("pmax_mw")
    if not 0 <= low <= high:
        raise unit.error("pmin_mw", f"is {low:g}. Put it between 0 and the maximum {high:g}.")
    for column in ("min_up_time_hr", "min_down_time_hr", "non_fuel_start_cost_$", "non_fuel_shutdown_cost_$"):
        if optional(unit, column) < 0:
            raise unit.error(column, "is negative. Make it at least 0.")
    min_up, min_down = (math.ceil(unit.number(f"min_{state}_time_hr")) for state in ("up", "down"))
    ramp = 60 * unit.number("ramp_rate_mw/min")
    if ramp < 0 or (ramp == 0 and low < high):
        raise unit.error("ramp_rate_mw/min", f"is {ramp / 60:g}. Make it greater than 0.")
    state, first_hour = status.of(unit, ramp)
    available = series.take(name, "pmax_mw")
    if first_hour is not None:
        available = available or [high] * (HOURS * len(series.dates))
        available[:1] = [min(power, first_hour) for power in available[:1]]
    generator = {
        "name": name,
        "node": identifier(unit, "bus_id"),
        **_curve(unit, low, high).supply(),
        **_startup(unit, max(min_down, 1)),
        "shutdown_cost": optional(unit, "non_fuel_shutdown_cost_$"),
        "min_up": min_up,
        "min_down": min_down,
        **state,
        "available": available,
    }
    if ramp < high - low:
        generator |= {"ramp_up": ramp, "ramp_down": ramp}
    if (switching := low if starts_at_minimum else max(low, ramp)) < high:
        generator |= {"startup_ramp": switching, "shutdown_ramp": switching}
    return without_zero_times(generator, unit.table.source)


def has_untimed_start_heat(unit: Row) -> bool:
    """Whether a start state has a heat and no time, for which Prescient drops it."""
    return any(is_blank(unit, time) and optional(unit, heat) for time, heat in _start_columns(unit))


def _curve(unit: Row, low: float, high: float) -> Curve:
    """The first heat rate is an average from 0 MW and the others are increments, all in BTU per kWh."""
    price, other = unit.number("fuel_price_$/mmbtu"), optional(unit, "vom")
    points, output, cost = [], 0.0, 0.0
    for k in count():
        if k and is_blank(unit, f"output_pct_{k}"):
            break
        reached = unit.number(f"output_pct_{k}") * high
        if reached > 1.001 * high:
            raise unit.error(f"output_pct_{k}", "is above 1. Write a fraction of the maximum, not a percentage.")
        cost += (reached - output) * (unit.number(f"hr_incr_{k}" if k else "hr_avg_0") * price / 1000 + other)
        output = reached
        points.append((output, cost))
    try:
        return Curve.through(distinct_points(points), low, high)
    except ValueError as error:
        raise unit.error("gen_uid", f"{show(unit.text('gen_uid'))} {error}") from None


def _start_columns(unit: Row) -> list[tuple[str, str]]:
    """The columns of each start state's time and heat, hottest first. The heat is in MMBTU under either header."""
    suffix = "mmbtu" if "start_heat_cold_mmbtu" in unit.table.columns else "mbtu"
    columns = [(f"start_time_{state}_hr", f"start_heat_{state}_{suffix}") for state in _START_STATES]
    for column in (column for pair in columns for column in pair):
        if column not in unit.table.columns:
            raise unit.error(column, "is missing.")
    return columns


def _startup(unit: Row, min_down: int) -> dict[str, Any]:
    """Each state that is not blank holds from its time off, and the hottest also before. Of equal times, the colder."""
    states = [
        (unit.number(time), heat)
        for time, heat in _start_columns(unit)
        if not is_blank(unit, time) and not is_blank(unit, heat)
    ]
    fixed, price = optional(unit, "non_fuel_start_cost_$"), unit.number("fuel_price_$/mmbtu")
    if not states:
        return {"startup_cost": fixed}

    def heat_column(time_off: int) -> str:
        return [heat for time, heat in states if time <= max(time_off, states[0][0])][-1]

    def cost(time_off: int) -> float:
        return unit.number(heat_column(time_off)) * price + fixed

    times = sorted({math.ceil(time) for time, _ in states if time > min_down})
    if cost(min_down) < 0:
        raise unit.error(heat_column(min_down), "gives a start a negative cost. Check it and the fuel price.")
    for hot, cold in pairwise([min_down, *times]):
        if cost(cold) < cost(hot):
            raise unit.error(heat_column(cold), "makes a colder start cheaper than a hotter one. Raise it.")
    tiers = [{"time_off": time, "cost": cost(time)} for time in times if cost(time) != cost(time - 1)]
    return {"startup_cost": cost(min_down), "startup_tiers": tiers}
