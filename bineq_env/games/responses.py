"""Best responses for the audit, from the user's own expressions. It shares no mathematics with the program."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import value
from pyomo.core.expr.calculus.derivatives import Modes, differentiate
from scipy import sparse

from bineq_env.errors import InputError, SolverError
from bineq_env.games.lookup import Lookup
from bineq_env.games.scaling import natural_units
from bineq_env.games.statement import Game, Player
from bineq_env.solver.highs.interface import Highs, Program

_MAX_STEPS = 1000


@dataclass(frozen=True)
class Reading:
    """An expression at a point. `size` is that of its terms, against which rounding is judged."""

    value: float
    gradient: np.ndarray
    size: float


class Calculator:
    """Evaluates and differentiates a game's expressions. It writes to the variables: use `Symbols.borrowed`."""

    def __init__(self, game: Game) -> None:
        self._variables = [symbol.variable for symbol in game._symbols]
        self.units = natural_units(game)
        self._inexact = np.minimum(self.units, 1.0) * [symbol.kind != "binary" for symbol in game._symbols]
        self._prices = game._symbols.where("price")
        self._conditions = game._conditions

    def read(self, expressions: list[Any], point: np.ndarray) -> list[Reading]:
        for variable, number in zip(self._variables, point.tolist()):
            variable.set_value(number, skip_validation=True)
        readings = []
        for expression in expressions:
            if isinstance(expression, Lookup):
                number = expression.read(point)
                readings.append(Reading(number, np.zeros(len(point)), abs(number)))
                continue
            # A bare number or variable has no tree to differentiate.
            tree = expression + self._variables[0] - self._variables[0] if _is_leaf(expression) else expression
            gradient = np.array(differentiate(tree, wrt_list=self._variables, mode=Modes.reverse_numeric), dtype=float)
            number = float(value(expression))
            readings.append(Reading(number, gradient, abs(number) + np.abs(gradient) @ (np.abs(point) + self._inexact)))
        return readings

    def repricing(self) -> Callable[[np.ndarray], np.ndarray]:
        """The function that moves a point's prices to where the equalities that contain a price hold."""
        bodies = [condition.body for condition in self._conditions if condition.equality]
        rows = [r for r in self.read(bodies, np.zeros(len(self._variables))) if r.gradient[self._prices].any()]
        if len(rows) != len(self._prices):
            raise InputError("The conditions of this game do not give its prices, so no deviation can move them.")
        matrix = np.array([row.gradient for row in rows]).reshape(len(rows), len(self._variables))
        constant = np.array([row.value for row in rows])

        def reprice(point: np.ndarray) -> np.ndarray:
            moved = point.copy()
            moved[self._prices] -= np.linalg.solve(matrix[:, self._prices], matrix @ point + constant)
            return moved

        return reprice


class Responder:
    """One player's own problem, over a polytope in which the binaries can be pinned."""

    def __init__(self, game: Game, player: Player, calculator: Calculator) -> None:
        symbols = game._symbols
        self._payoff, self._calculator = player._payoff, calculator
        self.binaries, self.continuous = (symbols.where(kind, player.name) for kind in ("binary", "continuous"))
        own = np.concatenate([self.binaries, self.continuous])
        self._units = units = calculator.units[own]
        rows = calculator.read([relation.body for relation in player._constraints], np.zeros(len(symbols)))
        matrix = np.array([row.gradient[own] for row in rows]).reshape(len(rows), len(own)) * units
        size = np.abs(matrix).max(axis=1, initial=0)
        size = np.where(size > 0, np.sqrt(size * np.abs(matrix).min(axis=1, initial=np.inf, where=matrix != 0)), 1.0)
        upper = np.array([-row.value for row in rows]) / size
        lower = np.where([relation.equality for relation in player._constraints], upper, -np.inf)
        bounds = np.array([symbols[j].variable.bounds for j in own], dtype=float).reshape(-1, 2)
        self._low, self._high = np.where(np.isnan(bounds), [-np.inf, np.inf], bounds).T / units
        self._lp = Highs(
            Program(np.zeros(len(own)), self._low, self._high, sparse.csc_array(matrix / size[:, None]), lower, upper),
            {"presolve": "off", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-10},
        )
        self.settings = list(self._settings())

    def payoff(self, point: np.ndarray) -> Reading:
        return self._calculator.read([self._payoff], point)[0]

    def respond(
        self, point: np.ndarray, setting: tuple[int, ...], reprice: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> Reading:
        """The payoff of the best continuous decisions under `setting`, at the prices of `point` or of `reprice`."""
        self._pin(setting)

        def at(plan: np.ndarray) -> Reading:
            trial = point.copy()
            trial[self.binaries], trial[self.continuous] = setting, plan
            return self.payoff(reprice(trial) if reprice else trial)

        def slope(plan: np.ndarray) -> np.ndarray:
            return at(plan).gradient[self.continuous]

        if not self.continuous.size:
            return at(np.empty(0))
        return at(self._stationary_plan(slope, self._vertex(slope(point[self.continuous]))))

    def _settings(self) -> Iterator[tuple[int, ...]]:
        pending: list[tuple[int, ...]] = [()]
        while pending:
            setting = pending.pop()
            self._pin(setting)
            if self._lp.solve().status != "optimal":
                continue
            if len(setting) == len(self.binaries):
                yield setting
            else:
                low, high = self._low[len(setting)], self._high[len(setting)]
                pending += [(*setting, on) for on in (1, 0) if low <= on <= high]

    def _pin(self, setting: tuple[int, ...]) -> None:
        low, high = self._low.copy(), self._high.copy()
        low[: len(setting)] = high[: len(setting)] = setting
        self._lp.set_bounds(np.arange(len(low), dtype=np.int32), low, high)

    def _vertex(self, slope: np.ndarray) -> np.ndarray:
        columns = np.arange(len(self.binaries), len(self._low), dtype=np.int32)
        slope = slope * self._units[columns]
        self._lp.set_costs(columns, -slope / (np.abs(slope).max() or 1.0))
        solution = self._lp.solve()
        if solution.status != "optimal":
            raise SolverError(f"A best response is {solution.status}. Look for decisions that have no bounds.")
        return (solution.values * self._units)[columns]

    def _stationary_plan(self, slope: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> np.ndarray:
        """A plan that is best at its own slope, by Wolfe's method: mixtures of LP vertices.

        That is the maximum of a concave payoff or, where prices move, the competitive plan at the prices it brings.
        """
        vertices, slopes, weights = start[None], slope(start)[None], np.ones(1)
        for _ in range(_MAX_STEPS):
            plan, here = weights @ vertices, weights @ slopes
            vertex = self._vertex(here)
            if here @ (vertex - plan) <= 1e-12 * np.abs(slopes).max(axis=0) @ (np.abs(vertex) + np.abs(plan)):
                return plan
            vertices, slopes = np.vstack([vertices, vertex]), np.vstack([slopes, slope(vertex)])
            weights = np.append(weights, 0.0)
            while len(weights) > 1:
                edges = vertices[1:] - vertices[0]
                gain, curvature = edges @ (weights @ slopes), edges @ (slopes[0] - slopes[1:]).T
                step = np.linalg.lstsq(curvature, gain, rcond=1e-11)[0]
                # Along what is left of the gain, the slope does not change: go as far as the mixture allows.
                ray = gain - curvature @ step
                flat = np.abs(ray).max() > 1e-9 * np.abs(gain).max()
                change = np.append(-(ray if flat else step).sum(), ray if flat else step)
                reach = np.divide(weights, -change, out=np.full(len(weights), np.inf), where=change < 0)
                if not flat and reach.min() > 1:
                    weights = weights + change
                    break
                kept = np.arange(len(weights)) != reach.argmin()
                vertices, slopes = vertices[kept], slopes[kept]
                weights = np.maximum(weights + reach.min() * change, 0)[kept]
        raise SolverError("The audit found no best response. Check the signs of the payoffs and conditions.")


def _is_leaf(expression: Any) -> bool:
    return not getattr(expression, "is_expression_type", lambda: False)()
