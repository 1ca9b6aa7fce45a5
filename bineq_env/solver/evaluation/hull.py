"""The integer relaxation, and the convex hull of every unit's schedules."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bineq_env.data.clearing import Dispatch, Sales, revenues, unit_costs
from bineq_env.data.market import Market
from bineq_env.errors import SolverError
from bineq_env.solver.evaluation.pricing import choose_prices
from bineq_env.solver.evaluation.responses import Responder
from bineq_env.solver.formulations.outages import SecureHighs
from bineq_env.solver.formulations.welfare import WelfareModel, compiled
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.face import optimal_face
from bineq_env.solver.highs.interface import Highs, Program, Solution

_MAX_ROUNDS = 2000


class Relaxation(NamedTuple):
    cost: float
    prices: np.ndarray


def needs_columns(market: Market) -> tuple[int, ...]:
    """The units whose relaxation may be larger than their convex hull."""
    return tuple(g for g, unit in enumerate(market.units) if unit.ramped or len(unit.startup_costs) > 1)


def relaxation(market: Market) -> Relaxation:
    """The three-binary model with every on/off variable between 0 and 1."""
    model = compiled(WelfareModel, market, Goal())
    program = model.program(market, relax=True)
    solver = model.solver(program)
    solution = _solved(solver)
    return Relaxation(solution.objective, _nearest_zero(market, program, solver, solution, model.balance))


def convex_hull(market: Market, known: Dispatch) -> Relaxation:
    """The prices that minimise total lost opportunity, by column generation from a feasible dispatch."""
    hard = list(needs_columns(market))
    first = relaxation(market)
    if not hard:
        return first
    master = _Master(market, hard)
    master.add(known, unit_costs(market, known), hard)
    master.price(first.prices)
    centre = first.prices
    for _ in range(_MAX_ROUNDS):
        solution = _solved(master.solver)
        prices = solution.duals[master.model.balance] / market.hours
        # The master's own prices swing widely at first, so columns are sought near earlier ones.
        centre = 0.8 * centre + 0.2 * prices
        if master.price(centre, solution) or master.price(prices, solution):
            continue
        program = master.program()
        prices = _nearest_zero(market, program, master.solver, solution, master.model.balance)
        if not master.price(prices):
            return Relaxation(solution.objective, prices)
    raise SolverError("The convex-hull prices did not converge. Use the rule 'relaxed', which approximates them.")


class _Master:
    """The relaxation, with each hard unit replaced by a mixture of the schedules found so far."""

    def __init__(self, market: Market, hard: list[int]) -> None:
        self.market, self.hard, self.respond = market, hard, Responder(market)
        self.model = WelfareModel(market, Goal(), frozenset(hard))
        base = self.model.program(market, relax=True)
        self._first_mixture, ones = len(base.row_lower), np.ones(len(hard))
        self._base = replace(
            base,
            matrix=sparse.csc_array(sparse.vstack([base.matrix, sparse.csc_array((len(hard), len(base.cost)))])),
            row_lower=np.append(base.row_lower, ones),
            row_upper=np.append(base.row_upper, ones),
        )
        self.solver = self.model.solver(self._base, {"simplex_strategy": 4})
        self._schedules: dict[int, list[tuple[np.ndarray, float]]] = {g: [] for g in hard}
        self._added: list[tuple[sparse.csc_array, np.ndarray]] = []

    def add(self, sold: Sales, cost: np.ndarray, units: list[int]) -> None:
        output = np.vstack([sold.output, sold.reserve])
        columns = sparse.lil_array((len(units), len(self._base.row_lower)))
        for k, g in enumerate(units):
            own = self.market.sales[0] == g
            columns[k, self.model.balance[self.market.sales[1][own]].ravel()] = output[own].ravel()
            columns[k, self._first_mixture + self.hard.index(g)] = 1.0
            self._schedules[g].append((output[own].ravel(), cost[g]))
        self._added.append((sparse.csc_array(columns.T), cost[units]))
        self.solver.add_columns(*self._added[-1], np.zeros(len(units)), np.full(len(units), np.inf))

    def price(self, prices: np.ndarray, solution: Solution | None = None) -> bool:
        """Add the best responses to `prices` that beat all known schedules, at the solution's prices if given."""
        market, best = self.market, self.respond(prices)
        cost = revenues(market, best, prices) - best.profit
        judged = prices if solution is None else solution.duals[self.model.balance] / market.hours
        better, earned = [], revenues(market, best, judged)
        for g in self.hard:
            local = judged[market.sales[1][market.sales[0] == g]].ravel() * market.hours
            known = max(output @ local - spent for output, spent in self._schedules[g])
            if earned[g] - cost[g] > known + 1e-6 + 1e-9 * abs(cost[g]):
                better.append(g)
        if better:
            self.add(best, cost, better)
        return bool(better)

    def program(self) -> Program:
        base, (blocks, costs) = self._base, zip(*self._added)
        cost = np.concatenate(costs)
        return replace(
            base,
            cost=np.append(base.cost, cost),
            lower=np.append(base.lower, np.zeros(len(cost))),
            upper=np.append(base.upper, np.full(len(cost), np.inf)),
            matrix=sparse.csc_array(sparse.hstack([base.matrix, *blocks])),
        )


def _solved(solver: Highs) -> Solution:
    solution = solver.solve(should_stop=lambda *_: False)  # polled, so that Ctrl-C works
    if not solution.found:
        raise SolverError("HiGHS did not solve the relaxation. Look for numbers of very different sizes in the input.")
    return solution


def _nearest_zero(
    market: Market, program: Program, solver: SecureHighs, solution: Solution, balance: np.ndarray
) -> np.ndarray:
    face = optimal_face(solver.with_limits(program), solution, solver.basis(), balance)
    return choose_prices(solution.duals[balance], face) / market.hours
