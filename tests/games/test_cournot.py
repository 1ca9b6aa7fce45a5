"""Payoffs that curve in a player's own quantities, against textbook formulas and against iterated best responses."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from bineq_env import games
from tests.games.classics import example, two_plants

market = example("cournot_entry")["build"]


def quantities(*costs, capacity=1000):
    """Cournot with no entry decision, at the price 120 - total sales."""
    game = games.Game()
    sales = [game.player(f"firm {k}").continuous("q", bounds=(0, capacity)) for k in range(len(costs))]
    for firm, own, cost in zip(game.players.values(), sales, costs):
        firm.maximize((120 - sum(sales)) * own - cost(own) if callable(cost) else (120 - sum(sales) - cost) * own)
    return game


def entrants(ranking):
    assert ranking.complete and all(outcome.status == "optimal" for outcome in ranking)
    return sorted(tuple(int(option != "-") for option in outcome.players["option"]) for outcome in ranking)


@pytest.mark.parametrize("n", [1, 2, 3, 10])
def test_equal_firms_sell_the_textbook_quantity(n):
    outcome = games.solve(quantities(*[30] * n), budget=0)
    assert (outcome.status, outcome.warnings) == ("optimal", ())
    assert outcome.decisions.tolist() == approx([90 / (n + 1)] * n, rel=1e-14)
    assert outcome.players["payoff"].tolist() == approx([(90 / (n + 1)) ** 2] * n, rel=1e-14)


@pytest.mark.parametrize(
    ("costs", "capacity", "sales"),
    [
        ((10, 40), 1000, [(120 - 20 + 40) / 3, (120 - 80 + 10) / 3]),
        ((10, 70), 1000, [55, 0]),  # The monopoly price of 65 is below the second cost.
        ((10, 65), 1000, [55, 0]),
        ((10, 40), 30, [30, 25]),
        ((0, 0), 20, [20, 20]),
        ((130, 140), 20, [0, 0]),
        ([lambda q: 20 * q + q**2] * 2, 1000, [100 / 5] * 2),
    ],
)
def test_unequal_costs_capacities_and_corners(costs, capacity, sales):
    assert games.solve(quantities(*costs, capacity=capacity)).decisions.tolist() == approx(sales, rel=1e-14)


@pytest.mark.parametrize(
    "fixed_cost", [400, 900, *(pytest.param(cost, marks=pytest.mark.sweep) for cost in (300, 506.25, 1500, 2100))]
)
def test_free_entry(fixed_cost):
    game, _ = market({f"firm {k}": (30, 100, fixed_cost) for k in range(4)})

    def counts(deviations):
        return {sum(profile) for profile in entrants(games.rank(game, budget=0, deviations=deviations))}

    def stable(entry_profit):
        stay = [n == 0 or (90 / (n + 1)) ** 2 >= fixed_cost for n in range(5)]
        return {n for n in range(5) if stay[n] and (n == 4 or entry_profit(n) <= fixed_cost)}

    # An entrant gets the Cournot profit among n + 1, or a monopoly of the demand that n unmoved firms leave.
    assert counts("two-stage") == stable(lambda n: (90 / (n + 2)) ** 2)
    assert counts("fixed-prices") == stable(lambda n: (90 / (n + 1) / 2) ** 2)


def enumerated(firms, intercept, slope, two_stage):
    """For each profile: sales, and welfare less compensation. Best responses converge, as the game has a potential."""
    cost, capacity, fixed = np.array(list(firms.values()), dtype=float).T

    def reply(k, on, sales):
        rest = sales.sum() - sales[k]
        own = np.clip((intercept - slope * rest - cost[k]) / (2 * slope), 0, capacity[k] * on)
        return own, (intercept - slope * (rest + own) - cost[k]) * own - fixed[k] * on

    settled = {profile: np.zeros(len(firms)) for profile in itertools.product((0, 1), repeat=len(firms))}
    for profile, sales in settled.items():
        for k in list(range(len(firms))) * 60:
            sales[k] = reply(k, profile[k], sales)[0]
    for profile, sales in settled.items():
        profits, paid = [reply(k, on, sales)[1] for k, on in enumerate(profile)], 0
        for k, on in enumerate(profile):
            faced = settled[(*profile[:k], 1 - on, *profile[k + 1 :])] if two_stage else sales
            paid += max(reply(k, 1 - on, faced)[1] - profits[k], 0)
        yield profile, (*sales, paid, slope * sales.sum() ** 2 / 2 + sum(profits) - paid)


@pytest.mark.parametrize("deviations", ["fixed-prices", "two-stage"])
@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(3, 15))])
def test_random_markets_agree_with_enumeration(seed, deviations):
    rng = np.random.default_rng(seed)
    size = [1, 1e3, 1e-3][seed % 3]
    firms = {name: (rng.uniform(0, 90), rng.uniform(5, 60) * size, rng.uniform(0, 600) * size) for name in "abc"}
    slope = rng.uniform(0.5, 2) / size
    expected = dict(enumerated(firms, 120, slope, deviations == "two-stage"))
    ranking = games.rank(market(firms, 120, slope)[0], deviations=deviations)
    assert entrants(ranking) == sorted(expected)
    assert ranking.table["objective"].is_monotonic_decreasing
    for outcome in ranking:
        found = (*outcome.decisions[:, "sales"], outcome.compensation, outcome.objective)
        assert found == approx(expected[tuple(outcome.decisions[:, "build"])], abs=1e-8 * size)


def test_the_example():
    game, price = market()
    # Hydro is at 25 MW. Coal and gas share the demand 95 - q: 30 and 15 MW at a price of 50.
    everyone = games.rank(game, deviations="two-stage")
    (outcome,) = (o for o in everyone if (o.players["option"] == "build").all())
    assert (outcome.value(price), *outcome.players["payoff"]) == approx((50, 400, 400, 25))
    assert entrants(games.rank(game, budget=0, deviations="two-stage")) == [(1, 1, 1)]
    # Against 25 and 37.5 MW that stay, gas could earn only 11.25 ** 2, less than its fixed cost.
    assert (1, 1, 0) in entrants(games.rank(game, budget=0))


@pytest.mark.parametrize("deviations", ["fixed-prices", "two-stage"])
def test_entry_written_as_a_factor_is_the_same_game(deviations):
    game, firms = games.Game(), {"a": (10, 50, 900), "b": (20, 50, 800), "c": (30, 50, 300)}
    enters = {name: game.player(name).binary("enter") for name in firms}
    sales = {name: firm.continuous("q", bounds=(0, 50)) for name, firm in game.players.items()}
    price = 120 - sum(enters[name] * sales[name] for name in firms)
    for name, (cost, _, fixed) in firms.items():
        game.players[name].maximize(enters[name] * ((price - cost) * sales[name] - fixed))
    nash = [profile for profile, row in enumerated(firms, 120, 1, deviations == "two-stage") if row[-2] < 1e-9]
    assert nash and entrants(games.rank(game, budget=0, deviations=deviations)) == nash


@pytest.mark.parametrize(("second_cost", "sales"), [(30, 30), (60, 22.5)])
def test_a_firm_with_two_plants(second_cost, sales):
    # With equal costs only the sum is settled. Otherwise the first plant is full, and the second would lose money.
    game = games.Game()
    plants = game.player("two").continuous("q", range(2), bounds=(0, 22.5))
    rival = game.player("one").continuous("q", bounds=(0, 100))
    price = 120 - plants[0] - plants[1] - rival
    game.players["two"].maximize((price - 30) * plants[0] + (price - second_cost) * plants[1])
    game.players["one"].maximize((price - 30) * rival)
    game.minimize(price)
    outcome = games.solve(game)
    assert (outcome.status, outcome.value(plants[0] + plants[1])) == ("optimal", approx(sales))
    assert bool(outcome.warnings) == (second_cost == 30)


def test_two_markets_share_a_capacity():
    game = games.Game()
    sales = [game.player(name).continuous("q", range(2), bounds=(0, None)) for name in "ab"]
    for firm, own in zip(game.players.values(), sales):
        firm.subject_to(own[0] + own[1] <= 30)
        firm.maximize(sum((top - sales[0][m] - sales[1][m]) * own[m] for m, top in enumerate((90, 60))))
    # Marginal revenues are equal: 90 - 3 x 20 = 60 - 3 x 10.
    assert games.solve(game).decisions.tolist() == approx([20, 10, 20, 10])


def price_takers(demand):
    game = games.Game()
    price, supply, total_cost = game.price("price", bounds=(0, 200)), 0, 0
    for name, (linear, fixed) in {"a": (10, 100), "b": (20, 300)}.items():
        plant = game.player(name)
        on, output = plant.binary("on"), plant.continuous("output", bounds=(0, None))
        cost = linear * output + output**2 / 2 + fixed * on
        plant.subject_to(output <= 40 * on)
        plant.maximize(price * output - cost)
        supply, total_cost = supply + output, total_cost + cost
    game.require(supply == demand(price))
    game.minimize(total_cost + game.compensation)
    return game


@pytest.mark.parametrize("demand", [lambda price: 50, lambda price: 90 - price])
def test_price_takers_with_quadratic_costs(demand):
    (outcome,) = (o for o in games.rank(price_takers(demand)) if (o.players["option"] == "on").all())
    # Supply is (40 - 10) + (40 - 20). Plant b earns 20 ** 2 / 2 of its fixed cost of 300.
    assert (outcome.prices["price"], outcome.compensation, outcome.objective) == approx((40, 100, 1850))


def test_a_range_of_prices_is_searched_and_proven():
    # Plant a alone is full at any price from 50 up, and b would then gain 30 ** 2 / 2 - 300 or more by entering.
    game = price_takers(lambda price: 40)
    outcome = games.solve(game)
    assert (outcome.status, outcome.objective, outcome.prices["price"]) == ("optimal", approx(1450), approx(50))
    with pytest.raises(games.NoEquilibriumError, match="has no pure Nash"):
        games.solve(game, budget=0)


def test_the_best_price_may_lie_inside_its_range():
    # The block loses 500 - 10 p, and the other would gain (p - 20) ** 2 / 2: the sum is least at p = 30.
    game = games.Game()
    price, block, other = game.price("price", bounds=(0, 77)), game.player("block"), game.player("other")
    runs, on, output = block.binary("on"), other.binary("on"), other.continuous("output", bounds=(0, 60))
    other.subject_to(output <= 60 * on)
    block.maximize((10 * price - 500) * runs)
    other.maximize((price - 20) * output - output**2 / 2)
    game.require(runs == 1, on == 0)
    outcome = games.solve(game)
    assert (outcome.status, outcome.compensation, outcome.value(price)) == ("optimal", approx(250), approx(30))
    assert outcome.bound <= 250
    assert entrants(games.rank(game, budget=249.99)) == []
    game.minimize(price)
    assert games.solve(game, budget=258).value(price) == approx(26)


def test_an_equilibrium_that_the_search_misses_is_not_denied():
    # Only a = b = 1/3 and c = d = 1/3 leave both judges content: one point of a square of equilibria.
    game = games.Game()
    for first, second in ("ab", "cd"):
        one, two = (game.player(name).continuous("y", bounds=(0, 1)) for name in (first, second))
        game.players[first].minimize((one - two) ** 2)
        game.players[second].minimize((one - two) ** 2)
        judge = game.player(f"judge of {first}")
        judge.maximize(judge.binary("object") * (3 * one - 1) ** 2)
        game.require(judge.decisions["object"] == 0)
    ranking = games.rank(game, budget=0)
    assert not ranking and not ranking.complete and "continuum" in ranking.warnings[0]
    with pytest.raises(games.NoEquilibriumError, match=r"One may exist.*continuum") as raised:
        games.solve(game, budget=0)
    assert not raised.value.proven


def coordination(pull):
    """Each best response is 1/2 + pull x (the other's decision - 1/2), within 0 and 1."""
    game = games.Game()
    a, b = (game.player(name).continuous("y", bounds=(0, 1)) for name in "ab")
    for player, own, other in zip(game.players.values(), (a, b), (b, a)):
        player.minimize((own - 0.5 - pull * (other - 0.5)) ** 2)
    return game, a


@pytest.mark.parametrize(("target", "nearest"), [(0.1, 0), (0.6, 0.5), (0.8, 1)])
def test_the_operator_picks_among_three_equilibria(target, nearest):
    game, a = coordination(2)
    game.minimize((a - target) ** 2)
    outcome = games.solve(game)
    assert (outcome.status, outcome.decisions.tolist()) == ("optimal", [nearest] * 2)
    assert "more than one equilibrium" in outcome.warnings[0]


def test_a_continuum_is_searched_but_only_proven_with_a_bound():
    game, a = coordination(1)
    assert games.solve(game).status == "optimal"
    game.minimize((a - 0.3) ** 2 + 1)
    outcome = games.solve(game)
    assert (outcome.status, outcome.value(a)) == ("optimal", approx(0.3))
    game.maximize((a - 0.3) ** 2)
    outcome = games.solve(game)
    assert (outcome.status, outcome.bound, outcome.value(a)) == ("feasible", np.inf, 1)
    assert "may be better" in outcome.warnings[1]


def test_two_stages_need_one_outcome_after_each_profile():
    with pytest.raises(games.InputError, match=r"flexible: -.*no equilibrium.*different question"):
        games.solve(two_plants(), deviations="two-stage")
    game, _ = coordination(2)
    game.player("c").maximize(game.players["c"].binary("x"))
    with pytest.raises(games.InputError, match="equilibria with different payoffs"):
        games.solve(game, deviations="two-stage")


def test_a_condition_chooses_among_outcomes_and_does_not_bind_a_deviation():
    game, price = market(dict.fromkeys("ab", (30, 100, 1000)))
    game.require(price <= 60)
    assert games.solve(game, deviations="two-stage").players["compensation"].tolist() == [100, 100]


def test_the_audit_finds_a_wrong_quantity_and_a_wrong_second_stage():
    game, _ = market(dict.fromkeys("ab", (30, 100, 1000)))
    outcome = games.solve(game, budget=0, deviations="two-stage")
    moved = replace(outcome, decisions=outcome.decisions.replace(45, 43))
    assert "gains 4 by changing its continuous" in " ".join(games.audit(game, moved).problems)
    stages = {key: np.where(point == 30, 29, point) for key, point in outcome._second_stages.items()}
    assert "changes to 'build': 'a' gains 2.25" in " ".join(
        games.audit(game, replace(outcome, _second_stages=stages)).problems
    )
    with pytest.raises(games.InputError, match="does not say what follows"):
        games.audit(game, replace(games.solve(game), deviations="two-stage"))


def test_no_proof_is_claimed_when_the_time_is_up():
    ranking = games.rank(market()[0], time_limit=0)
    assert not ranking.complete and "time ran out" in ranking.warnings[0]


@pytest.mark.parametrize(
    ("build", "options", "message"),
    [
        (lambda: market(slope=-1)[0], {}, "'hydro' is not concave.*hydro: build"),
        (lambda: quantities(10, 20, capacity=None), {}, "'q' of 'firm 0' has no upper limit.*part of the game"),
        (lambda: market({f"firm {k}": (30, 100, 10) for k in range(11)})[0], {}, "2048 profiles.*1024"),
        (lambda: quantities(*[30] * 41), {}, "41 continuous decisions.*40"),
        (lambda: quantities(*[lambda q: -0.75 * q**2] * 10), {}, "more than 20000 sets"),
        (lambda: price_takers(lambda price: 50), {"deviations": "moving-prices"}, "different questions"),
    ],
)
def test_refusals(build, options, message):
    with pytest.raises(games.InputError, match=message):
        games.solve(build(), **options)


def test_the_objective_may_not_gain_from_compensation():
    game, _ = market()
    game.maximize(game.compensation)
    with pytest.raises(games.InputError, match="paying 'hydro' more"):
        games.solve(game)
