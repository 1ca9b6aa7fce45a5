"""Finding a scenario, and choosing its reader from what is there."""

import os
import re
import warnings
from difflib import get_close_matches
from importlib.resources import files
from pathlib import Path
from typing import Any, Protocol

from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError, MarketWarning, suggest
from bineq_env.formats import pglib
from bineq_env.formats.adjusting import adjusted
from bineq_env.formats.compressed import GZIP, unpacked
from bineq_env.formats.documents import SYNTAXES, parse_document
from bineq_env.formats.folders import list_folder
from bineq_env.formats.matpower import read_matpower
from bineq_env.formats.options import ANY_SOURCE, ReaderOptions, split_options
from bineq_env.formats.pglib import is_pglib_uc, read_pglib_uc
from bineq_env.formats.pypsa import is_pypsa, read_pypsa
from bineq_env.formats.rts_gmlc import find_source_data, read_rts_gmlc
from bineq_env.formats.tabular import has_plants, read_csv_folder, read_xlsx, table_files
from bineq_env.formats.text import decode, read_bytes
from bineq_env.formats.unit_state import without_zero_times
from bineq_env.formats.unitcommitment_jl import is_unitcommitment_jl, read_unitcommitment_jl

_LIVE_NETWORK = "the PyPSA network"
_MATPOWER = re.compile(r"(?:\A|\r|^)[ \t]*+(?:function\b[^=:\r\n]{1,200}=|mpc\.\w+[ \t]*=)", re.MULTILINE)
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "is an old .xls workbook, or has a password. Save it as .xlsx, without a password.",
    b"MATLAB ": "is a binary MATLAB file. In MATPOWER, write it as text with savecase('case.m', mpc).",
    GZIP: "is compressed with gzip more than once. Unpack it first.",
}


class PypsaNetwork(Protocol):
    """A `pypsa.Network`, named without importing PyPSA."""

    @property
    def snapshots(self) -> Any: ...


def bundled_scenarios() -> list[str]:
    """The names that `load_scenario` accepts without a path."""
    names = (item.name for item in files("bineq_scenarios").iterdir())
    return sorted(name.removesuffix(".json") for name in names if name.endswith(".json"))


def load_scenario(source: str | os.PathLike[str] | Scenario | PypsaNetwork, **options: Any) -> Scenario:
    """A scenario from a bundled name, `pglib:NAME`, a file, a folder or a `pypsa.Network`. A `Scenario` passes through.

    The reader follows from the content: format 1 as JSON, YAML, TOML, xlsx or a CSV folder; MATPOWER; pglib-uc;
    UnitCommitment.jl; RTS-GMLC; PyPSA. A text file may be gzipped.
    Options are keywords or the end of the string, as in "rts?start=2020-07-06&days=7":
    `all_on`, `blocks`, `profile`, `periods`, `start`, `end`, `days`, `start_hour`, `price_cap`, `price_floor`,
    `encoding`, `decimal`; and for any source, `no_reserves` and `contingencies`.
    What the source has and the model lacks is named in a `MarketWarning` and kept in `omitted`.
    """
    options = {name: value for name, value in options.items() if value is not None}
    if isinstance(source, Scenario):
        if unused := [name for name in options if name not in ANY_SOURCE]:
            raise InputError(f"The option `{unused[0]}` applies to files, not to a Scenario. Remove it.")
        if not options:
            return source
        return adjusted(source, ReaderOptions.from_dict(options, f"The options of {source.name}"), source.name)
    if isinstance(source, str | os.PathLike):
        where, written = split_options(os.fspath(source))
    elif is_pypsa(source):
        where, written = _LIVE_NETWORK, {}
    else:
        hint = "Build one with Scenario.from_dict." if isinstance(source, dict) else "Give a name or a path."
        raise InputError(f"A scenario cannot be loaded from a {type(source).__name__}. {hint}")
    if twice := written.keys() & options.keys():
        raise InputError(f"{source}: the option `{min(twice)}` is given twice. Keep one.")
    chosen = ReaderOptions.from_dict(written | options, f"The options of {where}")
    try:
        is_place = isinstance(source, str | os.PathLike)
        scenario = _load(where, chosen, is_name=isinstance(source, str)) if is_place else read_pypsa(source, chosen)
    except OSError as error:
        raise InputError(f"{where}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    scenario = adjusted(scenario, chosen, where)
    if scenario.omitted:
        message = f"{where}: the model lacks, and leaves out: {'; '.join(scenario.omitted)}."
        warnings.warn(message, MarketWarning, stacklevel=2)
    return scenario


def _load(where: str, options: ReaderOptions, is_name: bool) -> Scenario:
    if where.lower().startswith(pglib.PREFIX):
        name, path = pglib.find_pglib_case(where[len(pglib.PREFIX) :])
        scenario = _read_file(read_bytes(path), f"{pglib.PREFIX}{name}", options)
        return scenario.replace(name=name, description=f"{scenario.description} {pglib.CREDIT}")
    path = Path(os.path.expanduser(where))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    if where in bundled_scenarios() and (is_name or not path.exists()):
        if path.is_file() or (path.is_dir() and table_files(path)):
            message = f"{where}: this is the bundled scenario. For the one in this folder, write ./{where}"
            warnings.warn(message, MarketWarning, stacklevel=3)
        return _read_file((files("bineq_scenarios") / f"{where}.json").read_bytes(), where, options)
    if not where or not path.exists():
        raise _not_found(where, path)
    if is_pypsa(path):
        return read_pypsa(path, options)
    if path.is_dir():
        return _read_folder(path, where, options)
    if path.suffix.lower() in (".csv", ".tsv"):
        if path.stem.lower() == "scenario":
            return read_csv_folder(path.parent, str(path.parent), options)
        raise InputError(f"{where}: one CSV file is not a whole scenario. Give the folder that holds all the tables.")
    return _read_file(read_bytes(path), where, options)


def _not_found(where: str, path: Path) -> InputError:
    if path.suffix or len(path.parts) > 1:
        beside = [item.name for item in list_folder(path.parent)] if path.parent.is_dir() else []
        close = get_close_matches(path.name, beside[:5000], n=1)
        hint = f"Did you mean {close[0]!r}?" if close else "Check the path."
        return InputError(f"{where}: there is no such file or folder. {hint}")
    return InputError(f"{where!r} is not a file, a folder or a bundled scenario. {suggest(where, bundled_scenarios())}")


def _read_folder(folder: Path, source: str, options: ReaderOptions) -> Scenario:
    if any(path.stem.lower() in ("scenario", "generators") for path in table_files(folder)):
        return read_csv_folder(folder, source, options)
    if source_data := find_source_data(folder):
        return read_rts_gmlc(source_data, source, options)
    if has_plants(folder):
        return read_csv_folder(folder, source, options)
    raise InputError(
        f"{source}: this folder has neither a table of plants such as generators.csv, nor the SourceData of RTS-GMLC, "
        "nor PyPSA's tables. Give a folder that has, or a file."
    )


def _read_file(content: bytes, source: str, options: ReaderOptions) -> Scenario:
    content, suffix = unpacked(content, source), Path(source.lower().removesuffix(".gz")).suffix
    for start, problem in _UNREADABLE.items():
        if content.startswith(start):
            raise InputError(f"{source}: {problem}")
    if content.startswith(b"PK\x03\x04") or (content and suffix in (".xlsx", ".xlsm")):
        return read_xlsx(content, source, options)
    if suffix == ".m" and not options.encoding and b"\0" not in content[:4]:
        content = _without_foreign_comments(content)
    text = decode(content, source, options.encoding)
    if suffix == ".m" or (suffix not in SYNTAXES and _MATPOWER.search(text)):
        return read_matpower(text, source, options)
    data = parse_document(text, source, keep_spelling=True)
    if is_pglib_uc(data):
        return read_pglib_uc(data, source, options)
    if is_unitcommitment_jl(data):
        return read_unitcommitment_jl(data, source, options)
    if not isinstance(data, dict):
        raise InputError(
            f"{source}: holds no scenario. Give a scenario in JSON, YAML, TOML or xlsx, a folder of CSV tables, "
            "or a MATPOWER, pglib-uc, UnitCommitment.jl or RTS-GMLC case."
        )
    options.allow(source, "a scenario file, which states its own data")
    if isinstance(data.get("generators"), list):
        data["generators"] = [without_zero_times(unit, source) for unit in data["generators"]]
    return Scenario.from_dict(data, source)


def _without_foreign_comments(content: bytes) -> bytes:
    """MATLAB long saved files in the local code page, which matters only outside comments."""
    if content.isascii():
        return content
    return re.sub(rb"(?m)^([^%'\"\r\n]*+%)[^\r\n\x80-\xff]*+[\x80-\xff][^\r\n]*", rb"\1", content)
