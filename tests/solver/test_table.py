"""The table form against brute force, the compact form and the optima that another program reached."""

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver.methods import search, table
from bineq_env.solver.table import lister
from tests.markets import CASES, JOINT_RULES, one_node, random_market, unit
from tests.solver.hard_markets import RIGHT, WELFARE_RULE, Problem, optimum, verdict

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
# Reached by an integer program over the whole table, with one price for each tie.
SMALL_WEEK = (18_104_947, 17_836_672, 18_175_225, 19_090_575, 18_221_239, 18_165_419, 16_486_486)


@pytest.fixture
def alone(monkeypatch):
    """The search has no time to find anything, and the programs that would take over may not."""
    monkeypatch.setattr(search, "_FIRST_SECONDS", 1e-12)
    monkeypatch.setattr("bineq_env.solver.policy.solve_program", lambda *_: pytest.fail("the table did not close"))


def problem_of(seed, shape=None):
    random, scenario = np.random.default_rng(seed), random_market(seed, extras=seed % 2 == 0, shape=shape)
    if (rule := (*JOINT_RULES, "binary-equilibrium", WELFARE_RULE)[seed % 5]) == WELFARE_RULE:
        return Problem(scenario, rule)
    return Problem(scenario, rule, random.choice([1, 1, 0, 0.2, 4]), random.choice([None, None, None, 0, 150]))


@pytest.mark.parametrize("seed", range(60))
def test_against_brute_force(seed, alone):
    problem = problem_of(seed)
    assert verdict(problem, "table", optimum(problem)) == RIGHT


@pytest.mark.parametrize("seed", range(16))
def test_against_the_compact_form_with_a_narrow_sieve_and_growing_tables(seed, monkeypatch, request):
    scenario, rule, weight, _ = problem = problem_of(seed, shape=(4, 5))._replace(budget=None)
    other = be.clear(scenario, rule, method="compact", compensation_weight=weight)
    request.getfixturevalue("alone")
    for name, value in (("_FIRST_WIDTH", 3), ("_SPLITTING_WIDTH", 9), ("_WIDENING_OF_HALVES", 2), ("_SURE_UNITS", 2)):
        monkeypatch.setattr(table, name, value)
    assert verdict(problem, "table", other.welfare if rule == WELFARE_RULE else other.objective) == RIGHT


@pytest.mark.parametrize("day", range(1, 8))
def test_every_day_of_the_small_week_is_proven_by_default(day):
    outcome = be.clear("small-week", day=day)
    assert outcome.status == "optimal" and outcome.objective == approx(SMALL_WEEK[day - 1], abs=1)


def test_a_day_of_sixteen_units():
    outcome = be.clear("medium-week", day=2, method="table")
    assert outcome.status == "optimal" and outcome.objective == approx(46_017_918, abs=1)


def test_a_workbook_in_round_numbers_needs_the_whole_range_of_its_ties():
    """With one price for each tie, the best objective would seem to be 304,283,786."""
    outcome, planned = (be.clear(CASES / "nordland.xlsx", rule) for rule in ("binary-equilibrium", "make-whole"))
    assert outcome.status == "optimal" and outcome.objective == approx(304_298_576, abs=1)
    assert planned.status == "optimal" and planned.welfare == approx(304_341_081, abs=1)


def test_a_day_in_which_every_price_ties(alone):
    """By hand: demand is a sum of blocks. At 24 and 34 in turn, each running unit just covers its costs or more."""
    generators = [unit(f"u{k}", 100, 20 + 10 * k, min_output=100, no_load_cost=400) for k in range(4)]
    outcome = be.clear(one_node(generators, [100, 200] * 12, 500), method="table")
    assert (outcome.status, outcome.compensation) == ("optimal", 0)
    assert outcome.production_cost == approx(24 * 2400 + 12 * 3400)


def test_no_equilibrium_within_a_budget_is_proven_on_a_whole_day():
    with pytest.raises(be.NoEquilibriumError) as caught:
        be.clear("small-week", budget=0)
    assert caught.value.proven


def test_a_table_that_lacks_the_incumbent_proves_nothing(monkeypatch):
    rows = lister.Lister.rows

    def too_dear(*arguments):
        listed = yield from rows(*arguments)
        return listed._replace(cost=listed.cost + 500)

    monkeypatch.setattr(lister.Lister, "rows", too_dear)
    outcome = be.clear("small-week", effort=0.2)
    assert outcome.status == "feasible" and outcome.bound >= SMALL_WEEK[0] - 1
    assert any("was dropped" in warning for warning in outcome.warnings)


def test_a_table_that_is_too_large_leaves_the_proof_to_the_compact_form(monkeypatch):
    monkeypatch.setattr(table, "_MOST_NUMBERS", 9)
    outcome = be.clear("six-node", method="table")
    assert outcome.status == "optimal" and outcome.objective == approx(2975)


@pytest.mark.parametrize(
    ("arguments", "message"), [({"generators": 60}, "up to 48 units"), ({"ramps": True}, "no ramp limits")]
)
def test_what_the_table_cannot_take_is_refused(arguments, message):
    with pytest.raises(be.InputError, match=message):
        be.clear(be.synthetic_scenario(**arguments), method="table")
