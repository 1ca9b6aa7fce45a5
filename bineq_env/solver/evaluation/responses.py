"""The units' best responses to prices, as the solver computes them. The audit has its own."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from bineq_env.data.clearing import Response
from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.errors import SolverError
from bineq_env.solver.formulations.margins import margins
from bineq_env.solver.formulations.paths import longest_path
from bineq_env.solver.formulations.units import initial_surplus, ramp_limits, unit_program
from bineq_env.solver.highs.interface import PLAIN_BRANCHING, Highs
from bineq_env.solver.kernel.arrays import most_pieces

_COMPILED_FROM = 96  # units x periods, below which loading the kernel takes longer than it saves
_MOST_NUMBERS = 2e7  # for the kernel's curves


def fits_kernel(market: Market) -> bool:
    return most_pieces(market) * market.periods <= _MOST_NUMBERS


class Responder:
    """Exact best responses. A market that is not plain calls for the kernel, which is loaded on first use."""

    def __init__(self, market: Market) -> None:
        self._market = market

    def __call__(self, prices: np.ndarray) -> Response:
        return self._respond(prices)

    @cached_property
    def _respond(self) -> Callable[[np.ndarray], Response]:
        market, programs = self._market, ProgramResponder(self._market)
        if not market.is_plain and market.size > _COMPILED_FROM and fits_kernel(market):
            from bineq_env.solver.kernel.responses import CompiledResponder

            compiled = CompiledResponder(market)
            # The kernel does not know reserves that count against the ramp down.
            unsure = [g for g, unit in enumerate(market.units) if unit.reserves_ramp_down]
            return lambda prices: programs.corrected(compiled(prices), prices, unsure)
        return programs


class ProgramResponder:
    """A longest path, or a single-unit program where that path breaks a ramp limit."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._solvers: dict[int, Highs] = {}

    def __call__(self, prices: np.ndarray) -> Response:
        market = self._market
        margin, output, reserve = margins(market, prices)
        profit, commitment = np.empty(len(margin)), np.empty(margin.shape, dtype=np.int8)
        for g, (unit, row) in enumerate(zip(market.units, margin.tolist())):
            profit[g], commitment[g] = longest_path(unit, row)
        free = Response(profit, commitment, output * commitment, reserve * commitment[market.holdings.provider])
        return self.corrected(free, prices, [g for g, unit in enumerate(market.units) if unit.ramped])

    def corrected(self, response: Response, prices: np.ndarray, units: list[int]) -> Response:
        """Replace the responses of these units where they break a ramp limit."""
        profit, commitment, output, reserve = response
        for g in units:
            unit, own = self._market.units[g], self._market.holdings.provider == g
            if not _within_ramps(unit, commitment[g], output[g], reserve[own].sum(axis=0)):
                profit[g], commitment[g], output[g], reserve[own] = self._solve(g, unit, prices)
        return response

    def _solve(self, g: int, unit: Unit, prices: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        program, on, _, _, segments, reserves = unit_program(unit)
        cost, products = program.cost.copy(), [offer.product for offer in unit.reserves]
        cost[on] -= prices[unit.node] * unit.hours * unit.min_output
        cost[segments] -= prices[unit.node] * unit.hours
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
        output = plan * (unit.min_output + solution.values[segments].sum(axis=0))
        return -solution.objective, plan, output, plan * solution.values[reserves]


def _within_ramps(unit: Unit, plan: np.ndarray, output: np.ndarray, reserves: np.ndarray) -> bool:
    switch = np.diff(plan, prepend=int(unit.state.on))
    on, start, stop = plan.tolist(), (switch > 0).tolist(), (switch < 0).tolist()
    surplus, initial = (output - plan * unit.min_output).tolist(), initial_surplus(unit)
    held = reserves.tolist()
    return all(
        limit.change(surplus, held, initial) <= limit.room(on, start, stop) + 1e-9 for limit in ramp_limits(unit)
    )
