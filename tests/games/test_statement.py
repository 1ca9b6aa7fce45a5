"""Refusals give the reason and the remedy, and stating a game has no surprises."""

import copy
import pickle
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from bineq_env import games
from bineq_env.errors import InputError
from tests.games.classics import two_plants


@pytest.fixture
def g():
    """A firm that has no payoff yet, a rival, and a price."""
    game = games.Game()
    firm, rival = game.player("firm"), game.player("rival")
    x, y, w = firm.binary("on"), firm.continuous("y", bounds=(0, 10)), rival.continuous("w", bounds=(0, 10))
    rival.maximize(w)
    return SimpleNamespace(game=game, firm=firm, rival=rival, x=x, y=y, w=w, p=game.price("p", bounds=(0, 100)))


def foreign():
    variable = pyo.Var()
    variable.construct()
    return variable


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda g: g.firm.maximize(g.w * g.y * g.p), "more than two continuous.*different game"),
        (lambda g: g.firm.maximize(g.y**3), "more than two continuous"),
        (lambda g: g.firm.maximize(pyo.exp(g.y)), "not made of sums and products.*different game"),
        (lambda g: g.firm.maximize(10 / (1 + g.x)), "not made of sums and products.*from_table"),
        (lambda g: g.firm.maximize(g.x * g.y * g.firm.payoff), "only the operator's objective"),
        (lambda g: g.firm.maximize(g.x * g.y * g.p * float("inf")), "not a number"),
        (lambda g: g.firm.subject_to(g.x * g.y * g.y <= 1), "not affine"),
        (lambda g: g.firm.maximize(g.y + g.firm.compensation), "only the operator's objective"),
        (lambda g: g.firm.maximize(g.y + foreign()), "not of this game"),
        (lambda g: g.firm.maximize(float("nan") * g.y), "not a number"),
        (lambda g: g.firm.maximize(1e12 * g.y), "larger units"),
        (lambda g: g.firm.maximize(g.y <= 3), "one number or Pyomo expression"),
        (lambda g: g.firm.minimize("y"), "of type str"),
        (lambda g: g.firm.maximize(g.firm.binary("z", range(2))), "its index"),
        (lambda g: g.rival.maximize(0), "already set"),
        (lambda g: g.firm.subject_to(g.y + g.w <= 5), "'w' of 'rival'.*Game.require.*different game"),
        (lambda g: g.firm.subject_to(g.y <= g.p), "price 'p'"),
        (lambda g: g.firm.subject_to(g.y * g.x <= 5), "must be affine"),
        (lambda g: g.firm.subject_to(g.y < 5), "strict"),
        (lambda g: g.firm.subject_to(g.y), "Write a comparison"),
        (lambda g: g.game.require(sum([]) == 5), "empty sum"),
        (lambda g: g.game.require(g.game.compensation <= 5), "budget"),
        (lambda g: g.game.player("firm"), "already a player"),
        (lambda g: g.game.player(3), "text"),
        (lambda g: g.firm.binary("y"), "exists already"),
        (lambda g: g.firm.binary("a + b"), "Rename"),
        (lambda g: g.firm.binary("z", 3), "range"),
        (lambda g: g.firm.binary("z", [1, 1]), "repeated"),
        (lambda g: g.firm.binary("z", [1, (1, 2)]), "mixes shapes"),
        (lambda g: g.firm.binary("z", range(10**12)), "past 5000 variables"),
        (lambda g: g.firm.continuous("z", bounds=(3, 1)), r"\(lower, upper\)"),
        (lambda g: g.firm.continuous("z", bounds=(0, float("nan"))), r"\(lower, upper\)"),
        (lambda g: games.solve(g.game), "'firm' has no payoff"),
        (lambda g: games.solve(games.Game()), "no players"),
        (lambda g: games.solve("game"), "Pass a"),
    ],
)
def test_refused_where_it_is_stated(g, act, message):
    with pytest.raises(InputError, match=message):
        act(g)


@pytest.mark.parametrize(
    ("act", "options", "message"),
    [
        (lambda g: g.firm.continuous("z", bounds=(0, None)), {}, "'z' of 'firm' has no upper limit.*bounds"),
        (lambda g: g.firm.continuous("z"), {}, "'z' of 'firm' has no lower limit"),
        (lambda g: g.game.price("q", bounds=(0, None)), {}, "price 'q' has no upper limit.*floor and a cap"),
        (lambda g: g.p.setub(1e9), {}, "big-M value.*Narrow"),
        (lambda g: g.firm.binary("z", range(10)), {}, "more than 1024 options"),
        (lambda g: g.firm.binary("z", range(300)), {}, "more than 1024 options"),
        (lambda g: g.firm.subject_to(g.y >= 11), {}, "No decisions of 'firm'"),
        (lambda g: g.firm.subject_to(g.x >= 2), {}, "No decisions of 'firm'"),
        (lambda g: (g.game.minimize(g.game.compensation), g.game.player("late")), {}, "'late'.*objective last"),
        (lambda g: g.x.fix(1), {}, "was fixed.*Game.require"),
        (lambda g: setattr(g.y, "domain", pyo.Integers), {}, "domain was changed"),
        (lambda g: g.firm.compensation.setub(3), {}, "was given bounds"),
        (lambda g: g.game.maximize(g.y**2), {}, "curves the wrong way in 'y'"),
        (lambda g: g.game.minimize(g.y * g.p), {}, "curves the wrong way"),
        (lambda g: g.game.minimize(1e6 * g.y**2 - 1e-6 * g.p**2), {}, "curves the wrong way in price 'p'"),
        (lambda g: g.game.maximize(g.y + g.game.compensation), {}, "paying 'firm' more"),
        (lambda g: g.game.minimize((g.firm.compensation - 1) ** 2), {}, "paying 'firm' more"),
        (lambda g: None, {"deviations": "moving"}, "moving-prices"),
        (lambda g: None, {"budget": -1}, "budget is -1"),
        (lambda g: None, {"budget": np.zeros(2)}, "budget is array"),
        (lambda g: None, {"gap": float("nan")}, "gap is nan"),
        (lambda g: None, {"time_limit": "1"}, "time_limit is '1'"),
        (lambda g: None, {"k": 0}, "k is 0"),
        (lambda g: g.game.require(g.y == 5), {"deviations": "moving-prices"}, "inverse demand curve"),
        (lambda g: g.game.require(g.p == 5 + g.y), {"deviations": "moving-prices"}, "more than one competitive price"),
    ],
)
def test_refused_when_solved(g, act, options, message):
    g.firm.maximize(g.p * g.y - g.x)
    act(g)
    with pytest.raises(InputError, match=message):
        games.rank(g.game, **options)


def test_too_many_optimality_conditions_are_refused(g):
    x, y = g.firm.binary("z", range(9)), g.firm.continuous("v", range(9), bounds=(0, None))
    g.firm.subject_to(sum(y.values()) <= 4, (y[k] <= x[k] for k in x), y[0] <= g.y)
    g.firm.maximize(sum(y.values()))
    with pytest.raises(InputError, match="limit is 10000"):
        games.solve(g.game)


def test_a_price_times_a_rivals_quantity_is_allowed_only_where_it_is_a_constant(g):
    g.firm.maximize(g.p * g.w + g.y - g.x)
    g.game.require(g.p == 50 - g.y - g.w)
    assert games.solve(g.game).players.loc["firm", "payoff"] == approx(30 * 10 + 10)
    with pytest.raises(InputError, match="once a deviation moves the price"):
        games.solve(g.game, deviations="moving-prices")
    g.game.maximize(g.firm.payoff)
    with pytest.raises(InputError, match="in decisions and prices"):
        games.solve(g.game)


def test_a_binary_quantity_moves_the_price_too(g):
    # Selling 20 at a cost of 25 each pays at the price 40 that holds without it, and not at the 20 it brings.
    g.firm.maximize(20 * g.x * (g.p - 25) - g.y)
    g.game.require(g.p == 50 - g.w - 20 * g.x)
    assert not games.rank(g.game, budget=0)
    (outcome,) = games.rank(g.game, budget=0, deviations="moving-prices")
    assert outcome.players.loc["firm", ["option", "switch_value"]].tolist() == ["-", approx(100)]


def test_payoff_in_the_objective_includes_what_rivals_cause(g):
    other = g.rival.binary("noise")
    g.firm.maximize(g.y - g.x + 3 * other * g.p)
    g.game.maximize(g.firm.payoff - g.p)
    assert games.solve(g.game).objective == approx(10 + 300 - 100)


def test_a_refused_call_adds_nothing(g):
    with pytest.raises(InputError):
        g.firm.subject_to(g.y <= 1, g.y <= g.w)
    g.firm.maximize(g.y)
    assert games.solve(g.game).value(g.y) == approx(10)


def test_parameters_and_bounds_are_read_at_each_solve(g):
    cost = pyo.Param(mutable=True, initialize=1)
    cost.construct()
    g.firm.subject_to(pyo.inequality(2, g.y, 8))
    g.firm.maximize((3 - cost) * (g.y + g.x))
    assert games.solve(g.game).decisions["firm"].tolist() == approx([1, 8])
    cost.set_value(5)
    assert games.solve(g.game).decisions["firm"].tolist() == approx([0, 2])
    g.x.setlb(1)
    assert games.solve(g.game, budget=0).decisions["firm"].tolist() == approx([1, 2])


def test_solving_leaves_the_users_variables_alone(g):
    g.firm.maximize(g.y)
    g.y.value = 3
    outcome = games.solve(g.game)
    assert (outcome.value(2 * g.y), g.y.value, g.x.value) == (approx(20), 3, None)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
def test_games_and_outcomes_can_be_copied_and_sent_to_workers(clone):
    game = two_plants()
    game, outcome = clone((game, games.solve(game)))
    assert games.solve(game).objective == approx(3850)
    assert outcome.value(game.compensation) == approx(2000)
    assert games.audit(game, outcome).is_equilibrium


def test_a_player_may_have_no_decisions(g):
    g.firm.maximize(g.y)
    g.game.player("bystander").maximize(g.p - g.y)
    g.game.maximize(g.game.players["bystander"].payoff)
    assert games.solve(g.game).objective == approx(90)
