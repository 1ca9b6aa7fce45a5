"""Stating a rule by its parts."""

import pickle
from itertools import product
from typing import get_args

import pytest
from pytest import approx

import bineq_env as be
from bineq_env.rules import commitment
from bineq_env.rules.parts import PRESETS, Payments
from bineq_env.rules.protocol import find_rule
from bineq_env.rules.two_stage import Prices
from tests.markets import FEATURES, market_with, random_market

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
MY_RULE = be.RuleParts(name="mine", prices="aic")


def meaningful():
    for parts in product(("welfare", "joint"), get_args(Prices), get_args(Payments)):
        try:
            yield be.RuleParts(**dict(zip(("commitment", "prices", "payments"), parts)))
        except be.InputError:
            continue


@pytest.mark.parametrize(
    ("given", "name"),
    [
        *((name, name) for name in PRESETS),
        (" make-whole , lookahead = 4 ", "make-whole,lookahead=4"),
        ({"preset": "make-whole", "lookahead": 4}, "make-whole,lookahead=4"),
        ("make-whole,lookahead=0,mitigation=none", "make-whole"),
        ("payments=losses-by-period,prices=relaxed", "prices=relaxed,payments=losses-by-period"),
        ("convex-hull,prices=marginal", "lost-opportunity"),
        ({"prices": "as-bid"}, "pay-as-bid"),
        ("lookahead=6,mitigation=true,conduct_share=0.2,impact_share=0.1", "mitigated"),
        ("mitigated,lookahead=0", "make-whole,mitigation=conduct-and-impact,conduct_share=0.2,impact_share=0.1"),
        ("commitment=joint,compensation-weight=0.25", "no-loss,compensation_weight=0.25"),
        ({"mitigation": True, "impact_share": 1e-7}, "make-whole,mitigation=conduct-and-impact,impact_share=1e-07"),
        (f"{__name__}:MY_RULE,lookahead=2", "aic,lookahead=2"),
    ],
)
def test_a_rules_name_reads_back(given, name):
    rule = find_rule(given)
    assert rule.name == name
    assert find_rule(name) == rule == pickle.loads(pickle.dumps(rule)) == find_rule(rule.to_dict())


def test_a_named_rule_has_a_spec_and_a_changed_one_loses_the_name(six_node):
    assert (MY_RULE.spec, be.clear(six_node, MY_RULE).rule) == ("aic", "mine")
    assert MY_RULE.replace(lookahead=1).name == "aic,lookahead=1"


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("binary-equilibrium,prices=relaxed", "chooses among the prices that support"),
        ("vcg,commitment=joint", "only if the commitment maximises welfare"),
        ("uncompensated,commitment=joint", "nothing to weigh"),
        ("pay-as-bid,payments=losses", "nothing is left to pay"),
        ("oneill,prices=aic", "duals"),
        ("vcg,lookahead=1", "never settled"),
        ("make-whole,compensation_weight=2", "no effect"),
        ("make-whole,conduct_share=0.1", "no effect without mitigation"),
        ("relaxed,fast_start_hours=2", "no effect"),
        ("make-whole,lookahed=4", "Did you mean 'lookahead'"),
        ("make-whole,lookahead=1.5", "whole number"),
        ("make-whole,lookahead=1,lookahead=2", "twice"),
        ("make-whole,no-loss", "Write one rule"),
        ("prices=cheap", "'marginal'"),
        ("pay-as-bit", "Did you mean 'pay-as-bid'"),
        ("json:JSONDecoder,lookahead=1", "not made of parts"),
        ({"preset": 3}, "Write a rule's name"),
        ({"name": "vcg"}, "preset with other parts"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(rule, reason):
    with pytest.raises(be.InputError, match=reason):
        find_rule(rule)


def test_options_override_a_rules_settings(six_node):
    """The paper's optimum has a welfare of 3100 below a weight of 0.8, and of 3060 above."""
    light = "binary-equilibrium,compensation_weight=0.5"
    assert be.clear(six_node, light).objective == approx(3100 - 135 / 2)
    assert be.clear(six_node, light, options=be.ClearingOptions(), gap=0).welfare == approx(3100)
    assert be.clear(six_node, light, compensation_weight=1).welfare == approx(3060)
    assert be.clear(six_node, "make-whole,lookahead=4", lookahead=0).compensation == 460
    assert be.clear(six_node, "make-whole").options.to_dict() == {}


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(1, 5))])
def test_every_combination_passes_its_audit(seed):
    scenario = market_with(FEATURES[: seed % 5], seed, ramps=seed % 2 == 1, extras=seed % 3 == 1)
    rules = list(meaningful())
    assert len({rule.name for rule in rules}) == 35
    for rule in rules:
        assert be.clear(scenario, rule.name).audit.passed


def test_rules_share_a_commitment_and_results_do_not_depend_on_that(monkeypatch):
    solves, solve = [], commitment.solve
    monkeypatch.setattr(commitment, "solve", lambda *arguments: solves.append(1) or solve(*arguments))
    scenario, rules = random_market(3, ramps=True), ("convex-hull", "relaxed", "aic", "make-whole", "convex-hull")
    shared = [be.clear(scenario, rule).to_dict() for rule in rules]
    assert len(solves) == 1
    for rule, expected in zip(rules, shared):
        commitment.forget_commitments()
        assert be.clear(scenario, rule).to_dict() == expected

    solves.clear()
    load, *others = scenario.loads
    be.clear(scenario.replace(loads=[load.replace(demand=1), *others]), "make-whole")
    be.clear(scenario, "make-whole", gap=0.01)
    for _ in range(2):
        be.clear(scenario, "make-whole", time_limit=60)
    assert len(solves) == 4
