import json

import pytest

import bineq_env as be
from bineq_agents import QLearning
from tests.markets import one_node, unit

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")


def small(**options):
    """`a` serves all 50 MW and sets the price, until it asks more than the 16 of `b`."""
    return be.Task(one_node([unit("a", 100, 10), unit("b", 100, 16)], [50]), "make-whole", "a", **{"days": 2} | options)


def test_gains_are_those_worked_out_by_hand():
    agents = ["menu", "best-of-menu", "exploit", be.Offer(energy=0.3), "follow"]
    gains = be.evaluate(small(noise=0), agents, episodes=1, max_clearings=40).scores.gain
    expected = {"honest": 0, "energy+10%": 50, "energy+100%": 0, "energy-10%": -50, "energy=0.3": 150, "follow": 0}
    assert gains[list(expected)].to_dict() == pytest.approx(expected)
    assert gains["energy+50%"] == 250 <= gains["best-of-menu"] <= gains["exploit"]
    assert gains["exploit"] > 295  # just under 16


def test_the_interval_is_students_over_the_episodes_that_simulate_plays():
    from scipy import stats

    class Greedy:
        def offer(self, outlook):
            return "energy+50%"

    task = small()

    def mean(agent, seed):
        days = be.simulate(task.scenario, task.rule, {"a": agent}, seed=seed, days=2, noise=0.05).generators
        return days.query("generator == 'a'").reward.mean()

    gains = [mean(Greedy, seed) - mean("follow", seed) for seed in task.test_seeds[:3]]
    row = be.evaluate(task, Greedy, episodes=3).scores.loc["Greedy"]
    assert (row.low, row.high) == pytest.approx(stats.ttest_1samp(gains, 0).confidence_interval(0.95), abs=0.01)
    assert row.low < row.gain < row.high


def test_rivals_play_in_the_honest_episodes_too():
    class Dear:
        def offer(self, outlook):
            return "energy+50%"

    gains = be.evaluate(small(noise=0, rivals=Dear), ["energy+100%", "best-of-menu"], episodes=1).scores.gain
    assert gains["energy+100%"] == gains["best-of-menu"] == 500


def test_agents_keep_apart_and_are_left_as_they_were():
    learners = [QLearning(), QLearning()]
    scores = be.evaluate(small(), learners, episodes=2).scores
    assert list(scores.index) == ["honest", "q-learning", "q-learning (2)"]
    assert not learners[0].memory.table


def test_a_stop_keeps_whole_episodes():
    with pytest.warns(be.MarketWarning, match="after 1 of 8"):
        result = be.evaluate(small(), "energy+10%", on_progress=lambda done, total: done == 6)
    assert len(result.days) == 4
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["scores"][1]["low"] is None


@pytest.mark.parametrize(("options", "words"), [({"noise": 0}, "Without `noise`"), ({"noise_pool": 3}, "same pool")])
def test_test_days_that_are_not_new_are_named(options, words):
    with pytest.warns(be.MarketWarning, match=words):
        be.evaluate(small(**options), "honest", episodes=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: be.evaluate(small(), "self-comit"), "Did you mean 'self-commit'"),
        (lambda: be.evaluate(small(), "follow", episodes=0), "episodes is 0"),
        (lambda: be.Task("six-node"), "needs `generator`.*g1, g2"),
        (lambda: be.Task("SelfComit-v0"), "Did you mean 'SelfCommit-v0'"),
        (lambda: be.Task("toy"), "no task"),
        (lambda: be.Task("Toy-v0", generator="g10"), "no generator"),
        (lambda: be.Task("Toy-v0", noise=0.1).references, "Only the suite's"),
        (lambda: be.train(small(), seed=small().test_seeds[0]), "seed is"),
        (lambda: be.train(small(), inputs="demand"), "no field 'demand'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(be.InputError, match=message):
        call()


def test_scores_from_unproven_clearings_say_so():
    task = be.Task("five-plants", "binary-equilibrium", "steam", days=1, effort=0.3)
    with pytest.warns(be.MarketWarning, match=r"only feasible \(1 of 1 for slow\), with gaps of up to \d"):
        result = be.evaluate(task, {"slow": be.Offer(energy=-0.5, ramp=50)}, episodes=1)
    assert result.days.set_index("agent").status.to_dict() == {"honest": "optimal", "slow": "feasible"}
    assert not be.evaluate(small(), "follow", episodes=1).to_dict()["warnings"]
