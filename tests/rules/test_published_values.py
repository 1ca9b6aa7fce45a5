"""Figures from the literature."""

import json

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from tests.markets import CASES, JOINT_RULES, SHARED_DATA, one_node, unit

SECOND_HOUR = [12.8, 11.6, 14, 20, 18.8, 17.6]
WELFARE_OPTIMUM = {"g4": "11", "g5": "11", "g6": "11", "g7": "11", "g8": "11"}
# Huppmann and Siddiqui (2018), section 4: who runs, welfare, compensation, and the first hour's prices.
SIX_NODE = {
    "binary-equilibrium": (
        dict.fromkeys(("g5", "g6", "g7", "g8", "g9"), "11"),
        3060,
        {"g3": 15, "g4": 65, "g9": 5},
        [16.5, 17, 16, 26, 26.5, 27],
    ),
    "no-loss": (WELFARE_OPTIMUM, 3100, {"g3": 300, "g4": 160}, [18, 18, 18, 26, 26, 26]),
    "make-whole": (WELFARE_OPTIMUM, 3100, {"g3": 300, "g4": 160}, [18, 18, 18, 26, 26, 26]),
    "lost-opportunity": (WELFARE_OPTIMUM, 3100, {"g3": 40, "g9": 95}, [18, 18, 18, 26, 26, 26]),
    "uncompensated": (WELFARE_OPTIMUM, 3100, {}, [18, 18, 18, 26, 26, 26]),
    "no-loss-active": (
        {**WELFARE_OPTIMUM, "g3": "11", "g4": "10"},
        3005,
        {"g3": 435, "g4": 425, "g5": 50},
        [13.5, 11, 16, 28.5, 26, 23.5],
    ),
}


def nonzero(series):
    return series[series != 0].to_dict()


@pytest.mark.parametrize("method", ["compact", "kkt"])
@pytest.mark.parametrize("rule", SIX_NODE)
def test_six_node(six_node, rule, method):
    running, welfare, payments, prices = SIX_NODE[rule]
    outcome = be.clear(six_node, rule, method=method)
    assert {name: plan for name, plan in outcome.incentives.schedule.items() if "1" in plan} == running
    assert outcome.welfare == approx(welfare)
    assert nonzero(outcome.generators.compensation) == approx(payments)
    assert outcome.prices.to_numpy() == approx(np.array([prices, SECOND_HOUR]))
    assert outcome.status == "optimal"
    assert outcome.bound == approx(welfare - sum(payments.values()))


def test_six_node_by_search_alone(six_node):
    assert be.clear(six_node, method="search").objective == approx(2975)


@pytest.mark.parametrize(("rule", "rents"), [("binary-equilibrium", (940, 1480, 640)), ("no-loss", (1160, 1380, 560))])
def test_six_node_rents(six_node, rule, rents):
    outcome = be.clear(six_node, rule)
    assert outcome.rents.surplus[["generators", "consumers", "congestion"]].tolist() == approx(rents)
    assert outcome.rents.total.sum() == approx(outcome.welfare)


def test_six_node_deviations(six_node):
    assert nonzero(be.clear(six_node, "make-whole").generators.deviation_gain) == approx({"g9": 95})
    assert be.clear(six_node, "no-loss-active").generators.profit[["g3", "g4", "g8"]].tolist() == approx(
        [-435, -425, 555]
    )


def test_the_optimum_moves_at_a_weight_of_0_8(six_node):
    for weight, expected in ((0.79, (3100, 135)), (0.81, (3060, 85))):
        outcome = be.clear(six_node, compensation_weight=weight)
        assert (outcome.welfare, outcome.compensation) == approx(expected)


def test_six_node_hull_prices_need_less_compensation_but_do_not_support_the_dispatch(six_node):
    outcome = be.clear(six_node, "convex-hull")
    assert sum(outcome.audit.lost_opportunity.values()) == approx(22.071, abs=1e-3)
    assert outcome.compensation < 85
    assert outcome.audit.passed and not outcome.audit.prices_support_dispatch and not outcome.audit.is_equilibrium


@pytest.mark.parametrize("method", ["auto", "kkt", "search"])
@pytest.mark.parametrize(("name", "expected"), json.loads((CASES / "expected.json").read_text()).items())
@pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
@pytest.mark.sweep
def test_small_cases(name, expected, method):
    scenario = be.load_scenario(CASES / f"{name}.json")
    for rule in JOINT_RULES:
        outcome = be.clear(scenario, rule, method=method, effort=0.3)
        assert outcome.objective == approx(expected[rule], abs=1e-3)
        assert outcome.bound >= expected[rule] - 1e-3
    assert be.clear(scenario, "make-whole", method=method).welfare == approx(expected["welfare-optimum"], abs=1e-3)


def scarf(demand):
    scenario = be.load_scenario("scarf")
    return scenario.replace(loads=[scenario.loads[0].replace(demand=demand)])


@pytest.mark.parametrize(
    ("demand", "cost", "marginal", "lost", "hull", "uplift"),
    [(10, 65, 7, 86, 44 / 7, 2.143), (22, 142, 3, 76, 44 / 7, 3.714), (61, 388, 3, 205, 101 / 16, 3.875)],
)
def test_scarf_as_in_hogan_and_ring_2003(demand, cost, marginal, lost, hull, uplift):
    outcome = be.clear(scarf(demand), "lost-opportunity")
    assert (outcome.production_cost, outcome.prices.iloc[0, 0], outcome.compensation) == approx((cost, marginal, lost))
    outcome = be.clear(scarf(demand), "convex-hull")
    assert (outcome.prices.iloc[0, 0], outcome.compensation) == approx((hull, uplift), abs=1e-3)
    assert be.clear(scarf(demand), "relaxed").prices.iloc[0, 0] == approx(hull)


def test_oneill_contracts_on_scarf():
    units = be.clear("scarf", "oneill").generators
    paid = {(name.rsplit("-", 1)[0], amount) for name, amount in nonzero(units.compensation).items()}
    assert paid == {("smokestack", 53), ("high-tech", 23)}
    assert (units.profit + units.compensation == 0).all()


def check_hua_and_baldick(scenario, cost, marginal, lost, hull, uplift):
    for rule, prices, payments in (("lost-opportunity", marginal, lost), ("convex-hull", hull, uplift)):
        outcome = be.clear(scenario, rule)
        assert outcome.production_cost == approx(cost)
        assert outcome.prices["a"].tolist() == approx(prices)
        assert outcome.generators.compensation.tolist() == approx(payments, abs=1e-4)


def test_hua_and_baldick_2017_example_1():
    units = [unit("u1", 50, 50, min_output=10, startup_cost=100), unit("u2", 50, 10, min_output=50, startup_cost=100)]
    check_hua_and_baldick(one_node(units, [35]), 1850, [50], [100, 1900], [12], [1430, 0])


def test_hua_and_baldick_2017_example_2_with_ramps():
    def ramps(rate):
        return dict.fromkeys(("ramp_up", "ramp_down", "startup_ramp", "shutdown_ramp"), rate)

    units = [unit("u1", 100, 60, **ramps(120)), unit("u2", 100, 56, no_load_cost=600, **ramps(60))]
    check_hua_and_baldick(one_node(units, [70, 100, 170]), 20960, [60] * 3, [0, 560], [60, 60, 65.6], [168, 0])


@pytest.mark.skipif(not (SHARED_DATA / "rts48").is_dir(), reason="needs the 48-node data")
def test_48_nodes():
    scenario = be.load_scenario(SHARED_DATA / "rts48" / "rts48-unfav-day1.json")
    planner, joint = (be.clear(scenario, rule, effort=0.2) for rule in ("lost-opportunity", "binary-equilibrium"))
    assert planner.welfare == approx(12.071e6, abs=500)
    assert joint.audit.is_equilibrium and joint.status == "feasible"
    assert planner.objective < joint.objective < 12_062_439 + 5000 < joint.bound
