"""Which prices of a dispatch are tied, and how far compensation moves over all that support it."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Clearing, profits, unit_costs
from bineq_env.data.market import Market
from bineq_env.data.promise import Basis
from bineq_env.solver.evaluation.dispatch import solve_day
from bineq_env.solver.evaluation.evaluator import Evaluator, payments
from bineq_env.solver.evaluation.pricing import Owed, Target, choose_prices
from bineq_env.solver.evaluation.ranges import SAME_PRICE, PriceSet
from bineq_env.solver.goal import Goal

_MOST_CORNERS = 1024
_MOST_RESPONSES = 100_000  # units x periods x corners, for rules that need best responses at each corner
_RAMP_WORK = 20  # how much dearer a best response is with ramps
_CLIMBS = 4  # steps from corner to corner, for each start


class CompensationRange(NamedTuple):
    """What a rule pays over the prices that support the dispatch. Some such prices give `least`, and some `most`.

    None give less. Unless the range is `exact`, some may give more.
    """

    least: float
    most: float
    exact: bool


class Spread(NamedTuple):
    """Each price's own range, by node and period. `compensation` is None where the rule's payments are not known."""

    lowest: np.ndarray
    highest: np.ndarray
    compensation: CompensationRange | None

    @property
    def tied(self) -> np.ndarray:
        return self.highest - self.lowest > SAME_PRICE


def spread(market: Market, clearing: Clearing, pays: Basis | None) -> Spread:
    """For a clearing whose prices support its dispatch."""
    dispatch, prices, _ = clearing
    day, costs = solve_day(market, dispatch.commitment.astype(np.int8)), unit_costs(market, dispatch)
    evaluator, paid = Evaluator(market, Goal()), float(clearing.payments.sum())
    unmoved = CompensationRange(paid, paid, True) if pays else None
    if day.face is None:
        return Spread(prices, prices, unmoved)
    supporting = PriceSet(day.prices, day.face, market.price_span)
    result = Spread(supporting.ends(-1).prices, supporting.ends(1).prices, unmoved)
    if pays is None or pays == "nothing" or not result.tied.any():
        return result
    fixed = 0.0
    if pays == "vcg":  # a contract, plus an amount that no price changes
        pays, fixed = "contract", paid + float(profits(market, dispatch, prices).sum())
    owed = evaluator.claims(pays, dispatch, costs)

    def total(at: np.ndarray) -> float:
        return fixed + float(payments(pays, owed(at)).sum())

    least = total(choose_prices(day.prices, day.face, owed, Target(prices), signed=pays == "contract"))
    corners, exact = _dearest_candidates(market, supporting, result, pays, owed)
    own = total(prices)
    return result._replace(compensation=CompensationRange(min(least, own), max(own, *map(total, corners)), exact))


def _dearest_candidates(
    market: Market, supporting: PriceSet, ranges: Spread, pays: Basis, owed: Callable[[np.ndarray], Owed]
) -> tuple[list[np.ndarray], bool]:
    """Corners of the set, and whether the dearest is sure to be among them. Compensation is convex, so it is at one."""
    ones = np.ones_like(ranges.lowest)
    if pays == "contract":  # linear in the prices
        return [supporting.corner(owed(ranges.lowest).gradient(ones.shape))], True
    bottom = supporting.corner(-ones)
    if pays != "deviation" and (bottom - ranges.lowest).max() <= SAME_PRICE:  # losses only fall as prices rise
        return [bottom], True

    if segments := supporting.segments(ranges.tied):
        one, other, part = segments
        tied = np.unique(part[ranges.tied])
        work = market.size * (_RAMP_WORK if market.ramped else 1) if pays == "deviation" else 1
        if 2 ** len(tied) <= max(min(_MOST_CORNERS, _MOST_RESPONSES // work), 2):
            choices = product((False, True), repeat=len(tied))
            return [np.where(np.isin(part, tied[list(choice)]), other, one) for choice in choices], True

    corners = []
    for corner in (bottom, supporting.corner(ones)):
        corners.append(corner)
        for _ in range(_CLIMBS):
            claims = owed(corners[-1])
            slope = claims.gradient(ones.shape, claims.amount > 0)
            step = supporting.corner(slope)
            if (slope * (step - corners[-1])).sum() <= SAME_PRICE:
                break
            corners.append(step)
    return corners, False
