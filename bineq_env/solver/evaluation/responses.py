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
    """Each unit's best profit, with the plan and output that earn it."""

    profit: np.ndarray
    commitment: np.ndarray
    output: np.ndarray


def margins(market: Market, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's profit from a period on and its best output then, when no ramp binds."""
    fleet = market.fleet
    local = prices[fleet.node]
    gain = local[fleet.owner] - fleet.cost[:, None]
    used = fleet.size * (gain > 0)
    output = np.repeat(fleet.min_output[:, None], market.periods, axis=1)
    margin = local * output * market.hours - fleet.min_cost[:, None]
    np.add.at(output, fleet.owner, used)
    np.add.at(margin, fleet.owner, used * gain * market.hours)
    return margin, output


class Responder:
    """Exact best responses: a longest path, or a single-unit program where that path breaks a ramp limit."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._solvers: dict[int, Highs] = {}

    def __call__(self, prices: np.ndarray) -> Response:
        market = self._market
        margin, output = margins(market, prices)
        profit, commitment = np.empty(len(margin)), np.empty(margin.shape, dtype=np.int8)
        for g, (unit, row) in enumerate(zip(market.units, margin.tolist())):
            profit[g], commitment[g] = longest_path(unit, row)
            output[g] *= commitment[g]
            if unit.ramped and not _within_ramps(unit, commitment[g], output[g]):
                profit[g], commitment[g], output[g] = self._solve(g, unit, prices[unit.node])
        return Response(profit, commitment, output)

    def _solve(self, g: int, unit: Unit, prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        program, on, segments = _unit_program(unit)
        cost = program.cost.copy()
        cost[on] -= prices * unit.hours * unit.min_output
        cost[segments] -= prices[:, None] * unit.hours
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
        return -solution.objective, plan, plan * (unit.min_output + solution.values[segments].sum(axis=1))


@lru_cache(maxsize=1024)
def _unit_program(unit: Unit) -> tuple[Program, np.ndarray, np.ndarray]:
    model = Model()
    operation = Operation(model, unit)
    compiled = model.minimise(operation.cost)
    segments = np.array([compiled.columns(period) for period in operation.segments])
    return compiled.program(), compiled.columns(operation.on), segments


def _within_ramps(unit: Unit, plan: np.ndarray, output: np.ndarray) -> bool:
    switch = np.diff(plan, prepend=int(unit.state.on))
    on, start, stop = plan.tolist(), (switch > 0).tolist(), (switch < 0).tolist()
    surplus, initial = (output - plan * unit.min_output).tolist(), initial_surplus(unit)
    return all(limit.change(surplus, initial) <= limit.room(on, start, stop) + 1e-9 for limit in ramp_limits(unit))
