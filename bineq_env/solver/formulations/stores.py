"""A store's constraints."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.store import Store
from bineq_env.solver.highs.interface import Program
from bineq_env.solver.highs.model import Expression, Model, total


class Cycling:
    """A store's day. `reserves` holds MW by offer and period, and `cost` is for the whole day."""

    def __init__(self, model: Model, store: Store) -> None:
        hours, periods = store.hours, range(len(store.power))
        self.charge = [model.variable("charge", 0, most) for most in store.charge_power]
        self.discharge = [model.variable("discharge", 0, most) for most in store.power]
        self.spill = [model.variable("spill", 0, most) for most in store.inflow]
        self.level = [model.variable("level", least, most) for least, most in store.level_limits]
        self.reserves = [[model.variable("reserve", 0, offer.capacity) for _ in periods] for offer in store.reserves]
        self.output = [made - drawn for made, drawn in zip(self.discharge, self.charge)]
        before = [self.level[-1] if store.initial_energy is None else store.initial_energy, *self.level]
        costs = []
        for t in periods:
            stored = store.charge_efficiency[t] * self.charge[t] + store.inflow[t] - self.spill[t]
            used = self.discharge[t] / store.discharge_efficiency[t]
            model.require("storage_balance", self.level[t] - store.kept * before[t] - hours * (stored - used) == 0)
            costs += [store.cost[t] * self.discharge[t], store.charge_cost[t] * self.charge[t]]
            if self.reserves:
                held = total(reserve[t] for reserve in self.reserves)
                model.require("storage_headroom", self.output[t] + held <= store.power[t])
                needed = hours / store.discharge_efficiency[t] * held
                model.require("storage_backing", needed - self.level[t] <= -store.min_energy[t])
                costs += [offer.cost * reserve[t] for offer, reserve in zip(store.reserves, self.reserves)]
        self.cost: Expression = hours * total(costs)


class StoreProgram(NamedTuple):
    """A store's least cost as an LP, and its columns by period. `reserves` has a row for each offer."""

    program: Program
    charge: np.ndarray
    discharge: np.ndarray
    spill: np.ndarray
    level: np.ndarray
    reserves: np.ndarray

    def sales(self, store: Store, nodes: int) -> list[tuple[int, np.ndarray, float]]:
        """(row of the table of prices, columns by period, sign) of all that it trades."""
        held = [(nodes + offer.product, columns, 1.0) for offer, columns in zip(store.reserves, self.reserves)]
        return [(store.node, self.discharge, 1.0), (store.node, self.charge, -1.0), *held]


@lru_cache(maxsize=256)
def store_program(store: Store) -> StoreProgram:
    day = Cycling(model := Model(), store)
    compiled = model.minimise(day.cost)
    held: list[Any] = [power for offer in day.reserves for power in offer]
    return StoreProgram(
        program=compiled.program(relax=True),
        charge=compiled.columns(day.charge),
        discharge=compiled.columns(day.discharge),
        spill=compiled.columns(day.spill),
        level=compiled.columns(day.level),
        reserves=compiled.columns(held).reshape(-1, len(store.power)),
    )
