import gymnasium
import numpy as np
import pytest

import bineq_env as be
from bineq_env.learning.task import stored_references

pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
SUITE = list(stored_references())
TASK_MARKS = {"Toy-v0": (), "FullDay-v0": pytest.mark.sweep}  # the others are thorough


@pytest.mark.parametrize("name", SUITE)
def test_an_id_its_task_and_its_stored_scores_are_of_one_market(name):
    task, stored = be.Task(f"bineq/{name}"), stored_references()[name]
    made, together = gymnasium.make(f"bineq_env:bineq/{name}"), task.parallel_env()
    assert np.array_equal(made.reset(seed=3)[0], together.reset(3)[0][task.generator])
    demand = made.unwrapped.market.outlook(task.generator).demand
    assert together.outlook(task.generator).demand == demand
    together.reset(task.test_seeds[0])
    assert together.outlook(task.generator).demand != demand
    assert (stored["task"], stored["seeds"]) == (task.to_dict(), list(task.test_seeds))
    assert {"honest", "best-response", "farmer", *together.strategies[1:], "exploit"} <= set(task.references.index)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=TASK_MARKS.get(name, pytest.mark.thorough)) for name in SUITE]
)
def test_the_first_episode_still_gives_the_stored_gains(name):
    """Otherwise published scores have moved: give the task a new version, or run benchmarks/references.py."""
    stored = {row["agent"]: row["by_episode"][0] for row in stored_references()[name]["scores"]}
    best_fixed = be.Task(name).references.query("kind == 'fixed'").gain.idxmax()
    gains = be.evaluate(name, [best_fixed, "best-response"], episodes=1).scores.gain
    assert gains.to_dict() == pytest.approx({agent: stored[agent] for agent in gains.index}, rel=0.02, abs=0.01)
