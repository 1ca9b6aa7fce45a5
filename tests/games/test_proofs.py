"""No claim is false on badly scaled games, by rational arithmetic."""

import numpy as np
import pytest
from pytest import approx

from bineq_env import games
from bineq_env.errors import InputError
from bineq_env.games import search
from tests.games.enumeration import random_spec, state
from tests.games.exact import exact_optima, wild_spec


def listed(spec, budget, money=1.0, quantity=1.0):
    """The ranking, and its outcomes by profile."""
    game, z = state(spec, money, quantity)
    ranking = games.rank(game, budget=budget)
    return ranking, {tuple(round(o.value(z[j])) for j in spec.binaries): o for o in ranking}


@pytest.fixture(params=["tree", "second master"])
def _proof(request, monkeypatch):
    if request.param == "second master":
        monkeypatch.setattr(search, "_TREE_STEPS", 0)


@pytest.mark.usefixtures("_proof")
@pytest.mark.parametrize("seed", [1, 28, 58, 126, 166, 171, 188])
@pytest.mark.thorough
def test_the_users_units_change_nothing(seed):
    spec, budget, rng = random_spec(seed), (None, 0)[seed // 6 % 2], np.random.default_rng(seed)
    money, quantity = 10 ** rng.uniform(-6, 7, 2)
    ranking, outcomes = listed(spec, budget, money, quantity)
    assert {p: o.objective / money for p, o in outcomes.items()} == approx(exact_optima(spec, budget), abs=1e-4)
    assert ranking.complete and all(o.status == "optimal" and not o.warnings for o in ranking)


@pytest.mark.usefixtures("_proof")
@pytest.mark.thorough
def test_no_claim_is_false_with_coefficients_over_many_orders_of_magnitude():
    proven = 0
    hard = [(95, 10, 0), (213, 10, None), (1137, 9, 0), (1263, 10, None)]  # Unscaled, HiGHS is wrong on these.
    for seed, orders, budget in [*((k, 4 + k // 6 * 2, (None, 0)[k // 3 % 2]) for k in range(24)), *hard]:
        spec = wild_spec(seed, orders)
        try:
            ranking, outcomes = listed(spec, budget)
        except InputError:  # Too wide for a big-M, or a player has no option.
            continue
        left = exact_optima(spec, budget)
        for profile, outcome in outcomes.items():
            # A profile may be an equilibrium only within the audit's tolerance. No exact one may be better.
            claim = outcome.objective if outcome.status == "optimal" else outcome.bound
            assert claim <= min(left.values(), default=np.inf) + 2e-6 * abs(claim) + 1e-5, seed
            left.pop(profile, None)
        assert not (ranking.complete and left), seed
        proven += ranking.complete
    assert proven >= 18
