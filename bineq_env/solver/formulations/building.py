"""Builds models once, keeps the last few, and gives up on one that there is no time for."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bineq_env.data.cache import BoundedCache
from bineq_env.data.market import Market
from bineq_env.solver.clock import Timer
from bineq_env.solver.formulations.surroundings import forget_periods
from bineq_env.solver.formulations.units import forget_unit_programs, unit_program
from bineq_env.solver.formulations.welfare import Group, WelfareModel
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.model import structure

SMALL = 48  # units x periods up to which the exact programs usually close at once
_QUICKLY_BUILT = 2000  # extent

# Compiled models take memory in proportion to their size, so few large ones are kept.
_SMALL: BoundedCache[Any] = BoundedCache(96)
_LARGE: BoundedCache[Any] = BoundedCache(3)


def compiled(kind: Any, market: Market, *arguments: Any) -> Any:
    """`kind(market, *arguments)`, shared between markets that differ only in their series."""
    cache = _SMALL if market.extent <= 100 else _LARGE
    return cache.get((kind, structure(market), arguments), kind, market, *arguments)


def build_in_time(market: Market, goal: Goal, timer: Timer) -> WelfareModel | None:
    """The model of all units, unless the timer runs out first."""
    if timer.seconds == np.inf or market.extent <= _QUICKLY_BUILT:
        return compiled(WelfareModel, market, goal)
    groups = groups_in_time(market, goal, [(g,) for g in range(len(market.units))], timer)
    return None if groups is None else WelfareModel(market, goal, groups)


def groups_in_time(market: Market, goal: Goal, members: Sequence[tuple[int, ...]], timer: Timer) -> list[Group] | None:
    groups = []
    for alike in members:
        if not timer.seconds:
            return None
        unit = market.units[alike[0]]
        groups.append(Group(alike, unit_program(unit, goal.must_appear(unit))))
    return groups


def node_limit(market: Market, effort: float) -> int:
    """Branch-and-bound nodes: enough to close small markets, and few where each one is dear."""
    nodes = 20_000 if market.size <= SMALL else 200_000 / market.extent
    return min(max(int(nodes * effort), 1), 2**31 - 1)


def forget_models() -> None:
    _SMALL.clear()
    _LARGE.clear()
    forget_unit_programs()
    forget_periods()
