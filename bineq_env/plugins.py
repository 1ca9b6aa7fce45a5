"""Finds rules and agents by name: through entry points, or as `module:Class`."""

import sys
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any, Literal

from bineq_env.errors import InputError, suggest

Kind = Literal["rule", "agent"]


@cache
def _registered(kind: Kind) -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=f"bineq_env.{kind}s")}


def plugin_names(kind: Kind) -> list[str]:
    return sorted(_registered(kind))


def load_plugin(kind: Kind, name: str, built_in: Iterable[str] = ()) -> Any:
    """The class, or other callable, that a name stands for. A module may lie in the working directory.

    `built_in` lists the names that need no entry point, so that a misspelt one can be suggested.
    """
    if name in _registered(kind):
        return _registered(kind)[name].load()
    module, colon, attribute = name.partition(":")
    if not colon or not all(part.isidentifier() for part in (*module.split("."), attribute)):
        known = sorted({*built_in, *plugin_names(kind)})
        raise InputError(f"There is no {kind} {name!r}. {suggest(name, known)} Or write module:Class.")
    here = str(Path.cwd())
    if here not in sys.path and (Path(here, module.split(".")[0]).is_dir() or Path(here, f"{module}.py").is_file()):
        sys.path.append(here)
    try:
        found = import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"The {kind} {name!r} needs the module {error.name!r}. Install it, or run from its folder."
        ) from None
    if not hasattr(found, attribute):
        public = [key for key in vars(found) if not key.startswith("_")]
        raise InputError(f"The module {module!r} has no {attribute!r}. {suggest(attribute, public)}")
    return getattr(found, attribute)
