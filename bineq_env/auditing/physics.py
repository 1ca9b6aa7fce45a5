"""Is a dispatch possible? Each check yields a sentence for what is not."""

from collections.abc import Iterator, Sequence
from itertools import groupby, islice

import numpy as np

from bineq_env.auditing.grid import grid_of
from bineq_env.auditing.outages import tight_pairs
from bineq_env.auditing.storage import storage_excesses
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market
from bineq_env.data.network import Network
from bineq_env.data.unit import Unit

POWER_TOLERANCE = 1e-4  # MW
ANGLE_TOLERANCE = 1e-6  # radians
# What the solver's arithmetic leaves open in a flow and in an angle, however much power hangs on them.
_FLOW_NOISE = 1e-7
_ANGLE_NOISE = 1e-12
_EXAMPLES = 3  # of each kind of problem
_AT_ONCE = 256  # limits after outages whose shares are worked out together


def infeasibilities(market: Market, dispatch: Dispatch) -> Iterator[str]:
    if not all(np.isfinite(array).all() for array in dispatch):
        yield "the dispatch holds a value that is not a finite number"
        return
    reach = dispatch.output + _held(market, dispatch) if market.products else dispatch.output
    for unit, *rows in zip(market.units, dispatch.commitment.tolist(), dispatch.output.tolist(), reach.tolist()):
        for problem in _unit_problems(unit, *rows):
            yield f"{unit.name} {problem}"
    yield from network_problems(market, dispatch, slice(0, market.periods))


def cannot_deliver(market: Market, dispatch: Dispatch, units: Sequence[int]) -> list[int]:
    """Those of the units whose part of a dispatch breaks their own limits."""
    if not units:
        return []
    tables = dispatch.commitment, dispatch.output, dispatch.output + _held(market, dispatch)
    return [g for g in units if any(_unit_problems(market.units[g], *(table[g].tolist() for table in tables)))]


def _held(market: Market, dispatch: Dispatch) -> np.ndarray:
    """Each unit's reserves of all products."""
    held = np.zeros(dispatch.output.shape)
    np.add.at(held, market.holdings.provider, dispatch.reserve)
    return held


def _unit_problems(unit: Unit, plan: Sequence[int], output: Sequence[float], reach: Sequence[float]) -> Iterator[str]:
    """`reach` is the output with all reserves called."""
    slack = POWER_TOLERANCE
    was_on, before, top_before = unit.state.on, unit.initial_output, unit.initial_output or 0.0
    for t, (on, power, top) in enumerate(zip(plan, output, reach)):
        low, high = (unit.min_output, unit.available[t]) if on else (0.0, 0.0)
        if on not in (0, 1) or (unit.must_off[t] if on else unit.must_on[t]):
            yield f"cannot be in state {on:g} in period {t + 1}"
        elif not low - slack <= power <= high + slack:
            yield f"produces {power:g} MW in period {t + 1}, outside {low:g} to {high:g}"
        if on and not was_on and top > unit.startup_ramp + slack:
            yield f"starts above its start-up ramp{', with its reserves,' * (top > power)} in period {t + 1}"
        if was_on and before is not None:
            if on and not -unit.ramp_down - slack <= power - before <= unit.ramp_up + slack:
                yield f"ramps too fast into period {t + 1}"
            elif on and top - before > unit.ramp_up + slack:
                yield f"cannot ramp up to its reserves in period {t + 1}"
            elif on and unit.reserves_ramp_down and top_before - power > unit.ramp_down + slack:
                yield f"cannot ramp down from its reserves into period {t + 1}"
            if not on and top_before > unit.shutdown_ramp + slack:
                counted = ", with its reserves," * (top_before > before)
                yield f"stops from above its shut-down ramp{counted} in period {t + 1}"
        was_on, before, top_before = bool(on), power, top
    runs = [(on, len(list(periods))) for on, periods in groupby([unit.state.on, *plan])]
    # The first run began before the day, and the last goes on after it.
    for on, length in runs[1:-1]:
        if length < (unit.min_up if on else unit.min_down):
            yield f"breaks its minimum {'up' if on else 'down'} time"


def network_problems(market: Market, d: Dispatch, periods: slice) -> Iterator[str]:
    """All but the units' own limits on output and time. The dispatch holds just these periods."""
    network, loads, plants = market.network, market.loads, market.renewables
    lines, links = [line.name for line in network.lines], [link.name for link in network.links]
    stores = [store.name for store in market.stores]
    balance = d.emergency - d.dumped + network.line_incidence @ d.flows + network.link_incidence @ d.link_flows
    np.add.at(balance, [unit.node for unit in market.units], d.output)
    np.add.at(balance, plants.node, d.renewable)
    np.add.at(balance, market.injections.node, market.injections.upper[:, periods])
    np.subtract.at(balance, loads.node, d.served)
    if market.stores:
        np.add.at(balance, [store.node for store in market.stores], d.discharge - d.charge)
    overload, overturn = np.split(_beyond_limits(network, d.angles), [len(lines)])
    angles = np.where(network.is_reference, 0.0, network.angle_limit)[:, None]
    overturn = np.maximum(overturn, (np.abs(d.angles) - angles) * (POWER_TOLERANCE / ANGLE_TOLERANCE))
    outside = np.maximum(d.flows - network.capacity[:, None], network.min_flow[:, None] - d.flows)
    least, most = network.link_limits[:, :1], network.link_limits[:, 1:]
    available, must_take = plants.upper[:, periods], plants.lower[:, periods]
    for what, names, excess in (
        ("is out of balance", network.nodes, np.abs(balance)),
        ("dumps or buys a negative amount", network.nodes, -np.minimum(d.dumped, d.emergency)),
        ("is beyond its angle limit", network.nodes, overturn),
        ("is served outside its demand", loads.names, np.maximum(d.served - loads.upper[:, periods], -d.served)),
        ("is outside its limits", plants.names, np.maximum(d.renewable - available, must_take - d.renewable)),
        ("is overloaded", lines, np.maximum(overload, outside)),
        ("has a flow that the angles do not give", lines, np.abs(d.flows - network.flows(d.angles))),
        ("is outside its limits", links, np.maximum(d.link_flows - most, least - d.link_flows)),
        *(_reserve_excesses(market, d, periods) if market.products else ()),
        *((what, stores, excess) for what, excess in (storage_excesses(market, d, periods) if stores else ())),
    ):
        if excess.max(initial=0.0) > POWER_TOLERANCE:
            for k, t in np.argwhere(excess > POWER_TOLERANCE)[:_EXAMPLES]:
                yield f"{names[k]} {what} in period {periods.start + t + 1}"
    if network.outages:
        for line, lost, t in islice(_overloads_after_outages(network, network.flows(d.angles)), _EXAMPLES):
            yield f"{lines[line]} is overloaded if {lines[lost]} is lost in period {periods.start + t + 1}"


def _reserve_excesses(market: Market, d: Dispatch, periods: slice) -> Iterator[tuple[str, Sequence[str], np.ndarray]]:
    offers, products, held = market.holdings, [product.name for product in market.products], _held(market, d)
    covered = d.shortfall.copy()
    np.add.at(covered, offers.product, d.reserve)
    np.add.at(covered, market.store_holdings.product, d.store_reserve)
    beyond_offer = np.maximum(d.reserve - offers.capacity[:, None], -d.reserve)
    headroom = np.maximum(market.available[:, periods] - d.output, 0.0)
    yield "has a negative shortfall", products, -d.shortfall
    yield "does not add up to its requirement", products, np.abs(covered - market.requirements[:, periods])
    yield "holds reserves outside its offer", [market.generators[g] for g in offers.provider], beyond_offer
    yield "holds reserves while off", market.generators, held * (d.commitment == 0)
    yield "has no headroom for its reserves", market.generators, held - headroom


def _overloads_after_outages(network: Network, flows: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """Line, lost line and period. An excess counts as in `_beyond_limits`."""
    grid = grid_of(network)
    for broken in tight_pairs(network, flows, -_FLOW_NOISE):
        for first in range(0, len(broken.line), _AT_ONCE):
            pairs = broken.take(slice(first, first + _AT_ONCE))
            excess = -np.minimum(*pairs.rooms(network, flows)) - _FLOW_NOISE * (1 + np.abs(pairs.share[:, None]))
            widest = grid.widest(grid.as_prices(pairs.weights(len(grid.limits)).toarray()))
            for k, t in np.argwhere(excess > POWER_TOLERANCE * np.minimum(widest, 1.0)[:, None]):
                yield pairs.line[k], pairs.lost[k], t


def _beyond_limits(network: Network, angles: np.ndarray) -> np.ndarray:
    """For each flow and then each angle: the least MW that must shift between nodes to bring it within its limit.

    Beside a strong line, a hair's breadth of an angle or of a weak line's flow lets many MW through.
    """
    grid = grid_of(network)
    noise = np.repeat([_FLOW_NOISE, _ANGLE_NOISE], [len(network.lines), len(network.nodes)])
    quantities = grid.quantities(angles)
    excess = np.maximum(quantities - (grid.limits + noise)[:, None], (grid.floors - noise)[:, None] - quantities)
    excess = np.maximum(excess, 0.0)
    if len(broken := np.flatnonzero(excess.any(axis=1))):
        excess[broken] /= np.maximum(grid.widest(grid.shares(broken)), np.finfo(float).eps)[:, None]
    return excess
