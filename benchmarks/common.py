"""What the benchmarks share: timing, tables and verdicts."""

import os
import platform
import resource
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from time import perf_counter
from typing import Any, TypeVar

import bineq_env as be

Result = TypeVar("Result")


def begin() -> None:
    warnings.simplefilter("ignore", be.MarketWarning)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("bineq", "highspy", "pyomo", "numpy", "numba"))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}\n")


def timed(work: Callable[..., Result], *arguments: Any, **options: Any) -> tuple[Result, float]:
    began = perf_counter()
    return work(*arguments, **options), perf_counter() - began


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def header(*names: str) -> None:
    """Start a Markdown table, whose rows are printed as they are measured."""
    row(names)
    print("|" + "---|" * len(names))


def row(cells: Iterable[object]) -> None:
    print(
        "| " + " | ".join(f"{cell:,.0f}" if isinstance(cell, float) else str(cell) for cell in cells) + " |", flush=True
    )


def verdicts(targets: Sequence[tuple[str, bool]]) -> None:
    """Print each target, and exit with 1 if one is missed."""
    print()
    for target, met in targets:
        print(f"{'met' if met else 'MISSED'}: {target}")
    sys.exit(not all(met for _, met in targets))
