"""The profile-by-profile method on linear games, whose ties and continua a brute force without duals also solves."""

import numpy as np
import pytest
from pytest import approx

from bineq_env import games
from bineq_env.games import solving
from tests.games.enumeration import optima, playable_specs, state

SPECS = list(playable_specs(10, first=300).values())


@pytest.mark.parametrize("budget", [None, 0])
@pytest.mark.parametrize("k", [0, 1, *(pytest.param(k, marks=pytest.mark.sweep) for k in range(2, len(SPECS)))])
def test_every_claim_holds_against_brute_force(k, budget, monkeypatch):
    monkeypatch.setattr(solving, "_is_linear", lambda game: False)
    spec = SPECS[k]
    (game, z), left = state(spec), dict(optima(spec, budget=budget))
    ranking = games.rank(game, budget=budget)
    for outcome in ranking:
        best = min(left.values())
        own = left.pop(tuple(int(outcome.value(z[j])) for j in spec.binaries))
        assert outcome.bound - 1e-6 <= best and own <= outcome.objective + 1e-6
        if outcome.status == "optimal":
            assert outcome.objective == approx(best, rel=2e-6, abs=1e-6)
        else:
            assert "continuum" in outcome.warnings[-1]
    assert not left if ranking.complete else ranking.warnings
    assert np.all(np.diff(ranking.table["objective"]) >= 0)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(1, 6))])
def test_each_profile_of_a_concave_game_has_an_equilibrium_that_passes_the_audit(seed):
    # Rosen (1965), Theorem 1. Strong cross effects give several equilibria, and squares of one form flat directions.
    rng, game = np.random.default_rng(seed), games.Game()
    on = [game.player(name).binary("on") for name in "ab"]
    plans = [list(player.continuous("y", range(2), bounds=(-1, 3)).values()) for player in game.players.values()]

    def form(terms):
        return sum(int(c) * term for c, term in zip(rng.integers(-3, 4, len(terms)), terms))

    for player, x, own, other in zip(game.players.values(), on, plans, plans[::-1]):
        player.subject_to(own[0] + own[1] <= 1 + 3 * x)
        pull = sum(y * form([*other, on[0] * on[1], 1]) for y in own)
        player.maximize(pull - form([*own, 1]) ** 2 - x * form([*own, other[0]]) ** 2 + form([x]))
    assert len(games.rank(game)) == 4
