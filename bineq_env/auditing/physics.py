"""Is a dispatch possible? Each check yields a sentence for what is not."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from bineq_env.auditing.grid import grid_of
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market
from bineq_env.data.network import Network
from bineq_env.data.unit import Unit

POWER_TOLERANCE = 1e-4  # MW
ANGLE_TOLERANCE = 1e-6  # radians
# What the solver's arithmetic leaves open in a flow and in an angle, however much power hangs on them.
_FLOW_NOISE = 1e-7
_ANGLE_NOISE = 1e-12


def infeasibilities(market: Market, dispatch: Dispatch) -> Iterator[str]:
    if not all(np.isfinite(array).all() for array in dispatch):
        yield "the dispatch holds a value that is not a finite number"
        return
    for unit, plan, output in zip(market.units, dispatch.commitment.tolist(), dispatch.output.tolist()):
        for problem in _unit_problems(unit, plan, output):
            yield f"{unit.name} {problem}"
    yield from network_problems(market, dispatch, slice(0, market.periods))


def _unit_problems(unit: Unit, plan: Sequence[int], output: Sequence[float]) -> Iterator[str]:
    slack = POWER_TOLERANCE
    was_on, before = unit.state.on, unit.initial_output
    for t, (on, power) in enumerate(zip(plan, output)):
        low, high = (unit.min_output, unit.available[t]) if on else (0.0, 0.0)
        if on not in (0, 1) or (unit.must_off[t] if on else unit.must_on[t]):
            yield f"cannot be in state {on:g} in period {t + 1}"
        elif not low - slack <= power <= high + slack:
            yield f"produces {power:g} MW in period {t + 1}, outside {low:g} to {high:g}"
        if on and not was_on and power > unit.startup_ramp + slack:
            yield f"starts above its start-up ramp in period {t + 1}"
        if was_on and before is not None:
            if on and not -unit.ramp_down - slack <= power - before <= unit.ramp_up + slack:
                yield f"ramps too fast into period {t + 1}"
            if not on and before > unit.shutdown_ramp + slack:
                yield f"stops from above its shut-down ramp in period {t + 1}"
        was_on, before = bool(on), power
    runs = [(on, len(list(periods))) for on, periods in groupby([unit.state.on, *plan])]
    # The first run began before the day, and the last goes on after it.
    for on, length in runs[1:-1]:
        if length < (unit.min_up if on else unit.min_down):
            yield f"breaks its minimum {'up' if on else 'down'} time"


def network_problems(market: Market, d: Dispatch, periods: slice) -> Iterator[str]:
    network, loads, plants = market.network, market.loads, market.renewables
    lines, links = [line.name for line in network.lines], [link.name for link in network.links]
    balance = d.emergency - d.dumped + network.line_incidence @ d.flows + network.link_incidence @ d.link_flows
    np.add.at(balance, [unit.node for unit in market.units], d.output)
    np.add.at(balance, plants.node, d.renewable)
    np.add.at(balance, market.injections.node, market.injections.upper[:, periods])
    np.subtract.at(balance, loads.node, d.served)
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
    ):
        if excess.max(initial=0.0) > POWER_TOLERANCE:
            for k, t in np.argwhere(excess > POWER_TOLERANCE)[:3]:
                yield f"{names[k]} {what} in period {periods.start + t + 1}"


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
