"""Seeded random games against brute force, and the paper's Theorems 1 to 3 as their properties."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

from bineq_env import games
from tests.games.classics import example
from tests.games.enumeration import enumerate_game, enumerate_gas, incentives, optima, playable_specs, state

SPECS = playable_specs(12)
WITHOUT_MARKET = playable_specs(6, first=100, market="none")
QUADRATIC = playable_specs(2, first=201, quadratic=True)


@cache
def enumerated(seed):
    return enumerate_game(SPECS[seed])


@cache
def nash(seed):
    return optima(SPECS[seed], budget=0)


def point(outcome, z):
    return np.array([outcome.value(variable) for variable in z])


def by_profile(spec, listing, z):
    assert listing.complete
    assert all(outcome.status == "optimal" for outcome in listing)
    found = {tuple(point(outcome, z)[spec.binaries].astype(int).tolist()): outcome.objective for outcome in listing}
    assert len(found) == len(listing)
    return found


def check_definition(spec, outcome, z):
    """Definition 2: continuous decisions are best responses, and compensation is the least that stops a switch."""
    at = point(outcome, z)
    for seat, (payoff, best), row in zip(spec.seats, incentives(spec, at), outcome.players.itertuples()):
        assert payoff == approx(best.pop(tuple(at[seat.x])), abs=1e-6)
        assert row.payoff == approx(payoff, abs=1e-6)
        assert row.compensation == approx(max([0, *(other - payoff for other in best.values())]), abs=1e-6)
        if best:
            assert row.switch_value == approx(max(0, payoff - max(best.values())), abs=1e-6)


@pytest.mark.parametrize("seed", SPECS)
def test_theorem_1_feasible_points_without_compensation_are_exactly_the_nash_equilibria(seed):
    game, z = state(spec := SPECS[seed])
    listing = games.rank(game, budget=0)
    assert by_profile(spec, listing, z) == approx(nash(seed), abs=1e-4)
    for outcome in listing:
        assert all(payoff >= max(best.values()) - 1e-6 for payoff, best in incentives(spec, point(outcome, z)))


@pytest.mark.parametrize("seed", SPECS)
def test_theorem_2_optimal_points_are_the_best_quasi_equilibria(seed):
    game, z = state(spec := SPECS[seed])
    expected = {profile: min(value for value, _ in points) for profile, points in enumerated(seed).items()}
    listing = games.rank(game)
    assert by_profile(spec, listing, z) == approx(expected, abs=1e-4)
    assert [outcome.objective for outcome in listing] == approx(sorted(expected.values()), abs=1e-4)
    for outcome in listing:
        check_definition(spec, outcome, z)
        assert outcome.bound == approx(outcome.objective, abs=1e-3)


@pytest.mark.parametrize("seed", SPECS)
def test_theorem_2_every_quasi_equilibrium_is_feasible(seed):
    known = [found for points in enumerated(seed).values() for found in points]
    for k in np.random.default_rng(seed).permutation(len(known))[:3]:
        value, at = known[k]
        game, z = state(SPECS[seed])
        game.require(variable == number for variable, number in zip(z, at))
        assert games.solve(game).objective == approx(value, abs=1e-5)


@pytest.mark.parametrize("seed", WITHOUT_MARKET)
def test_theorem_3_every_profile_can_be_made_a_quasi_equilibrium(seed):
    # With no market conditions, Lemma 1 gives every feasible profile an equilibrium in the continuous decisions.
    game, z = state(spec := WITHOUT_MARKET[seed])
    listing = games.rank(game)
    options = [len(best) for _, best in incentives(spec, np.zeros(spec.size))]
    assert len(by_profile(spec, listing, z)) == np.prod(options)
    for outcome in listing:
        check_definition(spec, outcome, z)


def test_the_random_games_cover_the_hard_cases():
    assert {bool(nash(seed)) for seed in SPECS} == {True, False}
    assert any(len(seat.equalities) for spec in SPECS.values() for seat in spec.seats)
    assert any(len(points) > 1 for seed in SPECS for points in enumerated(seed).values())


@pytest.mark.parametrize("seed", QUADRATIC)
def test_quadratic_objectives_agree_with_enumeration(seed):
    game, z = state(spec := QUADRATIC[seed])
    assert by_profile(spec, games.rank(game, budget=3), z) == approx(optima(spec, budget=3), abs=1e-4, rel=2e-6)


@pytest.mark.parametrize(("money", "quantity"), [(1e-3, 1), (1, 1e-3), (1e6, 1e3)])
@pytest.mark.parametrize("seed", list(SPECS)[:2])
def test_units_do_not_change_the_answer(seed, money, quantity):
    game, z = state(SPECS[seed], money, quantity)
    found = by_profile(SPECS[seed], games.rank(game), z)
    expected = {profile: min(value for value, _ in points) for profile, points in enumerated(seed).items()}
    assert {profile: value / money for profile, value in found.items()} == approx(expected, abs=1e-4)


@pytest.mark.parametrize("deviations", ["fixed-prices", "moving-prices"])
def test_gas_game_with_other_data_agrees_with_enumeration(deviations):
    module, rng = example("gas_market"), np.random.default_rng(1)
    firms = {
        name: {asset: (data[0] + rng.uniform(-5, 5), *data[1:]) for asset, data in assets.items()}
        for name, assets in list(module["FIRMS"].items())[1:]
    }
    intercept = {1: 100, 2: 75}
    expected = enumerate_gas(firms, intercept, moving=deviations == "moving-prices")
    game, welfare = module["build"](firms, intercept)
    listing = games.rank(game, deviations=deviations)
    assert (listing.complete, len(listing)) == (True, 8)
    for outcome in listing:
        profile = tuple(int(outcome.decisions[name, asset]) for name in firms for asset in firms[name])
        found = outcome.value(welfare), outcome.prices, outcome.players["payoff"], outcome.players["compensation"]
        assert np.hstack(found) == approx(np.hstack(expected[profile]), abs=1e-3)
