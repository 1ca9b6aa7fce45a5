"""A payoff that is looked up in a table."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Lookup:
    """`payoffs` has an axis for each player. `axes` holds the position of the binary of each of its strategies."""

    payoffs: np.ndarray
    axes: tuple[tuple[int, ...], ...]

    def read(self, values: Any) -> float:
        """The payoff, given the value of each binary by its position."""
        picked = [[values[j] for j in axis] for axis in self.axes]
        return float(self.payoffs[tuple(own.index(max(own)) for own in picked)])
