"""The units' best responses to prices, as the solver computes them. The audit has its own."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.errors import SolverError
from bineq_env.solver.formulations.paths import longest_path
from bineq_env.solver.formulations.units import Operation, initial_surplus, ramp_limits
from bineq_env.solver.highs.interface import PLAIN_BRANCHING, Highs, Program
from bineq_env.solver.highs.model import Model


class Response(NamedTuple):
    """Each unit's best profit, with the plan, output and reserves that earn it, laid out as in a dispatch."""

    profit: np.ndarray
    commitment: np.ndarray
    output: np.ndarray
    reserve: np.ndarray


class Margins(NamedTuple):
    """The profit of a period on when no ramp binds, and the output and reserves that earn it."""

    profit: np.ndarray
    output: np.ndarray
    reserve: np.ndarray


def margins(market: Market, prices: np.ndarray) -> Margins:
    fleet = market.fleet
    local = prices[fleet.node]
    gain = local[fleet.owner] - fleet.cost[:, None]
    used, reserve = fleet.size * (gain > 0), np.zeros((0, market.periods))
    output = np.repeat(fleet.min_output[:, None], market.periods, axis=1)
    margin = local * output * market.hours - fleet.min_cost[:, None]
    if len((offers := market.holdings).provider):
        reserve_gain = market.reserve_prices(prices)[offers.product] - offers.cost[:, None]
        wanted = np.vstack([used, offers.capacity[:, None] * (reserve_gain > 0)])
        shared = _share_headroom(
            market, np.append(fleet.owner, offers.provider), wanted, np.vstack([gain, reserve_gain])
        )
        used, reserve = np.split(shared, [len(used)])
        np.add.at(margin, offers.provider, reserve * reserve_gain * market.hours)
    np.add.at(output, fleet.owner, used)
    np.add.at(margin, fleet.owner, used * gain * market.hours)
    return Margins(margin, output, reserve)


def _share_headroom(market: Market, owner: np.ndarray, wanted: np.ndarray, gain: np.ndarray) -> np.ndarray:
    """The MW that each use gets, when every unit serves its most gainful uses first."""
    order = np.lexsort((-gain, np.broadcast_to(owner[:, None], gain.shape)), axis=0)
    sizes, owners = np.take_along_axis(wanted, order, axis=0), np.sort(owner)
    earlier = sizes.cumsum(axis=0) - sizes
    earlier -= earlier[np.searchsorted(owners, owners)]
    headroom = (market.available - market.fleet.min_output[:, None])[owners]
    shared = np.empty(wanted.shape)
    np.put_along_axis(shared, order, np.clip(headroom - earlier, 0.0, sizes), axis=0)
    return shared


class Responder:
    """Exact best responses: a longest path, or a single-unit program where that path breaks a ramp limit."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._solvers: dict[int, Highs] = {}

    def __call__(self, prices: np.ndarray) -> Response:
        market = self._market
        margin, output, reserve = margins(market, prices)
        firsts = np.searchsorted(market.holdings.provider, np.arange(len(margin) + 1)).tolist()
        profit, commitment = np.empty(len(margin)), np.empty(margin.shape, dtype=np.int8)
        for g, (unit, row) in enumerate(zip(market.units, margin.tolist())):
            profit[g], commitment[g] = longest_path(unit, row)
            output[g] *= commitment[g]
            held = reserve[firsts[g] : firsts[g + 1]]
            held *= commitment[g]
            if unit.ramped and not _within_ramps(unit, commitment[g], output[g], held.sum(axis=0)):
                profit[g], commitment[g], output[g], held[:] = self._solve(g, unit, prices)
        return Response(profit, commitment, output, reserve)

    def _solve(self, g: int, unit: Unit, prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        program, on, segments, reserves = _unit_program(unit)
        cost, products = program.cost.copy(), [offer.product for offer in unit.reserves]
        cost[on] -= prices[unit.node] * unit.hours * unit.min_output
        cost[segments] -= prices[unit.node, :, None] * unit.hours
        cost[reserves] -= self._market.reserve_prices(prices)[products] * unit.hours
        if g not in self._solvers:
            self._solvers[g] = Highs(replace(program, integer=None), {"presolve": "off"})
        self._solvers[g].set_costs(np.arange(len(cost), dtype=np.int32), cost)
        solution = self._solvers[g].solve()
        # The relaxation is nearly always whole, and much quicker.
        if not solution.found or np.abs(solution.values[on] - solution.values[on].round()).max() > 1e-9:
            solution = Highs(
                replace(program, cost=cost), {**PLAIN_BRANCHING, "mip_feasibility_tolerance": 1e-9}
            ).solve()
        if not solution.found:
            raise SolverError(f"HiGHS found no schedule for {unit.name}. Check its ramps and its initial state.")
        plan = solution.values[on].round()
        output = plan * (unit.min_output + solution.values[segments].sum(axis=1))
        return -solution.objective, plan, output, plan * solution.values[reserves]


@lru_cache(maxsize=1024)
def _unit_program(unit: Unit) -> tuple[Program, np.ndarray, np.ndarray, np.ndarray]:
    model = Model()
    operation = Operation(model, unit)
    compiled = model.minimise(operation.cost)
    segments = np.array([compiled.columns(period) for period in operation.segments])
    reserves = compiled.columns(held for offer in operation.reserves for held in offer).reshape(-1, len(segments))
    return compiled.program(), compiled.columns(operation.on), segments, reserves


def _within_ramps(unit: Unit, plan: np.ndarray, output: np.ndarray, reserves: np.ndarray) -> bool:
    switch = np.diff(plan, prepend=int(unit.state.on))
    on, start, stop = plan.tolist(), (switch > 0).tolist(), (switch < 0).tolist()
    surplus, initial = (output - plan * unit.min_output).tolist(), initial_surplus(unit)
    held = reserves.tolist()
    return all(
        limit.change(surplus, held, initial) <= limit.room(on, start, stop) + 1e-9 for limit in ramp_limits(unit)
    )
