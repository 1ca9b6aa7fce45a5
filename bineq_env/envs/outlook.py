"""What one plant knows before the clearing."""

from typing import Any

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.store import Store
from bineq_env.data.unit import Unit
from bineq_env.envs.bidding import Bidding
from bineq_env.envs.operator import plant_of
from bineq_env.envs.options import EnvOptions
from bineq_env.errors import InputError


class Outlook:
    """One generator's or storage's morning. `day`, `days_left`, `random` and `options` are as in `View`.

    `observation` is the environment's array under the actions `strategy` and `bid`, and `rule` the rule's name.
    """

    def __init__(
        self,
        forecast: Market,
        g: int,
        day: int,
        days: int,
        options: EnvOptions,
        rule: str,
        bidding: Bidding,
        random: np.random.Generator,
        observation: np.ndarray,
    ) -> None:
        self._forecast, self._g, self._plant, self._bidding = forecast, g, plant_of(forecast, g), bidding
        self.day, self.days_left, self.options, self.random = day, days + 1 - day, options, random
        self.rule, self.observation = rule, observation

    @property
    def name(self) -> str:
        return self._plant.name

    @property
    def unit(self) -> Unit:
        """Its true costs, its limits, and its state this morning."""
        if isinstance(self._plant, Store):
            raise InputError(f"{self.name} is a storage, and its agent takes it for a generator. Use `outlook.store`.")
        return self._plant

    @property
    def store(self) -> Store | None:
        """Likewise for a storage, with its level this morning. It is None for a generator."""
        return self._plant if isinstance(self._plant, Store) else None

    @property
    def demand(self) -> tuple[float, ...]:
        """The operator's forecast for the whole market, in MW by period."""
        return tuple(self._forecast.net_demand.sum(axis=0).tolist())

    @property
    def renewables(self) -> tuple[float, ...]:
        """Likewise, of the renewables' available output."""
        return tuple(self._forecast.renewables.upper.sum(axis=0).tolist())

    def decode(self, action: Any) -> Any:
        """The `Offer` or `StorageOffer` that an action, a `Strategy` or a strategy's name makes today."""
        return self._bidding.read(action, self._plant, self._forecast).offer
