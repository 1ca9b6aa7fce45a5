"""A `pypsa.Network` in memory. It is recognised by its attributes, and only read."""

from functools import partial
from typing import Any

import numpy as np

from bineq_env.errors import InputError
from bineq_env.formats.pypsa.attributes import DEFAULTS
from bineq_env.formats.pypsa.network import Frame, Network, as_name, as_times, check_count, has_periods, has_scenarios


def is_live(source: object) -> bool:
    return all(hasattr(source, name) for name in ("snapshots", "snapshot_weightings", "buses", "generators"))


def read_live(live: Any) -> Network:
    source = "The PyPSA network"
    if getattr(live, "has_scenarios", False):
        raise has_scenarios(source)
    if live.snapshots.nlevels > 1:
        raise has_periods(source)
    name, version = (str(getattr(live, key, "")) for key in ("name", "pypsa_version"))
    network = Network(source, name, version, len(live.snapshots), as_times(live.snapshots))
    network.weights = {str(key): values.tolist() for key, values in live.snapshot_weightings.items()}
    for kind in DEFAULTS:
        static, dynamic, piecewise = _tables(live, kind)
        if static is None:
            continue
        check_count(kind, len(static), source)
        frame = network.frames[kind] = Frame(source, [as_name(name) for name in static.index])
        for key, values in static.items():
            frame.columns[str(key)] = values.astype(object).where(values.notna(), None).tolist()
        for key, table in dynamic.items():
            if not table.empty:
                frame.series[key] = partial(_series, table, live.snapshots, f"{source}: {kind}_t.{key}")
        frame.piecewise = [key for key, table in piecewise.items() if not table.empty]
    return network


def _tables(live: Any, kind: str) -> tuple[Any, Any, Any]:
    """PyPSA 1 keeps each kind under `components`. Earlier releases have only KIND and KIND_t."""
    components = getattr(getattr(live, "components", None), kind, None)
    if hasattr(components, "static"):
        return components.static, components.dynamic, getattr(components, "piecewise", {})  # type: ignore[union-attr]
    return getattr(live, kind, None), getattr(live, f"{kind}_t", {}), {}


def _series(table: Any, snapshots: Any, place: str, rows: slice) -> tuple[list[str], np.ndarray]:
    try:
        aligned = table if table.index.equals(snapshots) else table.reindex(snapshots)
        return [as_name(name) for name in table.columns], aligned.iloc[rows].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{place} is not a table of numbers by snapshot. Give it one row for each.") from None
