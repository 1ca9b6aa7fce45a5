"""The audit must fail on every kind of tampering."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.auditing.deviation import best_plans, plan_profit
from bineq_env.auditing.report import Claims, audit_clearing
from bineq_env.data.promise import Promise
from tests import brute
from tests.markets import one_node, random_market, unit


@pytest.fixture(scope="module")
def outcome(six_node):
    return be.clear(six_node)


def test_the_untouched_outcome_passes(six_node, outcome):
    report = be.audit(six_node, outcome.replace(prices=outcome.prices))
    assert report.is_equilibrium and report.problems == ()


@pytest.mark.parametrize("period", [1, 2])
@pytest.mark.parametrize("node", ["n1", "n2", "n3", "n4", "n5", "n6"])
@pytest.mark.parametrize("change", [0.01, -5])
def test_any_changed_price_is_caught(six_node, outcome, period, node, change):
    prices = outcome.prices
    prices.loc[period, node] += change
    report = be.audit(six_node, outcome.replace(prices=prices))
    assert not report.prices_support_dispatch and not report.is_equilibrium


def test_prices_shifted_together_are_caught(six_node, outcome):
    report = be.audit(six_node, outcome.replace(prices=outcome.prices + 1))
    assert report.lost_opportunity["network"] == 0 and not report.prices_support_dispatch


@pytest.mark.parametrize(("change", "gain"), [(-0.01, 0.01), (-65, 65), (10, 0)])
def test_too_little_or_too_much_compensation_is_caught(six_node, outcome, change, gain):
    payments = outcome.generators.compensation.copy()
    payments["g4"] += change
    report = be.audit(six_node, outcome.replace(compensation=payments))
    assert not report.payments_follow_rule and not report.is_equilibrium
    assert report.deviation_gains["g4"] == approx(gain)


def test_a_changed_schedule_is_caught(six_node, outcome):
    for name in outcome.commitment:
        commitment = outcome.commitment
        commitment.loc[1, name] = 1 - commitment.loc[1, name]
        assert not be.audit(six_node, outcome.replace(commitment=commitment)).feasible


def test_a_feasible_but_dearer_dispatch_is_caught(six_node, outcome):
    output = outcome.dispatch
    output.loc[1, ["g5", "g6"]] += [5, -5]
    report = be.audit(six_node, outcome.replace(dispatch=output))
    assert report.feasible and not report.prices_support_dispatch


@pytest.mark.parametrize("field", ["output", "served", "flows", "angles", "dumped", "emergency"])
@pytest.mark.parametrize("change", [1.0, np.nan])
def test_any_changed_quantity_is_caught(six_node, outcome, field, change):
    dispatch = outcome._clearing.dispatch
    values = getattr(dispatch, field).copy()
    values[-1, 0] += change
    tampered = replace(outcome, _clearing=outcome._clearing._replace(dispatch=dispatch._replace(**{field: values})))
    assert not be.audit(six_node, tampered).feasible


@pytest.mark.parametrize("field", Claims._fields)
def test_misreported_accounts_are_caught(outcome, field):
    claims = Claims(3060, 7055, outcome.generators.profit.to_numpy(), 3060)
    assert audit_clearing(outcome.market, outcome._clearing, Promise(), claims).accounts_balance
    claims = claims._replace(**{field: getattr(claims, field) + 0.1})
    assert not audit_clearing(outcome.market, outcome._clearing, Promise(), claims).accounts_balance


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"min_up": 3}, "minimum up"),
        ({"min_down": 2}, "minimum down"),
        ({"ramp_up": 5}, "ramps too fast"),
        ({"startup_ramp": 15}, "start-up ramp"),
        ({"shutdown_ramp": 15}, "shut-down ramp"),
        ({"must_run": True}, "cannot be in state 0"),
        ({"available": 30}, "outside 10 to 30"),
    ],
)
def test_an_outcome_is_judged_by_the_scenario_given(limit, message):
    def scenario(**fields):
        return one_node([unit("g", 50, 20, min_output=10, **fields)], [20, 40, 0, 20])

    assert message in " ".join(be.audit(scenario(**limit), be.clear(scenario())).problems)


def test_line_limits_and_foreign_outcomes(six_node, outcome):
    weaker = six_node.replace(lines=[line.replace(capacity=19) for line in six_node.lines])
    assert "is overloaded" in " ".join(be.audit(weaker, outcome).problems)
    with pytest.raises(be.InputError, match="components differ"):
        be.audit("scarf", outcome)


@pytest.mark.parametrize("seed", range(12))
def test_the_dynamic_program_ranks_plans_as_linear_programs_do(seed):
    scenario = random_market(seed, ramps=seed % 4 > 0, extras=seed % 2 == 0, shape=(2, 5))
    prices = np.random.default_rng(seed).uniform(-10, 70, 5).tolist()
    for generator, plant in zip(scenario.generators, be.Market.of(scenario).units):
        expected = {
            p: brute.plan_profit(scenario, generator, p, prices)[0] for p in brute.feasible_plans(scenario, generator)
        }
        assert {plan: profit for profit, plan in best_plans(plant, prices, 32)} == approx(expected, abs=1e-5)
        assert [option.profit for option in best_plans(plant, prices, 2)] == approx(sorted(expected.values())[::-1][:2])
        for plan in np.ndindex(*[2] * 5):
            assert (plan_profit(plant, prices, plan) is not None) == (plan in expected) == (plant.repair(plan) == plan)
            assert plant.repair(plan) in expected
