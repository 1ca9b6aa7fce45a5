"""A storage on one day."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from bineq_env.data.components import Storage
from bineq_env.data.reserves import Holding

_SLACK = 1e-9  # MWh

ByPeriod = tuple[float, ...]


@dataclass(frozen=True)
class Store:
    """Its level after a period is `kept` x the level before, plus hours x what comes in less what goes out, in MW:

        charge_efficiency x charge + inflow - spill - discharge / discharge_efficiency.

    `initial_energy` is None where it is cyclic. The day ends with a level within `final_energy`. Reserves fit within
    `power` on top of discharge less charge, and the level above `min_energy` can deliver them for one period.
    """

    name: str
    node: int
    hours: float
    power: ByPeriod
    charge_power: ByPeriod
    energy: ByPeriod
    min_energy: ByPeriod
    initial_energy: float | None
    final_energy: tuple[float, float]
    charge_efficiency: ByPeriod
    discharge_efficiency: ByPeriod
    kept: float
    inflow: ByPeriod
    cost: ByPeriod
    charge_cost: ByPeriod
    reserves: tuple[Holding, ...]

    @classmethod
    def of(cls, storage: Storage, node: int, hours: float, periods: slice, reserves: tuple[Holding, ...]) -> Self:
        def today(values: float | ByPeriod) -> ByPeriod:
            return values[periods] if isinstance(values, tuple) else (values,) * (periods.stop - periods.start)

        return cls(
            name=storage.name,
            node=node,
            hours=hours,
            power=today(storage.power),
            charge_power=today(storage.power if storage.charge_power is None else storage.charge_power),
            energy=today(storage.energy),
            min_energy=today(storage.min_energy),
            final_energy=(storage.final_energy or 0.0, math.inf),
            initial_energy=None if storage.cyclic else storage.initial_energy,
            charge_efficiency=today(storage.charge_efficiency),
            discharge_efficiency=today(storage.discharge_efficiency),
            kept=(1 - storage.standing_loss) ** hours,
            inflow=today(storage.inflow),
            cost=today(storage.cost),
            charge_cost=today(storage.charge_cost),
            reserves=reserves,
        )

    def starting_from(self, level: float) -> Self:
        """With the level that the day before left. A cyclic store has to end with no less.

        A limit on the level that it cannot reach from there is moved to what it can reach.
        """
        level = max(round(level, 6), 0.0) + 0.0
        least, most, low, high = list(self.min_energy), list(self.energy), level, level
        for t in range(len(least)):
            low, high = self._reach(t, low, high)
            least[t], most[t] = min(least[t], high), max(most[t], low)
            low, high = max(low, least[t]), min(high, most[t])
        final = min(max(self.final_energy[0], level if self.initial_energy is None else 0.0), high)
        return replace(
            self, initial_energy=level, min_energy=tuple(least), energy=tuple(most), final_energy=(final, math.inf)
        )

    def ending_at(self, level: float) -> Self:
        """With the last level fixed, and so for a cyclic store the first."""
        least, most = self.level_limits[-1]
        return replace(self, final_energy=(level := min(max(level, least), most), level))

    @cached_property
    def level_limits(self) -> list[tuple[float, float]]:
        """The least and the most MWh after each period."""
        *earlier, (least, most) = zip(self.min_energy, self.energy)
        return [*earlier, (max(least, self.final_energy[0]), min(most, self.final_energy[1]))]

    @property
    def problem(self) -> str | None:
        """Why no operation keeps to its limits, if none does."""
        for t, (least, most) in enumerate(self.level_limits, 1):
            if least > most:
                return f"must hold {least:g} MWh in period {t}, above `energy`. Lower `min_energy` or `final_energy`."
        if self.initial_energy is not None:
            return self._problem_from(self.initial_energy)
        # Bisect for a level from which the day can return to it.
        low, high = self.level_limits[-1]
        for _ in range(60):
            if not (side := self._misfit(middle := (low + high) / 2)):
                return None
            low, high = (middle, high) if side < 0 else (low, middle)
        return "cannot end the day as it began within its limits. Lower `min_energy`, or raise `charge_power`."

    def _reach(self, t: int, low: float, high: float) -> tuple[float, float]:
        gain = self.charge_efficiency[t] * self.charge_power[t] + self.inflow[t]
        loss = self.power[t] / self.discharge_efficiency[t]
        return self.kept * low - self.hours * loss, self.kept * high + self.hours * gain

    def _levels(self, start: float) -> tuple[int, float, float]:
        """The first period whose limits are out of reach, or else the last, with the levels that can be reached."""
        low = high = start
        for t, (least, most) in enumerate(self.level_limits):
            low, high = self._reach(t, low, high)
            if high < least - _SLACK or low > most + _SLACK:
                break
            low, high = max(low, least), min(high, most)
        return t, low, high

    def _problem_from(self, start: float) -> str | None:
        t, low, high = self._levels(start)
        if high < self.level_limits[t][0] - _SLACK:
            return (
                f"can reach only {high:g} MWh by period {t + 1}, and must hold {self.level_limits[t][0]:g}. "
                "Lower `min_energy` or `final_energy`, or raise `initial_energy` or `charge_power`."
            )
        if low > self.energy[t] + _SLACK:
            return f"cannot come down to its `energy` in period {t + 1}. Raise that or `power`."
        return None

    def _misfit(self, start: float) -> int:
        """For a cyclic day: -1 if this level is too low to start from, 1 if it is too high, and 0 if it serves."""
        t, low, high = self._levels(start)
        if high < self.level_limits[t][0] - _SLACK:
            return -1
        if low > self.energy[t] + _SLACK:
            return 1
        return 1 if high < start - _SLACK else -1 if low > start + _SLACK else 0
