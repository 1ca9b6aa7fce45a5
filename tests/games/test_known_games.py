"""Games whose answers are published, or can be worked out on paper."""

import itertools
import runpy

import numpy as np
import pytest
from pytest import approx

from bineq_env import games
from bineq_env.errors import NoEquilibriumError
from tests.games.classics import EXAMPLES, example, matching_pennies, two_plants


@pytest.mark.parametrize(
    ("deviations", "options", "prices", "profits", "welfare", "paid"),
    [
        ("fixed-prices", ["pipeline", "field + pipeline", "-"], [60, 35], [735, 480, 0], 5177.5, [0, 20, 0]),
        ("moving-prices", ["-", "-", "field"], [70, 40], [1000, 800, 170], 5020, [0, 0, 0]),
    ],
)
def test_gas_game_gives_the_results_of_the_papers_supplement(deviations, options, prices, profits, welfare, paid):
    game, expression = example("gas_market")["build"]()
    outcome = games.solve(game, deviations=deviations)
    assert outcome.status == "optimal"
    assert outcome.players["option"].tolist() == options
    assert outcome.prices.tolist() == approx(prices)
    assert outcome.players["payoff"].tolist() == approx(profits)
    assert outcome.players["compensation"].tolist() == approx(paid)
    assert outcome.value(expression) == approx(welfare)
    assert outcome.objective == approx(welfare - sum(paid))
    assert outcome.objective <= outcome.bound <= outcome.objective * (1 + 2e-6)


def test_gas_game_has_no_equilibrium_at_fixed_prices():
    with pytest.raises(NoEquilibriumError, match="has no pure Nash equilibrium") as raised:
        games.solve(example("gas_market")["build"]()[0], budget=0)
    assert raised.value.proven


def test_six_node_market_gives_the_papers_result():
    game, welfare = example("six_node_game")["build"]()
    outcome = games.solve(game)
    assert (outcome.status, outcome.objective, outcome.value(welfare)) == ("optimal", approx(2975), approx(3060))
    assert outcome.players.query("compensation > 0")["compensation"].to_dict() == approx({"g3": 15, "g4": 65, "g9": 5})
    assert outcome.prices.tolist() == approx([16.5, 12.8, 17, 11.6, 16, 14, 26, 20, 26.5, 18.8, 27, 17.6])


@pytest.mark.parametrize("cap", [60, 1e3, 1e6])
def test_hua_and_baldick_example_does_not_depend_on_the_price_cap(cap):
    outcome = games.solve(two_plants(cap))
    assert (outcome.status, outcome.objective, outcome.prices["price"]) == ("optimal", approx(3850), approx(50))
    assert outcome.players["compensation"].tolist() == approx([100, 1900])
    assert outcome.players["case"].tolist() == ["III", "IV"]


def test_no_equilibrium_is_claimed_only_within_the_price_bounds():
    with pytest.raises(NoEquilibriumError, match="no quasi-equilibrium with prices within their bounds"):
        games.solve(two_plants(cap=40))


def test_matching_pennies_has_no_pure_equilibrium():
    with pytest.raises(NoEquilibriumError) as raised:
        games.solve(matching_pennies(), budget=0)
    assert raised.value.proven
    listing = games.rank(matching_pennies(), budget=0)
    assert (len(listing), listing.complete, len(listing.table)) == (0, True, 0)


@pytest.mark.parametrize(("stakes", "paid"), [((1, 1), [0, 2]), ((3, 5), [6, 0]), ((5, 3), [0, 6])])
def test_matching_pennies_pays_the_cheaper_loser_twice_its_stake(stakes, paid):
    outcome = games.solve(matching_pennies(stakes))
    assert (outcome.status, outcome.is_nash, outcome.compensation) == ("optimal", False, approx(sum(paid)))
    if stakes[0] != stakes[1]:
        assert outcome.players["compensation"].tolist() == approx(paid)


def test_a_budget_is_exact():
    assert games.solve(matching_pennies(), budget=2).compensation == approx(2)
    with pytest.raises(NoEquilibriumError, match=r"compensation up to 1\.99999"):
        games.solve(matching_pennies(), budget=1.99999)


def test_market_entry_example_lists_its_equilibria():
    # Two entrants earn 60 each and a third would earn 20: any two of the three firms whose cost is 20 to 60.
    listing = games.rank(example("market_entry")["build"](), budget=0)
    assert listing.complete
    assert listing.table.set_index("profile")["objective"].to_dict() == approx(
        {"north: enter; south: enter": 65, "north: enter; east: enter": 55, "south: enter; east: enter": 40}
    )
    assert all(outcome.is_nash for outcome in listing)


def test_symmetric_entry_has_every_equilibrium_that_ties_allow():
    # An entrant earns 3 less the number of entrants: a third one is indifferent.
    game = games.Game()
    enter = [game.player(f"firm {k}").binary("enter") for k in range(5)]
    for firm, own in zip(game.players.values(), enter):
        firm.maximize(own * (3 - sum(enter)))
    listing = games.rank(game, budget=0)
    found = sorted(tuple(int(outcome.value(x)) for x in enter) for outcome in listing)
    assert listing.complete
    assert found == [profile for profile in itertools.product((0, 1), repeat=5) if sum(profile) in (2, 3)]
    for outcome in listing:
        two = outcome.value(sum(enter)) == 2
        assert sorted(outcome.players["case"]) == (["I"] * 2 if two else ["II"] * 2) + ["V"] * 3


def test_quadratic_cost_of_compensation_is_spread_over_players():
    # Paying 4 to one player costs 16, and paying 2.5 to each of two costs 12.5.
    game = games.Game()
    x = [game.player(name).binary("serve") for name in "abc"]
    for player, own, cost in zip(game.players.values(), x, (4, 2.5, 2.5)):
        player.minimize(cost * own)
    game.require(2 * x[0] + x[1] + x[2] >= 2)
    assert games.solve(game).players["compensation"].tolist() == approx([4, 0, 0])
    game.minimize(sum(player.compensation**2 for player in game.players.values()))
    outcome = games.solve(game)
    assert (outcome.status, outcome.objective) == ("optimal", approx(12.5))


def test_outer_approximation_finds_an_interior_optimum():
    # The players are indifferent, so this is least squares.
    rng = np.random.default_rng(0)
    matrix, target = rng.normal(size=(6, 3)), rng.normal(size=6)
    point, (residual,), *_ = np.linalg.lstsq(matrix, target)
    game = games.Game()
    player = game.player("idle")
    y = player.continuous("y", range(3), bounds=(-10, 10))
    player.maximize(0)
    game.minimize(sum((sum(a * y[j] for j, a in enumerate(row)) - b) ** 2 for row, b in zip(matrix, target)))
    outcome = games.solve(game, gap=0)
    assert outcome.status == "optimal"
    assert outcome.bound - 1e-9 <= residual <= outcome.objective + 1e-12 <= residual + 1e-7
    assert outcome.decisions.tolist() == approx(point, abs=1e-3)


def test_a_dual_far_above_every_coefficient_is_not_cut_off():
    # Each row lets the next decision be ten times the last, so the first row's dual is 1e5.
    game = games.Game()
    player = game.player("lever")
    on, y = player.binary("on"), player.continuous("y", range(6), bounds=(0, None))
    player.subject_to(y[0] <= 0.01 * on, (y[k + 1] <= 10 * y[k] for k in range(5)))
    player.maximize(y[5] - 400 * on)
    assert games.solve(game, budget=0).players.loc["lever", "switch_value"] == approx(600)


def test_an_infeasible_option_is_no_deviation():
    game = games.Game()
    player = game.player("must run")
    on, output = player.binary("on"), player.continuous("output", bounds=(5, None))
    player.subject_to(output <= 10 * on)
    player.minimize(output + 100 * on)
    outcome = games.solve(game, budget=0)
    assert outcome.options["payoff"].to_dict() == approx({("must run", "on"): -105})
    assert np.isnan(outcome.players.loc["must run", "switch_value"])


def test_one_of_many_binaries_is_few_options():
    game = games.Game()
    player = game.player("chooser")
    site = player.binary("site", range(40))
    player.subject_to(sum(site.values()) == 1)
    player.minimize(sum((k - 17.25) ** 2 * site[k] for k in site))
    row = games.solve(game).players.loc["chooser"]
    assert (row["option"], row["alternative"], row["switch_value"]) == ("site[17]", "site[18]", approx(0.5))


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("gas_market", "moving-prices: welfare 5020, compensation 0"),
        ("market_entry", "the list is complete"),
        ("six_node_game", "optimal: welfare 3060 - compensation 85 = 2975"),
    ],
)
@pytest.mark.thorough
def test_examples_run_from_any_folder(name, line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert line in capsys.readouterr().out
