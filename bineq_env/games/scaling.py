"""A unit for each continuous decision and price, so that no result depends on the units that the user chose."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from bineq_env.games.algebra import Polynomial, Symbols
from bineq_env.games.statement import Game

# A bound is often far from where a variable ends up, so it only counts where nothing else gives a size.
_BOUND_WEIGHT = 1e-3
# Leaves a variable of which nothing is known in the user's unit.
_RIDGE = 1e-9


class ScaledSymbols(Symbols):
    """A game's symbols, read in multiples of `units`. These are powers of two, so no digit is lost."""

    def __init__(self, game: Game) -> None:
        super().__init__()
        for symbol in game._symbols:
            self.add(symbol)
        self.units = natural_units(game)

    def read(self, expression: object, place: str) -> Polynomial:
        terms, units = super().read(expression, place), self.units
        return Polynomial(
            terms.constant,
            {j: c * units[j] for j, c in terms.linear.items()},
            {(a, b): c * units[a] * units[b] for (a, b), c in terms.products.items()},
        )

    def bounds(self, position: int) -> tuple[float, float]:
        (low, high), unit = self[position].variable.bounds, self.units[position]
        return -np.inf if low is None else low / unit, np.inf if high is None else high / unit


def natural_units(game: Game) -> np.ndarray:
    """The units in which the terms of each constraint, condition and payoff are most alike in size."""
    symbols = game._symbols
    stated = [(relation.body, "A condition") for relation in game._conditions]
    for name, player in game.players.items():
        stated += [(relation.body, f"A constraint of {name!r}") for relation in player._constraints]
        if player._payoff is not None and symbols.is_quadratic(player._payoff):
            stated.append((player._payoff, f"The payoff of {name!r}"))
    scaled = {j for j, symbol in enumerate(symbols) if symbol.kind in ("continuous", "price")}

    # Least squares in logarithms. The unknowns are the symbols' units, and then the size of each expression.
    equations: list[tuple[list[tuple[int, float]], float, float]] = []  # unknowns with their signs, target, weight
    for size, (expression, place) in enumerate(stated, len(symbols)):
        terms = symbols.read(expression, place)
        for factors, c in [
            ((), terms.constant),
            *(((j,), c) for j, c in terms.linear.items()),
            *terms.products.items(),
        ]:
            if c:
                equations.append(([(size, 1), *((j, -1) for j in factors if j in scaled)], np.log2(abs(c)), 1.0))
    largest = np.full(len(symbols), np.inf)
    for j in scaled:
        bounds = symbols[j].variable.bounds
        equations += [([(j, 1)], np.log2(float(abs(bound))), _BOUND_WEIGHT) for bound in bounds if bound]
        if None not in bounds and any(bounds):
            largest[j] = max(map(abs, bounds))
    if not equations:
        return np.ones(len(symbols))

    unknowns, target, weight = zip(*equations)
    rows, columns, signs = zip(*((row, j, sign) for row, pairs in enumerate(unknowns) for j, sign in pairs))
    matrix = sparse.csc_array((signs, (rows, columns)), shape=(len(equations), len(symbols) + len(stated)), dtype=float)
    weighted = matrix.T * np.array(weight)
    normal = sparse.csc_array(weighted @ matrix + _RIDGE * sparse.eye_array(matrix.shape[1]))
    logs = spsolve(normal, weighted @ np.array(target))[: len(symbols)]
    return 2.0 ** np.round(np.minimum(logs, np.log2(largest)))
