import json
import signal
import zipfile

import numpy as np
import pandas as pd
import pytest

import bineq_env as be
from bineq_agents import Policy
from tests.cli.conftest import run  # noqa: F401
from tests.markets import one_node, unit

sb3 = pytest.importorskip("stable_baselines3")
pytestmark = pytest.mark.filterwarnings("ignore::bineq_env.MarketWarning")
MENU = ["energy+10%", "energy+50%"]


def market(size=100, demand=(50,)):
    """`a` sets the price, until it asks more than the 16 of `b`."""
    return one_node([unit("a", size, 10), unit("b", 100, 16)], list(demand))


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    task = be.Task(market(), "make-whole", "a", strategies=MENU, noise_pool=4, carry_over=False)
    result = be.train(task, steps=192, rollout=32)
    return result, result.save(tmp_path_factory.mktemp("trained") / "a.zip")[0]


def reward(agents, scenario=None, rule="make-whole", **options):
    return be.simulate(scenario or market(), rule, agents, **options).to_dict()["days"][0]["rewards"]["a"]


def test_it_learns_the_mark_up_and_keeps_its_own_menu_in_any_space(trained):
    for actions in ("strategy", "bid", "schedule"):
        assert reward({"a": f"policy@{trained[1]}"}, actions=actions) == pytest.approx(5 * 50)


def test_the_file_is_plain_stable_baselines_and_the_curve_lies_beside_it(trained):
    result, path = trained
    assert sb3.PPO.load(path, device="cpu").predict(result.task.env().reset(seed=0)[0], deterministic=True)[0] == 2
    assert json.loads(zipfile.ZipFile(path).read("bineq.json"))["generators"] == {"a": 100}
    curve = pd.read_csv(path.with_name("a-curve.csv"))
    assert curve.gain.tolist() == pytest.approx(result.rewards, abs=0.01)
    assert curve.gain[-32:].mean() > 1.3 * curve.gain[:32].mean()
    with pytest.raises(be.InputError, match="already exists"):
        result.save(path)


def test_the_saved_network_computes_what_the_learner_did(monkeypatch):
    import torch

    from bineq_agents import ppo

    absorb, learners = ppo._absorb_inputs, []
    monkeypatch.setattr(
        ppo, "_absorb_inputs", lambda learner, *rest: (learners.append(learner), absorb(learner, *rest))
    )
    task = be.Task(market(), "make-whole", "a", actions="bid")
    saved = be.train(task, steps=16, rollout=8, inputs=["state", "net_demand"], layers=[8, 4]).policy.model
    env = task.env()
    seen = env.reset(seed=5)[0]
    narrow = np.concatenate([seen[env.observation_fields[name]] for name in ("state", "net_demand")])
    before = learners[0].policy(torch.tensor(learners[0].env.normalize_obs(narrow[None])), deterministic=True)
    for old, new in zip(before, saved.policy(torch.tensor(seen[None]), deterministic=True)):
        assert torch.allclose(old, new, atol=1e-4)


@pytest.mark.parametrize(
    ("seat", "changes", "message", "transfers"),
    [
        ("b", {}, "for a in", True),
        ("a", {"rule": "convex-hull"}, "under the rule make-whole", True),
        ("a", {"scenario": market(size=80)}, "100 MW and not 80", True),
        ("a", {"scenario": market(demand=(50, 60))}, "with 2 periods", False),
        ("a", {"observe": ["state"]}, "observe=None", False),
    ],
)
def test_a_mismatch_is_refused(trained, seat, changes, message, transfers):
    with pytest.raises(be.InputError, match=message):
        reward({seat: f"policy@{trained[1]}"}, **changes)
    if transfers:
        # What it does in a market that it never saw is its own affair, but it must be what its network says.
        seen = be.Task(changes.get("scenario", market()), "make-whole", "a", noise=0).env().reset(seed=0)[0]
        action = sb3.PPO.load(trained[1], device="cpu").predict(seen, deterministic=True)[0]
        earned = reward({seat: f"policy@{trained[1]}?transfer"}, **changes)
        assert earned == pytest.approx((0, 50, 250)[action] if seat == "a" else 0)
    else:
        with pytest.raises(be.InputError, match=message):
            reward({seat: Policy.load(trained[1], transfer=True)}, **changes)


def test_evaluate_names_other_conditions(trained):
    task = be.Task(market(), "make-whole", "a", noise=0.1, days=1)
    with pytest.warns(be.MarketWarning, match=r"noise 0.05 \(here 0.1\)"):
        be.evaluate(task, str(trained[1]), episodes=1)


@pytest.mark.parametrize(("change", "message"), [({"format": 2}, "format is 2"), ({"periods": "x"}, "periods")])
def test_a_record_that_cannot_be_read(trained, tmp_path, change, message):
    with zipfile.ZipFile(trained[1]) as old, zipfile.ZipFile(tmp_path / "new.zip", "w") as new:
        new.writestr("data", old.read("data"))
        new.writestr("bineq.json", json.dumps(json.loads(old.read("bineq.json")) | change))
    with pytest.raises(be.InputError, match=message):
        Policy.load(tmp_path / "new.zip")


def test_from_a_file_to_a_score_with_ctrl_c_on_the_way(run, tmp_path, monkeypatch):  # noqa: F811
    from bineq_env.cli.progress import Watch

    monkeypatch.chdir(tmp_path)
    be.save_scenario(market(), "mine.yaml")
    seat, show = "mine.yaml --generator a --rule make-whole --days 2", Watch.show

    def press(watch, text):
        if text.startswith("10 of"):
            signal.raise_signal(signal.SIGINT)
        return show(watch, text)

    monkeypatch.setattr(Watch, "show", press)
    assert len(json.loads(run(f"train {seat} --rollout 8 --layers 8 --json", status=1).out)["rewards"]) == 10
    monkeypatch.setattr(Watch, "show", show)
    assert "already exists" in run(f"train {seat}", status=2).err
    printed = run(f"evaluate {seat} --agent policy.zip --agent energy+50% --episodes 2 --out scores/").out
    assert "over 2 x 2 test days" in printed
    assert pd.read_csv("scores/scores.csv").agent.tolist() == ["honest", "policy.zip", "energy+50%"]


def test_tasks_are_listed(run):  # noqa: F811
    assert "best-response" in run("tasks").out
    assert "Toy-v0" in json.loads(run("tasks --json").out)["tasks"]


@pytest.mark.parametrize(
    ("seat", "options"),
    [
        ("firm", {"firms": {"firm": ["a", "b"]}, "owners": True}),
        ("firm", {"firms": {"firm": ["a", "b"]}, "owners": True, "actions": "choice"}),
        ("a", {"actions": "offer", "shifts": 1}),
        ("a", {"actions": "bid", "rivals": "random"}),
        ("a", {"observe": ["net_demand"]}),
        ("battery", {"storage_agents": True}),
    ],
)
def test_evaluate_plays_a_policy_as_the_environment_would(seat, options):
    battery = be.Storage(name="battery", node=market().nodes[0], power=[10, 8], energy=10, initial_energy=10)
    task = be.Task(market(demand=(50, 120)).replace(storage=[battery]), "make-whole", seat, days=2, **options)
    policy, env = (
        be.train(task, steps=4, rollout=4, learning_rate=0.3).policy,
        task.env(reward="profit", reward_scale=1),
    )
    seen, rewards = env.reset(seed=task.test_seeds[0])[0], []
    for _ in range(2):
        seen, earned, *_ = env.step(policy.model.predict(seen, deterministic=True)[0])
        rewards.append(earned)
    days = be.evaluate(task, [policy, "best-of-menu"], episodes=1).days
    assert days.query("agent == 'policy'").reward.tolist() == pytest.approx(rewards) and any(rewards)
