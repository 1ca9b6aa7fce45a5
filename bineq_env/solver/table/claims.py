"""The accounts in which the sieve keeps each unit's claim to compensation.

A unit's claim is its highest account at the end of the day. Raising an account to what another one guarantees
changes no claim, and lets partial days be compared that would otherwise differ in ways that cannot matter.
"""

from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.solver.goal import Goal
from bineq_env.solver.table.rows import Table
from bineq_env.solver.table.states import States, joined


class Claims(NamedTuple):
    """In each pair of `floors`, the first account can gain at most its `lead` on the second, by periods passed."""

    units: np.ndarray
    states: States
    charged: np.ndarray  # 1 where the unit's real profit is set against the account
    opening: np.ndarray
    floors: np.ndarray
    lead: np.ndarray
    weight: float


def claims_of(market: Market, goal: Goal, weight: float, states: States, table: Table) -> Claims:
    if not weight:
        pairs, lead = np.zeros((0, 2), dtype=np.uint32), np.zeros((table.periods + 1, 0))
        return Claims(np.arange(0), joined([], table.periods), np.zeros(0), np.zeros(0), pairs, lead, weight)
    return _deviations(weight, states, table) if goal.pays == "deviation" else _losses(market, goal, weight, table)


def unclaimed_costs(market: Market, goal: Goal) -> np.ndarray:
    """A stop that an outage forces at dawn is only refunded to a unit that runs later. The bounds never refund it."""
    forced = [goal.pays == "active-loss" and unit.state.on and unit.must_off[0] for unit in market.units]
    return np.array([unit.shutdown_cost for unit in market.units], dtype=float) * forced


def _deviations(weight: float, states: States, table: Table) -> Claims:
    """An account for each state: what the best deviation that ends in it has gained."""
    count, margins, first = len(states.on), table.rows.margins, table.first[:-1]
    opening = np.full(count, -np.inf)
    opening[states.first[:-1]] = 0.0
    pairs, lead = _leads(states, np.minimum.reduceat(margins, first), np.maximum.reduceat(margins, first))
    # It is enough to look to the two states in which a unit can stay, and then to the next state on the way there.
    mine, theirs = pairs.T
    staying = states.following[np.arange(count), states.on.astype(int)]
    settled, nearer = (staying[theirs] == theirs) & (mine != theirs), (staying[mine] == theirs) & (mine != theirs)
    useful = np.concatenate([np.flatnonzero(settled), np.flatnonzero(nearer & ~settled)[::-1]])
    units = np.arange(margins.shape[1])
    return Claims(units, states, np.ones(count), opening, pairs[useful].astype(np.uint32), lead[:, useful], weight)


def _losses(market: Market, goal: Goal, weight: float, table: Table) -> Claims:
    """Two accounts for each unit: its loss, and 0."""
    count, first = len(market.units), table.first[:-1]
    loss, zero = np.arange(2 * count, dtype=np.uint32).reshape(-1, 2).T
    states = States(
        first=2 * np.arange(count + 1),
        following=np.repeat(np.arange(2 * count, dtype=np.uint32), 2).reshape(-1, 2),
        cost=np.tile([0.0, np.inf], (table.periods, 2 * count, 1)),
        on=np.zeros(2 * count, dtype=bool),
        rank=np.zeros(2 * count, dtype=np.int64),
    )
    on = table.plans(np.arange(len(table.period))).T.astype(bool)
    earned = table.rows.margins * on
    dawn = np.array([unit.state.on for unit in market.units])
    may_run, may_rest = (
        np.vstack([was, np.logical_or.reduceat(now, first)]) for was, now in ((dawn, on), (~dawn, ~on))
    )
    starts = may_rest[:-1] * may_run[1:] * np.array([unit.startup_costs[-1][1] for unit in market.units])
    stops = may_run[:-1] * may_rest[1:] * np.array([unit.shutdown_cost for unit in market.units])
    most = np.hstack(
        [np.maximum(starts, stops) - np.minimum.reduceat(earned, first), np.maximum.reduceat(earned, first)]
    )
    lead = np.vstack([most[::-1].cumsum(axis=0)[::-1], np.zeros(2 * count)])
    floors = np.column_stack([np.append(loss, zero), np.append(zero, loss)])
    opening = np.column_stack([-unclaimed_costs(market, goal), np.zeros(count)]).ravel()
    return Claims(np.arange(count), states, np.tile([1.0, 0.0], count), opening, floors, lead, weight)


def _leads(states: States, lowest: np.ndarray, highest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of states of one unit, and by periods passed the most that the first can earn above the second.

    Margins lie between `lowest` and `highest`, by period and unit. The second state answers each move of the first.
    """
    unit, sizes = states.unit, np.diff(states.first)
    mine, theirs = np.nonzero(unit[:, None] == unit)
    row_begins = np.cumsum(sizes[unit]) - sizes[unit]
    heads = states.following.astype(int)
    # Axes: my move, their answer, pair.
    following = row_begins[heads[mine].T][:, None] + (heads[theirs].T - states.first[unit[mine]])[None]
    lead = np.zeros((len(states.cost) + 1, len(mine)))
    with np.errstate(invalid="ignore"):
        for t in reversed(range(len(states.cost))):
            cost = states.cost[t].T
            gain = lead[t + 1][following] + cost[:, theirs]
            gain[1, 0] += highest[t, unit[mine]]
            gain[0, 1] -= lowest[t, unit[mine]]
            gain = np.fmin(gain[:, 0], gain[:, 1]) - cost[:, mine]
            gain = np.fmax(gain[0], gain[1])
            lead[t] = np.where(np.isfinite(gain), gain, np.inf)
    return np.column_stack([mine, theirs]), lead
