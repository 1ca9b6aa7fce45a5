"""From a PyPSA network to a scenario with the optimum of PyPSA's `optimize`."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.data.scenario import MAX_NODE_PERIODS, MAX_PERIODS, MAX_SERIES_VALUES, Scenario
from bineq_env.errors import InputError
from bineq_env.formats.curves import price_limits
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.pypsa.branches import add_branches
from bineq_env.formats.pypsa.draft import Draft
from bineq_env.formats.pypsa.folder import is_folder, read_folder
from bineq_env.formats.pypsa.generators import add_generators
from bineq_env.formats.pypsa.horizon import Horizon, choose_horizon
from bineq_env.formats.pypsa.links import add_links
from bineq_env.formats.pypsa.live import is_live, read_live
from bineq_env.formats.pypsa.netcdf import read_netcdf
from bineq_env.formats.pypsa.network import Network
from bineq_env.formats.pypsa.scope import name_the_rest, refuse_other_problems
from bineq_env.formats.pypsa.storage import add_storage
from bineq_env.formats.tables import warn

_OPTIONS = ("periods", "start", "end", "days", "price_cap", "price_floor", "decimal")
_WITH_SERIES = ("generators", "loads", "links", "storage_units", "stores")


def is_pypsa(source: object) -> bool:
    """Whether this is the path of a netCDF file or of PyPSA's CSV folder, or a network in memory."""
    if isinstance(source, Path):
        return is_folder(source) if source.is_dir() else source.suffix.lower() in (".nc", ".nc4")
    return is_live(source)


def read_pypsa(source: Any, options: ReaderOptions) -> Scenario:
    """The scenario in a netCDF file, a CSV folder or a `pypsa.Network`."""
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    options.allow(str(path or "The PyPSA network"), "a PyPSA network", *_OPTIONS)
    network = read_live(source) if path is None else read_folder(path, options) if path.is_dir() else read_netcdf(path)
    horizon = choose_horizon(network, options)
    _check_size(network, horizon)
    set_points = _drop_old_set_points(network)
    draft = Draft(network, horizon)
    if set_points:
        draft.omit("static p_set, which before PyPSA 1.0 served only the power flow", *set_points)
    refuse_other_problems(draft)
    for add in (add_branches, add_links, _add_loads, add_generators, add_storage, name_the_rest, _name_the_days):
        add(draft)
    if not draft.parts["generators"]:
        _add_idle_unit(draft)
    if abs(draft.offset) > 1e-9:
        draft.warn(
            f"PyPSA's objective is system_cost {'less' if draft.offset > 0 else 'plus'} {abs(draft.offset):.12g} over "
            "all days, a constant from generators that consume and links with fixed flows"
        )
    for message in draft.warnings:
        warn(f"{network.source}: {message}.")
    is_named = network.name.strip() not in ("", "Unnamed Network")
    market = {
        "name": (network.name if is_named else (path and path.resolve().stem) or "pypsa")[:200],
        "description": " ".join(f"{text}." for text in ("A PyPSA network", *draft.warnings, *draft.notes))[:30_000],
        "periods": horizon.periods,
        "days": horizon.days,
        "period_hours": horizon.hours,
        "nodes": list(draft.buses),
        **draft.parts,
        "omitted": draft.omitted,
    }
    return Scenario.from_dict(market | _price_limits(draft, options), network.source)


def _check_size(network: Network, horizon: Horizon) -> None:
    counts = {kind: len(frame.names) for kind, frame in network.frames.items()}
    if not counts.get("buses"):
        raise InputError(f"{network.source}: has no buses. Add them; in a folder they are in buses.csv.")
    if not any(counts.get(kind) for kind in ("generators", "storage_units", "stores")):
        raise InputError(f"{network.source}: has no generators. Add some; in a folder they are in generators.csv.")
    values = sum(counts.get(kind, 0) for kind in _WITH_SERIES) * horizon.length
    for what, size, limit, remedy in (
        ("snapshots in a day", horizon.periods, MAX_PERIODS, "Lower `periods`"),
        ("buses x snapshots in a day", counts["buses"] * horizon.periods, MAX_NODE_PERIODS, "Lower `periods`"),
        ("components x snapshots", values, MAX_SERIES_VALUES, "Take a part, with the options `start` and `days`"),
    ):
        if size > limit:
            raise InputError(f"{network.source}: {what}: {size:,} is above the limit of {limit:,}. {remedy}.")


def _drop_old_set_points(network: Network) -> list[str]:
    """The kinds whose static p_set is dropped. Its default was 0, so it would now hold most of them at 0 MW."""
    if (network.release or (1,)) >= (1,):
        return []
    columns = ((kind, frame.columns.pop("p_set", ())) for kind, frame in network.frames.items() if kind != "loads")
    return [kind for kind, column in columns if any(column)]


def _add_loads(draft: Draft) -> None:
    for load in draft.kinds["loads"].assets:
        node, demand = draft.bus(load), -load.number("sign") * load.series("p_set")
        if demand.max() > 0 or not demand.any():
            draft.add("loads", load, {"node": node, "demand": np.maximum(demand, 0)})
        draft.inject(load, "bus", np.maximum(-demand, 0))


def _name_the_days(draft: Draft) -> None:
    horizon, times = draft.horizon, draft.network.times
    if times:
        draft.note(f"Its snapshots run from {times[horizon.rows.start]} to {times[horizon.rows.stop - 1]}")
    if horizon.rows.start:
        draft.note("Units and storage start in the state that the network gives for its first snapshot")
    if horizon.days > 1:
        draft.note(f"They are cleared in {horizon.days} days of {horizon.periods}, where PyPSA foresees them all")


def _add_idle_unit(draft: Draft) -> None:
    """A scenario needs a unit, and one that is never available changes nothing."""
    name, taken = "no unit", {storage["name"] for storage in draft.parts["storage"]}
    while name in taken:
        name += "_"
    unit = {"name": name, "node": next(iter(draft.buses)), "blocks": [{"size": 1.0, "cost": 0.0}], "available": 0.0}
    draft.parts["generators"].append(unit)
    draft.note("No generator can be an on/off unit, so one that is never available stands in", name)


def _price_limits(draft: Draft, options: ReaderOptions) -> dict[str, float]:
    """Load shedding is a dear generator in PyPSA, so the limits stay clear of every kind of offer."""
    offers = [unit["blocks"][0]["cost"] for unit in draft.parts["generators"]]
    for part, field in (("renewables", "cost"), ("storage", "cost"), ("links", "cost"), ("loads", "value")):
        offers += [float(end(item[field])) for item in draft.parts[part] if field in item for end in (np.min, np.max)]
    blocks = [{"cost": float(np.clip(offer, -MAX_MAGNITUDE / 2, MAX_MAGNITUDE / 2))} for offer in offers]
    return price_limits({"generators": [{"blocks": blocks}], "loads": []}, options)
