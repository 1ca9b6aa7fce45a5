"""The section `Generators`, as generators and renewables."""

from typing import Any

import numpy as np

from bineq_env.data.record import show
from bineq_env.errors import InputError
from bineq_env.formats.unitcommitment_jl.costs import curve_points
from bineq_env.formats.unitcommitment_jl.instance import Entry, Instance, compact
from bineq_env.formats.unitcommitment_jl.records import Profiled, Thermal
from bineq_env.formats.unitcommitment_jl.reserves import Reserves
from bineq_env.formats.unitcommitment_jl.thermal import fixed_status, generators

Parts = list[dict[str, Any]]


def read_plants(instance: Instance, reserves: Reserves) -> dict[str, Parts]:
    parts: dict[str, Parts] = {"generators": [], "renewables": []}
    for name, data in instance.sections.generators.items():
        if isinstance(data, dict) and str(data.get("Type")).strip().lower() == "profiled":
            parts["renewables"] += _profiled(instance.entry(Profiled, data, "Generators", name), instance)
            instance.check_size(len(parts["renewables"]))
            continue
        if isinstance(data, dict) and str(data.get("Type") or "thermal").strip().lower() != "thermal":
            raise InputError(
                f"{instance.source}: Generators.{name[:60]}: `Type` is {show(data['Type'])}. Write Thermal or Profiled."
            )
        unit = instance.entry(Thermal, data, "Generators", name)
        outputs, costs = curve_points(unit, instance)
        products = reserves.offered_by(unit)
        if not outputs.any():
            instance.remark("Units of 0 MW are left out", unit.name)
            if costs.any() or any(unit.data.startup_costs):
                instance.omit("fixed costs of units of 0 MW", unit.name)
        elif (price := _profile_price(unit, outputs, costs)) is not None:
            instance.remark("A unit that must run at a changing minimum is a renewable", unit.name)
            if products:
                instance.omit("reserves from units with a changing minimum", unit.name)
            parts["renewables"] += _renewables(unit, outputs[0], outputs[-1], price, instance)
        else:
            parts["generators"] += generators(unit, outputs, costs, products, instance)
    if not parts["generators"]:
        raise InputError(f"{instance.source}: `Generators` has no thermal unit with an output above 0. Add one.")
    return parts


def _profiled(plant: Entry[Profiled], instance: Instance) -> Parts:
    least, most = plant.series("least"), plant.series("most")
    if np.any(least > most):
        raise plant.error("least", f"is above {plant.key('most')} in step {np.argmax(least > most) + 1}. Lower it.")
    return _renewables(plant, least, most, plant.series("cost") / instance.step_hours, instance)


def _renewables(plant: Entry[Any], least: np.ndarray, most: np.ndarray, cost: np.ndarray, instance: Instance) -> Parts:
    """A renewable has one cost, so there is one for each cost that the plant has."""
    prices = list(dict.fromkeys(cost[most > 0].tolist())) or [float(cost[0])]
    instance.check_size(len(prices))
    if len(prices) > 1:
        instance.remark("A plant whose cost changes is split into `NAME-1`, `NAME-2`, ... by cost", plant.name)
    return [
        {
            "name": f"{plant.name}-{k}" if len(prices) > 1 else plant.name,
            "node": instance.node(plant),
            "available": compact(most * (cost == price)),
            "must_take": compact(least * (cost == price)),
            "cost": price,
        }
        for k, price in enumerate(prices, 1)
    ]


def _profile_price(unit: Entry[Thermal], outputs: np.ndarray, costs: np.ndarray) -> np.ndarray | None:
    """The cost per MWh of a profiled plant that is written as thermal, as files before version 0.4 had to."""
    data = unit.data
    if np.ptp(outputs[0]) == 0 or not fixed_status(unit)[0].all():
        return None
    price = np.divide(costs[-1], outputs[-1], out=np.zeros(unit.steps), where=outputs[-1] > 0)
    top = max(outputs.max(), data.initial_power)
    starts_freely = data.initial_status > 0 or (not any(data.startup_costs) and data.startup_limit >= top)
    is_plain = starts_freely and min(data.ramp_up, data.ramp_down) >= top
    return price if is_plain and np.allclose(costs, price * outputs, 1e-9, 1e-9) else None
