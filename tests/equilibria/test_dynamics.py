"""The search on games whose whole table is known."""

from itertools import product

import numpy as np
import pytest

from bineq_env.equilibria.dynamics import Search, Table


def searched(payoffs, start, max_profiles=10_000):
    """`payoffs` has an axis for each player's strategy, and a last one for the players."""
    table = Table(payoffs.shape[0])
    search = Search(table, start, 1e-9, max_rounds=20, max_profiles=max_profiles)
    for wanted in search.steps():
        table.rewards.update({profile: payoffs[profile] for profile in wanted})
    return search


def largest_gain(payoffs, mix):
    def mean(player, choice=None):
        moved = (p if choice is None else (*p[:player], choice, *p[player + 1 :]) for p in mix)
        return sum(chance * payoffs[p][player] for p, chance in zip(moved, mix.values()))

    return max(mean(i, s) - mean(i) for i, s in product(range(payoffs.shape[-1]), range(payoffs.shape[0])))


def test_uneven_matching_pennies_gives_the_textbook_mix():
    first = np.array([[3, -1], [-1, 1]])
    search = searched(np.stack([first, -first], axis=-1), (0, 0))
    assert len(search.cycle) == 4
    assert search.mix == pytest.approx({(0, 0): 1 / 9, (0, 1): 2 / 9, (1, 0): 2 / 9, (1, 1): 4 / 9})


@pytest.mark.parametrize("seed", range(40))
def test_every_search_ends_where_the_whole_table_shows_no_gain(seed):
    random = np.random.default_rng(seed)
    players, choices = ((2, 5), (3, 3), (4, 3), (2, 8))[seed % 4]
    payoffs = random.integers(100, size=(*[choices] * players, players)).astype(float)
    if seed % 3:  # opposed interests seldom leave a pure equilibrium
        payoffs[..., -1] = -payoffs[..., :-1].sum(axis=-1)
    search = searched(payoffs, tuple(random.integers(choices, size=players).tolist()))
    assert sum(search.mix.values()) == pytest.approx(1) and largest_gain(payoffs, search.mix) <= 1e-7


def test_a_small_budget_still_gives_a_lottery():
    first = np.random.default_rng(0).normal(size=(12, 12))
    payoffs = np.stack([first, -first], axis=-1)
    short, long = searched(payoffs, (0, 0), max_profiles=1), searched(payoffs, (0, 0))
    assert short.finished and largest_gain(payoffs, short.mix) > 0.01 > largest_gain(payoffs, long.mix)
