"""A market as the plain arrays that the kernel reads."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.solver.goal import Goal

NOTHING, DEVIATION, LOSS, ACTIVE_LOSS = range(4)


class Periods(NamedTuple):
    """Each period's dispatch as an LP, in money per hour.

    A variable injects at one *port*, which is a node or a link. A row limits a weighted sum of the ports' injections:
    an island's balance, a line's flow or a node's angle. Another limit or product is one more row, or port.
    The variables are the units' minimum outputs, their segments, and then those that no unit owns.
    """

    factors: np.ndarray  # rows x ports
    row_lower: np.ndarray
    row_upper: np.ndarray
    port: np.ndarray
    owner: np.ndarray  # the number of units where there is none
    cost: np.ndarray  # periods x variables, like the bounds
    lower: np.ndarray
    upper: np.ndarray
    demand: np.ndarray  # periods x ports
    first_segment: np.ndarray  # by unit, with one entry more
    min_cost: np.ndarray  # periods x units, of a whole period
    first_backstop: int
    hours: float
    price_tolerance: float
    power_tolerance: float


class Switching(NamedTuple):
    """What each unit may do, and what its starts and stops cost."""

    min_up: np.ndarray
    min_down: np.ndarray
    cold_after: np.ndarray
    start_cost: np.ndarray  # units x periods off
    first_start_cost: np.ndarray  # units x periods, if off since before the day
    stop_cost: np.ndarray
    was_on: np.ndarray
    must_run: np.ndarray
    must_on: np.ndarray  # units x periods
    next_outage: np.ndarray  # units x periods: the first period from here on in which the unit must be off
    next_duty: np.ndarray  # and in which it must be on
    must_appear: np.ndarray
    capacity: np.ndarray


class Objective(NamedTuple):
    basis: int
    weight: float
    budget: float


class Limits(NamedTuple):
    """lower <= factors @ nodal injections <= upper."""

    factors: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def periods_of(market: Market, limits: Limits) -> Periods:
    fleet, flexible, network = market.fleet, market.flexible, market.network
    units, nodes, links = len(market.units), np.arange(len(network.nodes)), len(network.links)
    balances = (network.island == np.arange(network.island.max() + 1)[:, None]).astype(float)
    by_node, zeros = np.vstack([balances, limits.factors]), np.zeros(len(balances))
    traded = np.abs(market.net_demand).sum(axis=0).max() + np.abs(flexible.upper).sum(axis=0).max()
    traded += sum(unit.capacity for unit in market.units) + np.abs(network.link_limits).sum()
    traded += np.abs(np.clip(0.0, network.min_flow, network.capacity)).sum()  # flows that a line's limits force
    ample = 4 * (traded + np.abs(network.shift_flow).sum()) + 1
    least_flow, most_flow = network.link_limits.T[:, :, None]
    minimum = fleet.min_output[:, None]
    groups: list[tuple[Any, ...]] = [  # ports, cost, lower, upper
        (fleet.node, 0.0, minimum, minimum),
        (fleet.node[fleet.owner], fleet.cost, 0.0, fleet.size),
        (flexible.node, flexible.price, flexible.lower, flexible.upper),
        (len(nodes) + np.arange(links), network.link_cost[:, None], least_flow, most_flow),
        (nodes, market.price_cap, 0.0, ample),
        (nodes, market.price_floor, -ample, 0.0),
    ]
    port = np.concatenate([group[0] for group in groups]).astype(np.uint32)
    cost, lower, upper = (np.empty((market.periods, len(port))) for _ in range(3))
    end = 0
    for ports, *values in groups:
        begin, end = end, end + len(ports)
        for table, value in zip((cost, lower, upper), values):
            table.T[begin:end] = value
    owner = np.concatenate([np.arange(units), fleet.owner, np.full(len(port) - units - len(fleet.owner), units)])
    return Periods(
        factors=np.ascontiguousarray(np.hstack([by_node, by_node @ network.link_incidence])),
        row_lower=np.append(zeros, limits.lower),
        row_upper=np.append(zeros, limits.upper),
        port=port,
        owner=owner.astype(np.uint32),
        cost=cost,
        lower=lower,
        upper=upper,
        demand=np.ascontiguousarray(np.vstack([market.net_demand, np.zeros((links, market.periods))]).T),
        first_segment=units + np.searchsorted(fleet.owner, np.arange(units + 1)).astype(np.int64),
        min_cost=np.ascontiguousarray(fleet.min_cost.T),
        first_backstop=len(port) - 2 * len(nodes),
        hours=float(market.hours),
        price_tolerance=1e-11 * max(abs(market.price_floor), abs(market.price_cap), 1.0),
        power_tolerance=1e-11 * float(max(traded, 100.0)),
    )


def switching_of(market: Market, goal: Goal) -> Switching:
    units, periods = market.units, market.periods
    start_cost, first_start_cost, next_outage, next_duty = zip(*map(_by_period, units))
    return Switching(
        min_up=np.array([min(unit.min_up, periods) for unit in units], dtype=np.int64),
        min_down=np.array([min(unit.min_down, periods) for unit in units], dtype=np.int64),
        cold_after=np.array([min(unit.cold_after, periods) for unit in units], dtype=np.int64),
        start_cost=np.array(start_cost, dtype=float),
        first_start_cost=np.array(first_start_cost, dtype=float),
        stop_cost=np.array([unit.shutdown_cost for unit in units], dtype=float),
        was_on=np.array([unit.state.on for unit in units], dtype=np.int8),
        must_run=np.array([unit.must_run for unit in units], dtype=bool),
        must_on=np.array([unit.must_on for unit in units], dtype=bool),
        next_outage=np.array(next_outage, dtype=np.int64),
        next_duty=np.array(next_duty, dtype=np.int64),
        must_appear=np.array([goal.must_appear(unit) for unit in units], dtype=bool),
        capacity=np.array([unit.capacity for unit in units], dtype=float),
    )


def most_pieces(market: Market) -> int:
    """Of any of the curves of `kernel.curves`."""
    return (max(len(unit.curves[0].segments) + len(unit.reserves) for unit in market.units) + 4) * (market.periods + 2)


def objective_of(goal: Goal) -> Objective:
    bases = {"deviation": DEVIATION, "loss": LOSS, "active-loss": ACTIVE_LOSS}
    basis = NOTHING if goal.ignores_prices else bases.get(goal.pays, NOTHING)
    return Objective(basis, float(goal.weight), float(goal.budget))


@lru_cache(maxsize=256)
def _by_period(unit: Unit) -> tuple[list[float], list[float], list[int], list[int]]:
    periods = len(unit.available)
    outages, duties = ([(*mask, True).index(True, t) for t in range(periods)] for mask in (unit.must_off, unit.must_on))
    first = [
        np.inf if unit.state.on or t > duties[0] else unit.startup_cost(unit.state.periods + t) for t in range(periods)
    ]
    return [unit.startup_cost(lag) for lag in range(periods + 1)], first, outages, duties
