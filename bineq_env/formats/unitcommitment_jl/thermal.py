"""Thermal units as generators."""

import math
from typing import Any

import numpy as np

from bineq_env.formats.unit_state import binding_ramps, starting_output, without_zero_times
from bineq_env.formats.unitcommitment_jl.costs import startup_fields, widest_curve
from bineq_env.formats.unitcommitment_jl.instance import Entry, Instance, compact
from bineq_env.formats.unitcommitment_jl.records import Thermal

_RAMPS = ("ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp")
_IDLING_MW = 1e-6  # lets a unit stay on through a maximum of 0 MW, which would otherwise be an outage
_OFF_MW = 1e-3


def generators(
    unit: Entry[Thermal], outputs: np.ndarray, costs: np.ndarray, products: list[str], instance: Instance
) -> list[dict[str, Any]]:
    """One generator, or two if the unit must be on in some steps and is free in others."""
    curve = widest_curve(unit, outputs, costs, instance)
    low, high = curve.outputs[0], curve.outputs[-1]
    fields = {"name": unit.name, "node": instance.node(unit), **curve.supply(), "reserves": products}
    fields |= _times(unit, low, instance) | _ramps(unit, low, high, instance)
    fields |= startup_fields(unit, fields["min_down"], instance) | {"shutdown_cost": unit.data.shutdown_cost}
    fields["reserves_ramp_down"] = bool(products) and "ramp_down" in fields
    available = outputs[-1].copy()
    if fields["initially_on"]:
        try:
            fields["initial_output"], cap = starting_output(unit.data.initial_power, low, high, unit.data.ramp_up)
        except ValueError as error:
            raise unit.error("initial_power", str(error)) from None
        available[0] = min(available[0], math.inf if cap is None else cap)
    fields = without_zero_times(fields, instance.source)
    _note_conventions(unit, fields, high, instance)
    if _has_memory(fields) or fields["no_load_cost"]:
        available = np.maximum(available, _IDLING_MW)

    def during(steps: np.ndarray, **changes: Any) -> dict[str, Any]:
        limit = np.where(steps, available, 0.0)
        return fields | {"available": None if np.all(limit == high) else compact(limit)} | changes

    on, off = fixed_status(unit)
    if not on.any() or np.all(on | off):
        return [during(~off, must_run=bool(on.any()))]
    if _has_memory(fields):
        field = "must_run" if any(unit.series("must_run").tolist()) else "status"
        raise unit.error(
            field,
            "keeps the unit on in some steps and leaves others open. With start-up costs, minimum times or ramps "
            "the model cannot follow that. Fix every step with true or false, or fix none as true.",
        )
    instance.remark("A unit is split into its open steps and `NAME-fixed` for those in which it must run", unit.name)
    return [during(~on & ~off), during(on, name=f"{unit.name}-fixed", must_run=True)]


def fixed_status(unit: Entry[Thermal]) -> tuple[np.ndarray, np.ndarray]:
    """The steps in which the unit must be on, and those in which it must be off."""
    status, must_run = unit.series("status").tolist(), unit.series("must_run").tolist()
    on = np.array([state is True or run is True for state, run in zip(status, must_run)])
    off = np.array([state is False for state in status])
    if np.any(on & off):
        raise unit.error("status", f"is false in a step where {unit.key('must_run')} is true. Change one.")
    return on, off


def _has_memory(fields: dict[str, Any]) -> bool:
    """Whether what the unit does in one step bears on another."""
    costs = [fields["startup_cost"], fields["shutdown_cost"], *(t["cost"] for t in fields.get("startup_tiers", ()))]
    return any(costs) or max(fields["min_up"], fields["min_down"]) > 1 or any(ramp in fields for ramp in _RAMPS)


def _times(unit: Entry[Thermal], low: float, instance: Instance) -> dict[str, Any]:
    data = unit.data
    if data.initial_status == 0:
        raise unit.error("initial_status", "is 0. Write the hours on, or minus the hours off.")
    if data.initial_status < 0 and data.initial_power > _OFF_MW:
        raise unit.error("initial_power", f"is {data.initial_power:g} for a unit that is off. Make it 0.")
    spent = min(math.floor(abs(data.initial_status) / instance.step_hours + 1e-6), 10**8)
    min_up = instance.whole_steps(data.min_up)
    if data.shutdown_limit < low - 1e-7:
        instance.remark("A `Shutdown limit (MW)` below the minimum output keeps a unit from stopping", unit.name)
        min_up = instance.steps + (spent if data.initial_status > 0 else 0)
    return {
        "min_up": min_up,
        "min_down": instance.whole_steps(data.min_down),
        "initially_on": data.initial_status > 0,
        "initial_periods": spent,
    }


def _ramps(unit: Entry[Thermal], low: float, high: float, instance: Instance) -> dict[str, float]:
    data = unit.data
    for field in ("ramp_up", "ramp_down"):
        if getattr(data, field) == 0 and low < high:
            raise unit.error(field, "is 0. Make it greater than 0, or remove it for no limit.")
    if data.startup_limit < low - 1e-7:
        instance.remark("A `Startup limit (MW)` is raised to the minimum output, as in UnitCommitment.jl", unit.name)
    return binding_ramps(
        low,
        high,
        ramp_up=data.ramp_up,
        ramp_down=data.ramp_down,
        startup_limit=data.startup_limit,
        shutdown_limit=data.shutdown_limit,
    )


def _note_conventions(unit: Entry[Thermal], fields: dict[str, Any], high: float, instance: Instance) -> None:
    """Where UnitCommitment.jl's ramp rules and ours can give different results for this unit."""
    may_start_at_once = not fields["initially_on"] and fields["initial_periods"] >= fields["min_down"]
    if may_start_at_once and fields.get("startup_ramp", high) < min(unit.data.startup_limit, high):
        instance.omit("the freedom from `Ramp up limit (MW)` of a start in the first step", unit.name)
    if fields["reserves"] and unit.data.shutdown_limit < min(high, fields["min_output"] + unit.data.ramp_down):
        instance.omit("reserves above `Shutdown limit (MW)` in the last step before a stop", unit.name)
