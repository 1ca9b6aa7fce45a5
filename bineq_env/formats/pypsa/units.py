"""Generators that become on/off units: the committable ones, and those that always run at one cost."""

from math import isnan
from typing import Any

import numpy as np

from bineq_env.formats.pypsa.assets import TOLERANCE, Asset
from bineq_env.formats.pypsa.draft import Draft
from bineq_env.formats.unit_state import starting_output

_FIXED = "which the model cannot hold for a committable generator"
_RAMP_FLOORS = (
    "PyPSA's least output before a stop, (ramp_limit_start_up - ramp_limit_up) x p_nom, and after a start, "
    "(ramp_limit_shut_down - ramp_limit_down) x p_nom, where a blank counts as 1, so PyPSA's cost can be higher"
)


def add_committable(draft: Draft, unit: Asset, nominal: float, sign: float) -> None:
    if sign < 0 or unit.series("p_min_pu").min() < 0:
        field = "sign" if sign < 0 else "p_min_pu"
        raise unit.error(field, "is negative, and the model commits only what produces. Set committable to False.")
    if unit.number("p_nom_mod"):
        raise unit.error("p_nom_mod", "is set, so modules are committed one by one. Add a generator for each module.")
    if not np.isnan(unit.series("p_set")).all():
        raise unit.error("p_set", f"is set, {_FIXED}. Clear it, or set committable to False.")
    size = nominal * sign
    low, high = size * unit.constant("p_min_pu", _FIXED), np.maximum(size * unit.series("p_max_pu"), 0)
    start, stop, idle = (unit.constant(f"{name}_cost", _FIXED) for name in ("start_up", "shut_down", "stand_by"))
    if min(start, stop) < 0:
        raise unit.error("start_up_cost" if start < 0 else "shut_down_cost", "is negative. Make it at least 0.")
    up, down = unit.count("up_time_before"), unit.count("down_time_before")
    is_on = up > 0 and not down
    fields = {
        **_output(draft, unit, low, high, max(size, high.max()), unit.constant("marginal_cost", _FIXED) / sign),
        "no_load_cost": idle,
        "startup_cost": start,
        "shutdown_cost": stop,
        "min_up": max(unit.count("min_up_time"), 1),
        "min_down": max(unit.count("min_down_time"), 1),
        "initially_on": is_on,
        "initial_periods": down or up or None,
    }
    ramps = _ramps(unit, size, ("ramp_limit_start_up", "ramp_limit_shut_down"))
    for field, key, verb in (("start_up", "startup_ramp", "start"), ("shut_down", "shutdown_ramp", "stop")):
        if ramps.get(key, low) < low * (1 - TOLERANCE):
            raise unit.error(f"ramp_limit_{field}", f"is below p_min_pu, so the unit could never {verb}. Raise it.")
    floors = (
        ramps.get(f"{edge}_ramp", 0) - ramps.get(f"ramp_{way}", 0)
        for edge, way in (("startup", "up"), ("shutdown", "down"))
    )
    if max(floors) > low + 1e-6:
        draft.omit(_RAMP_FLOORS, unit)
    if (
        not low
        and not high.all()
        and (start or stop or idle < 0 or ramps or max(fields["min_up"], fields["min_down"]) > 1)
    ):
        draft.omit("staying on at 0 MW while p_max_pu is 0: here the unit has to stop", unit)
    draft.add("generators", unit, _with_ramps(unit, fields, ramps, sign))


def add_must_run(
    draft: Draft, unit: Asset, nominal: float, sign: float, low: float, high: np.ndarray, cost: float
) -> None:
    ramps = _ramps(unit, nominal * sign)
    # A period with nothing available is a stop here, and to PyPSA only a ramp down to 0 MW and back.
    for edge, way in (("startup_ramp", "ramp_up"), ("shutdown_ramp", "ramp_down")):
        if way in ramps and not high.all():
            ramps[edge] = ramps[way]
    top = max(nominal * sign, high.max())
    fields = {**_output(draft, unit, low, high, top, cost), "must_run": True, "initially_on": True}
    draft.add("generators", unit, _with_ramps(unit, fields, ramps, sign))


def _output(draft: Draft, unit: Asset, low: float, high: np.ndarray, top: float, cost: float) -> dict[str, Any]:
    if low > top * (1 + TOLERANCE):
        raise unit.error("p_min_pu", "is above 1 and above p_max_pu. Write the minimum as a share of p_nom.")
    available = None if high.min() >= top else high
    return {"node": draft.bus(unit), "blocks": [{"size": top, "cost": cost}], "min_output": low, "available": available}


def _ramps(unit: Asset, size: float, edges: tuple[str, str] | None = None) -> dict[str, float]:
    """PyPSA limits a direction if either of its two limits is given, and then takes a blank as 1."""
    ramps = {}
    for k, (way, edge) in enumerate((("up", "startup_ramp"), ("down", "shutdown_ramp"))):
        running = unit.constant(f"ramp_limit_{way}", "which the model cannot hold")
        switching = unit.size(edges[k]) if edges else np.nan
        if running <= 0:
            raise unit.error(f"ramp_limit_{way}", f"is {running:g}. Make it greater than 0, or blank for no limit.")
        if not (isnan(running) and isnan(switching)):
            ramps[f"ramp_{way}"] = size * (1 if isnan(running) else running)
            if edges:
                ramps[edge] = size * (1 if isnan(switching) else switching)
    return ramps


def _with_ramps(unit: Asset, fields: dict[str, Any], ramps: dict[str, float], sign: float) -> dict[str, Any]:
    if not ramps or not fields["initially_on"] or isnan(before := unit.size("p_init")):
        return fields | ramps
    top = fields["blocks"][0]["size"]
    try:
        output, cap = starting_output(before * sign, fields["min_output"], top, ramps.get("ramp_up", np.inf))
    except ValueError as error:
        raise unit.error("p_init", str(error)) from None
    if cap is not None:
        available = np.array(
            np.broadcast_to(top if fields["available"] is None else fields["available"], len(unit.series("p_max_pu")))
        )
        available[0] = min(available[0], cap)
        fields = fields | {"available": available}
    return fields | ramps | {"initial_output": output}
