"""The libraries' own checkers, pickling, subprocesses and seeds."""

import multiprocessing
import pickle
import warnings
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import api_test, parallel_api_test, parallel_seed_test, seed_test
from pettingzoo.utils import parallel_to_aec

import bineq_env as be

ID = "bineq_env:bineq/Generator-v0"
QUICK = {"rule": "make-whole", "days": 3, "noise": 0.1}
every_action_space = pytest.mark.parametrize("actions", ["schedule", "choice", "offer", "strategy", "bid"])


@every_action_space
@pytest.mark.filterwarnings("error")
def test_gymnasium_checker(actions):
    check_env(gymnasium.make(ID, generator="g9", rivals="random", actions=actions, **QUICK).unwrapped)


@pytest.mark.filterwarnings("error")
def test_gymnasium_checker_with_the_defaults():
    check_env(gymnasium.make(ID).unwrapped)


@every_action_space
@pytest.mark.filterwarnings("error")
def test_pettingzoo_parallel_checkers(actions):
    make = partial(be.parallel_env, actions=actions, **QUICK)
    parallel_api_test(make(), num_cycles=5)
    parallel_seed_test(make, num_cycles=2)
    seed_test(lambda: parallel_to_aec(make()), num_cycles=2)


@every_action_space
def test_pettingzoo_turn_based_checker(six_node, actions):
    # It would like agents named as plant_0, and dislikes every MultiDiscrete space. Nothing else may be said.
    scenario = six_node.replace(generators=[g.replace(name=f"plant_{k}") for k, g in enumerate(six_node.generators)])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if actions == "schedule":
            warnings.filterwarnings("ignore", "Action space for each agent probably should be")
        api_test(parallel_to_aec(be.parallel_env(scenario, actions=actions, **QUICK)), num_cycles=5)


def play(env, seed, steps=3):
    history = [env.reset(seed=seed)]
    env.action_space.seed(seed)
    return history + [env.step(env.action_space.sample()) for _ in range(steps)]


@pytest.mark.parametrize("rivals", ["random", "q-learning"])
def test_a_seed_repeats_exactly_whatever_is_cached(rivals):
    options = {**QUICK, "rule": "binary-equilibrium", "rivals": rivals, "settlement": "ex-post", "noise_pool": 2}
    used, fresh = gymnasium.make(ID, **options), gymnasium.make(ID, **options)
    other = play(used, 2)
    assert data_equivalence(play(used, 1), play(fresh, 1), exact=True)
    assert not data_equivalence(play(fresh, 1), other)


def test_a_pickled_environment_carries_on_as_the_original():
    env = gymnasium.make(ID, rivals="random", recommit=True, **QUICK)
    play(env, 1, steps=1)
    twin = pickle.loads(pickle.dumps(env))
    for action in ([1, 0], [0, 1]):
        assert data_equivalence(env.step(action), twin.step(action), exact=True)


@pytest.mark.parametrize("context", [c for c in ("fork", "spawn") if c in multiprocessing.get_all_start_methods()])
@pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork")
def test_subprocess_vector_environments_match_one_process(context):
    be.clear("six-node", "convex-hull")  # a fork after a solve is what tends to hang
    makers = [partial(gymnasium.make, ID, rivals="random", **QUICK)] * 2
    remote, local = gymnasium.vector.AsyncVectorEnv(makers, context=context), gymnasium.vector.SyncVectorEnv(makers)
    try:
        theirs, ours = play(remote, 7, steps=5), play(local, 7, steps=5)
    finally:
        remote.close()
    assert data_equivalence(theirs, ours, exact=True)
    assert not np.array_equal(*theirs[0][0])
