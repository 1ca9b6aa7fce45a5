import json
import pickle

import pytest
from pytest import approx

import bineq_env as be
from tests.markets import one_node, unit


class HalfRefund:
    name = "half-refund"

    def clear(self, market, options):
        outcome = be.clear(market, "make-whole", options=options)
        return outcome.replace(compensation=outcome.generators.compensation / 2)


class Boastful(HalfRefund):
    incentive_compatible = True


def test_a_users_rule_works_as_object_class_and_name(six_node):
    for rule in (HalfRefund(), HalfRefund, f"{__name__}:HalfRefund"):
        outcome = be.clear(six_node, rule)
        assert (outcome.rule, outcome.compensation, outcome.status) == ("half-refund", 230, "feasible")
    assert be.simulate(six_node, HalfRefund(), "follow").days.compensation.tolist() == [230]


def test_a_broken_promise_raises(six_node):
    with pytest.raises(be.AuditError, match="g9 gains 95"):
        be.clear(six_node, Boastful())
    with pytest.raises(be.AuditError):
        be.parallel_env(six_node, Boastful()).reset()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rule": "make-hole"}, "Did you mean 'make-whole'"),
        ({"rule": "no_such_module:Rule"}, "needs the module 'no_such_module'"),
        ({"rule": "json:JSONDecoder"}, "is not a rule"),
        ({"rule": "json:Decoder"}, "has no 'Decoder'"),
        ({"method": "fast"}, "method is 'fast'"),
        ({"timelimit": 3}, "Did you mean 'time_limit'"),
        ({"compensation_weight": -1}, "at least 0"),
        ({"gap": float("nan")}, "finite"),
        ({"rule": "make-whole", "budget": 10}, "cannot keep a `budget`"),
    ],
)
def test_bad_options(six_node, arguments, message):
    with pytest.raises(be.InputError, match=message):
        be.clear(six_node, **arguments)


def test_a_budget_of_zero_gives_a_pure_nash_equilibrium_or_says_that_none_exists(six_node):
    with pytest.raises(be.NoEquilibriumError, match="no pure Nash equilibrium exists") as caught:
        be.clear(six_node, budget=0)
    assert pickle.loads(pickle.dumps(caught.value)).proven
    outcome = be.clear(one_node([unit("g", 50, 20, startup_cost=500)], [50], 90), budget=0)
    assert outcome.compensation == 0 and outcome.audit.is_equilibrium


def test_a_budget_that_the_search_misses_is_not_called_impossible(six_node):
    with pytest.raises(be.NoEquilibriumError, match="none is ruled out") as caught:
        be.clear(six_node, budget=60, method="search", effort=0.05)
    assert not caught.value.proven


def test_incentive_cases_and_switch_values(six_node):
    table = be.clear(six_node).incentives
    assert table.case.tolist() == ["II", "II", "IV", "IV", "I", "I", "I", "I", "III"]
    # g7 earns 715. Its next best is to run in the first hour only: 50 x (26.5 - 12) - 350 - 140.
    assert table.loc["g7", ["alternative", "alternative_profit", "switch_value"]].tolist() == ["10", 235, 480]
    assert table.lost_opportunity[["g3", "g4", "g9"]].tolist() == [15, 65, 5]
    assert be.clear(one_node([unit("g", 50, 20)], [30])).incentives.case.tolist() == ["V"]


def test_alternatives_list_the_best_few_and_the_schedule(six_node):
    outcome = be.clear(six_node, "make-whole")
    g9 = outcome.alternatives().query("generator == 'g9'").set_index("schedule")
    assert g9.profit.to_dict() == approx({"11": 95, "00": 0, "10": -5, "01": -105})
    assert outcome.alternatives(1).query("generator == 'g9'").scheduled.tolist() == [False, True]


def test_dispatch_of_a_given_commitment(six_node):
    commitment = be.clear(six_node).commitment
    assert be.dispatch(six_node, commitment).welfare == approx(3060)
    with pytest.raises(be.InputError, match="shape"):
        be.dispatch(six_node, [[1, 0]])
    with pytest.raises(be.InputError, match=r"g cannot run \[1, 0\]"):
        be.dispatch(one_node([unit("g", 50, 20, min_up=2)], [30, 30]), {"g": [1, 0]})


def test_an_outcome_pickles_and_is_plain_json(six_node):
    outcome = be.clear(six_node, progress=lambda _: None)
    document = json.loads(json.dumps(pickle.loads(pickle.dumps(outcome)).to_dict(), allow_nan=False))
    assert document["generators"]["g9"]["commitment"] == [1, 1] and document["format"] == 1
    table = outcome.prices
    table.iloc[0, 0] = 0
    assert outcome.prices.iloc[0, 0] == 16.5
