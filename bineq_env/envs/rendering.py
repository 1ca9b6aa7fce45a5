"""A day as text or as a picture."""

from collections.abc import Iterator

import gymnasium
import numpy as np

from bineq_env.rules.outcome import Outcome
from bineq_env.settlement.result import Settlement

# By (scheduled, really on).
_MARKS = {(0, 0): ".", (1, 1): "#", (0, 1): "+", (1, 0): "-"}


def render(mode: str | None, title: str, outcome: Outcome, settlement: Settlement | None) -> str | np.ndarray | None:
    outcome = settlement.outcome if settlement else outcome
    if mode is None:
        gymnasium.logger.warn("Nothing is drawn, because the environment was made without a render_mode.")
        return None
    if mode == "rgb_array":
        from bineq_env.plots import day_frame

        return day_frame(title, outcome.to_dict(), settlement.to_dict() if settlement else None)
    text = _as_text(title, outcome, settlement)
    if mode == "ansi":
        return text
    print(text)
    return None


def _reserves_and_storage(outcome: Outcome, settlement: Settlement | None) -> Iterator[str]:
    market, (dispatch, prices, _) = outcome.market, outcome._clearing
    if market.products:
        held = market.reserve_prices(prices)
        missing = settlement.shortfall if settlement else dispatch.shortfall.sum() * market.hours
        yield f"reserve prices {held.min():,.2f} to {held.max():,.2f}, shortfall {missing:,.2f} MW h"
    if market.stores:
        left = sum(settlement._windows[-1].last_levels) if settlement else dispatch.level[:, -1].sum()
        yield f"storage ends with {left:,.2f} MWh"


def _as_text(title: str, outcome: Outcome, settlement: Settlement | None) -> str:
    market, (dispatch, prices, payments) = outcome.market, outcome._clearing
    shown = settlement or outcome
    names, width = max(map(len, (*market.generators, "unit"))), max(market.periods, 4)
    energy = market.energy_prices(prices)
    lines = [
        f"{title}: {market.name} under {outcome.rule}, {'settled' if settlement else 'announced'}",
        f"welfare {shown.welfare:,.2f}, compensation {shown.compensation:,.2f}, "
        f"prices {energy.min():,.2f} to {energy.max():,.2f}",
        *_reserves_and_storage(outcome, settlement),
        f"{'unit':<{names}} {'plan':<{width}} {'profit':>12} {'compensation':>12} {'could gain':>12}",
    ]
    for g, (name, given) in enumerate(zip(market.generators, dispatch.commitment.astype(int).tolist())):
        if settlement:
            plan, deviated, profit, paid, _, _, gain = settlement.earnings[name]
        else:
            plan, deviated, profit, paid, gain = (
                given,
                False,
                outcome._profits[g],
                payments[g],
                outcome.audit.deviation_gains[name],
            )
        marks = "".join(_MARKS[pair] for pair in zip(given, plan))
        lines.append(
            f"{name:<{names}} {marks:<{width}} {profit:>12,.2f} {paid:>12,.2f} {gain:>12,.2f}" + "  deviated" * deviated
        )
    return "\n".join([*lines, "# on, . off, + on against the schedule, - off against it"])
