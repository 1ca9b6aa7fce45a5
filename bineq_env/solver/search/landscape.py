"""What the search climbs: the objective of a commitment, updated move by move.

A plan is an integer whose bit t says that the unit is on in period t.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal


class Change(NamedTuple):
    """A new plan for one unit."""

    unit: int
    plan: int
    switching_cost: float


def pack(commitment: np.ndarray) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(commitment > 0, axis=1, bitorder="little")]


def unpack(plans: Sequence[int], periods: int) -> np.ndarray:
    width = (periods + 7) // 8
    raw = np.frombuffer(b"".join(plan.to_bytes(width, "little") for plan in plans), dtype=np.uint8)
    return np.unpackbits(raw.reshape(-1, width), axis=1, count=periods, bitorder="little").astype(np.int8)


class Landscape(ABC):
    """The present commitment and its worth. `work` counts effort in a way that does not depend on the machine."""

    plans: list[int]
    cost: float
    compensation: float

    def __init__(self, market: Market, goal: Goal) -> None:
        self.market, self.goal = market, goal
        self.work = 0.0

    @abstractmethod
    def reset(self, plans: Sequence[int]) -> None:
        """Jump to a commitment."""

    @abstractmethod
    def attempt(self, changes: Sequence[Change], allowed: float) -> bool:
        """Make the changes if they raise the energy by less than `allowed`."""

    def energy(self, cost: float, compensation: float) -> float:
        """The objective, with a steep charge on what exceeds the budget."""
        goal = self.goal
        over = compensation - goal.budget
        return cost + goal.weight * compensation + (4 * (1 + goal.weight) * over if over > 0 else 0.0)

    @property
    def rank(self) -> tuple[float, float]:
        return max(self.compensation - self.goal.budget - 1e-6, 0.0), self.cost + self.goal.weight * self.compensation

    def _hope(self, changed_periods: int) -> float:
        """A generous guess at the compensation that new prices in some periods can save."""
        return self.compensation * min(1.0, (1 + changed_periods) / self.market.periods)

    def _hopeless(self, rise: float, hope: float, ceiling: float) -> bool:
        """Whether a move that raises cost by `rise` fails even if new prices save `hope`."""
        owed = self.compensation - hope + (rise if self.goal.pays == "deviation" else 0.0)
        return self.energy(self.cost + rise, owed if owed > 0 else 0.0) >= ceiling
