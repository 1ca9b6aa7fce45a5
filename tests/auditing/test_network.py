"""Price spreads are judged in money and limits in MW, however far apart the susceptances are."""

from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing import congestion
from bineq_env.auditing.physics import infeasibilities
from bineq_env.auditing.report import Claims, audit_clearing
from bineq_env.data.clearing import Clearing, Dispatch
from bineq_env.data.promise import Promise
from tests.games.rational import exactly, lowest
from tests.markets import unit


def market_of(count, lines, **fields):
    """Nodes 0 to count - 1, and lines (from, to, susceptance, capacity, phase shift). A unit can make 2,000 MW."""
    keys = ("susceptance", "capacity", "phase_shift")
    scenario = be.Scenario(
        name="grid",
        periods=1,
        nodes=[f"n{k}" for k in range(count)],
        lines=[
            {"name": f"l{k}", "from": f"n{a}", "to": f"n{b}", **dict(zip(keys, rest))}
            for k, (a, b, *rest) in enumerate(lines)
        ],
        generators=[unit("g", 2000, 20, node="n0")],
        loads=[{"name": "load", "node": "n0", "demand": 0}],
        **fields,
    )
    return be.Market.of(scenario)


def dispatch_at(market, angles):
    """The flows of these angles. Dumping and emergency power balance the nodes."""
    angles, none, zero = np.array(angles, dtype=float)[:, None], np.zeros((0, 1)), np.zeros((1, 1))
    flows = market.network.flows(angles)
    inflow = market.network.line_incidence @ flows
    return Dispatch(
        zero, zero, zero, none, flows, none, angles, np.maximum(inflow, 0), np.maximum(-inflow, 0), *[none] * 7
    )


def gain(market, angles, prices):
    clearing = Clearing(dispatch_at(market, angles), np.array(prices, dtype=float)[:, None], np.zeros(1))
    return audit_clearing(market, clearing, Promise(), Claims(0, 0, [0], 0)).lost_opportunity["network"]


@pytest.mark.parametrize("strong", [1e2, 1e7, 1e9])
@pytest.mark.parametrize(("capacity", "expected"), [(30, 0), (1000, 2 * 970), (1e6, 2 * (1e6 - 30)), (None, np.inf)])
def test_a_spread_across_a_line_with_room_is_worth_its_rent(strong, capacity, expected):
    market = market_of(3, [(0, 1, 100, capacity), (1, 2, strong)])
    assert gain(market, [0, -0.3, -0.3], [20, 22, 22]) == approx(expected)


def test_a_spread_against_the_flow_is_worth_turning_it():
    assert gain(market_of(3, [(0, 1, 100, 30), (1, 2, 1e7)]), [0, -0.3, -0.3], [22, 20, 20]) == approx(2 * 60)


def test_each_island_has_its_own_price_level():
    market = market_of(5, [(0, 1, 100, 30), (2, 3, 1e8, 50)])
    assert gain(market, [0, -0.3, 0, 0, 0], [20, 22, 500, 500, -7]) == 0
    assert gain(market, [0, -0.3, 0, 0, 0], [20, 22, 500, 501, -7]) == approx(50)


def test_susceptances_that_cancel_are_judged_too():
    market = market_of(3, [(0, 1, 100, 30), (1, 2, 50, 10), (1, 2, -50, 10)])
    assert gain(market, [0, -0.3, -0.3], [20, 22, 22]) == 0
    assert gain(market, [0, -0.2, -0.2], [20, 22, 22]) == approx(2 * 10)


def test_a_failed_linear_program_passes_nothing(monkeypatch):
    monkeypatch.setattr(congestion, "_best_shift", lambda *_: None)
    assert gain(market_of(3, [(0, 1, 100, 1000), (1, 2, 1e7)]), [0, -0.3, -0.3], [20, 22, 22]) >= 2 * 970


def test_an_angle_limit_is_judged_by_the_power_that_it_holds_back():
    market = market_of(2, [(0, 1, 1e7)], angle_limit=1e-5)  # 100 MW
    assert not list(infeasibilities(market, dispatch_at(market, [0, -1e-5])))
    for angles in ([0, -1.05e-5], [0.05e-5, -1e-5]):  # 105 MW
        assert "angle limit" in " ".join(infeasibilities(market, dispatch_at(market, angles)))


def test_a_weak_line_is_judged_by_the_power_that_it_holds_back():
    market = market_of(2, [(0, 1, 1e7), (0, 1, 100, 0.001)])  # Together they carry 100.001 MW.
    assert not list(infeasibilities(market, dispatch_at(market, [0, -1e-5])))
    too_much = dispatch_at(market, [0, -1.05e-5])
    assert "overloaded" in " ".join(infeasibilities(market, too_much))
    too_much.flows[1] = 0.001
    assert "overloaded" in " ".join(infeasibilities(market, too_much))


def solve_exactly(matrix, right):
    rows = np.column_stack([matrix, right])
    for k in range(len(rows)):
        rows[k] = rows[k] / rows[k, k]
        for other in set(range(len(rows))) - {k}:
            rows[other] = rows[other] - rows[other, k] * rows[k]
    return np.append(Fraction(0), rows[:, -1])


def congested_grid(seed, orders, unlimited):
    """A meshed market, angles at which some limits bind, and the prices of multipliers on those, worked out exactly."""
    rng = np.random.default_rng([seed, orders])
    count = int(rng.integers(3, 7))
    ends = [(int(rng.integers(k)), k) for k in range(1, count)]
    ends += [tuple(rng.choice(count, 2, replace=False).tolist()) for _ in range(rng.integers(1, 4))]
    susceptance = 10 ** rng.uniform(9 - orders, 9, len(ends)) / 10 ** rng.uniform(0, max(8 - orders, 0))
    shift = rng.uniform(-20, 20, len(ends)) / susceptance * (rng.random(len(ends)) < 0.2)
    leaves = np.array([np.eye(count, dtype=int)[a] - np.eye(count, dtype=int)[b] for a, b in ends]).astype(object)
    slope = leaves * exactly(susceptance)[:, None]
    laplacian = (leaves.T @ slope)[1:, 1:]
    angles = solve_exactly(laplacian, exactly(rng.uniform(-100, 100, count - 1))).astype(float)
    flows = susceptance * (leaves.astype(float) @ angles - shift)

    full = (rng.random(len(ends)) < 0.4) & (np.abs(flows) > 1e-3)
    capacity = np.abs(flows) + ~full * rng.uniform(1, 300, len(ends))
    capacity = [None if not binds and rng.random() < unlimited else c for c, binds in zip(capacity.tolist(), full)]
    normals = [slope[k] * int(np.sign(flows[k])) for k in np.flatnonzero(full)]
    angle_limit = float(np.abs(angles).max()) if rng.random() < 0.4 else None
    if angle_limit:
        normals.append(exactly(np.sign(angles) * (np.abs(angles) == angle_limit)))
    prices = np.full(count, Fraction(30))
    for normal in normals:
        effect = solve_exactly(laplacian, -normal[1:])
        prices += effect / max(abs(effect)) * int(rng.integers(0, 20))
    lines = [(*pair, *rest) for pair, *rest in zip(ends, susceptance.tolist(), capacity, shift.tolist())]
    return market_of(count, lines, angle_limit=angle_limit), angles, prices.astype(float).round(10)


def exact_gain(market, angles, prices):
    network = market.network
    leaves = exactly(-network.line_incidence.T.toarray())
    slope = (leaves * exactly(network.susceptance)[:, None])[:, 1:]
    limits = list(zip(slope, network.flows(angles[:, None])[:, 0], network.capacity))
    limits += [(row, a, network.angle_limit) for row, a in zip(exactly(np.eye(len(angles) - 1)), angles[1:])]
    # The unknowns are the rises and the falls of the angles.
    rows = [
        [*(sign * row), *(-sign * row), min(sign * now - limit, 0)]
        for row, now, limit in limits
        for sign in (1, -1)
        if limit < np.inf
    ]
    loss = (leaves @ exactly(prices)) @ slope
    return -float(lowest([*loss, *-loss, 0], rows))


@pytest.mark.parametrize("orders", [1, 6, 9])
@pytest.mark.parametrize("fitted", [True, False])
def test_right_prices_raise_no_alarm(orders, fitted, monkeypatch):
    if not fitted:
        monkeypatch.setattr(congestion, "_fitted_multipliers", lambda limits, prices: np.zeros(limits.above.shape))
    for seed in range(40):
        market, angles, prices = congested_grid(seed, orders, unlimited=0.5)
        assert gain(market, angles, prices) == 0, seed
        assert not list(infeasibilities(market, dispatch_at(market, angles))), seed


@pytest.mark.parametrize("orders", [1, 6, 9])
def test_wrong_prices_gain_what_rational_arithmetic_says(orders):
    for seed in range(30):
        market, angles, prices = congested_grid(seed, orders, unlimited=0)
        rng = np.random.default_rng(seed)
        prices += rng.choice([0, 1, -1], len(prices)) * rng.choice([0.01, 2])
        assert gain(market, angles, prices) == approx(exact_gain(market, angles, prices), rel=1e-5, abs=0.01), seed
