"""A thermal unit of a pglib-uc file as a generator. Each ValueError has a text that follows the unit's name."""

from itertools import pairwise
from typing import Any

from bineq_env.formats.curves import Curve, distinct_points
from bineq_env.formats.pglib.records import Thermal
from bineq_env.formats.unit_state import ROUNDED_MW, binding_ramps, starting_output


def generator_fields(unit: Thermal, periods: int) -> dict[str, Any]:
    """Every field but the name and the node."""
    return {**_curve(unit).supply(), **_starts(unit), **_ramps(unit), **_state(unit), **_first_output(unit, periods)}


def loses_reserves_before_stops(unit: Thermal) -> bool:
    """Whether its ramp down sets `shutdown_ramp`, against which reserves count here and not in the source."""
    reach = unit.power_output_minimum + unit.ramp_down_limit
    return not unit.must_run and reach < min(unit.ramp_shutdown_limit, unit.power_output_maximum) - 1e-6


def _curve(unit: Thermal) -> Curve:
    low, high = unit.power_output_minimum, unit.power_output_maximum
    if low > high:
        raise ValueError(f"has power_output_minimum {low:g} above its maximum {high:g}. Lower it.")
    points = sorted((point.mw, point.cost) for point in unit.piecewise_production)
    try:
        if points and max(abs(points[0][0] - low), abs(points[-1][0] - high)) > ROUNDED_MW:
            raise ValueError(f"has cost points that do not run from {low:g} to {high:g} MW. Make them span its output.")
        return Curve.through(distinct_points(points), low, high)
    except ValueError as error:
        raise ValueError(f"{error} See its `piecewise_production`.") from None


def _starts(unit: Thermal) -> dict[str, Any]:
    if any(cold.lag < hot.lag for hot, cold in pairwise(unit.startup)):
        raise ValueError("has `startup` entries whose `lag` falls. List them from the shortest stop to the longest.")
    # An entry holds up to the next lag, so of those with one lag only the last is ever used. No stop is below 1.
    costs = {max(start.lag, 1): start.cost for start in unit.startup} or {1: 0.0}
    (first_lag, first_cost), *colder = costs.items()
    if colder and first_lag > max(unit.time_down_minimum, 1):
        raise ValueError("has no start-up cost for its shortest stops. Make the first `lag` its time_down_minimum.")
    if any(cold < hot for hot, cold in pairwise(costs.values())):
        raise ValueError("has a `startup` cost that falls as `lag` rises. Make a colder start cost no less.")
    return {"startup_cost": first_cost, "startup_tiers": [{"time_off": lag, "cost": cost} for lag, cost in colder]}


def _ramps(unit: Thermal) -> dict[str, float]:
    low, high = unit.power_output_minimum, unit.power_output_maximum
    for field in ("ramp_up_limit", "ramp_down_limit"):
        if getattr(unit, field) == 0 and low < high:
            raise ValueError(f"has {field} 0. Make it greater than 0, or {high:g} for no limit.")
    for field in ("ramp_startup_limit", "ramp_shutdown_limit"):
        if (limit := getattr(unit, field)) < low - ROUNDED_MW:
            raise ValueError(
                f"has {field} {limit:g} below power_output_minimum {low:g}, so it could never switch. Raise it."
            )
    return binding_ramps(
        low,
        high,
        ramp_up=unit.ramp_up_limit,
        ramp_down=unit.ramp_down_limit,
        startup_limit=unit.ramp_startup_limit,
        shutdown_limit=unit.ramp_shutdown_limit,
    )


def _state(unit: Thermal) -> dict[str, Any]:
    return {
        "min_up": unit.time_up_minimum,
        "min_down": unit.time_down_minimum,
        "must_run": unit.must_run,
        "initially_on": unit.unit_on_t0,
        "initial_periods": unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0,
    }


def _first_output(unit: Thermal, periods: int) -> dict[str, Any]:
    """The specification reads power_output_t0 only of a unit that is on."""
    if not unit.unit_on_t0:
        return {}
    low, high = unit.power_output_minimum, unit.power_output_maximum
    try:
        output, cap = starting_output(unit.power_output_t0, low, high, unit.ramp_up_limit)
    except ValueError as error:
        raise ValueError(f"has a power_output_t0 that {error}") from None
    return {"initial_output": output, "available": None if cap is None else [cap] + [high] * (periods - 1)}
