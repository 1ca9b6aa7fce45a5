"""The clock of all time limits. It stands still while the kernel is compiled, which happens once on a machine."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

_paused_seconds = 0.0


def now() -> float:
    return perf_counter() - _paused_seconds


@contextmanager
def paused() -> Iterator[None]:
    global _paused_seconds
    began = perf_counter()
    try:
        yield
    finally:
        _paused_seconds += perf_counter() - began
