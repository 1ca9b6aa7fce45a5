import os
import signal
import subprocess
import sys
import threading
from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import bineq_env as be
from bineq_env.solver import policy
from bineq_env.solver.goal import Goal
from bineq_env.solver.methods import chains, findings
from bineq_env.solver.methods.lagrangian import lagrangian_bound
from bineq_env.solver.methods.period_bound import bound_by_periods
from bineq_env.solver.methods.planner import Planner
from bineq_env.solver.run import Run
from bineq_env.solver.turns import Turn, in_order, take_turns
from tests.brute import BruteForce
from tests.markets import CASES, JOINT_RULES, one_node, random_market, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


@pytest.fixture(scope="module")
def scenario():
    return be.synthetic_scenario(10, 6, 12, seed=3)


@pytest.mark.parametrize("rule", JOINT_RULES)
def test_auto_repeats_from_a_seed_and_beats_the_two_stage_rule(scenario, rule):
    outcome = be.clear(scenario, rule, seed=1, effort=0.5)
    assert outcome.to_dict() == be.clear(scenario, rule, seed=1, effort=0.5).to_dict()
    two_stage = be.clear(
        scenario, "lost-opportunity" if rule == "binary-equilibrium" else "make-whole", seed=1, effort=0.5
    )
    assert (
        two_stage.objective - 1e-6
        <= outcome.objective
        <= outcome.bound
        <= two_stage.bound + two_stage.compensation + 1e-3
    )


def test_weights_and_budgets_steer_the_search(scenario):
    plain = be.clear(scenario, compensation_weight=0.1)
    assert be.clear(scenario, compensation_weight=20).compensation < plain.compensation
    assert (
        be.clear(scenario, compensation_weight=0.1, budget=0.9 * plain.compensation).compensation
        <= 0.9 * plain.compensation
    )
    with pytest.raises(be.NoEquilibriumError) as caught:
        be.clear(scenario, budget=0)
    assert caught.value.proven  # by the bound alone: the hull's welfare is above the optimum


@pytest.mark.parametrize("method", ["compact", "search"])
def test_any_stop_leaves_an_audited_equilibrium(scenario, method):
    seen = []
    stopped = be.clear(
        scenario, method=method, time_limit=600, cores=1, progress=lambda p: seen.append(p) or len(seen) > 2
    )
    hurried = be.clear(scenario, method=method, time_limit=0.001)
    assert stopped.audit.is_equilibrium and hurried.audit.is_equilibrium
    assert hurried.status == "feasible" and hurried.bound >= stopped.objective
    assert len(seen) < 10 and seen[-1].seconds > 0


@pytest.mark.parametrize("seed", range(6))
def test_the_lagrangian_bound_is_valid(seed):
    scenario = random_market(seed, extras=seed % 2 == 0)
    run = Run(be.Market.of(scenario), Goal(), be.ClearingOptions())
    list(lagrangian_bound(run, findings.Findings(run.market, run.goal)))
    assert np.inf > run.market.demand_value - run.bound >= BruteForce(scenario).hull_welfare() - 1e-4


def bounded_by_periods(scenario, weight):
    """The objective's bound from the welfare relaxation alone, and then from exact pricing of each period."""
    run = Run(be.Market.of(scenario), Goal("deviation", weight), be.ClearingOptions())
    known = findings.Findings(run.market, run.goal)
    run.offer(known.start)
    list(in_order(lagrangian_bound(run, known), Planner(run, known, 1.0).relaxation()))
    relaxed = run.bound
    list(bound_by_periods(run, known))
    assert not run.warnings
    return run.market.demand_value - relaxed, run.market.demand_value - run.bound


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_by_periods_is_valid(seed):
    scenario, weight = random_market(seed, extras=seed % 2 == 0), (1.0, 0.3, 4.0)[seed % 3]
    assert bounded_by_periods(scenario, weight)[1] >= BruteForce(scenario).optimum("binary-equilibrium", weight) - 1e-4


def test_the_bound_by_periods_closes_much_of_the_gap(scenario):
    relaxed, priced = bounded_by_periods(scenario, 1.0)
    optimum = be.clear(scenario, method="table").objective
    assert optimum - 1e-3 <= priced <= optimum + 0.7 * (relaxed - optimum)


@pytest.mark.parametrize("ramps", [False, True])
@pytest.mark.thorough
def test_the_path_for_very_large_markets(monkeypatch, ramps):
    """Limits are watched only once they are broken, and ramps are left to the evaluation."""
    scenario = be.synthetic_scenario(10, 6, 12, seed=3, ramps=ramps)
    exact = be.clear(scenario, "make-whole", method="compact")
    monkeypatch.setattr(policy, "LARGE", 10)
    monkeypatch.setattr(findings, "_MOST_FACTORS", 0)
    planned = be.clear(scenario, "lost-opportunity")
    assert planned.welfare > exact.welfare - (0.1 if ramps else 0.002) * exact.production_cost
    outcome = be.clear(scenario)
    assert outcome.audit.is_equilibrium and outcome.objective >= planned.objective
    assert ramps or outcome.objective > planned.objective  # a search that ignores ramps may find nothing better
    patient = be.clear(scenario, "make-whole", effort=10)
    assert patient.status == "optimal" and patient.welfare == pytest.approx(exact.welfare, abs=1)


def test_a_week_in_one_day_and_more_units_than_bits():
    long = be.clear(be.synthetic_scenario(4, 2, 336, seed=1), method="search", effort=0.01)
    wide = be.clear(be.synthetic_scenario(70, 4, 3, seed=1), effort=0.5)
    assert long.audit.is_equilibrium and long.gap < 0.3
    assert wide.audit.is_equilibrium and wide.gap < 0.02


def test_more_islands_than_the_kernel_takes(monkeypatch):
    scenario = next(s for k in range(99) if not (s := random_market(k, shape=(2, 3))).lines and len(s.nodes) > 1)
    monkeypatch.setattr(policy, "KERNEL_ISLANDS", 1)
    outcome = be.clear(scenario, "make-whole", method="search")
    assert outcome.status == "optimal" and outcome.welfare == approx(BruteForce(scenario).dispatches[0].welfare)


def test_the_search_sees_a_price_inside_a_tie():
    """By hand: `block` alone costs 2,600, and a price from 26 to 27.67 leaves nobody tempted. At the ends of the tie,
    20 and 60, units are owed 600 or more, and running `flexible` for 2,800 would seem better."""
    generators = [
        unit("block", 100, 20, no_load_cost=600),
        unit("idle", 100, 30, no_load_cost=1000),
        unit("flexible", 150, 27, startup_cost=100),
    ]
    outcome = be.clear(one_node(generators, [100], 60), method="search", effort=0.01)
    assert (outcome.production_cost, outcome.compensation) == (approx(2600), 0)
    assert 26 - 1e-6 <= outcome.prices.iloc[0, 0] <= 27 + 100 / 150 + 1e-6


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (CASES / "nordland.xlsx", {"method": "search"}),
        (CASES / "nordland.xlsx", {"rule": "no-loss"}),
        (be.synthetic_scenario(22, 6, 24, seed=4), {"method": "search", "seed": 3}),
        (be.synthetic_scenario(8, 4, 12, seed=2, ramps=True), {}),
    ],
    ids=["ties", "table", "two chains", "ramps"],
)
def test_more_effort_evaluates_the_same_commitments_and_then_more(monkeypatch, source, options):
    offer, runs, objectives = Run.offer, [], []
    monkeypatch.setattr(Run, "offer", lambda run, plans: runs[-1].append(plans.tolist()) or offer(run, plans))
    for effort in (0.002, 0.03, 0.1, 0.3):
        runs.append([])
        objectives.append(be.clear(source, effort=effort, **options).objective)
    assert all(more[: len(less)] == less for less, more in pairwise(runs))
    assert objectives == sorted(objectives) and len(runs[-1]) > len(runs[0])


def test_turns_follow_their_shares_and_wait_for_a_declared_cost(six_node):
    log = []

    def method(name, *costs):
        for cost in costs:
            yield cost
            log.append(name)

    run = Run(be.Market.of(six_node), Goal(), be.ClearingOptions())
    take_turns(run, [Turn(method("a", *[1] * 99)), Turn(method("b", *[1] * 99), 0.5), Turn(method("c", 50))], 30)
    assert (log.count("a"), log.count("b"), log.count("c")) == (11, 5, 0)


def test_the_result_does_not_depend_on_the_cores():
    scenario = be.synthetic_scenario(22, 6, 24, seed=4)
    one, two = (be.clear(scenario, method="search", effort=0.1, cores=cores) for cores in (1, 2))
    assert one.commitment.equals(two.commitment) and one.bound == two.bound


def test_a_failed_helper_loses_nothing(monkeypatch):
    legs, kept = chains.Chain.legs, []

    def failing(chain, episode):
        for k, _ in enumerate(legs(chain, episode)):
            if threading.current_thread().name.startswith("bineq-search") and k == 8:
                kept.append(chain.found)
                raise MemoryError
            yield

    monkeypatch.setattr(chains.Chain, "legs", failing)
    monkeypatch.setattr("bineq_env.solver.methods.search.usable_cores", lambda most: 2)
    outcome = be.clear(be.synthetic_scenario(22, 6, 24, seed=4), method="search", effort=0.1)
    (found,) = kept
    assert outcome.objective >= outcome.market.demand_value - found.rank[1] - 1
    assert outcome.audit.is_equilibrium and any("helper" in warning for warning in outcome.warnings)


def test_helpers_end_with_a_search_that_is_stopped(scenario):
    market, goal = be.Market.of(scenario), Goal("deviation", 1.0)
    known = findings.Findings(market, goal)
    team = [chains.Chain(market, known.lp, goal, seed) for seed in np.random.SeedSequence(0).spawn(2)]
    endless = chains.Episode(goal, known.start, 1000.0, 100.0, 3600.0, 0.1)
    with closing(chains.run_side_by_side(team, [endless] * 2, 2)) as steps:
        next(steps)
        assert any(thread.name.startswith("bineq-search") for thread in threading.enumerate())
    assert not any(thread.name.startswith("bineq-search") for thread in threading.enumerate())


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_nothing_outlives_a_terminated_search():
    script = (
        "import bineq_env as be\n"
        "say = lambda p: p.stage == 'search' and p.objective and print(flush=True)\n"
        "be.clear(be.synthetic_scenario(22, 6, 24), method='search', time_limit=600, cores=2, progress=say)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, start_new_session=True) as process:
        assert process.stdout.readline()
        process.terminate()
        assert process.wait() == -signal.SIGTERM
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


@pytest.mark.sweep
def test_the_exact_stage_confirms_or_improves_the_search():
    scenario = be.synthetic_scenario(5, 3, 12, seed=1)
    proven, searched = be.clear(scenario, method="compact"), be.clear(scenario, method="search")
    assert proven.status == "optimal"
    assert searched.objective - 1e-3 <= proven.objective <= searched.bound + 1e-3
