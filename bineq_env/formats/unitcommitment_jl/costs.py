"""A thermal unit's costs, per hour, with the repairs that UnitCommitment.jl makes when it reads them."""

from typing import Any

import numpy as np

from bineq_env.formats.curves import Curve, distinct_points
from bineq_env.formats.unitcommitment_jl.instance import Entry, Instance
from bineq_env.formats.unitcommitment_jl.records import Thermal

_SAME_SLOPE = 1e-5


def curve_points(unit: Entry[Thermal], instance: Instance) -> tuple[np.ndarray, np.ndarray]:
    """MW and cost per hour, by point and step."""
    if len(unit.data.outputs) != len(unit.data.costs):
        raise unit.error("costs", f"and {unit.key('outputs')} differ in length. Give one cost for each output.")
    instance.check_size(len(unit.data.outputs))
    outputs = np.array([unit.series("outputs", point) for point in unit.data.outputs])
    costs = np.array([unit.series("costs", point) for point in unit.data.costs]) / instance.step_hours
    if np.any(np.diff(outputs, axis=0) < -1e-9):
        raise unit.error("outputs", "falls. List the points from the least output to the most.")
    return outputs, costs


def widest_curve(unit: Entry[Thermal], outputs: np.ndarray, costs: np.ndarray, instance: Instance) -> Curve:
    """The curve of the step with the most output. That of every other step must be a first part of it."""
    widest = int(outputs[-1].argmax())
    try:
        points = distinct_points(list(zip(outputs[:, widest].tolist(), costs[:, widest].tolist())))
    except ValueError as error:
        raise unit.error("costs", str(error)) from None
    x, y = np.array(points).T
    for t in np.flatnonzero(np.any((outputs != outputs[:, [widest]]) | (costs != costs[:, [widest]]), axis=0)):
        corners = np.concatenate([outputs[:, t], x[x < outputs[-1, t]]])
        same = np.allclose(np.interp(corners, outputs[:, t], costs[:, t]), np.interp(corners, x, y), 1e-6, 1e-6)
        if not same or abs(outputs[0, t] - x[0]) > 1e-7:
            raise unit.error(
                "outputs",
                f"and its costs change in step {t + 1} by more than the maximum, which the model cannot follow. "
                "Give one minimum and one cost for each MW, or make the unit `Profiled`.",
            )
    if len(points) == 1:
        return Curve.through(points, *(points[0][0],) * 2)
    slopes = np.diff(y) / np.diff(x)
    rising = np.maximum.accumulate(slopes)
    if np.any(rising > slopes + _SAME_SLOPE):
        instance.omit("falling marginal costs, which are raised as in UnitCommitment.jl", unit.name)
    return Curve(x.tolist(), float(y[0]), rising.tolist())


def startup_fields(unit: Entry[Thermal], min_down: int, instance: Instance) -> dict[str, Any]:
    delays, costs = unit.data.startup_delays, unit.data.startup_costs
    if "startup_costs" not in unit.data.model_fields_set:
        return {"startup_cost": 0.0}
    if len(delays) != len(costs):
        raise unit.error("startup_costs", f"and {unit.key('startup_delays')} differ in length. Give a cost for each.")
    stated = [(instance.whole_steps(delay), cost) for delay, cost in zip(delays, costs)] or [(1, 0.0)]
    tiers = stated[:1]
    for delay, cost in stated[1:]:
        tiers.append((max(delay, tiers[-1][0] + 1), max(cost, tiers[-1][1])))
    if tiers != stated:
        instance.omit("start-up costs or delays that fall, which are raised as in UnitCommitment.jl", unit.name)
    if tiers[0][0] > max(min_down, 1) and tiers[-1][1] > tiers[0][1]:
        instance.omit("the last start-up cost for stops shorter than the first delay, which pay the first", unit.name)
    return {
        "startup_cost": tiers[0][1],
        "startup_tiers": [{"time_off": delay, "cost": cost} for delay, cost in tiers[1:]],
    }
