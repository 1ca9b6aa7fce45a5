"""Prices that the dispatch leaves a range: cases from the literature, and cases calculated by hand."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.rules import outcome as outcome_module
from bineq_env.solver.evaluation import dispatch
from tests.markets import CASES, JOINT_RULES, one_node, unit

AT_MINIMUM, BICHLER = (CASES / "prices" / f"{name}.json" for name in ("at-minimum-output", "three-hours"))
TIES = ("last-mw", "next-mw", "least-compensation")


def prices(scenario, rule="make-whole", **options):
    return be.clear(scenario, rule, **options).prices.to_numpy().ravel().tolist()


def grid(nodes, lines, generators, demand, **fields):
    return be.Scenario(
        name="test",
        periods=1,
        nodes=list(nodes),
        lines=[{"name": a + b, "from": a, "to": b, "susceptance": 100, "capacity": top} for (a, b), top in lines],
        generators=generators,
        loads=[{"name": f"load-{node}", "node": node, "demand": mw} for node, mw in demand.items()],
        **fields,
    )


@pytest.mark.parametrize("tie", TIES)
@pytest.mark.parametrize("rule", ["make-whole", "lost-opportunity", "uncompensated", "oneill", *JOINT_RULES])
def test_a_plant_at_its_minimum_is_priced_at_its_cost(rule, tie):
    outcome = be.clear(AT_MINIMUM, rule, price_tie=tie)
    assert (outcome.prices["n"].tolist(), outcome.compensation) == ([30, 30], 0)


@pytest.mark.parametrize(
    ("tie", "expected", "refund"),
    [("last-mw", [5, 3, 3], 52), ("next-mw", [5, 3, 5], 28), ("least-compensation", [5, 3, 5], 28)],
)
def test_bichler_knoerr_and_maldonado_2023(tie, expected, refund):
    outcome = be.clear(BICHLER, "make-whole", price_tie=tie)
    assert (outcome.production_cost, outcome.prices["n"].tolist(), outcome.compensation) == (189, expected, refund)


def test_an_outcome_says_what_was_tied():
    outcome = be.clear(BICHLER, "make-whole")
    assert outcome.tied_prices.to_numpy().tolist() == [[2, "n", 3, -500, 3], [3, "n", 3, 3, 5]]
    # At the floor, the 12 MW of the second hour earn 503 less each.
    assert outcome.compensation_range == (28, 52 + 12 * 503, True)
    ties = json.loads(json.dumps(pickle.loads(pickle.dumps(outcome)).to_dict()))["price_ties"]
    assert ties["prices"][1] == {"period": 3, "node": "n", "price": 3, "lowest": 3, "highest": 5}
    assert ties["compensation"] == {"least": 28, "most": 6088, "exact": True}


def test_outcomes_without_ties_or_without_a_known_payment():
    plain = be.clear(one_node([unit("g", 50, 20, no_load_cost=7)], [30]), "make-whole")
    assert plain.tied_prices.empty and plain.compensation_range == (7, 7, True)
    for rule in ("relaxed", "convex-hull"):
        other = be.clear(BICHLER, rule)
        assert other.tied_prices is other.compensation_range is other.to_dict()["price_ties"] is None

    class Copy:
        name = "copy"

        def clear(self, market, options):
            return be.clear(market, "make-whole", options=options)

    own = be.clear(BICHLER, Copy(), price_tie="next-mw")
    assert own.tied_prices.price.tolist() == [3, 5] and own.compensation_range is None
    assert own.replace(prices=own.prices + 1).tied_prices is None


def test_the_most_is_flagged_where_there_are_too_many_corners():
    scenario = one_node([unit("g", 50, 20, must_run=True), unit("h", 10, 30, no_load_cost=50)], [50] * 11, 40)
    # At 40 the idle unit forgoes 10 x 10 - 50 in each hour.
    assert be.clear(scenario, "lost-opportunity").compensation_range == (0, 11 * 50, False)


def test_only_the_cap_limits_a_plant_at_full_output():
    assert prices(one_node([unit("g", 50, 20)], [50]), price_tie="next-mw") == [20]
    assert prices(one_node([unit("g", 50, 20)], [50], 90), price_tie="next-mw") == [90]


def test_an_offer_at_the_floor_is_a_limit_of_its_own():
    wind = [{"name": "wind", "node": "a", "available": 10}]
    generators = [unit("g", 50, 20, min_output=10, must_run=True)]
    assert prices(one_node(generators, [20], renewables=wind, price_floor=0)) == [0]
    assert prices(one_node(generators, [10], price_floor=0)) == [20]


@pytest.mark.parametrize("tie", ["last-mw", "next-mw"])
def test_where_nothing_can_move_the_dearest_running_block_sets_the_price(tie):
    blocks = [unit("g", 50, 20, min_output=50), unit("h", 10, 30, min_output=10), unit("idle", 5, 70, min_output=5)]
    assert prices(one_node(blocks, [60, 50, 0]), price_tie=tie) == [30, 20, 0]


def test_joint_rules_put_compensation_first():
    # Any price from 20 to 90 supports the dispatch, and those from 24 up cover the no-load cost.
    scenario = one_node([unit("g", 50, 20, no_load_cost=200)], [50], 90)
    assert [prices(scenario, "no-loss", price_tie=tie) for tie in TIES] == [[24], [90], [24]]
    assert [prices(scenario, price_tie=tie) for tie in TIES] == [[20], [90], [24]]
    assert prices(scenario, "oneill", price_tie="least-compensation") == [90]


def test_islands_are_priced_apart():
    generators = [unit("g", 50, 20), unit("h", 50, 35, "b", min_output=10), unit("k", 10, 60, "c", min_output=10)]
    assert prices(grid("abcd", [], generators, {"a": 50, "b": 10, "c": 10})) == [20, 35, 60, 0]


def test_a_line_that_is_just_full():
    generators = [unit("g", 100, 10), unit("h", 100, 40, "b", must_run=True)]
    scenario = grid("ab", [("ab", 30)], generators, {"b": 30})
    assert (prices(scenario), prices(scenario, price_tie="next-mw")) == ([10, 10], [10, 40])


def test_in_a_loop_the_lowest_prices_need_not_fit_together():
    # Line ab is just full. The supporting prices are 10, 10 + 2m and 10 + m, for m from 0 to 15.
    generators = [unit("g", 200, 10), unit("h", 100, 40, "b", must_run=True)]
    lines = [("ab", 40), ("ac", None), ("bc", None)]
    assert prices(grid("abc", lines, generators, {"b": 60}), price_tie="next-mw") == approx([10, 40, 25])
    # With the cheap plant at c they are 10 - m, 10 + m and 10, for m from 0 to 30.
    generators[0]["node"] = "c"
    outcome = be.clear(grid("abc", lines, generators, {"b": 120}), "make-whole")
    assert outcome.tied_prices[["lowest", "highest"]].to_numpy() == approx(np.array([[-20, 10], [10, 40]]))
    assert outcome.prices.iloc[0].tolist() == approx([10, 10, 10])  # the node with the demand decides
    assert prices(grid("abc", lines, generators, {"b": 120}), price_tie="next-mw") == approx([-20, 40, 10])


@pytest.mark.parametrize("tie", ["last-mw", "next-mw"])
def test_a_ramp_that_is_just_reached_does_not_send_prices_to_the_floor(tie):
    # The supporting prices are 20 - m and 20 + m, for any m that the floor allows.
    assert prices(one_node([unit("g", 100, 20, ramp_up=10, initially_on=True)], [30, 40]), price_tie=tie) == [20, 20]


def test_a_day_solved_in_several_batches(monkeypatch):
    whole = be.clear(BICHLER, "make-whole").to_dict()
    for columns in (1, 12):
        monkeypatch.setattr(dispatch, "_BATCH_COLUMNS", columns)
        assert be.clear(BICHLER, "make-whole").to_dict() == whole


def test_a_given_commitment():
    on = {"g1": [1, 1, 1], "g2": [0, 1, 1]}
    assert be.dispatch(BICHLER, on).prices["n"].tolist() == [5, 3, 3]
    assert be.dispatch(BICHLER, on, price_tie="next-mw").prices["n"].tolist() == [5, 3, 5]
    with pytest.raises(be.InputError, match=r"price_tie.*last-mw"):
        be.dispatch(BICHLER, on, price_tie="lowest")


def test_environments_and_studies_take_the_option_and_do_not_pay_for_the_ranges(monkeypatch, tmp_path):
    monkeypatch.setattr(outcome_module, "spread", None)
    day = be.simulate(BICHLER, "make-whole", "follow", price_tie="next-mw").to_dict()["days"][0]
    assert day["compensation"] == 28
    rules = [{"rule": "make-whole", "vary": {"price_tie": ["last-mw", "next-mw"]}}]
    result = be.stress({"scenarios": str(BICHLER), "rules": rules, "agents": "follow"}, tmp_path / "out", workers=1)
    assert result.runs.compensation.tolist() == [52, 28]


def test_the_notes_of_the_solver_are_warnings():
    class Noted:
        name = "noted"

        def clear(self, market, options):
            return replace(be.dispatch(market, {"plant": [1, 1]}), _notes=("A bound was dropped.",))

    with pytest.warns(be.MarketWarning, match="A bound was dropped"):
        outcome = be.clear(AT_MINIMUM, Noted())
    assert list(outcome.warnings) == outcome.to_dict()["warnings"] == ["A bound was dropped."]
