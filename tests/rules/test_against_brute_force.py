"""Seeded random markets: every method must agree with trying every commitment."""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests.brute import BruteForce, offers
from tests.markets import FEATURES, JOINT_RULES, in_other_units, market_with, random_market, without

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
# The first few seeds, and some on which choosing jointly beats the welfare optimum.
PLAIN = [(seed, False, False) for seed in (0, 25, 35, 1, 2, 3, 4, 38, 43)]
EXTRAS = [(seed, False, True) for seed in (17, 30, 0, 1, 2, 31)]
RAMPED = [(seed, True, False) for seed in (6, 13, 0, 1, 29)] + [(seed, True, True) for seed in (20, 32, 0, 1, 2)]


@cache
def case(seed, ramps, extras):
    scenario = random_market(seed, ramps, extras)
    return scenario, BruteForce(scenario)


def close(value):
    return approx(value, abs=2e-3, rel=1e-8)


@pytest.mark.parametrize("key", PLAIN + EXTRAS + RAMPED, ids=str)
@pytest.mark.thorough
def test_every_method_finds_the_optimum_of_every_joint_rule(key):
    scenario, brute = case(*key)
    weight = (1.0, 0.4, 3.0)[key[0] % 3]
    for rule in JOINT_RULES:
        expected = brute.optimum(rule, weight)
        for method in ("compact", "search") if key[1] else ("compact", "kkt", "search"):
            outcome = be.clear(scenario, rule, method=method, compensation_weight=weight, gap=0, effort=0.2)
            assert outcome.objective == close(expected), (rule, method)
            assert outcome.bound >= expected - 2e-3
            assert outcome.status == "optimal" or method == "search"
            report = be.audit(scenario, outcome)
            assert report.passed and report.prices_support_dispatch
            assert report.is_equilibrium or rule != "binary-equilibrium"


@pytest.mark.parametrize("key", PLAIN[:6] + EXTRAS[:2] + RAMPED[:4], ids=str)
@pytest.mark.thorough
def test_budgets(key):
    scenario, brute = case(*key)
    for budget in (0.0, be.clear(scenario).compensation / 2):
        expected = brute.optimum("binary-equilibrium", budget=budget)
        for method in ("auto",) if key[1] else ("auto", "kkt"):
            if expected is None:
                with pytest.raises(be.NoEquilibriumError) as caught:
                    be.clear(scenario, budget=budget, method=method)
                assert caught.value.proven
            else:
                outcome = be.clear(scenario, budget=budget, method=method, gap=0)
                assert outcome.objective == close(expected)
                assert outcome.compensation <= budget + 1e-4


@pytest.mark.parametrize("key", PLAIN + EXTRAS + RAMPED, ids=str)
def test_two_stage_rules_and_theorems_5_to_7(key):
    scenario, brute = case(*key)
    planner, joint = be.clear(scenario, "lost-opportunity", gap=0), be.clear(scenario, gap=0)
    assert planner.welfare == close(brute.dispatches[0].welfare)
    for g, generator in enumerate(scenario.generators):
        best, _ = brute.best_response(g, planner.prices[generator.node].to_numpy())
        assert planner.generators.loc[generator.name, ["profit", "compensation"]].sum() == close(best)

    if planner.compensation == 0:  # Theorem 5, and then the joint rule can do no better
        assert joint.welfare == close(planner.welfare)
    assert joint.welfare <= planner.welfare + 1e-4
    assert be.clear(scenario, compensation_weight=0, gap=0).welfare == close(planner.welfare)  # Theorem 6
    assert joint.objective >= planner.objective - 1e-4  # Theorem 7


@pytest.mark.parametrize("key", PLAIN[:5] + EXTRAS + RAMPED, ids=str)
def test_hull_prices_leave_exactly_the_duality_gap(key):
    scenario, brute = case(*key)
    outcome = be.clear(scenario, "convex-hull", gap=0)
    assert sum(outcome.audit.lost_opportunity.values()) == approx(brute.hull_welfare() - outcome.welfare, abs=0.05)
    assert outcome.max_deviation_gain == 0


def test_the_random_markets_are_not_trivial():
    outcomes = [
        (be.clear(case(*key)[0], "lost-opportunity"), be.clear(case(*key)[0])) for key in PLAIN + EXTRAS + RAMPED
    ]
    assert sum(planner.compensation == 0 for planner, _ in outcomes) >= 3
    assert sum(joint.objective > planner.objective + 1 for planner, joint in outcomes) >= 10
    assert sum(np.ptp(joint.prices.to_numpy(), axis=1).max() > 1 for _, joint in outcomes) >= 5


@pytest.mark.parametrize("seed", [164, 171, 192, 240, 283])
@pytest.mark.parametrize(("power", "price"), [(300, 100), (0.01, 1), (1, 0.001)])
def test_the_units_of_power_and_money_do_not_matter(seed, power, price):
    scenario, brute = case(seed, seed % 3 == 0, seed % 2 == 0)
    for rule in ("binary-equilibrium", "no-loss"):
        outcome = be.clear(in_other_units(scenario, power, price), rule)
        assert outcome.status == "optimal"
        assert outcome.objective / power / price == approx(brute.optimum(rule), abs=0.02)


# Features, seed, ramps and extras. In each, the welfare optimum leaves a unit a lost opportunity.
EXTENDED = [
    (("reserves",), 0, False, False),
    (("reserves",), 1, True, True),
    (("reserves",), 6, True, False),
    (("storage",), 2, True, False),
    (("storage",), 12, False, True),
    (("reserves", "storage"), 0, False, False),
    (("contingencies",), 2, False, True),
    (("contingencies",), 2, False, False),
    (("losses",), 0, False, False),
    (("contingencies", "losses"), 12, False, False),
    (FEATURES, 6, False, True),
    (FEATURES, 3, True, True),
]


@cache
def extended_case(*key):
    scenario = market_with(*key, shape=(2, 2))
    return scenario, BruteForce(scenario)


@pytest.mark.parametrize(("number", "key"), list(enumerate(EXTENDED)), ids=str)
def test_joint_rules_with_reserves_storage_outages_and_losses(number, key):
    scenario, brute = extended_case(*key)
    methods = ["auto", "compact"]
    if not (scenario.reserves or scenario.storage):
        shifted_outages = scenario.contingencies and any(line.phase_shift for line in scenario.lines)
        methods += ["table"] if shifted_outages else ["table", "kkt"]
    for rule in ("binary-equilibrium", JOINT_RULES[1 + number % 2]):
        expected = brute.optimum(rule)
        for method in methods:
            outcome = be.clear(scenario, rule, method=method, gap=0)
            assert (outcome.status, outcome.objective) == ("optimal", close(expected)), (rule, method)
            assert outcome.audit.passed and outcome.audit.prices_support_dispatch


@pytest.mark.parametrize("key", EXTENDED, ids=str)
def test_two_stage_rules_with_reserves_storage_outages_and_losses(key):
    scenario, brute = extended_case(*key)
    planner, hull = be.clear(scenario, "lost-opportunity", gap=0), be.clear(scenario, "convex-hull", gap=0)
    assert planner.welfare == close(brute.dispatches[0].welfare)
    for g, generator in enumerate(scenario.generators):
        reserves = [planner.reserve_prices.iloc[:, k] for k, _ in offers(scenario, generator)]
        best, _ = brute.best_response(g, np.concatenate([planner.prices[generator.node], *reserves]))
        assert planner.generators.loc[generator.name, ["profit", "compensation"]].sum() == close(best)
    assert sum(hull.audit.lost_opportunity.values()) == approx(brute.hull_welfare() - hull.welfare, abs=0.05)


@pytest.mark.parametrize("key", EXTENDED, ids=str)
def test_each_feature_changes_the_market_that_it_is_tested_on(key):
    scenario, brute = extended_case(*key)
    for feature in key[0]:
        assert BruteForce(without(scenario, feature)).dispatches[0].welfare != close(brute.dispatches[0].welfare)
