"""The section `Storage units`."""

import re
from typing import Any

from bineq_env.data.components import Storage
from bineq_env.data.store import Store
from bineq_env.errors import InputError
from bineq_env.formats.unitcommitment_jl.instance import Entry, Instance, compact
from bineq_env.formats.unitcommitment_jl.records import StorageUnit

_THEIR_FIELDS = {
    "power": "max_discharge",
    "charge_power": "max_charge",
    "energy": "max_level",
    "min_energy": "min_level",
    "initial_energy": "initial_level",
    "final_energy": "last_min",
}


def read_storage(instance: Instance) -> list[Storage]:
    units = instance.entries(StorageUnit, instance.sections.storage, "Storage units")
    return [_storage(unit, instance) for unit in units]


def _storage(unit: Entry[StorageUnit], instance: Instance) -> Storage:
    hours, data = instance.step_hours, unit.data
    least, most, loss = unit.series("min_level"), unit.series("max_level"), unit.series("loss")
    if loss.max() > 1:
        raise unit.error("loss", f"is {loss.max():g}. Write a share between 0 and 1.")
    if data.initial_level > most.max():
        raise unit.error("initial_level", f"is above {unit.key('max_level')}. Lower it.")
    least[-1], most[-1] = max(least[-1], data.last_min), min(most[-1], data.last_max)
    if least[-1] > data.last_max:
        raise unit.error("last_max", f"is below the least level of {least[-1]:g} MWh in that step. Raise it.")
    if loss.min() < loss.max():
        instance.omit("changes in `Loss factor`, whose mean is used", unit.name)
    if unit.series("min_charge").any() or unit.series("min_discharge").any():
        instance.omit("storage's minimum charge and discharge rates", unit.name)
    if False in unit.series("both_ways").tolist():
        instance.omit("the ban on charging and discharging at once", unit.name)
    fields: dict[str, Any] = {
        "name": unit.name,
        "node": instance.node(unit),
        "power": compact(unit.series("max_discharge")),
        "charge_power": compact(unit.series("max_charge")),
        "energy": compact(most),
        "min_energy": compact(least),
        "initial_energy": data.initial_level,
        "charge_efficiency": compact(unit.series("charge_efficiency")),
        "discharge_efficiency": compact(unit.series("discharge_efficiency")),
        "standing_loss": 1 - (1 - float(loss.mean())) ** (1 / hours),
        "cost": compact(unit.series("discharge_cost") / hours),
        "charge_cost": compact(unit.series("charge_cost") / hours),
    }
    storage = Storage.from_dict(fields, unit.where)
    if problem := Store.of(storage, 0, hours, slice(0, instance.steps), ()).problem:
        raise InputError(f"{unit.where} " + re.sub(r"`(\w+)`", lambda ours: unit.key(_THEIR_FIELDS[ours[1]]), problem))
    return storage
