"""Units as automata: the states that a unit can be in, and what each move between them costs."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bineq_env.data.unit import Unit
from bineq_env.solver.kernel.labels import KIND_SHIFT


class States(NamedTuple):
    """The states of several units, numbered in turn. A move is 0 to be off in a period, and 1 to be on."""

    first: np.ndarray  # by unit: its state at dawn, with one entry more
    following: np.ndarray  # states x moves
    cost: np.ndarray  # periods x states x moves; infinite off every feasible plan
    on: np.ndarray
    rank: np.ndarray  # of two states of one kind, the lower can do all that the other can, at the same cost

    @property
    def unit(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))


@lru_cache(maxsize=256)
def states_of(unit: Unit, must_appear: bool) -> States:
    periods = len(unit.available)
    min_up, tiered = min(unit.min_up, periods), len(unit.startup_costs) > 1
    # Time owed from before the day is in `must_on` and `must_off`.
    dawn = (True, min_up, must_appear) if unit.state.on else (False, unit.state.periods, False)
    number, depth, following, cost = {dawn: 0}, {dawn: 0}, [], []
    for on, age, has_to_run in (found := [dawn]):
        stay = (on, min(age + 1, min_up if on else unit.cold_after), has_to_run and not on)
        switch = (not on, 1, has_to_run and on)
        may_switch = age >= (min_up if on else unit.min_down) or unit.must_run
        price = (unit.shutdown_cost if on else unit.startup_cost(age)) if may_switch else np.inf
        steps = depth[on, age, has_to_run] + 1
        for state in (stay, switch) if may_switch else (stay,):
            if state not in number and steps <= periods:
                number[state], depth[state] = len(found), steps
                found.append(state)
        following.append([number.get(state, 0) for state in ((switch, stay) if on else (stay, switch))])
        cost.append([price, 0.0] if on else [0.0, price])

    def rank(on: bool, age: int, has_to_run: bool) -> int:
        owed = min(max((min_up if on else unit.min_down) - age, 0), periods)
        kind = number[on, age, has_to_run] + 1 if has_to_run or (tiered and not on) else 0
        return kind << KIND_SHIFT | owed

    heads = np.array(following, dtype=np.uint32)
    forbidden = np.array([unit.must_on, unit.must_off]).T[:, None, :]
    costs = np.where(forbidden, np.inf, np.array(cost))
    reached = np.arange(len(found)) == 0
    for moves in costs:
        moves[~reached] = np.inf
        reached = np.bincount(heads[moves < np.inf], minlength=len(found)) > 0
    useful = np.array([not has_to_run for _, _, has_to_run in found])
    for moves in costs[::-1]:
        moves[~useful[heads]] = np.inf
        useful = (moves < np.inf).any(axis=1)
    on_in, ranks = np.array([state[0] for state in found]), np.array([rank(*state) for state in found])
    return States(np.array([0, len(found)]), heads, costs, on_in, ranks)


def joined(parts: Sequence[States], periods: int) -> States:
    first = np.cumsum([0, *(len(part.on) for part in parts)])
    return States(
        first=first,
        following=np.concatenate([np.zeros((0, 2)), *(p.following + k for p, k in zip(parts, first))]).astype(
            np.uint32
        ),
        cost=np.concatenate([np.zeros((periods, 0, 2)), *(part.cost for part in parts)], axis=1),
        on=np.concatenate([np.zeros(0, dtype=bool), *(part.on for part in parts)]),
        rank=np.concatenate([np.zeros(0, dtype=np.int64), *(part.rank for part in parts)]),
    )


def cost_to_go(states: States, cost: np.ndarray) -> np.ndarray:
    """The least that a plan pays from each state on, by periods passed, when moves cost `cost`."""
    ahead = np.zeros((len(cost) + 1, len(states.on)))
    for t in reversed(range(len(cost))):
        moves = cost[t] + ahead[t + 1][states.following]
        ahead[t] = np.minimum(moves[:, 0], moves[:, 1])
    return ahead


def regrets(states: States, margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By period, unit and move: how much of its best profit a unit gives up at least. Then those best profits."""
    unit = states.unit
    cost = states.cost - margins[:, unit, None] * np.arange(2)
    ahead, result = cost_to_go(states, cost), np.empty((*margins.shape, 2))
    behind = np.full(len(unit), np.inf)
    behind[states.first[:-1]] = -ahead[0, states.first[:-1]]
    for t, moves in enumerate(cost):
        reached = behind[:, None] + moves
        result[t] = np.minimum.reduceat(reached + ahead[t + 1][states.following], states.first[:-1])
        behind = np.full(len(unit), np.inf)
        np.minimum.at(behind, states.following.ravel(), reached.ravel())
    return result, -ahead[0, states.first[:-1]]
