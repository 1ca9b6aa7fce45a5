"""Conduct and impact tests: an offer far above its reference is replaced by it, if it moves prices or compensation."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from bineq_env.data.costs import Blocks
from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.errors import InputError
from bineq_env.rules.lookahead import Clear
from bineq_env.rules.outcome import Outcome
from bineq_env.solver.options import ClearingOptions

_ROUNDING = 1e-6
_USUAL_CLEARINGS = 3  # which share a time limit


class Threshold(NamedTuple):
    """A rise may reach the lesser of a `share` of the reference, and a `margin` per MWh."""

    share: float
    margin: float

    def exceeded(self, value: float, reference: float, energy: float = 1.0) -> bool:
        allowed = min(self.share * abs(reference), self.margin * energy)
        return value - reference > allowed + _ROUNDING * max(abs(reference), 1.0)

    def changed(self, share: float | None, margin: float | None) -> Self:
        return type(self)(self.share if share is None else share, self.margin if margin is None else margin)


CONDUCT, IMPACT = Threshold(share=3.0, margin=100.0), Threshold(share=2.0, margin=100.0)


def mitigating(clear: Clear, market: Market, options: ClearingOptions) -> Outcome:
    """The outcome of the offers that stand after both tests."""
    if options.mitigation != "conduct-and-impact":
        return clear(market, options)
    if market.references and tuple(unit.name for unit in market.references) != market.generators:
        raise InputError(f"{market.name}: `references` must hold one unit for each generator, in the same order.")
    conduct = CONDUCT.changed(options.conduct_share, options.conduct_margin)
    impact = IMPACT.changed(options.impact_share, options.impact_margin)
    options = options.replace(mitigation="none")
    suspects = [g for g, pair in enumerate(zip(market.units, market.references)) if fails_conduct(*pair, conduct)]
    if not suspects:
        return clear(market, options)
    options = options.with_time_share(1 / _USUAL_CLEARINGS)

    tried: list[Outcome] = []

    def cleared(replaced: Collection[int]) -> Outcome:
        names = tuple(market.generators[g] for g in sorted(replaced))
        tried.append(replace(clear(at_references(market, names), options), mitigated=names))
        return tried[-1]

    outcome, competitive, failed = cleared(()), cleared(suspects), set[int]()
    # Once some offers are replaced, another may come to set the price.
    while more := {g for g in suspects if g not in failed and _fails_impact(g, outcome, competitive, impact)}:
        failed |= more
        outcome = competitive if len(failed) == len(suspects) else cleared(failed)
    # Who is mitigated rests on all of these clearings.
    proven = all(one.status == "optimal" for one in tried)
    return replace(outcome, _shortfall=max(one._shortfall for one in tried), _proven=proven)


def at_references(market: Market, names: Collection[str]) -> Market:
    """With the offers of these units replaced."""
    if not names:
        return market
    return market.with_units(own if own.name in names else unit for unit, own in zip(market.units, market.references))


def fails_conduct(offer: Unit, reference: Unit, threshold: Threshold) -> bool:
    """Fixed costs are put per MWh of full output: no-load over an hour, and a start over the minimum up time."""
    if offer is reference:
        return False
    # In a self-committed period the no-load cost is only a credit for what the unit bears itself.
    priced = [not own for own in offer.self_committed] or [True] * len(offer.curves)
    for offered, expected, has_no_load in set(zip(offer.curves, reference.curves, priced)):
        if has_no_load and threshold.exceeded(offered.no_load_cost, expected.no_load_cost, offer.capacity):
            return True
        if any(threshold.exceeded(*costs) for costs in _side_by_side(offered.blocks, expected.blocks)):
            return True
    run = offer.capacity * offer.min_up * offer.hours
    lags = {lag for lag, _ in (*offer.startup_costs, *reference.startup_costs)}
    return any(threshold.exceeded(offer.startup_cost(lag), reference.startup_cost(lag), run) for lag in lags)


def _side_by_side(offered: Blocks, expected: Blocks) -> Iterator[tuple[float, float]]:
    """The two costs of each stretch of output, since the blocks need not end at the same MW."""
    tops = [list(accumulate(size for size, _ in blocks)) for blocks in (offered, expected)]
    for low, high in pairwise(sorted({0.0, *tops[0], *tops[1]})):
        if low + _ROUNDING < high <= min(tops[0][-1], tops[1][-1]):
            first, second = (int(np.searchsorted(ends, (low + high) / 2)) for ends in tops)
            yield offered[first][1], expected[second][1]


def _fails_impact(g: int, outcome: Outcome, competitive: Outcome, threshold: Threshold) -> bool:
    (dispatch, prices, payments), (_, fair_prices, fair_payments) = outcome._clearing, competitive._clearing
    node, energy = outcome.market.units[g].node, float(dispatch.output[g].sum()) * outcome.market.hours
    pairs = zip(prices[node].tolist(), fair_prices[node].tolist())
    return any(threshold.exceeded(*pair) for pair in pairs) or threshold.exceeded(payments[g], fair_payments[g], energy)
