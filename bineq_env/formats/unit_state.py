"""Minimum times, ramps and initial outputs that files allow, in the terms of a `Generator`."""

from typing import Any

from bineq_env.data.record import flag, number, show
from bineq_env.formats.tables import warn

ROUNDED_MW = 0.01  # Files round their outputs, so two that are this near are the same.


def without_zero_times(unit: Any, source: str) -> Any:
    """A generator's fields, with a minimum time of 0 as 1: no state is shorter than a period. Faults pass through."""
    if not isinstance(unit, dict):
        return unit
    changes = {field: 1 for field in ("min_up", "min_down") if _is_zero(unit.get(field))}
    if changes and _is_zero(unit.get("initial_periods")):
        try:
            is_on = flag(unit.get("initially_on", False))
        except ValueError:
            return unit | changes
        # Otherwise the unit would owe a period that the file does not ask of it.
        if ("min_up" if is_on else "min_down") in changes:
            changes["initial_periods"] = 1
            if not is_on and unit.get("startup_tiers"):
                warn(
                    f"{source}: {show(unit.get('name'))} may start at once after no time off. It counts as off for "
                    "one period, so its dearer starts come one period sooner."
                )
    return unit | changes


def starting_output(output: float, low: float, high: float, ramp_up: float) -> tuple[float, float | None]:
    """The `initial_output` of a unit that is on, and a cap on its first period if it must ramp from below `low`.

    Raises ValueError with a text that follows the name of the output.
    """
    if output > high + ROUNDED_MW:
        raise ValueError(f"is {output:g}, above the unit's maximum of {high:g} MW. Lower it.")
    if output + ramp_up < low - ROUNDED_MW:
        raise ValueError(
            f"is {output:g} for a unit that is on, which cannot ramp from there to its minimum of {low:g} MW in one "
            "period. Raise it to the minimum, or start the unit off."
        )
    is_capped = output < low - ROUNDED_MW and output + ramp_up < high
    return min(max(output, low), high), max(output + ramp_up, low) if is_capped else None


def binding_ramps(
    low: float, high: float, *, ramp_up: float, ramp_down: float, startup_limit: float, shutdown_limit: float
) -> dict[str, float]:
    """The ramp fields that can bind, for a source whose ramps also hold above `low` in start and stop periods."""
    limits = {
        "ramp_up": (ramp_up, high - low),
        "ramp_down": (ramp_down, high - low),
        "startup_ramp": (min(max(startup_limit, low), low + ramp_up), high),
        "shutdown_ramp": (min(max(shutdown_limit, low), low + ramp_down), high),
    }
    return {field: limit for field, (limit, widest) in limits.items() if limit < widest}


def _is_zero(value: Any) -> bool:
    try:
        return number(value) == 0
    except ValueError:
        return False
