import gymnasium
import numpy as np
import pytest

import bineq_env as be
from bineq_agents import Policy, QLearning
from tests.markets import one_node, unit

sb3 = pytest.importorskip("stable_baselines3")
pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
DAY = {"scenario": "six-node", "rule": "make-whole", "days": 10, "carry_over": False}
QUICK = {"n_steps": 64, "n_epochs": 4, "gamma": 0.0, "learning_rate": 3e-3, "seed": 0, "device": "cpu"}


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def first_rewards(agents, **options):
    return be.simulate(agents=agents, **DAY | {"days": 2} | options).to_dict()["days"][0]["rewards"]


def test_ppo_learns_the_95_and_takes_a_seat(tmp_path):
    env = gymnasium.make("bineq_env:bineq/Generator-v0", generator="g9", **DAY)
    sb3.PPO("MlpPolicy", env, **QUICK).learn(768).save(tmp_path / "g9.zip")
    for actions in ("schedule", "choice", "offer"):
        assert first_rewards(f"g9=policy@{tmp_path / 'g9.zip'}", actions=actions)["g9"] == 95
    with pytest.raises(be.InputError, match="Train it on a scenario with 1 periods"):
        be.simulate(one_node([unit("a", 10, 10)], [5]), agents=f"policy@{tmp_path / 'g9.zip'}")


def test_independent_learners_learn_opposite_things():
    from bineq_agents.rl import train_independent

    policies = train_independent(be.parallel_env(**DAY), ["g1", "g9"], 640, **QUICK)
    rewards = first_rewards(policies)
    assert (rewards["g1"], rewards["g9"]) == (0, 95)
    assert policies["g1"].model is not policies["g9"].model


def test_one_policy_learns_for_two_seats():
    from stable_baselines3.common.vec_env import VecNormalize

    from bineq_agents.rl import Seats

    # Both blocks are left off, and each gains 500 by running.
    blocks = [unit(name, 50, 10, min_output=50) for name in "ab"]
    day = DAY | {"scenario": one_node([unit("flexible", 100, 20), *blocks], [40], 50)}
    seats = VecNormalize(Seats(be.parallel_env(**day), ["a", "b"]), norm_obs=False, gamma=0.0)
    model = sb3.PPO("MlpPolicy", seats, **QUICK).learn(768)
    assert first_rewards({"a": Policy(model), "b": Policy(model)}, **day) == {"flexible": 0, "a": 500, "b": 500}
    seen = seats.reset()[:1]
    assert np.mean([model.predict(seen)[0] for _ in range(50)]) > 0.85


def test_seats_step_like_the_environment_and_start_again():
    from bineq_agents.rl import Seats

    rival, plain = QLearning(), be.parallel_env(**DAY | {"days": 2})
    seats = Seats(be.parallel_env(**DAY | {"days": 2}), ["g9", "g3"], {"g1": rival})
    seats.seed(0)
    first, expected = seats.reset(), plain.reset(0)[0]
    assert np.array_equal(first, [expected["g9"], expected["g3"]])
    for last in (False, True):
        observations, rewards, ended, infos = seats.step(np.array([[1, 1], [0, 0]]))
        assert (rewards.tolist(), ended.tolist()) == ([95, 0], [last] * 2)
    assert np.array_equal(observations, first) and infos[0]["terminal_observation"][-1] == 0
    assert sum(row.visits for row in rival.memory.table.values()) == 2
    for learners, message in ((["g10"], "no generator"), (["g1", "g1"], "twice"), ([], "empty")):
        with pytest.raises(be.InputError, match=message):
            Seats(plain, learners)


@pytest.mark.parametrize(("algorithm", "actions"), [("DQN", "choice"), ("A2C", "offer"), ("SAC", "offer")])
def test_a_policy_means_what_it_meant_in_training(algorithm, actions, tmp_path):
    env = be.GeneratorEnv(generator="g9", actions=actions, **DAY)
    small = {} if algorithm == "A2C" else {"buffer_size": 10}
    model = getattr(sb3, algorithm)("MlpPolicy", env, seed=0, device="cpu", **small)
    model.save(tmp_path / "m.zip")
    policy, observation = Policy.load(tmp_path / "m.zip"), env.reset(seed=0)[0]
    view = env.market.view("g9")
    expected, decision = view.decode(model.predict(observation, deterministic=True)[0]), policy.act(view)
    assert type(policy.model).__name__ == algorithm
    assert tuple(decision.plan) == expected.plan and decision.markup == pytest.approx(expected.markup)


def test_what_is_no_model(tmp_path):
    (tmp_path / "a.zip").write_text("text")
    for agents, message in (("policy", "needs a trained model"), (f"policy@{tmp_path / 'a.zip'}", "is not a Stable")):
        with pytest.raises(be.InputError, match=message):
            be.simulate("six-node", agents=agents)


@pytest.mark.parametrize("actions", ["strategy", "bid"])
def test_a_bare_model_bids_as_it_did_in_training(actions, tmp_path):
    env = be.GeneratorEnv(generator="g9", actions=actions, **DAY)
    model = sb3.PPO("MlpPolicy", env, **QUICK)
    model.policy.action_net.bias.data[3] = 0.5  # 50% on energy, or on the start-up
    model.save(tmp_path / "m.zip")
    action = model.predict(env.reset(seed=0)[0], deterministic=True)[0]
    policy, outlook = Policy.load(tmp_path / "m.zip"), env.market.outlook("g9")
    assert outlook.decode(policy.offer(outlook)) == outlook.decode(action) != be.Offer()
    assert first_rewards({"g9": policy})["g9"] == env.step(action)[1]
    with pytest.raises(be.InputError, match=r"this menu has 2|needs actions='bid'"):
        first_rewards({"g9": policy}, actions="strategy", strategies=["withhold"])


class Dear:
    def offer(self, outlook):
        return "energy+50%"


@pytest.mark.parametrize(("actions", "action"), [("strategy", 0), ("bid", [0.0] * 10), ("choice", 0)])
def test_seats_wait_for_a_rivals_offer(actions, action):
    from bineq_agents.rl import Seats

    market = one_node([unit("a", 40, 10), unit("b", 100, 20)], [50])
    seats = Seats(be.parallel_env(market, "make-whole", actions=actions, days=2), ["a"], {"b": Dear()})
    seats.reset()
    assert [seats.step(np.array([action]))[1].item() for _ in range(3)] == [40 * (30 - 10)] * 3


def test_an_independent_learner_finds_its_mark_up_and_stops_when_told():
    from bineq_agents.rl import train_independent

    # `b` sets the price, until it asks more than `c`.
    day = DAY | {"scenario": one_node([unit("a", 40, 19), unit("b", 100, 20), unit("c", 100, 35)], [50])}
    env = be.parallel_env(**day, actions="strategy", strategies=["energy+50%", "energy+100%"], reward="gain")
    policies = train_independent(env, ["b"], 10_000, on_update=lambda days, _: days == 256, **QUICK)
    assert policies["b"].trained_on["steps"] == 256
    assert first_rewards(policies, **day) == pytest.approx({"a": 40 * 11, "b": 10 * 10, "c": 0})
