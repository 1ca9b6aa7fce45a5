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


class Timer:
    """A stretch of time that starts now."""

    def __init__(self, seconds: float) -> None:
        self._until = now() + seconds

    @property
    def seconds(self) -> float:
        return max(self._until - now(), 0.0)

    def part(self, share: float) -> "Timer":
        return Timer(share * self.seconds)
