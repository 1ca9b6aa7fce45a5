"""Chains that run side by side, each in a process of its own where cores allow."""

import atexit
import multiprocessing
import os
import signal
from collections.abc import Sequence
from typing import Any, Self

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.search.chain import Chain, Found, Leg
from bineq_env.solver.search.landscape import Landscape

_hosted: list[Chain] = []


def usable_cores(most: int | None) -> int:
    from joblib import cpu_count

    # The workers of vector environments are daemons, which may not start processes.
    return 1 if multiprocessing.current_process().daemon else min(cpu_count(), most or 16)


class Team:
    """`size` chains, of which `helpers` run in other processes. Where a chain runs does not change its course."""

    def __init__(self, size: int = 1, helpers: int = 0) -> None:
        self.size = size
        self._chains: list[Chain] = []
        self._pools: list[Any] = []
        for _ in range(helpers):
            # Unlike the standard library's, these processes neither fork nor run the user's script again.
            from joblib.externals.loky import ProcessPoolExecutor

            self._pools.append(ProcessPoolExecutor(1, initializer=_prepare))
            self._pools[-1].submit(_wake)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for pool in self._pools:
            pool.shutdown(wait=bool(self._chains))  # one that was never used may still be starting

    def begin(self, kind: type[Landscape], market: Market, goal: Goal, seed: str) -> None:
        """Replace the chains by new ones."""
        local = self.size - len(self._pools)
        started = [pool.submit(_host, kind, market, goal, f"{seed}/{local + k}") for k, pool in enumerate(self._pools)]
        self._chains = [Chain(kind, market, goal, f"{seed}/{k}") for k in range(local)]
        for future in started:
            future.result()

    def run(self, legs: Sequence[Leg]) -> list[tuple[Found, float]]:
        remote = [pool.submit(_run, leg) for pool, leg in zip(self._pools, legs[len(self._chains) :])]
        return [chain.run(leg) for chain, leg in zip(self._chains, legs)] + [future.result() for future in remote]


def _prepare() -> None:
    from joblib.externals.loky import process_executor

    # loky would take a large market's chain for a leak, and replace the process by an empty one.
    process_executor._MEMORY_LEAK_CHECK_DELAY = float("inf")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    atexit.register(os._exit, 0)  # freeing a chain's caches one by one would overrun the time limit


def _wake() -> None:
    """Starts a new process while the parent is still busy."""


def _host(kind: type[Landscape], market: Market, goal: Goal, seed: str) -> None:
    _hosted[:] = [Chain(kind, market, goal, seed)]


def _run(leg: Leg) -> tuple[Found, float]:
    return _hosted[0].run(leg)
