"""An expression that is quadratic once the binaries are known. It is never multiplied out in them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from pyomo.core import value
from pyomo.core.expr import DivisionExpression, NegationExpression, PowExpression, ProductExpression, SumExpression

from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.errors import InputError
from bineq_env.games.algebra import Symbols
from bineq_env.games.polynomials import ONE, Exact, constant, product, rational, total, variable

_MAX_POWER = 16


@dataclass(frozen=True, eq=False)
class _Node:
    """A sum or a product of `parts`, a binary at `position`, or given `terms`. `degree` leaves out the binaries."""

    degree: int
    parts: tuple["_Node", ...] = ()
    is_product: bool = False
    position: int | None = None
    terms: Exact | None = None


class Formula:
    """`positions` are the variables that it uses, and `length` counts its numbers, variables and operations."""

    def __init__(self, expression: Any, symbols: Symbols, place: str) -> None:
        symbols.check(expression, place)
        self._symbols, self._place = symbols, place
        self.positions: set[int] = set()
        self.length = 0
        self._root = self._read(expression)

    def at(self, binaries: Mapping[int, int]) -> Exact:
        """The polynomial that is left when the binaries have these values."""
        return _expand(self._root, binaries)

    def _read(self, part: Any) -> _Node:
        self.length += 1
        if _is_number(part):
            if not abs(number := float(value(part))) <= MAX_MAGNITUDE:
                raise InputError(
                    f"{self._place} has a coefficient that is not a number from -1e9 to 1e9. Use larger units."
                )
            return _Node(0, terms=constant(rational(number)))
        if part.is_variable_type():
            self.positions.add(j := self._symbols.position(part))
            return _Node(0, position=j) if self._symbols[j].kind == "binary" else _Node(1, terms=variable(j))
        if isinstance(part, SumExpression) or part.is_named_expression_type():
            terms = tuple(map(self._read, part.args))
            return _Node(max((term.degree for term in terms), default=0), terms)
        factors = self._factors(part)
        if (degree := sum(factor.degree for factor in factors)) > 2:
            raise InputError(
                f"{self._place} multiplies more than two continuous decisions or prices: {str(part)[:120]}. "
                "No method here solves that. Listing a few values of each decision in games.from_table gives a "
                "different game, whose equilibria may differ."
            )
        return _Node(degree, factors, is_product=True)

    def _factors(self, part: Any) -> tuple[_Node, ...]:
        first, last = part.args[0], part.args[-1]
        if isinstance(part, ProductExpression):
            return self._read(first), self._read(last)
        if isinstance(part, NegationExpression):
            return self._read(-1), self._read(first)
        if isinstance(part, DivisionExpression) and _is_number(last) and value(last):
            return _Node(0, terms=constant(1 / rational(float(value(last))))), self._read(first)
        if isinstance(part, PowExpression) and _is_number(last) and value(last) in range(_MAX_POWER + 1):
            return tuple(self._read(first) for _ in range(int(value(last)))) or (self._read(1),)
        raise InputError(
            f"{self._place} has a term that is not made of sums and products: {str(part)[:120]}. If the game has only "
            "yes/no decisions, games.from_table states it unchanged, from any Python function of the profile. "
            "Otherwise it can only be approximated, which gives a different game."
        )


def _is_number(part: Any) -> bool:
    return not getattr(part, "is_potentially_variable", lambda: False)()


def _expand(node: _Node, binaries: Mapping[int, int]) -> Exact:
    if node.terms is not None:
        return node.terms
    if node.position is not None:
        return {(): ONE} if binaries[node.position] else {}
    if not node.is_product:
        return total(_expand(part, binaries) for part in node.parts)
    factors = []
    for part in node.parts:
        if not (factor := _expand(part, binaries)):
            return {}
        factors.append(factor)
    return reduce(product, factors)
