"""Unit commitment: the least cost of serving demand, where unserved demand costs its value."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.data.market import Market
from bineq_env.data.unit import Plan, Unit
from bineq_env.solver.formulations.dispatch import DispatchModel
from bineq_env.solver.formulations.outages import SecureHighs
from bineq_env.solver.formulations.surroundings import Surroundings
from bineq_env.solver.formulations.units import UnitProgram, unit_program
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.interface import Program


def exclusion(
    columns: np.ndarray, commitment: np.ndarray, program: Program
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """The row over these on/off columns, with its limits, that admits every commitment but this one."""
    on = commitment.ravel()
    row = sparse.csr_array((1.0 - 2.0 * on, columns, [0, len(on)]), shape=(1, len(program.cost)))
    return row, np.array([1.0 - on.sum()]), np.array([np.inf])


class Group(NamedTuple):
    """Units that are alike, and share the variables of one: these count the units that are on, start and stop."""

    members: tuple[int, ...]
    own: UnitProgram


class WelfareModel:
    """Maximises welfare alone. It joins the units' own programs to the surroundings.

    By default each unit is a group. Those that are in none keep to their `plans`, and are only dispatched.
    """

    def __init__(
        self, market: Market, goal: Goal, groups: Sequence[Group] | None = None, plans: np.ndarray | None = None
    ) -> None:
        if groups is None:
            groups = [Group((g,), unit_program(unit, goal.must_appear(unit))) for g, unit in enumerate(market.units)]
        self._units, self._network, self.groups = market.units, market.network, groups
        self.plans = np.zeros((len(market.units), market.periods), dtype=np.int8) if plans is None else plans.copy()
        self.plans[[g for group in groups for g in group.members]] = 0
        self._held = np.flatnonzero(self.plans.any(axis=1))
        self._dispatch: DispatchModel | None = None
        if len(self._held):
            self._dispatch = DispatchModel(self._part(market), market.periods, with_angles=False)
            self.around = self._dispatch.around
        else:
            self.around = Surroundings(market, market.periods, with_angles=False)
        self.balance, base = self.around.balance, self._base(market)
        firsts = np.cumsum([len(base.cost), *(len(group.own.program.cost) for group in groups)], dtype=np.int32)

        def columns(field: str) -> np.ndarray:
            places = [getattr(group.own, field) + first for group, first in zip(groups, firsts)]
            return np.array(places, dtype=np.int32).ravel()

        self.on, self.start, self.stop = columns("on"), columns("start"), columns("stop")
        self._sizes = np.array([len(group.members) for group in groups])
        matrix = sparse.block_diag([base.matrix, *(group.own.program.matrix for group in groups)], "csc")
        self._matrix = sparse.csc_array(matrix + self._sales(market, firsts, matrix.shape))
        idle = set(range(len(market.units))).difference(*(group.members for group in groups))
        self._offset = sum(market.units[g].switching_cost(self.plans[g].tolist()) for g in sorted(idle))
        self._offset += float(np.vdot(market.fleet.min_cost, self.plans))

    def program(self, market: Market, relax: bool = False) -> Program:
        base, parts = self._base(market), [group.own.program for group in self.groups]
        limits = {}
        for name in ("lower", "upper", "row_lower", "row_upper"):
            counted = (n * getattr(part, name) for n, part in zip(self._sizes, parts))
            limits[name] = np.concatenate([getattr(base, name), *counted])
        cost = np.concatenate([base.cost * market.hours, *(part.cost for part in parts)])
        integer, several = np.zeros(len(cost), dtype=bool), np.repeat(self._sizes > 1, market.periods)
        integer[self.on] = integer[self.start[several]] = True
        offset = self._offset + sum(n * part.offset for n, part in zip(self._sizes, parts))
        return Program(cost=cost, matrix=self._matrix, integer=None if relax else integer, offset=offset, **limits)

    def solver(
        self, program: Program, options: Mapping[str, Any] | None = None, watched: set[tuple[int, int]] | None = None
    ) -> SecureHighs:
        return SecureHighs(program, options, self._network, self.around.flows, watched)

    @property
    def is_grouped(self) -> bool:
        """If so it is a relaxation, since alike units cannot always share their ramps."""
        return bool((self._sizes > 1).any())

    def counts(self, commitment: np.ndarray) -> np.ndarray:
        """The values of the columns `on`."""
        return np.array([commitment[list(group.members)].sum(axis=0) for group in self.groups]).ravel()

    def commitment(self, values: np.ndarray) -> np.ndarray:
        plans = self.plans.copy()
        counts = values[np.append(self.on, self.start)].round().astype(int)
        on, starts = counts.reshape(2, len(self.groups), plans.shape[1])
        for (members, _), running, starting in zip(self.groups, on, starts):
            if len(members) == 1:
                plans[members[0]] = running
            else:
                plans[list(members)] = _shared_out(self._units[members[0]], len(members), running, starting)
        return plans

    def _part(self, market: Market) -> Market:
        return market.with_units(market.units[g] for g in self._held)

    def _base(self, market: Market) -> Program:
        day = slice(0, market.periods)
        if self._dispatch:
            return self._dispatch.program(self._part(market), self.plans[self._held], day)
        return self.around.program(market, day)

    def _sales(self, market: Market, firsts: np.ndarray, shape: tuple[int, int]) -> sparse.csc_array:
        rows, columns, sizes = list[int](), list[np.ndarray](), list[float]()
        for (members, own), first in zip(self.groups, firsts):
            unit = market.units[members[0]]
            rows += [unit.node] * (1 + len(own.segments))
            rows += [len(market.network.nodes) + offer.product for offer in unit.reserves]
            columns += list(np.vstack([own.on, own.segments, own.reserves]) + first)
            sizes += [unit.min_output] + [1.0] * (len(own.segments) + len(own.reserves))
        places = self.balance[rows].ravel(), np.array(columns, dtype=np.int32).ravel()
        return sparse.csc_array((np.repeat(sizes, market.periods), places), shape=shape)


def _shared_out(unit: Unit, count: int, running: np.ndarray, starting: np.ndarray) -> list[Plan]:
    """Plans for `count` such units. Of those that are free to switch, the one that switched last goes first."""
    on, since = np.full(count, unit.state.on), np.full(count, -len(running) - max(unit.min_up, unit.min_down))
    plans = np.empty((count, len(running)), dtype=np.int8)
    for t, (wanted, starts) in enumerate(zip(running, starting)):
        free = t - since >= np.where(on, unit.min_up, unit.min_down)
        order = np.lexsort((-since, ~free))
        switching = [*order[on[order]][: on.sum() + starts - wanted], *order[~on[order]][:starts]]
        on[switching], since[switching] = ~on[switching], t
        plans[:, t] = on
    return [unit.repair(plan) for plan in plans.tolist()]
