"""Seeded markets full of ties, against finite differences of the cost that tests/brute.py computes."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests.brute import BruteForce, Dispatch
from tests.markets import random_market

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
STEP = 1e-3  # MW
CLOSE = 2e-3


def tied_market(seed):
    """Demand is moved to corners of the units' cost curves, and is worth enough to be served."""
    scenario, random = random_market(seed, seed % 3 == 0, seed % 4 == 0), np.random.default_rng(seed)
    corners = [[g.min_output, *np.cumsum([block.size for block in g.blocks])] for g in scenario.generators]
    demand = [float(sum(random.choice(own) for own in corners)) for _ in range(scenario.periods)]
    load = scenario.loads[0].replace(demand=demand, value=(None, 90)[seed % 2])
    lines = [line.replace(capacity=line.capacity and 3 * line.capacity) for line in scenario.lines]
    return scenario.replace(loads=[load], lines=lines, renewables=[], injections=[])


def slopes(scenario, plans):
    """What the last and the next MW cost, by period and node."""
    welfare = Dispatch(scenario, plans).welfare
    found = np.empty((2, scenario.periods, len(scenario.nodes)))
    for side, t, n in np.ndindex(found.shape):
        power = (STEP, -STEP)[side]
        probe = {"name": "probe", "node": scenario.nodes[n], "power": (power * np.eye(scenario.periods)[t]).tolist()}
        moved = Dispatch(scenario.replace(injections=[*scenario.injections, probe]), plans)
        found[side, t, n] = (moved.welfare - welfare) / power / scenario.period_hours
    return found


def check_ranges(outcome, lowest, highest):
    ranges = [outcome.prices, outcome.prices]
    for row in outcome.tied_prices.itertuples():
        ranges[0].loc[row.period, row.node], ranges[1].loc[row.period, row.node] = row.lowest, row.highest
    assert np.array(ranges) == approx(np.array([lowest, highest]), abs=CLOSE)


def check_choice(scenario, plans, ends, seen):
    wider = scenario.replace(price_floor=scenario.price_floor - 7, price_cap=scenario.price_cap + 7)
    is_open = np.abs(slopes(wider, plans) - ends) > CLOSE
    if is_open.all(axis=0).any():  # the backstop is in use, or nothing can move
        return
    for side, tie in enumerate(("last-mw", "next-mw")):
        wanted = np.where(is_open[side], ends[1 - side], ends[side])
        outcome = be.dispatch(scenario, np.array(plans).T, price_tie=tie)
        assert outcome.audit.passed
        if outcome.replace(prices=wanted.round(4)).audit.prices_support_dispatch:
            assert outcome.prices.to_numpy() == approx(wanted, abs=CLOSE)
            seen.update(chosen=1, open=int(is_open[side].any()))


def check_compensation(scenario, plans, ends, seen):
    brute, dispatch = BruteForce(scenario), Dispatch(scenario, plans)
    for rule, best in (("make-whole", lambda g, p: (0.0, 0 * p)), ("lost-opportunity", brute.best_response)):
        last, following, cheapest = (
            be.clear(scenario, rule, price_tie=tie) for tie in ("last-mw", "next-mw", "least-compensation")
        )
        least, most, exact = last.compensation_range
        assert [least, cheapest.compensation] == approx([dispatch.least_compensation(best)] * 2, abs=CLOSE)
        assert not exact or most >= following.compensation - CLOSE
        if len(scenario.nodes) == 1 and not last.market.ramped:
            units = list(zip(dispatch.units, dispatch.switching))
            x, hours = dispatch.result.x, scenario.period_hours
            paid = [
                sum(
                    max(best(g, p)[0] - hours * p @ x[output] + x[spent].sum() + switching, 0)
                    for g, ((output, spent), switching) in enumerate(units)
                )
                for p in map(np.array, product(*map(set, ends[:, :, 0].T.round(4))))
            ]
            assert exact and most == approx(max(paid), abs=0.05)
            seen.update(most=int(most > least + 1))


def check(seed, seen):
    scenario = tied_market(seed)
    outcome = be.clear(scenario, "make-whole")
    plans = [tuple(plan) for plan in outcome.commitment.to_numpy().T.tolist()]
    ends = slopes(scenario, plans)
    check_ranges(outcome, *ends)
    if len(outcome.tied_prices):
        seen.update(networks=int(bool(scenario.lines)), ramps=int(outcome.market.ramped))
        check_choice(scenario, plans, ends, seen)
        check_compensation(scenario, plans, ends, seen)


def test_ranges_choices_and_compensation():
    seen = Counter()
    for seed in range(30):
        check(seed, seen)
    assert min(seen[kind] for kind in ("networks", "ramps", "chosen", "open", "most")) >= 3, seen
