"""Payoff tables and products of binaries, against textbook answers and against trying every deviation."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bineq_env import errors, games

DILEMMA = {("c", "c"): (3, 3), ("c", "d"): (0, 5), ("d", "c"): (5, 0), ("d", "d"): (1, 1)}
# No symmetry, so a swapped axis shows. The only equilibrium is (down, middle).
ROW, COLUMN = np.array([[4, 0, 2], [3, 1, 5]]), np.array([[1, 2, 7], [0, 6, 3]])
NAMES = {"row": ["up", "down"], "column": ["left", "middle", "right"]}
PAIRS = [list(zip(*rows)) for rows in zip(ROW.tolist(), COLUMN.tolist())]
CELLS = dict(zip(itertools.product(*NAMES.values()), itertools.chain(*PAIRS)))


def frame(cells):
    return pd.DataFrame(cells, index=NAMES["row"], columns=NAMES["column"])


def profiles(ranking):
    assert ranking.complete and all(outcome.status == "optimal" for outcome in ranking)
    return sorted(tuple(outcome.players["option"]) for outcome in ranking)


def regrets(table, profile):
    """The sum of what each player would gain by its best other strategy."""
    return sum(
        table[(*profile[:k], slice(None), *profile[k + 1 :], k)].max() - table[(*profile, k)]
        for k in range(len(profile))
    )


@pytest.mark.parametrize(
    ("payoffs", "options"),
    [
        (CELLS, {"players": list(NAMES)}),
        (dict(reversed(CELLS.items())), {"strategies": NAMES}),
        ({profile: dict(zip(NAMES, cell)) for profile, cell in CELLS.items()}, {}),
        ({row: dict(zip(NAMES["column"], cells)) for row, cells in zip(NAMES["row"], PAIRS)}, {"players": list(NAMES)}),
        ({name: {profile: cell[k] for profile, cell in CELLS.items()} for k, name in enumerate(NAMES)}, {}),
        (PAIRS, {"strategies": NAMES}),
        (np.array(PAIRS), {"players": list(NAMES), "strategies": list(NAMES.values())}),
        ({"row": ROW.tolist(), "column": COLUMN}, {"strategies": NAMES}),
        ((ROW, COLUMN), {"strategies": NAMES}),
        ({"row": frame(ROW), "column": frame(COLUMN)}, {}),
        (frame(PAIRS), {"players": list(NAMES)}),
        (lambda row, column: CELLS[row, column], {"strategies": NAMES}),
    ],
)
def test_every_way_to_write_a_table_gives_the_same_game(payoffs, options):
    (outcome,) = games.rank(games.from_table(payoffs, **options), budget=0)
    assert outcome.players[["option", "payoff", "alternative", "switch_value"]].T.to_dict("list") == {
        "row": ["down", 1, "up", 1],
        "column": ["middle", 6, "right", 3],
    }


def test_the_prisoners_dilemma_and_the_price_of_cooperation():
    game = games.from_table(DILEMMA, players=["a", "b"])
    assert profiles(games.rank(game, budget=0)) == [("d", "d")]
    for deviations in ("moving-prices", "two-stage"):
        assert profiles(games.rank(game, budget=0, deviations=deviations)) == [("d", "d")]
    game.require(player.decisions["c"] == 1 for player in game.players.values())
    assert games.solve(pickle.loads(pickle.dumps(game))).players["compensation"].tolist() == [2, 2]


def test_rock_paper_scissors_has_no_pure_equilibrium():
    wins = np.array([[0, -1, 1], [1, 0, -1], [-1, 1, 0]])
    game = games.from_table((wins, -wins), strategies=["rock", "paper", "scissors"])
    with pytest.raises(games.NoEquilibriumError, match="has no pure Nash") as raised:
        games.solve(game, budget=0)
    assert raised.value.proven
    assert games.solve(game).compensation == 2


@pytest.mark.parametrize("shape", [(3,), (2, 2), (4, 3), (2, 3, 2), (1, 3, 3), (2, 2, 2, 2)])
def test_random_tables_agree_with_enumeration(shape):
    table = np.random.default_rng(sum(shape)).integers(-2, 3, (*shape, len(shape)))
    game = games.from_table(table)
    game.maximize(sum(player.payoff for player in game.players.values()) - 2 * game.compensation)
    every = list(np.ndindex(shape))
    nash = [tuple(map(str, profile)) for profile in every if regrets(table, profile) == 0]
    assert profiles(games.rank(game, budget=0)) == nash
    values = [table[profile].sum() - 2 * regrets(table, profile) for profile in every if regrets(table, profile) <= 3]
    assert games.rank(game, budget=3).table["objective"].tolist() == sorted(values, reverse=True)


def test_all_give_is_an_equilibrium_of_the_threshold_game():
    game = games.Game()
    gives = {name: game.player(name).binary("give") for name in "abc"}
    for name, player in game.players.items():
        player.maximize(10 * math.prod(gives.values()) - 4 * gives[name])
    assert profiles(games.rank(game, budget=0)) == [("-",) * 3, ("give",) * 3]


def test_exactly_enough_give_in_a_larger_threshold_game():
    # Palfrey and Rosenthal (1984): nobody gives, or exactly as many as are needed.
    game = games.from_table(
        lambda *gives: [10 * (sum(gives) >= 3) - 4 * own for own in gives], players=list("abcde"), strategies=[0, 1]
    )
    assert sorted(profile.count("1") for profile in profiles(games.rank(game, budget=0))) == [0] + [3] * math.comb(5, 3)


@pytest.mark.parametrize("seed", range(4))
def test_random_products_of_binaries_agree_with_enumeration(seed):
    rng, game = np.random.default_rng(seed), games.Game()
    x = [game.player(name).binary("x") for name in "abcd"]
    subsets = [subset for size in range(1, 5) for subset in itertools.combinations(range(4), size)]
    weights = rng.integers(-3, 4, (5, len(subsets))).tolist()

    def polynomial(k, at):
        return sum(w * math.prod(1 - at[j] if j == k else at[j] for j in s) for w, s in zip(weights[k], subsets))

    for k, player in enumerate(game.players.values()):
        player.maximize(polynomial(k, x))
    game.minimize(polynomial(4, x) + game.compensation)
    every = list(np.ndindex(2, 2, 2, 2))
    table = np.array([[polynomial(k, profile) for k in range(4)] for profile in every]).reshape(2, 2, 2, 2, 4)
    expected = sorted(polynomial(4, profile) + regrets(table, profile) for profile in every)
    assert games.rank(game).table["objective"].tolist() == expected


def test_rounding_does_not_break_a_tie():
    game = games.from_table({("a",): 0.1 + 0.2, ("b",): 0.3, ("c",): 0.3 - 1e-9})
    assert profiles(games.rank(game, budget=0)) == [("a",), ("b",)]


def test_the_audit_reads_the_table():
    outcome = games.solve(games.from_table(DILEMMA))
    report = games.audit(games.from_table(DILEMMA | {("c", "d"): (2, 5)}), outcome)
    assert report.players["deviation_gain"].tolist() == approx([1, 0])
    assert not games.audit(outcome._game, replace(outcome, objective=1.0)).is_equilibrium


@pytest.mark.parametrize(
    ("payoffs", "options", "message"),
    [
        ({}, {}, "empty"),
        (dict(list(DILEMMA.items())[:3]), {}, r"lacks 1 of 4 profiles: \('d', 'd'\)"),
        (DILEMMA | {("c", "D"): (0, 5)}, {}, "misspelt"),
        (DILEMMA | {("c",): (0, 5)}, {}, "one strategy for each player"),
        (DILEMMA | {("c", "d"): 5}, {}, r"\('c', 'd'\) has the payoffs 5"),
        (DILEMMA | {("c", "d"): ("0", "5")}, {}, "one number"),
        (DILEMMA, {"strategies": ["c"]}, "'d' for 'player 1'"),
        (DILEMMA, {"players": ["a"]}, "1 names for the table's 2 players"),
        (DILEMMA, {"players": "ab"}, "list of names"),
        ((ROW, COLUMN), {"players": ["a", "a"]}, "its own name"),
        (ROW, {}, r"shape \(2, 3\).*zero-sum"),
        ([[[3, 0], [5, 1]], [[3, 5], [0, 1]]], {}, "could be one matrix for each player"),
        ([[(1, 2), (3, 4)], [(5, 6)]], {}, "differ in length"),
        ([[(1, "2")]], {}, "other than numbers"),
        ([[(1, 2), (3, np.nan)]], {}, r"\(0, 1\) has the payoffs \[3.0, nan\]"),
        ({"a": ROW, "b": COLUMN.T}, {}, "shapes"),
        ({"a": ROW, "b": COLUMN}, {"players": ["b", "a"]}, "order"),
        ({"a": frame(ROW), "b": frame(COLUMN).iloc[::-1]}, {}, "labels"),
        (PAIRS, {"strategies": ["x", "y"]}, "2 strategies, and 3 in the table"),
        (PAIRS, {"strategies": [[1, "1"], [1, 2, 3]]}, "read the same"),
        (max, {}, "needs players"),
        (max, {"players": list("abcdefghijklmno"), "strategies": [0, 1]}, "32768 profiles, and the limit is 16384"),
        (max, {"players": ["a"], "strategies": range(10**12)}, "1 to 128 strategies"),
    ],
)
def test_a_faulty_table_is_refused(payoffs, options, message):
    with pytest.raises(games.InputError, match=message):
        games.from_table(payoffs, **options)


def test_the_errors_are_exported():
    for name in ("AuditError", "BineqError", "InputError", "NoEquilibriumError", "SolverError"):
        assert name in games.__all__ and getattr(games, name) is getattr(errors, name)
