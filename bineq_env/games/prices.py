"""What the market conditions say about prices: their range, and how they answer a deviation."""

import numpy as np

from bineq_env.errors import InputError
from bineq_env.games.algebra import Symbols
from bineq_env.games.regions import Polyhedron
from bineq_env.games.scaling import ScaledSymbols

_REMEDY = "deviations='fixed-prices' needs none of this, but asks a different question: no deviation moves a price."


def limit_prices(
    symbols: ScaledSymbols, forms: np.ndarray, equality: np.ndarray, low: np.ndarray, high: np.ndarray
) -> None:
    """Write each price's range into `low` and `high`, which hold the ranges of the decisions."""
    prices = symbols.where("price")
    for j in prices:
        low[j], high[j] = symbols.bounds(j)
    rows = forms[:, prices].any(axis=1)
    scaled = forms[rows] / np.abs(forms[rows][:, prices]).max(axis=1, initial=0)[:, None]
    market = Polyhedron(scaled[:, :-1], -scaled[:, -1], equality[rows], (low, high))
    for j in prices:
        if market.is_empty:  # The program is then infeasible with any range.
            low[j] = high[j] = np.clip(0.0, low[j], high[j])
        elif forms[:, j].any():
            low[j], high[j] = sorted(market.extent(j))
        if np.isinf(high[j] - low[j]):
            raise unlimited(str(symbols[j]), "lower" if np.isinf(low[j]) else "upper")


def unlimited(price: str, side: str) -> InputError:
    return InputError(
        f"The {price} has no {side} limit, and the method needs one. Give it a floor and a cap: Game.price(..., "
        "bounds=(floor, cap)). They become rules of the game: outcomes with prices beyond them are left out."
    )


class PriceResponse:
    """The prices as affine forms of the decisions, solved from the equalities that contain a price."""

    def __init__(self, symbols: Symbols, forms: np.ndarray, equality: np.ndarray) -> None:
        self._symbols = symbols
        self._prices = prices = symbols.where("price")
        forms = forms[equality & forms[:, prices].any(axis=1)]
        forms = forms / np.abs(forms[:, prices]).max(axis=1, initial=0)[:, None]
        square = forms[:, prices]
        if len(square) != len(prices) or (len(prices) and np.linalg.matrix_rank(square) < len(prices)):
            raise InputError(
                "deviations='moving-prices' needs conditions that give each price as a function of the decisions: one "
                f"independent equality for each, such as price == 100 - sales. There are {len(prices)} prices, and "
                f"{len(square)} equalities that contain one. Adding an inverse demand curve changes the game. "
                f"{_REMEDY}"
            )
        self._forms = -np.linalg.solve(square, forms)
        self._forms[:, prices] = 0

    def substitute(
        self, name: str, own: np.ndarray, slope: np.ndarray, lumps: np.ndarray, outside: dict[tuple[int, int], float]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Replace the prices in a payoff, and refuse it unless each option then has exactly one value."""
        for pair in outside:
            a, b = (self._symbols[j] for j in pair)
            if "price" in (a.kind, b.kind):
                raise InputError(
                    f"The payoff of {name!r} multiplies {a} by {b}. That is not linear once a deviation moves the "
                    f"price, and dropping the term changes the game. {_REMEDY}"
                )
        moved_slope, moved_lumps = self._moved(slope), self._moved(lumps)
        curvature = -moved_slope[:, own]
        noise = 1e-10 * np.abs(curvature).max(initial=0)
        sizes, axes = np.linalg.eigh(curvature)
        unseen = moved_lumps[:, own] @ axes[:, sizes <= noise]
        if (
            (np.abs(curvature - curvature.T) > noise).any()
            or (sizes < -noise).any()
            or (np.abs(unseen) > 1e-10 * np.abs(moved_lumps[:, own]).max(initial=0)).any()
        ):
            raise InputError(
                f"A deviation of {name!r} could bring more than one competitive price. Prices must fall with what it "
                f"sells and rise with what it buys, with symmetric cross effects. Check the signs. {_REMEDY}"
            )
        return moved_slope, moved_lumps

    def _moved(self, forms: np.ndarray) -> np.ndarray:
        moved = forms + forms[:, self._prices] @ self._forms
        moved[:, self._prices] = 0
        return moved
