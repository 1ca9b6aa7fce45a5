"""The paper's program (the MOPBQE) for a stated game. docs/games.md gives each row under the name it has here."""

from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, VarList, quicksum

from bineq_env.errors import InputError
from bineq_env.games.algebra import span
from bineq_env.games.objective import split_objective
from bineq_env.games.options import Menu, Piece, read_menu
from bineq_env.games.prices import PriceResponse, limit_prices
from bineq_env.games.scaling import ScaledSymbols
from bineq_env.games.statement import Game
from bineq_env.solver.highs.compiler import Compiled

MAX_BIG_M = 1e8
MAX_SWITCHES = 10_000

_ROWS = (
    *("clearing", "feasibility", "stationarity", "primal", "complementarity", "duality"),
    *("one_option", "setting", "translation", "realised", "incentive", "budget", "product", "axis"),
)


class GameProgram:
    """A mixed-integer linear program, to whose objective the squares of the columns `axes` must be added.

    `squares` are the columns that stand for those squares. The objective is in multiples of `scale`.
    """

    def __init__(self, game: Game, moving_prices: bool, budget: float | None) -> None:
        self._symbols = symbols = ScaledSymbols(game)
        conditions, equality = symbols.forms(game._conditions, "A condition")
        response = PriceResponse(symbols, conditions, equality) if moving_prices else None
        self.menus = [read_menu(player, symbols, response) for player in game.players.values()]
        self._check_size()
        self._low, self._high = self._decision_ranges()
        limit_prices(symbols, conditions, equality, self._low, self._high)

        self._model = model = ConcreteModel()
        model.reals, model.binaries = VarList(), VarList(domain=Binary)
        for name in _ROWS:
            model.add_component(name, ConstraintList())
        self._z = [
            model.binaries.add() if symbol.kind == "binary" else self._real(low, high)
            for symbol, low, high in zip(symbols, self._low, self._high)
        ]
        self._units = np.ones(len(symbols))
        self._add_rows(model.clearing, conditions, equality)
        goal = symbols.read(game._sense * game._goal(), "The operator's objective")
        worth = [self._add_player(menu, goal.positions) for menu in self.menus]
        if budget is not None:
            paid, unit = symbols.where("compensation"), min(menu.unit for menu in self.menus)
            model.budget.add(quicksum(self._units[j] / unit * self._z[j] for j in paid) <= budget / unit)

        parts = split_objective(goal, symbols, self._units, self._low, self._high)
        self.scale = parts.scale
        axes = [self._real(*span(form, self._low, self._high)) for form in parts.axes]
        squares = [self._real(0, None) for _ in axes]
        for axis, form in zip(axes, parts.axes):
            model.axis.add(axis == self._affine(form))
        model.objective = Objective(expr=self._affine(parts.linear) + self._products(parts.switched) + sum(squares))

        compiled = Compiled(model)
        self.matrices = compiled.program()
        self.axes, self.squares = compiled.columns(axes), compiled.columns(squares)
        self._columns, self._worth = compiled.columns(self._z), [compiled.columns(values) for values in worth]
        self.profile = self._columns[symbols.where("binary")]

    def point(self, values: np.ndarray) -> np.ndarray:
        """The game's variables in a solution, in the user's units."""
        return np.clip(values[self._columns], self._low, self._high) * self._units * self._symbols.units + 0.0

    def worth(self, values: np.ndarray) -> list[np.ndarray]:
        """What each option of each player pays in a solution, in the user's units."""
        z = self.point(values) / self._symbols.units
        return [
            (values[columns] + sum(c * z[a] * z[b] for (a, b), c in menu.outside.items())) * menu.unit + 0.0
            for menu, columns in zip(self.menus, self._worth)
        ]

    def _check_size(self) -> None:
        count = sum(np.count_nonzero(piece.region.room) for menu in self.menus for piece in menu.pieces)
        if count > MAX_SWITCHES:
            raise InputError(
                f"The players' options need {count} complementarity binaries, and the limit is {MAX_SWITCHES}. "
                "Fewer binary decisions or constraints would fit, but that is a different game."
            )

    def _decision_ranges(self) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.zeros((2, len(self._symbols)))
        continuous = self._symbols.where("continuous")
        low[continuous], high[continuous] = np.inf, -np.inf
        for menu in self.menus:
            high[menu.binaries] = 1
            for piece in menu.pieces:
                np.minimum.at(low, piece.positions, piece.region.low)
                np.maximum.at(high, piece.positions, piece.region.high)
        return low, high

    def _add_player(self, menu: Menu, in_objective: list[int]) -> list[Any]:
        model, z = self._model, self._z
        self._add_rows(model.feasibility, menu.constraints, menu.equality)
        # Whole binaries make these weights whole too.
        chosen = [self._real(0, 1) for _ in menu.options]
        model.one_option.add(quicksum(chosen) == 1)
        for k, j in enumerate(menu.binaries):
            model.setting.add(z[j] == quicksum(s for s, option in zip(chosen, menu.options) if option.setting[k]))

        plans, values = {}, {}
        for piece in menu.pieces:
            plans[piece], values[piece] = self._add_best_response(menu.name, piece)
            idle = 1 - quicksum(s for s, option in zip(chosen, menu.options) if piece in option.pieces)
            for j, low, high in zip(piece.positions, piece.region.low, piece.region.high):
                model.translation.add(z[j] - plans[piece][j] <= (self._high[j] - low) * idle)
                model.translation.add(plans[piece][j] - z[j] <= (high - self._low[j]) * idle)

        worth = []
        for option in menu.options:
            parts = [values[piece] for piece in option.pieces]
            ends = np.sum([span(option.lump, self._low, self._high), *(part.bounds for part in parts)], axis=0)
            plan = {j: y for piece in option.pieces for j, y in plans[piece].items()}
            worth.append(self._real(*ends))
            model.duality.add(worth[-1] == self._affine(option.lump, plan) + quicksum(parts))

        least, most = min(w.lb for w in worth), max(w.ub for w in worth)
        earned = self._real(least, most)
        (paid,), (payoff,) = (self._symbols.where(kind, menu.name) for kind in ("compensation", "payoff"))
        self._set_range(paid, 0, most - least if len(worth) > 1 else 0, menu.unit)
        for s, w in zip(chosen, worth):
            model.realised.add(earned - w <= self._big_m(most - w.lb, menu.name) * (1 - s))
            model.realised.add(w - earned <= self._big_m(w.ub - least, menu.name) * (1 - s))
            model.incentive.add(earned + z[paid] >= w)
        if payoff in in_objective:
            self._add_payoff(menu, payoff, earned)
        return worth

    def _add_best_response(self, name: str, piece: Piece) -> tuple[dict[int, Any], Any]:
        """The optimality conditions of one piece. Returns its best decisions by position, and their payoff."""
        model, region = self._model, piece.region
        low, high = self._low.copy(), self._high.copy()
        low[piece.positions], high[piece.positions] = region.low, region.high
        slopes = span(piece.slope, low, high)
        value = self._real(*region.value_bounds(*slopes))
        if region.is_point:
            plan = dict(zip(piece.positions, region.low))
            model.duality.add(value == self._affine(region.low @ piece.slope, plan))
            return plan, value

        ys = [self._real(*ends) for ends in zip(region.low, region.high)]
        plan, duals = dict(zip(piece.positions, ys)), []
        for row, limit, room, most in zip(region.matrix, region.limit, region.room, region.dual_bounds(*slopes)):
            slack = limit - _dot(row, ys)
            model.primal.add(slack >= 0 if room else slack == 0)
            duals.append(self._real(0, self._big_m(most, name)) if room else self._real(None, None))
            if room:
                binding = model.binaries.add()
                model.complementarity.add(duals[-1] <= duals[-1].ub * binding)
                model.complementarity.add(slack <= self._big_m(room, name) * (1 - binding))
        for column, slope in zip(region.matrix.T, piece.slope):
            model.stationarity.add(_dot(column, duals) == self._affine(slope, plan))
        model.duality.add(value == _dot(region.limit, duals))
        return plan, value

    def _add_payoff(self, menu: Menu, payoff: int, earned: Any) -> None:
        least, most = earned.bounds
        for (a, b), coefficient in menu.outside.items():
            if "binary" not in (self._symbols[a].kind, self._symbols[b].kind):
                raise InputError(
                    f"The operator's objective uses the payoff of {menu.name!r}, whose product of {self._symbols[a]} "
                    f"and {self._symbols[b]} is not linear. Write the same objective in decisions and prices, "
                    "if such products cancel in it."
                )
            corners = coefficient * np.outer([self._low[a], self._high[a]], [self._low[b], self._high[b]])
            least, most = least + corners.min(), most + corners.max()
        self._set_range(payoff, least, most, menu.unit)
        self._model.realised.add(self._z[payoff] == earned + self._products(menu.outside))

    def _products(self, terms: dict[tuple[int, int], float]) -> Any:
        """A sum of products that each have a binary factor, linearised exactly."""
        total = 0.0
        for (a, b), coefficient in terms.items():
            if self._symbols[a].kind != "binary":
                a, b = b, a
            on, other, low, high = self._z[a], self._z[b], self._low[b], self._high[b]
            product = self._real(min(low, 0), max(high, 0))
            for row in (
                product >= low * on,
                product <= high * on,
                product >= other - high * (1 - on),
                product <= other - low * (1 - on),
            ):
                self._model.product.add(row)
            total = total + coefficient * product
        return total

    def _add_rows(self, rows: Any, forms: np.ndarray, equality: np.ndarray) -> None:
        for form, equal in zip(forms, equality):
            size = np.abs(form[:-1]).max()
            body = self._affine(form / size) if size else form[-1] + self._real(0, 0)
            rows.add(body == 0 if equal else body <= 0)

    def _affine(self, form: np.ndarray, plan: dict[int, Any] | None = None) -> Any:
        """A form in the outcome's variables, or in those of `plan` where it has them."""
        plan, used = plan or {}, np.flatnonzero(form[:-1]).tolist()
        return float(form[-1]) + quicksum(float(form[j]) * plan.get(j, self._z[j]) for j in used)

    def _real(self, low: Any, high: Any) -> Any:
        variable = self._model.reals.add()
        variable.bounds = tuple(None if end is None else float(end) for end in (low, high))
        return variable

    def _set_range(self, position: int, low: float, high: float, unit: float) -> None:
        self._low[position], self._high[position], self._units[position] = low, high, unit
        self._z[position].bounds = low, high

    @staticmethod
    def _big_m(bound: float, name: str) -> float:
        if bound > MAX_BIG_M:
            raise InputError(
                f"The player {name!r} needs a big-M value of {bound:.3g}, and the solver's proofs cannot be trusted "
                f"past {MAX_BIG_M:g}. Narrow the bounds of the prices and decisions. That keeps the game only if no "
                "outcome or deviation reaches them."
            )
        # The margin keeps a bound that is reached exactly clear of rounding.
        return 1.001 * float(bound) + 1e-3


def _dot(coefficients: np.ndarray, variables: list[Any]) -> Any:
    return quicksum(float(coefficients[j]) * variables[j] for j in np.flatnonzero(coefficients))
