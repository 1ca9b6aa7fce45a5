"""A dynamic program over the table that counts minimum times and claims exactly.

It extends partial days period by period, and drops one whose bound reaches the cutoff, or that another beats
whatever follows. So it finds the best day that the rows allow, or shows that there is none below the cutoff.
"""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.labels import Candidates, Labels, Step, find_candidates, keep_undominated
from bineq_env.solver.kernel.walks import Walk
from bineq_env.solver.steps import NANOSECOND, Steps
from bineq_env.solver.table.bounds import Bound
from bineq_env.solver.table.claims import Claims
from bineq_env.solver.table.rows import Table
from bineq_env.solver.table.states import States, cost_to_go

_MOST_LABEL_BYTES = 2**28


class Sifted(NamedTuple):
    """No day is below `bound`. `path` has the rows of the best day found, if any, and `value` its value.

    `through` bounds the days that use each row, and is None if partial days were dropped for want of room.
    """

    bound: float
    value: float
    path: np.ndarray | None
    through: np.ndarray | None


def sift(
    table: Table, states: States, claims: Claims, bound: Bound, walk: Walk, cutoff: float, width: int
) -> Steps[Sifted]:
    """Keeps up to `width` candidates in each period: those with the lowest bounds."""
    program = _Program(table, states, claims, bound, walk)
    labels, dropped = program.dawn(), cutoff
    history: list[Candidates] = []
    yield table.periods * (1e-4 + 200 * len(claims.floors) * NANOSECOND) + 10 * table.rows.margins.size * NANOSECOND
    for t in range(table.periods):
        step = program.step(t)
        found, reached = yield from _candidates(step, labels, program.through[t], cutoff, width)
        labels, found, crowded_out = yield from _undominated(step, labels, found)
        dropped = min(dropped, reached, crowded_out)
        history.append(found._replace(row=found.row + program.first[t]))
        if not len(labels.cost):
            return Sifted(dropped, np.inf, None, np.full(len(table.period), cutoff) if dropped == cutoff else None)
        yield 2e-4
    values = labels.cost.copy()
    if len(claims.units):
        owed = np.maximum.reduceat(labels.accounts, claims.states.first[:-1], axis=1)
        values += claims.weight * np.maximum(owed, 0.0).sum(axis=1)
    through = _through(history, values, cutoff, len(table.period)) if dropped == cutoff else None
    return Sifted(min(dropped, float(values.min())), float(values.min()), _path(history, int(values.argmin())), through)


class _Program:
    """The transitions of every period."""

    def __init__(self, table: Table, states: States, claims: Claims, bound: Bound, walk: Walk) -> None:
        self._table, self._states, self._claims, self._walk = table, states, claims, walk
        self.first, tolls, unit = table.first, bound.tolls, states.unit
        total = walk.before + walk.paid + walk.after
        self.through = np.split(total + bound.constant, self.first[1:-1])

        tolled = np.stack([tolls.stop[:, unit] * states.on, tolls.start[:, unit] * ~states.on], axis=2)
        tolled[:, :, 1] += tolls.running[:, unit]
        self._potential = cost_to_go(states, (1 + tolls.own[unit, None]) * states.cost - tolled)
        self._locked = np.isinf(states.cost[:, np.arange(len(unit)), 1 - states.on]).astype(np.int64, order="C")
        self._shares, spent = _occupancy(claims, bound, table.periods)
        self._still_spent = spent[::-1].cumsum()[::-1]

        width = -(-len(tolls.own) // 8) * 8
        padded = np.zeros((table.periods, 2, width))
        padded[:, :, : len(tolls.own)] = np.stack([tolls.start, tolls.stop], axis=1)
        self._tolls = padded.reshape(table.periods, 2, -1, 8) @ (np.arange(256) >> np.arange(8)[:, None] & 1)

    def dawn(self) -> Labels:
        states, accounts = self._states.first[:-1], self._claims.opening
        bits = 1 << np.arange(len(states))
        counted = self._shares[0] > 0
        value = self._potential[0, states].sum() + self._shares[0, counted] @ accounts[counted]
        return Labels(
            commitment=np.array([bits @ self._states.on[states]]),
            cost=np.zeros(1),
            value=np.array([value]),
            locked=np.array([bits @ self._locked[0, states]]),
            states=states[None].astype(np.uint32),
            accounts=accounts[None].copy(),
        )

    def step(self, t: int) -> Step:
        rows, part, claims = self._table.rows, slice(self.first[t], self.first[t + 1]), self._claims
        binding = np.isfinite(claims.lead[t + 1])
        return Step(
            commitment=rows.commitment[part],
            cost=rows.cost[part],
            margins=rows.margins[part],
            ahead=self._walk.paid[part] + self._walk.after[part] - self._still_spent[t],
            after=self._walk.after[part] - self._still_spent[t + 1],
            tolls=self._tolls[t],
            following=self._states.following,
            switching_cost=self._states.cost[t],
            rank=self._states.rank,
            locked=self._locked[min(t + 1, len(self._locked) - 1)],
            potential=self._potential[t + 1],
            claimants=claims.units,
            first_account=claims.states.first,
            next_account=claims.states.following,
            account_cost=claims.states.cost[t],
            charged=claims.charged,
            shares=self._shares[t + 1],
            floors=claims.floors[binding],
            lead=claims.lead[t + 1][binding],
            weight=claims.weight,
        )


def _occupancy(claims: Claims, bound: Bound, periods: int) -> tuple[np.ndarray, np.ndarray]:
    """The mixture's weighted share of each account by periods passed, and what it spends on switching by period."""
    accounts, plans = claims.states, bound.mixture.plans[:, claims.units]
    weights = claims.weight * bound.mixture.shares[:, claims.units].ravel()
    state = np.tile(accounts.first[:-1], len(plans))
    shares, spent = np.zeros((periods + 1, len(accounts.on))), np.zeros(periods + 1)
    shares[0] = np.bincount(state, weights, len(accounts.on))
    for t, move in enumerate(plans.reshape(-1, periods).T):
        spent[t] = weights @ accounts.cost[t, state, move]
        state = accounts.following[state, move]
        shares[t + 1] = np.bincount(state, weights, len(accounts.on))
    return shares, spent


def _new_labels(count: int, like: Labels) -> Labels:
    return Labels(*(np.empty((count, *column.shape[1:]), dtype=column.dtype) for column in like))


def _candidates(
    step: Step, labels: Labels, through: np.ndarray, cutoff: float, width: int
) -> Steps[tuple[Candidates, float]]:
    """The extensions below the cutoff, which is lowered where they are more than `width`, and that cutoff."""
    begins = np.flatnonzero(np.diff(labels.commitment, prepend=-1))
    groups = np.column_stack([begins, np.append(begins[1:], len(labels.cost))])[labels.value[begins].argsort()]
    room = min(2 * width, len(labels.cost) * len(through)) + len(labels.cost)
    found = Candidates(*(np.empty(room, dtype=kind) for kind in (np.int32, np.int32, float, np.int32, float)))
    order, scratch, count = through.argsort(kind="stable"), _new_labels(1, labels), 0
    while len(order):
        done, count, work = find_candidates(step, labels, groups, order, float(cutoff), scratch, found, count)
        order = order[done:]
        if count > width:
            kept = np.argpartition(found.bound[:count], width)
            cutoff, count = found.bound[kept[width]], width
            for column in found[:3]:
                column[:width] = column[kept[:width]]
        yield work * NANOSECOND
    order = np.lexsort((found.bound[:count], step.commitment[found.row[:count]]))
    return Candidates(*(column[:count][order] for column in found)), cutoff


def _undominated(step: Step, labels: Labels, found: Candidates) -> Steps[tuple[Labels, Candidates, float]]:
    """New labels, the candidates that they stand for, and the lowest bound of any for which there was no room."""
    room = min(len(found.row), _MOST_LABEL_BYTES // sum(column[0].nbytes for column in labels))
    new, done, count = _new_labels(room, labels), 0, 0
    while done < len(found.row) and count < room:
        done, count, work = keep_undominated(step, labels, found, done, new, count)
        yield work * NANOSECOND
    kept = Candidates(*(column[:done] for column in found))
    return Labels(*(column[:count] for column in new)), kept, float(found.bound[done:].min(initial=np.inf))


def _path(history: list[Candidates], label: int) -> np.ndarray:
    path = []
    for found in reversed(history):
        maker = int((found.heir == label).argmax())
        path.append(found.row[maker])
        label = found.parent[maker]
    return np.array(path[::-1])


def _through(history: list[Candidates], values: np.ndarray, cutoff: float, rows: int) -> np.ndarray:
    """Pass the labels' final values back. A candidate ends no better than its heir, plus its slack."""
    through = np.full(rows, cutoff)
    for found, earlier in zip(history[::-1], [*history[-2::-1], None]):
        ends = np.maximum(values[found.heir] + found.slack, found.bound)
        np.minimum.at(through, found.row, ends)
        values = np.full(earlier.heir.max() + 1 if earlier else 1, cutoff)
        np.minimum.at(values, found.parent, ends)
    return through
