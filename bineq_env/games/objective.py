"""Checks the operator's objective against assumption A2, and splits it into parts that a linear solver can take."""

from dataclasses import dataclass

import numpy as np

from bineq_env.errors import InputError
from bineq_env.games.algebra import Polynomial, Symbols, span


@dataclass(frozen=True)
class Parts:
    """The objective over `scale`: an affine form, products with a binary factor, and the squares of forms."""

    linear: np.ndarray
    switched: dict[tuple[int, int], float]
    axes: np.ndarray
    scale: float


def split_objective(goal: Polynomial, symbols: Symbols, units: np.ndarray, low: np.ndarray, high: np.ndarray) -> Parts:
    """Split a `goal` to minimise. The program's variables are in multiples of `units`, from `low` to `high`."""
    linear = np.zeros(len(symbols) + 1)
    linear[list(goal.linear)] = list(goal.linear.values())
    linear[:-1] *= units
    products = {(a, b): c * units[a] * units[b] for (a, b), c in goal.products.items()}
    sizes = np.abs([*linear[linear != 0], *products.values()])
    scale = float(2 ** np.floor(np.log2(max(sizes.min(), 1e-6 * sizes.max())))) if len(sizes) else 1.0
    linear[-1] = goal.constant
    linear, products = linear / scale, {pair: c / scale for pair, c in products.items()}

    for j in symbols.where("compensation"):
        gradient = np.zeros(len(linear))
        gradient[-1] = linear[j]
        for (a, b), c in products.items():
            gradient[b] += c * (a == j)
            gradient[a] += c * (b == j)
        if span(gradient, low, high)[0] < 0:
            raise InputError(
                f"The operator's objective can gain from paying {symbols[j].owner!r} more, so compensation would not "
                "be minimal (assumption A2). Add compensation to what is minimised; subtract it from what is maximised."
            )

    switched = {pair: c for pair, c in products.items() if any(symbols[j].kind == "binary" for j in pair)}
    curved = {pair: c for pair, c in products.items() if pair not in switched}
    return Parts(linear, switched, _axes(curved, symbols), scale)


def _axes(products: dict[tuple[int, int], float], symbols: Symbols) -> np.ndarray:
    positions = sorted({j for pair in products for j in pair})
    place = {j: k for k, j in enumerate(positions)}
    matrix = np.zeros((len(positions), len(positions)))
    for (a, b), c in products.items():
        matrix[place[a], place[b]] += c / 2
        matrix[place[b], place[a]] += c / 2
    # With a unit diagonal, the test does not depend on the variables' units.
    size = np.sqrt(np.where(matrix.diagonal() == 0, 1, np.abs(matrix.diagonal())))
    weights, directions = np.linalg.eigh(matrix / np.outer(size, size))
    if (weights < -1e-11).any() or (matrix.diagonal() == 0).any():
        culprit = symbols[positions[np.abs(directions[:, 0]).argmax()]]
        raise InputError(
            f"The operator's objective curves the wrong way in {culprit}: it must be convex to minimise, and concave "
            "to maximise (assumption A2). Write a player's profit as Player.payoff, which is linear, and leave out "
            "payments between players that cancel. Leaving out any other term changes which outcome is best."
        )
    kept = weights > 1e-11
    axes = np.zeros((np.count_nonzero(kept), len(symbols) + 1))
    axes[:, positions] = (directions[:, kept] * np.sqrt(weights[kept])).T * size
    return axes
