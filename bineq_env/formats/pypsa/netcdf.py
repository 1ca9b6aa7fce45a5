"""The file that `export_to_netcdf` writes: KIND_i holds names, KIND_FIELD a column and KIND_t_FIELD a series."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bineq_env.data.scenario import MAX_SERIES_VALUES
from bineq_env.errors import InputError
from bineq_env.formats.pypsa.attributes import DEFAULTS, DESCRIPTIVE_KINDS
from bineq_env.formats.pypsa.network import Frame, Network, as_name, as_times, check_count, has_periods, has_scenarios
from bineq_env.formats.text import read_bytes

HDF5 = b"\x89HDF\r\n\x1a\n"
MAX_SNAPSHOTS = 1_000_000
_AGAIN = "Write it again with PyPSA's n.export_to_netcdf."
_VARIABLE = re.compile(rf"({'|'.join([*DEFAULTS, *DESCRIPTIVE_KINDS])})_(?:(t|pw)_)?(.+)")
_SECONDS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1, "milliseconds": 1e-3, "microseconds": 1e-6}


def read_netcdf(path: Path) -> Network:
    import pyfive

    source, content = str(path), read_bytes(path)
    _check_whole(content, source)
    with _intact(source):
        return _network(pyfive.File(io.BytesIO(content)), source)


@contextmanager
def _intact(source: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # The HDF5 library has no error of its own for a damaged file.
        raise InputError(f"{source}: is damaged ({type(error).__name__}: {str(error)[:80]}). {_AGAIN}") from None


def _check_whole(content: bytes, source: str) -> None:
    if content.startswith(b"CDF"):
        raise InputError(f"{source}: is in the older netCDF-3 format. Install the package netCDF4. {_AGAIN}")
    if not content.startswith(HDF5):
        raise InputError(f"{source}: is {'not a netCDF file' if content else 'empty'}. {_AGAIN}")
    # The superblock states the length of the file, at a place that depends on its version.
    at = {b"\0": 40, b"\1": 44}.get(content[8:9], 28)
    if len(content) < max(at + 8, int.from_bytes(content[at : at + 8], "little")):
        raise InputError(f"{source}: is cut short, at {len(content):,} bytes. Copy or export it again.")


def _network(file: Any, source: str) -> Network:
    variables = list(file)
    if "buses_i" not in variables or "snapshots" not in variables:
        raise InputError(f"{source}: is not a PyPSA network in netCDF: it lacks `buses_i` or `snapshots`. {_AGAIN}")
    if "scenario" in variables:
        raise has_scenarios(source)
    if "snapshots_period" in variables:
        raise has_periods(source)
    count = file["snapshots"].shape[0]
    if count > MAX_SNAPSHOTS:
        raise InputError(f"{source}: {count:,} snapshots are above the limit of {MAX_SNAPSHOTS:,}. Export fewer.")
    name, version = (_text(file.attrs.get(f"network_{key}", "")) for key in ("name", "pypsa_version"))
    labels = file["snapshots_snapshot" if "snapshots_snapshot" in variables else "snapshots"]
    network = Network(source, name, version, count, _times(labels, count))
    for kind in DEFAULTS:
        if f"{kind}_i" in variables:
            check_count(kind, size := file[f"{kind}_i"].shape[0], source)
            network.frames[kind] = Frame(source, [as_name(name) for name in _column(file[f"{kind}_i"], size)])
    for variable in variables:
        match = _VARIABLE.fullmatch(variable)
        if variable.startswith("snapshots_") and variable != "snapshots_snapshot":
            network.weights[variable.removeprefix("snapshots_")] = _column(file[variable], count)
        elif match and match[1] in network.frames:
            _add(network.frames[match[1]], file, match, count)
        elif not variable.startswith(("snapshots", "investment_periods", *DESCRIPTIVE_KINDS)):
            network.unknown.append(variable)
    return network


def _add(frame: Frame, file: Any, variable: re.Match[str], snapshots: int) -> None:
    _, form, field = variable.groups()
    if form == "pw":
        frame.piecewise.append(field)
    elif form == "t" and not field.endswith("_i"):
        frame.series[field] = partial(_series, file, variable[0], frame, snapshots)
    elif not form and field != "i":
        frame.columns[field] = _column(file[variable[0]], len(frame.names))


def _series(file: Any, variable: str, frame: Frame, snapshots: int, rows: slice) -> tuple[list[str], np.ndarray]:
    with _intact(frame.place):
        data = file[variable]
        if len(data.shape) != 2 or data.shape[0] != snapshots:
            raise ValueError(f"{variable} has no row for each snapshot")
        check_count(f"columns of {variable}", data.shape[1], frame.place)
        if (rows.stop - rows.start) * data.shape[1] > MAX_SERIES_VALUES:
            raise InputError(f"{frame.place}: {variable} has over {MAX_SERIES_VALUES:,} values. Give fewer `days`.")
        names = [as_name(name) for name in _column(file[f"{variable}_i"], data.shape[1])]
        return names, _unpacked(data, np.asarray(data[rows]).astype(float))


def _column(data: Any, length: int) -> list[Any]:
    if tuple(data.shape) != (length,):
        raise ValueError(f"{data.name} does not have {length} entries")
    values = np.asarray(data[...]) if length else np.zeros(0)
    if values.dtype.kind in "OSU":
        return [_text(value) for value in values]
    return _unpacked(data, values).tolist()


def _unpacked(data: Any, values: np.ndarray) -> np.ndarray:
    """netCDF may mark blanks with a number, and store scaled integers."""
    if "_FillValue" in data.attrs:
        values = np.where(values == data.attrs["_FillValue"], np.nan, values)
    return values * data.attrs.get("scale_factor", 1) + data.attrs.get("add_offset", 0)


def _text(value: Any) -> str:
    return value.decode() if isinstance(value, bytes) else value if isinstance(value, str) else ""


def _times(data: Any, count: int) -> list[datetime] | None:
    values = _column(data, count)
    unit, _, since = _text(data.attrs.get("units", "")).partition(" since ")
    if unit not in _SECONDS or not (origin := as_times([since])):
        return as_times(values)
    return [origin[0] + timedelta(seconds=value * _SECONDS[unit]) for value in values]
