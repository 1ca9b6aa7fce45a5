"""The audit passes true answers and fails tampered ones."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from bineq_env import games
from bineq_env.errors import AuditError, InputError
from bineq_env.games import checking, options, responses
from tests.games.classics import example, matching_pennies, two_plants


@pytest.fixture(scope="module")
def plants():
    game = two_plants()
    return game, games.solve(game)


def changed(outcome, table, key, number):
    copy = getattr(outcome, table).copy()
    copy.loc[key] = number
    return replace(outcome, **{table: copy})


def test_a_true_answer_passes(plants):
    report = games.audit(*plants)
    assert (report.is_equilibrium, report.problems, report.max_deviation_gain) == (True, (), 0)
    assert report.players["best_payoff"].tolist() == approx([0, 1900])


@pytest.mark.parametrize(
    ("table", "key", "number", "problem"),
    [
        ("players", ("block", "compensation"), 1899.99, "'block' gains 0.01 by another option"),
        ("players", ("block", "compensation"), 1901, "'block' is paid 1901, and needs only 1900"),
        ("players", ("flexible", "payoff"), -99, "payoff of 'flexible'"),
        ("players", ("flexible", "switch_value"), 1, "switch value of 'flexible'"),
        ("players", ("flexible", "case"), "IV", "incentive case of 'flexible'"),
        ("players", ("flexible", "option"), "-", "option of 'flexible'"),
        ("players", ("flexible", "alternative"), "on", "alternative of 'flexible'"),
        ("options", (("block", "on"), "payoff"), 1800, "table of options of 'block'"),
        ("options", (("block", "on"), "chosen"), True, "table of options of 'block'"),
        ("prices", "price", 51, "'flexible' gains 15 by changing its continuous decisions"),
        ("prices", "price", 1001, "outside its bounds"),
        ("decisions", ("flexible", "output"), 36, "A condition is broken by 1"),
        ("decisions", ("flexible", "on"), 0, "A constraint of 'flexible' is broken by 35"),
        ("decisions", ("flexible", "on"), 0.9999999, "neither 0 nor 1"),
    ],
)
def test_a_tampered_table_fails(plants, table, key, number, problem):
    game, outcome = plants
    report = games.audit(game, changed(outcome, table, key, number))
    assert not report.is_equilibrium
    assert problem in " ".join(report.problems)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"objective": 3849}, "The objective is 3850"),
        ({"objective": float("nan")}, "The objective is 3850"),
        ({"bound": 3851}, "beaten by the outcome"),
        ({"compensation": 0}, "sums to 2000"),
        ({"budget": 1999}, "over the budget"),
    ],
)
def test_a_tampered_total_fails(plants, change, problem):
    game, outcome = plants
    (found,) = games.audit(game, replace(outcome, **change)).problems
    assert problem in found


def test_the_gain_that_is_left_is_reported(plants):
    game, outcome = plants
    report = games.audit(game, changed(outcome, "players", ("block", "compensation"), 400))
    assert report.max_deviation_gain == approx(1500)


def test_an_equilibrium_at_moving_prices_is_none_at_fixed_prices():
    game, _ = example("gas_market")["build"]()
    outcome = games.solve(game, deviations="moving-prices")
    assert games.audit(game, outcome).is_equilibrium
    # At 70 and 40, firm 2 would add 20 units in both periods: (35 + 5) x 20 - 25 x 20 - 20.
    report = games.audit(game, replace(outcome, deviations="fixed-prices"))
    assert report.players.loc["firm 2", "deviation_gain"] == approx(280)


def test_an_outcome_that_cannot_be_read_is_refused(plants):
    game, outcome = plants
    with pytest.raises(InputError, match="not one of this game"):
        games.audit(matching_pennies(), outcome)
    with pytest.raises(InputError, match="not a finite number"):
        games.audit(game, changed(outcome, "prices", "price", float("nan")))
    with pytest.raises(InputError, match="one Outcome"):
        games.audit(game, games.rank(game))


def test_a_fault_in_the_program_never_reaches_the_user(monkeypatch):
    listed = options.settings_of
    monkeypatch.setattr(options, "settings_of", lambda *arguments: listed(*arguments)[:1])
    with pytest.raises(AuditError, match="differ on the options of 'matcher'"):
        games.solve(matching_pennies(), budget=0)
    monkeypatch.setattr(options, "settings_of", listed)
    monkeypatch.setattr(options, "_fixed", lambda forms, *_: 0 * forms)
    with pytest.raises(AuditError, match="gains 2 by another option"):
        games.solve(matching_pennies())


@pytest.mark.parametrize("module", [checking, responses])
def test_the_audit_imports_nothing_that_builds_the_program(module):
    tree = ast.parse(Path(module.__file__).read_text())
    imported = {node.module.rpartition(".")[2] for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    assert "statement" in imported
    assert not imported & {"options", "regions", "prices", "objective", "program", "search", "compiler"}
    assert not imported & {"formulas", "polynomials", "pivoting", "choices", "continuous", "stages", "judging"}


def goods_with_cross_effects(seed):
    rng = np.random.default_rng(seed)
    game, goods = games.Game(), range(3)
    price, sold = game.price("price", goods), np.zeros(3, dtype=object)
    for name in "ab":
        firm = game.player(name)
        build, run = firm.binary("build"), firm.continuous("run", range(4), bounds=(0, 6))
        firm.subject_to(sum(rng.integers(1, 4) * run[k] for k in run) <= 5 + 15 * build)
        output = [sum(int(c) * run[k] for k, c in enumerate(row)) for row in rng.integers(0, 3, (3, 4))]
        firm.maximize(sum(price[n] * output[n] for n in goods) - 9 * sum(run.values()) - 20 * build)
        sold = [before + more for before, more in zip(sold, output)]
    root = rng.integers(-1, 2, (3, 3))
    game.require(price[n] == 30 - sum(int(c) * q for c, q in zip(row, sold)) for n, row in enumerate(root @ root.T))
    return game


@pytest.mark.parametrize("seed", range(3))
def test_program_and_audit_agree_on_moving_prices_with_cross_effects(seed):
    game = goods_with_cross_effects(seed)
    outcome = games.solve(game, deviations="moving-prices")
    assert games.audit(game, outcome).is_equilibrium
    assert not games.audit(game, replace(outcome, deviations="fixed-prices")).is_equilibrium
