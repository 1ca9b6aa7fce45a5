"""The prices of the integer relaxation, of all units or of fast-start ones, and of the convex hull."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bineq_env.data.clearing import Clearing
from bineq_env.data.market import Market
from bineq_env.data.unit import Unit
from bineq_env.errors import SolverError
from bineq_env.solver.clock import Timer
from bineq_env.solver.evaluation.mixing import Mixture
from bineq_env.solver.evaluation.pricing import Target, choose_prices
from bineq_env.solver.evaluation.responses import Responder
from bineq_env.solver.formulations.building import build_in_time
from bineq_env.solver.goal import Goal
from bineq_env.solver.highs.face import optimal_face

_MAX_ROUNDS = 2000
_RELAXATION_SHARE = 0.6  # of a time limit. The rest is for choosing among its prices, or for prices in their place.


class Priced(NamedTuple):
    """Prices, and a sentence if a time limit kept them from being those that were asked for."""

    prices: np.ndarray
    warning: str | None = None


def needs_columns(market: Market) -> bool:
    """Whether some unit's relaxation may be larger than its convex hull."""
    return any(unit.ramped or len(unit.startup_costs) > 1 for unit in market.units)


def relaxed_prices(market: Market, timer: Timer, mixture: Mixture | None = None) -> Priced:
    """Of the three-binary model with every on/off variable between 0 and 1. `mixture` may be under way."""
    if (prices := _relaxation(market, timer.part(_RELAXATION_SHARE), timer)) is not None:
        return Priced(prices)
    prices, warning = _by_columns(market, timer, mixture)
    stand_in = "The time limit was too short for the relaxation, so convex-hull prices stand in for its prices."
    return Priced(prices, f"{stand_in} {warning or 'Raise it.'}")


def fast_start_prices(market: Market, marginal: Clearing, hours: float, timer: Timer) -> Priced:
    """Of the same model, where fast-start units may be partly on in the periods in which they were committed.

    All else is held at the commitment. Of tied prices, those nearest to the marginal ones are taken.
    """
    on = marginal.dispatch.commitment
    held = on * np.array([unit.must_on if _starts_fast(unit, hours) else [True] * on.shape[1] for unit in market.units])
    if np.array_equal(held, on):
        return Priced(marginal.prices)
    target = Target(marginal.prices * market.hours)
    if (prices := _relaxation(market, timer.part(_RELAXATION_SHARE), timer, (held, on), target)) is not None:
        return Priced(prices)
    return Priced(marginal.prices, "The time limit was too short for fast-start prices, so these are marginal prices.")


def _starts_fast(unit: Unit, hours: float) -> bool:
    """A minimum time of one period is none at all, however long the period."""
    longest = max(unit.min_up, unit.min_down)
    return longest == 1 or longest * unit.hours <= hours + 1e-9


def hull_prices(market: Market, timer: Timer, mixture: Mixture | None = None) -> Priced:
    """The prices that minimise total lost opportunity. `mixture` may be under way."""
    if mixture is None and not needs_columns(market):
        prices = _relaxation(market, timer.part(_RELAXATION_SHARE), timer)
        if prices is not None:
            return Priced(prices)
    return _by_columns(market, timer, mixture)


def _relaxation(
    market: Market,
    solving: Timer,
    whole: Timer,
    between: tuple[np.ndarray, np.ndarray] | None = None,
    target: Target | None = None,
) -> np.ndarray | None:
    """`between` has the least and the most of each on/off variable. None means that the time ran out."""
    if (model := build_in_time(market, Goal(), solving)) is None:
        return None
    program = model.program(market, relax=True)
    if between:
        program = replace(program, lower=program.lower.copy(), upper=program.upper.copy())
        program.lower[model.on], program.upper[model.on] = (limit.ravel() for limit in between)
    solver = model.solver(program)
    solution = solver.solve(solving.seconds, should_stop=lambda *_: False)  # polled, so that Ctrl-C works
    if solution.status == "stopped":
        return None
    if not solution.found:
        raise SolverError("HiGHS did not solve the relaxation. Look for numbers of very different sizes in the input.")
    face = optimal_face(solver.with_limits(program), solution, solver.basis(), model.balance)
    return choose_prices(solution.duals[model.balance], face, target=target, timer=whole) / market.hours


def _by_columns(market: Market, timer: Timer, mixture: Mixture | None) -> Priced:
    mixture = mixture or Mixture(market, Responder(market))
    for _ in range(_MAX_ROUNDS):
        if not mixture.converged:
            if not timer.seconds or not mixture.improve(timer.seconds, lambda *_: False):
                break
        elif not timer.seconds or (found := mixture.face(timer.seconds)) is None:
            return Priced(mixture.prices, "The time limit ended the choice among tied convex-hull prices.")
        elif not mixture.learn(prices := choose_prices(*found, timer=timer)):
            return Priced(prices)
    if timer.seconds == np.inf:
        raise SolverError("The convex-hull prices did not converge. Use the rule 'relaxed', which approximates them.")
    apart = mixture.cost - mixture.bound
    excess = f"up to {apart:,.2f} more" if apart < np.inf else "more"
    return Priced(
        np.clip(mixture.prices, *market.price_limits),
        f"The time limit ended the search for convex-hull prices. These may leave {excess} lost opportunity.",
    )
