"""An instance of UnitCommitment.jl as a scenario. Its costs are per time step, and ours per hour."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.data.scenario import MAX_PERIODS, Scenario
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.unitcommitment_jl.instance import SINGLE_NODE, Instance, compact
from bineq_env.formats.unitcommitment_jl.network import read_network
from bineq_env.formats.unitcommitment_jl.plants import read_plants
from bineq_env.formats.unitcommitment_jl.records import Bus, SensitiveLoad
from bineq_env.formats.unitcommitment_jl.reserves import Reserves
from bineq_env.formats.unitcommitment_jl.storage import read_storage

# UnitCommitment.jl sheds load to meet a hard requirement, so missing it must cost more than shedding does.
_HARD_RESERVES = 10


def is_unitcommitment_jl(data: Any) -> bool:
    return isinstance(data, dict) and ("Parameters" in data or "Buses" in data) and "nodes" not in data


def read_unitcommitment_jl(data: dict[str, Any], source: str, options: ReaderOptions) -> Scenario:
    """The scenario in the data of an instance, by default as one long day."""
    options.allow(source, "a UnitCommitment.jl instance", "periods", "price_cap", "price_floor")
    instance = Instance(data, source)
    if instance.steps > MAX_PERIODS and not options.periods:
        raise instance.parameters.error(
            "step", f"gives {instance.steps} steps, above {MAX_PERIODS}. Split them into days with the option periods."
        )
    reserves = Reserves(instance, is_wanted=not options.no_reserves)
    market: dict[str, Any] = {
        "name": re.sub(r"(?i)(\.json)?(\.gz)?$", "", Path(source).name)[:200] or "instance",
        **options.split_days(instance.steps, instance.steps, source),
        "period_hours": instance.step_hours,
        **read_network(instance),
        **read_plants(instance, reserves),
        "storage": read_storage(instance),
    }
    sensitive = _sensitive_loads(instance)
    penalty = instance.parameters.series("penalty") / instance.step_hours
    if options.price_cap is not None:
        penalty[:] = options.price_cap
    elif not penalty.all():
        raise instance.parameters.error("penalty", "is 0, so no load needs to be served. Raise it.")
    market |= _price_limits(market, sensitive, penalty, options)
    firm, market["injections"] = _bus_loads(instance, None if np.all(penalty == market["price_cap"]) else penalty)
    hard = {"shortfall_cost": min(_HARD_RESERVES * abs(market["price_cap"]), MAX_MAGNITUDE)}
    market |= {"loads": firm + sensitive, "reserves": [hard | product for product in reserves.products.values()]}
    market |= {"description": _description(instance, sensitive), "omitted": instance.omitted()}
    return Scenario.from_dict(market, source)


def _sensitive_loads(instance: Instance) -> list[dict[str, Any]]:
    return [
        {
            "name": load.name,
            "node": instance.node(load),
            "demand": compact(load.series("demand")),
            "value": compact(load.series("revenue") / instance.step_hours),
        }
        for load in instance.entries(SensitiveLoad, instance.sections.loads, "Price-sensitive loads")
    ]


def _bus_loads(instance: Instance, value: np.ndarray | None) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Loads, and injections for what is negative, which cannot be shed."""
    loads, injections = [], []
    for bus in instance.entries(Bus, instance.sections.buses, "Buses"):
        power = bus.series("load")
        place = {"name": f"load-{bus.name}", "node": SINGLE_NODE if instance.is_one_node else bus.name}
        if power.max() > 0:
            worth = None if value is None else compact(value)
            loads.append({**place, "demand": compact(np.maximum(power, 0)), "value": worth})
        if power.min() < 0:
            injections.append({**place, "power": compact(np.maximum(-power, 0))})
    return loads, injections


def _price_limits(
    market: dict[str, Any], sensitive: list[dict[str, Any]], penalty: np.ndarray, options: ReaderOptions
) -> dict[str, float]:
    """The cap is the penalty, unless a load would buy emergency power at it, which the source does not have."""
    cap = float(penalty.max())
    revenue = max((float(np.max(load["value"])) for load in sensitive), default=0.0)
    if options.price_cap is None and revenue > cap:
        cap = 2 * revenue
    offers = [unit["blocks"][0]["cost"] for unit in market["generators"]]
    offers += [plant["cost"] for plant in market["renewables"]]
    floor = min(-abs(cap), 2 * min(offers)) if options.price_floor is None else options.price_floor
    return {"price_cap": cap, "price_floor": floor}


def _description(instance: Instance, sensitive: list[dict[str, Any]]) -> str:
    parts = ["A UnitCommitment.jl instance."]
    if scenario := instance.parameters.data.scenario:
        parts.append(f"It is the scenario {scenario[:200]!r}, taken as certain.")
    if instance.step_hours != 1:
        parts.append(f"Its costs per step are multiplied by {1 / instance.step_hours:g} to give costs per hour.")
    if instance.is_one_node:
        parts.append("It has no lines, so its buses are one node.")
    if sensitive:
        by_step = (np.multiply(load["demand"], load["value"]) * np.ones(instance.steps) for load in sensitive)
        revenue = instance.step_hours * sum(values.sum() for values in by_step)
        parts.append(f"Its objective is the system cost less {revenue:.12g}, the value of all price-sensitive load.")
    parts += instance.remarks()
    if instance.sections.source:
        parts.append(f"Source: {' '.join(instance.sections.source.split())[:10_000]}")
    return " ".join(parts)
