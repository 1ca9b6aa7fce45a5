"""Claimed limits against true ones: which schedules can be delivered, and within what a unit is re-dispatched."""

from dataclasses import replace

from bineq_env.data.unit import Unit

_LIMITS = ("min_output", "min_up", "ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp", "available")


def claims_other_limits(true: Unit, offered: Unit) -> bool:
    return true is not offered and (
        bool(offered.self_committed) or any(getattr(true, name) != getattr(offered, name) for name in _LIMITS)
    )


def claims_too_much(true: Unit, offered: Unit) -> bool:
    """Whether the operator may ask for something that the unit cannot do."""
    ramps = ("ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp")
    return (
        offered.min_output < true.min_output
        or offered.min_up < true.min_up
        or any(getattr(offered, name) > getattr(true, name) for name in ramps)
        or true.initial_output not in (None, offered.initial_output)
        or any(owed and not claimed for owed, claimed in zip(true.must_on, offered.must_on))
    )


def with_true_limits(true: Unit, offered: Unit) -> Unit:
    costs = ("blocks", "no_load_cost", "startup_costs", "hourly")
    return replace(true, **{name: getattr(offered, name) for name in costs})


def tripping(unit: Unit, period: int) -> Unit:
    """Out from this period to the day's end. A failure heeds no minimum time, and needs no ramp."""
    available = (*unit.available[:period], *[0.0] * (len(unit.available) - period))
    failing = replace(unit, available=available, min_up=1, min_down=1, shutdown_ramp=float("inf"), self_committed=())
    return failing.starting_from(unit.state)
