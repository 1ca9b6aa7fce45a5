"""A game's variables, and its Pyomo expressions read as numbers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.core import value
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression, identify_variables
from pyomo.repn import generate_standard_repn

from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.errors import InputError
from bineq_env.games.lookup import Lookup

Kind = Literal["binary", "continuous", "price", "payoff", "compensation"]

AFFINE_REMEDY = (
    "Only payoffs and the objective may hold products. A row such as output <= 50 * on switches a decision off, and "
    "keeps the game if the decision could not pass 50 anyway."
)


@dataclass(frozen=True, eq=False)
class Symbol:
    """One scalar variable. Prices have no owner."""

    variable: Any
    kind: Kind
    owner: str | None
    label: str

    def __str__(self) -> str:
        return f"price {self.label!r}" if self.owner is None else f"{self.label!r} of {self.owner!r}"


@dataclass(frozen=True)
class Polynomial:
    """Terms of degree 2 at most, by the positions of their symbols."""

    constant: float
    linear: dict[int, float]
    products: dict[tuple[int, int], float]

    @property
    def positions(self) -> list[int]:
        return sorted({*self.linear, *(j for pair in self.products for j in pair)})


@dataclass(frozen=True)
class Relation:
    """`body <= 0`, or `body == 0`."""

    body: Any
    equality: bool


class Symbols(list[Symbol]):
    """All variables of a game. An affine form is an array with one entry for each, and then the constant."""

    def __init__(self) -> None:
        self._position = ComponentMap()

    def add(self, symbol: Symbol) -> None:
        self._position[symbol.variable] = len(self)
        self.append(symbol)

    def position(self, variable: Any) -> int:
        return self._position[variable]

    def where(self, kind: Kind, owner: str | None = None) -> np.ndarray:
        """The positions of one kind of symbol, of one owner or of all."""
        return np.array([j for j, s in enumerate(self) if s.kind == kind and owner in (None, s.owner)], dtype=int)

    def check(self, expression: Any, place: str) -> None:
        """Refuse anything but a number or an expression in this game's variables."""
        if isinstance(expression, bool | np.bool_) or not (
            isinstance(expression, Real) or getattr(expression, "is_numeric_type", lambda: False)()
        ):
            raise InputError(
                f"{place} is of type {type(expression).__name__}. Write one number or Pyomo expression, "
                "such as price * output - 5 * on. Give an indexed variable its index."
            )
        for variable in identify_variables(expression):
            if variable not in self._position:
                raise InputError(
                    f"{place} uses the variable {variable.name}, which is not of this game. "
                    "Create variables with Player.binary, Player.continuous and Game.price."
                )

    def is_quadratic(self, expression: Any) -> bool:
        """Whether no term multiplies more than two variables, binaries included, so that `read` takes it."""
        if isinstance(expression, Lookup):
            return False
        return generate_standard_repn(expression, quadratic=True).nonlinear_expr is None

    def read(self, expression: Any, place: str) -> Polynomial:
        self.check(expression, place)
        terms = generate_standard_repn(expression, quadratic=True)
        if terms.nonlinear_expr is not None:
            raise InputError(
                f"{place} has a term that is not affine: {str(terms.nonlinear_expr)[:120]}. {AFFINE_REMEDY}"
            )
        if not all(abs(c) <= MAX_MAGNITUDE for c in (terms.constant, *terms.linear_coefs, *terms.quadratic_coefs)):
            raise InputError(f"{place} has a coefficient that is not a number from -1e9 to 1e9. Use larger units.")
        at = self._position
        products: dict[tuple[int, int], float] = {}
        for (a, b), c in zip(terms.quadratic_vars, terms.quadratic_coefs):
            pair = min(at[a], at[b]), max(at[a], at[b])
            products[pair] = products.get(pair, 0.0) + float(c)
        return Polynomial(
            float(terms.constant),
            {at[v]: float(c) for v, c in zip(terms.linear_vars, terms.linear_coefs) if c},
            {pair: c for pair, c in products.items() if c},
        )

    def forms(self, relations: list[Relation], place: str) -> tuple[np.ndarray, np.ndarray]:
        """The affine forms of linear relations, and which of them are equalities."""
        forms = np.zeros((len(relations), len(self) + 1))
        for form, relation in zip(forms, relations):
            terms = self.read(relation.body, place)
            form[list(terms.linear)], form[-1] = list(terms.linear.values()), terms.constant
        return forms, np.array([relation.equality for relation in relations], dtype=bool)

    @contextmanager
    def borrowed(self) -> Iterator[None]:
        """Lets the caller write to the variables' values, and puts the user's values back."""
        before = [symbol.variable.value for symbol in self]
        try:
            yield
        finally:
            for symbol, old in zip(self, before):
                symbol.variable.set_value(old, skip_validation=True)

    def evaluate(self, expression: Any, point: np.ndarray) -> float:
        self.check(expression, "The expression")
        with self.borrowed():
            for symbol, number in zip(self, point):
                symbol.variable.set_value(float(number), skip_validation=True)
            return float(value(expression))


def relations(stated: Any, place: str) -> list[Relation]:
    """The relations in a Pyomo comparison, or in nested lists and generators of them."""
    if isinstance(stated, EqualityExpression):
        return [Relation(stated.args[0] - stated.args[1], True)]
    if isinstance(stated, InequalityExpression | RangedExpression):
        if np.any(stated.strict):
            raise InputError(f"{place} is strict: {str(stated)[:120]}. Write <= or >=.")
        return [Relation(low - high, False) for low, high in zip(stated.args, stated.args[1:])]
    if isinstance(stated, bool | np.bool_):
        if stated:
            return []
        raise InputError(f"{place} has no variable and is false. Look for an empty sum.")
    if isinstance(stated, list | tuple | Iterator) or (isinstance(stated, np.ndarray) and stated.ndim):
        return [relation for item in stated for relation in relations(item, place)]
    raise InputError(f"{place} is of type {type(stated).__name__}. Write a comparison, such as output <= 50 * on.")


def span(forms: np.ndarray, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest values of affine forms over a finite box."""
    up, down = np.maximum(forms[..., :-1], 0), np.minimum(forms[..., :-1], 0)
    return up @ low + down @ high + forms[..., -1], up @ high + down @ low + forms[..., -1]
