"""Branch and bound on a form of the MOPBQE, with every answer checked by plain LPs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from bineq_env.data.clearing import revenues
from bineq_env.errors import SolverError
from bineq_env.solver.clock import Timer
from bineq_env.solver.formulations.building import compiled
from bineq_env.solver.formulations.joint import JointModel
from bineq_env.solver.formulations.scaling import Scaled
from bineq_env.solver.formulations.welfare import exclusion
from bineq_env.solver.highs.interface import Highs, Program
from bineq_env.solver.methods.confirmation import Attempt, confirmed, is_stiff
from bineq_env.solver.methods.witnesses import offer_all_on, offer_deviations
from bineq_env.solver.run import Run

_ROUNDS = 100


def solve_joint(
    run: Run, model: JointModel, units: Scaled, settings: Mapping[str, Any], timer: Timer, least_cost: float = -np.inf
) -> None:
    """Solve a form of the MOPBQE, stated in `units`, until the run closes or a limit is met.

    `least_cost` is the bound on cost from which the model's price bounds were derived, if they were.
    """
    tree = _Tree(run, model, units, settings, timer)
    first = tree.attempt({})
    if first and first.complete:
        offer_deviations(run)
    if first and first.bound == np.inf and tree.stands(np.inf):
        bound = np.inf
    else:
        risky = model.always_confirm or is_stiff(run.market) or _is_scarce(run)
        bound = confirmed(run, lambda variant: tree.attempt(variant) if variant else first, tree.stands, risky)
    if bound < np.inf or _none_fits(run, model, units, settings, timer):
        run.prove(bound, least_cost=least_cost)
    elif run.value == np.inf:
        run.warn(f"The stage '{run.stage}' found nothing within the budget, but a second solve did not confirm that.")
    else:
        run.warn_of_dropped_bound()
        solve_joint(run, model, units, settings, timer, least_cost)  # now with an incumbent, so only once


def _is_scarce(run: Run) -> bool:
    """A price at the cap or the floor makes big-M rows bind, where the largest numbers meet the tolerances."""
    if run.best is None:
        return False
    market, prices = run.market, run.best.clearing.prices
    return bool((prices >= market.price_limits[1]).any() or (market.energy_prices(prices) <= market.price_floor).any())


def _none_fits(run: Run, model: JointModel, units: Scaled, settings: Mapping[str, Any], timer: Timer) -> bool:
    """Whether the least compensation exceeds the budget.

    Nothing can check an `infeasible`. This program is feasible, and every evaluated commitment checks its bound.
    """
    if model.narrowed:
        model = compiled(type(model), units.market, model.goal)
    tree = _CompensationTree(run, model, units, settings, timer)
    bound = confirmed(run, tree.attempt, tree.stands, model.always_confirm or is_stiff(run.market))
    return run.value == np.inf and tree.suffices(bound)


class _Tree:
    """Minimises the goal. Amounts are in the market's own money.

    The program can overrate a commitment: through the integrality tolerance times a big-M, or because a ramped
    unit's deviations are still missing. Each such commitment is evaluated exactly and then excluded, so the bound
    always holds for the better of the incumbent and the rest.
    """

    def __init__(self, run: Run, model: JointModel, units: Scaled, settings: Mapping[str, Any], timer: Timer) -> None:
        self.run, self.model, self.units, self.settings, self.timer = run, model, units, settings, timer
        self.program = self._program()

    def _program(self) -> Program:
        return self.model.program(self.units.market)

    @property
    def incumbent(self) -> float:
        return self.run.value

    @property
    def precision(self) -> float:
        """The gap at which HiGHS may stop."""
        return self.run.tolerance / 4

    def suffices(self, bound: float) -> bool:
        return bound == np.inf or self.incumbent - bound <= self.run.tolerance / 2

    def report(self, bound: float) -> bool:
        return self.run.should_stop(bound=bound)

    def stands(self, bound: float) -> bool:
        return bound <= self.incumbent + self.run.rounding

    def attempt(self, variant: Mapping[str, Any]) -> Attempt | None:
        run, model, money = self.run, self.model, self.units.money
        solver = Highs(self.program, {**self.settings, **variant})
        for prices in run.market.price_limits:
            self._add_deviations(solver, prices)
        excluded: set[bytes] = set()
        proven = -np.inf

        def is_witness() -> bool:
            """Whether the incumbent is a solution of the program, which no true bound can then exceed."""
            if run.best is None or self.incumbent == np.inf or run.best.commitment.tobytes() in excluded:
                return False
            return model.admits(run.best.clearing.prices / self.units.price)

        def should_stop(_: float, bound: float) -> bool:
            return self.report(bound * money) or (bound < np.inf and self.suffices(bound * money))

        rounds = np.inf if run.options.exact or run.timed else _ROUNDS
        while rounds > 0 and not run.should_stop() and (seconds := min(self.timer.seconds, run.seconds())) > 0:
            rounds -= 1
            # Below a witness, the answer would be `infeasible` whether HiGHS was right or wrong.
            cutoff = self.incumbent + (run.headroom if is_witness() else -self.precision)
            if run.best and cutoff < np.inf:
                solver.configure({"objective_bound": cutoff / money, "mip_abs_gap": self.precision / money})
                self._add_deviations(solver, run.best.clearing.prices)
            try:
                solution = solver.solve(seconds, should_stop=should_stop)
            except SolverError:
                return None
            if solution.found:
                run.offer(model.commitment(solution.values))
            elif run.best is None and solution.status == "infeasible":
                offer_all_on(run)
            claimed = min(solution.bound * money, cutoff)
            if is_witness() and not self.stands(claimed):
                return Attempt(claimed, True)
            # The claim is silent on what was excluded, of which the incumbent is the best.
            proven = max(proven, claimed if is_witness() else min(claimed, self.incumbent))
            if self.suffices(proven) or solution.status != "optimal":
                break
            self._add_deviations(solver, solution.values[model.price_columns] * self.units.price)
            solver.add_rows(*exclusion(model.on, commitment := model.commitment(solution.values), self.program))
            excluded.add(commitment.tobytes())
        return Attempt(proven, self.suffices(proven))

    def _add_deviations(self, solver: Highs, prices: np.ndarray) -> None:
        """A ramped unit's best profit is at least that of its best schedule at these prices, which is linear."""
        market, model, units = self.run.market, self.model, self.units
        if not model.best_columns:
            return
        best = self.run.evaluate.respond(prices)
        cost = revenues(market, best, prices) - best.profit
        energy = np.vstack([best.output, best.reserve]) * market.hours * units.price / units.money
        rows = sparse.lil_array((len(model.best_columns), len(self.program.cost)))
        for k, (g, column) in enumerate(model.best_columns.items()):
            rows[k, column] = 1.0
            own = market.sales[0] == g
            rows[k, model.price_columns[market.sales[1][own]].ravel()] = -energy[own].ravel()
        solver.add_rows(rows, -cost[list(model.best_columns)] / units.money, np.full(rows.shape[0], np.inf))


class _CompensationTree(_Tree):
    """Minimises compensation without the budget, until its bound passes the budget or a commitment fits."""

    def _program(self) -> Program:
        program = super()._program()
        cost, row_upper = np.zeros_like(program.cost), program.row_upper.copy()
        cost[self.model.payment_columns], row_upper[self.model.budget_rows] = 1.0, np.inf
        return replace(program, cost=cost, offset=0.0, row_upper=row_upper)

    @property
    def incumbent(self) -> float:
        return float(self.run.best.clearing.payments.sum()) if self.run.best else np.inf

    @property
    def precision(self) -> float:
        return self.run.best.excess / 4 if self.run.best else 0.0

    def suffices(self, bound: float) -> bool:
        return self.run.value < np.inf or bound > self.run.goal.budget + self.run.rounding

    def report(self, bound: float) -> bool:
        return self.run.should_stop()
