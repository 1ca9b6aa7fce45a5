"""Compiles the kernel with numba on first use, and keeps the machine code for later processes."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache, wraps
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.core import event
from platformdirs import user_cache_dir

from bineq_env.solver.clock import paused

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without reference counts, which would cost more than their arithmetic.
_OPTIONS: dict[str, Any] = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_PATIENCE_SECONDS = 600  # after which a process that waits for another's compilation does its own
_one_at_a_time = threading.Lock()
_njit: Any = numba.njit

# A function is compiled once more for a literal argument or another kind of integer, unless that passes through here.
index: Any = np.int64


def inner(function: Function) -> Function:
    """A function that only other kernel functions call. It is inlined, since a call copies all fields of its tuples."""
    return cast(Function, _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def summing(function: Function) -> Function:
    """An inner function whose sums may be taken in any order, so that they can use vector instructions."""
    return cast(Function, _njit(no_cpython_wrapper=True, fastmath={"reassoc", "contract"}, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel function that Python calls, always with the same types."""
    ready: list[Any] = []

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if not ready:
            with _one_at_a_time, paused():
                ready[:] = ready or [_load(function, arguments)]
        return ready[0](*arguments)

    return cast(Function, call)


@cache
def cache_folder() -> Path | None:
    """The first that can be written. Its name follows all sources, since numba would watch only one file of them."""
    here = Path(__file__).parent
    version = sha256(b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))).hexdigest()[:16]
    chosen = os.environ.get("BINEQ_CACHE_DIR")
    for parent in [Path(chosen)] if chosen else [Path(user_cache_dir("bineq")), here / "__pycache__"]:
        with suppress(OSError):
            (folder := parent / f"kernel-{version}").mkdir(parents=True, exist_ok=True)
            with TemporaryFile(dir=folder):
                return folder
    return None


def _load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    signature, folder = tuple(map(numba.typeof, arguments)), cache_folder()
    with ExitStack() as stack:
        stack.enter_context(event.install_listener("numba:compile", _Announcer()))
        if folder:
            # Of many workers that start at once, one compiles and the others then read its result.
            with suppress(OSError, NotImplementedError):
                stack.enter_context(FileLock(folder / f"{function.__name__}.lock", timeout=_PATIENCE_SECONDS))
            try:
                return _compile(function, signature, folder)
            except Exception:  # a full disk or a damaged file; a fault of the code is raised again below
                for path in folder.glob(f"*/*.{function.__name__}-*.nb?"):
                    with suppress(OSError):
                        path.unlink()
        return _compile(function, signature, None)


def _compile(function: Callable[..., Any], signature: tuple[Any, ...], folder: Path | None) -> Any:
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        dispatcher = _njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = usual
    dispatcher.compile(signature)
    return dispatcher


class _Announcer(event.Listener):
    def on_start(self, _: Any) -> None:
        _announce()

    def on_end(self, _: Any) -> None:
        pass


@cache
def _announce() -> None:
    if cache_folder():
        later = "Each part is compiled only once."
    else:
        later = "No cache folder can be written, so every process does this. Set BINEQ_CACHE_DIR to one that can."
    if sys.stderr:
        print(f"bineq is compiling part of its solver, for up to a minute. {later}", file=sys.stderr, flush=True)
