"""What a solve minimises."""

from dataclasses import dataclass

import numpy as np

from bineq_env.data.promise import Basis
from bineq_env.data.unit import Unit


@dataclass(frozen=True)
class Goal:
    """Minimise cost + weight x compensation, within the budget. Cost is the value of all demand less welfare."""

    pays: Basis = "nothing"
    weight: float = 0.0
    budget: float = np.inf

    @property
    def ignores_prices(self) -> bool:
        return self.weight == 0 and self.budget == np.inf

    @property
    def welfare_only(self) -> "Goal":
        """Cost alone, over the same commitments."""
        return Goal("active-loss" if self.pays == "active-loss" else "nothing")

    def must_appear(self, unit: Unit) -> bool:
        """Stopping at once would be a loss that the rule may not refund, so the unit has to run at some time."""
        return self.pays == "active-loss" and unit.state.on and unit.shutdown_cost > 0 and not unit.must_off[0]
