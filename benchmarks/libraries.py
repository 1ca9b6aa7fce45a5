"""One training step in each reinforcement learning library, through that library's own wrapper.

    pip install torchrl "ray[rllib]" supersuit stable-baselines3 sb3-contrib
    python benchmarks/libraries.py [torchrl] [rllib] [supersuit] [sb3]

RLlib pins an older Gymnasium, so use a virtual environment of its own. A check passes if the weights move.
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from typing import Any

import gymnasium
import torch

import bineq_env as be

STEPS = 8
MARKET = {"scenario": "six-node", "rule": "make-whole", "days": 4, "noise": 0.05, "reward_scale": "auto"}
BATTERY = {"name": "battery", "node": "n4", "power": 10, "energy": 20}
OWNERS = {"owners": True, "firms": {"south": ["g7", "g8", "g9"]}}
CASES = {
    **{actions: {"actions": actions} for actions in ("schedule", "choice", "offer", "strategy", "bid")},
    "shifts": {"actions": "schedule", "shifts": 1},
    "owners": {"actions": "strategy", "reward": "gain", **OWNERS},
    "storage": {
        "actions": "bid",
        "storage_agents": True,
        "scenario": be.load_scenario("six-node").replace(storage=[BATTERY]),
    },
}
MASKED = {"masked": {"actions": "strategy", "mask_in_observation": True}}


@contextmanager
def learning(parameters: Iterable[torch.Tensor]) -> Iterator[None]:
    weights = list(parameters)
    before = torch.nn.utils.parameters_to_vector(weights).detach().clone()
    yield
    after = torch.nn.utils.parameters_to_vector(weights)
    assert after.isfinite().all() and not torch.equal(before, after), "the weights did not move, or are not finite"


def torchrl(options: dict[str, Any]) -> None:
    from tensordict.nn import NormalParamExtractor, TensorDictModule
    from torchrl.envs import PettingZooWrapper, check_env_specs
    from torchrl.envs.utils import MarlGroupMapType
    from torchrl.modules import MaskedCategorical, ProbabilisticActor, TanhNormal
    from torchrl.objectives import ClipPPOLoss, ValueEstimators

    plain = PettingZooWrapper(be.parallel_env(**options))
    assert plain.rollout(3).batch_size == (3,)
    check_env_specs(plain)

    market = be.parallel_env(**options)
    env = PettingZooWrapper(market, return_state=True, group_map=MarlGroupMapType.ALL_IN_ONE_GROUP)
    check_env_specs(env)
    space, masked = market.action_space(market.possible_agents[0]), market.options.mask_in_observation
    seen = ("agents", "observation", "observation") if masked else ("agents", "observation")
    size, count = env.observation_spec[seen].shape[-1], len(market.possible_agents)
    if isinstance(space, gymnasium.spaces.Box):
        layers, names, kind = (
            [torch.nn.Linear(size, 2 * space.shape[0]), NormalParamExtractor()],
            ["loc", "scale"],
            TanhNormal,
        )
    else:
        shape = (*space.shape, int(space.nvec.max() if space.shape else space.n))
        layers, names = [torch.nn.Linear(size, torch.Size(shape).numel()), torch.nn.Unflatten(-1, shape)], ["logits"]

        def kind(logits: torch.Tensor) -> torch.distributions.Distribution:
            return torch.distributions.Independent(torch.distributions.Categorical(logits=logits), len(space.shape))

    keys = {name: ("agents", name) for name in names}
    actor = ProbabilisticActor(
        TensorDictModule(torch.nn.Sequential(*layers), [seen], list(keys.values())),
        in_keys=keys | ({"mask": ("agents", "action_mask")} if masked else {}),
        out_keys=[env.action_key],
        distribution_class=MaskedCategorical if masked else kind,
        return_log_prob=True,
    )
    values = torch.nn.Sequential(
        torch.nn.Linear(market.state_space.shape[0], count), torch.nn.Unflatten(-1, (count, 1))
    )
    loss = ClipPPOLoss(actor, TensorDictModule(values, ["state"], [("agents", "value")]), entropy_bonus=False)
    ends = {name: ("agents", name) for name in ("done", "terminated", "value")}
    loss.set_keys(reward=env.reward_key, action=env.action_key, **ends)
    loss.make_value_estimator(ValueEstimators.GAE)
    with torch.no_grad():
        batch = env.rollout(STEPS, actor, break_when_any_done=False)
    with learning(actor.parameters()):
        terms = loss(batch)
        (terms["loss_objective"] + terms["loss_critic"]).backward()
        torch.optim.Adam(loss.parameters()).step()


def rllib(options: dict[str, Any]) -> None:
    """PPO's own runner and learner. Its `Algorithm` would look for a network interface, and may start a cluster."""
    os.environ |= {"RAY_ENABLE_AUTO_CONNECT": "0", "RAY_USAGE_STATS_ENABLED": "0"}
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.env.multi_agent_env_runner import MultiAgentEnvRunner
    from ray.rllib.env.wrappers.pettingzoo_env import ParallelPettingZooEnv
    from ray.tune.registry import register_env

    register_env("bineq", lambda _: ParallelPettingZooEnv(be.parallel_env(**options)))
    config = PPOConfig().environment("bineq").env_runners(num_env_runners=0)
    config = config.multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
    runner = MultiAgentEnvRunner(config=config)
    learner = config.build_learner(env=runner.env.envs[0].unwrapped)
    with learning(learner.module["shared"].parameters()):
        episodes = runner.sample(num_timesteps=STEPS)
        learner.update(episodes=episodes, timesteps={"num_env_steps_sampled_lifetime": STEPS})


def supersuit(options: dict[str, Any]) -> None:
    from stable_baselines3 import PPO
    from supersuit import concat_vec_envs_v1, pettingzoo_env_to_vec_env_v1

    env = concat_vec_envs_v1(
        pettingzoo_env_to_vec_env_v1(be.parallel_env(**options)), 2, base_class="stable_baselines3"
    )
    train(PPO, env)


def sb3(options: dict[str, Any]) -> None:
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import PPO
    from stable_baselines3.common.env_checker import check_env

    env = gymnasium.make("bineq_env:bineq/Generator-v0", **options)
    check_env(env.unwrapped)
    train(PPO, env)
    if not isinstance(env.action_space, gymnasium.spaces.Box):
        train(MaskablePPO, env)


def train(algorithm: Callable[..., Any], env: Any) -> None:
    model = algorithm("MlpPolicy", env, n_steps=STEPS, batch_size=STEPS, n_epochs=1, device="cpu")
    with learning(model.policy.parameters()):
        model.learn(STEPS)


CHECKS = {
    "torchrl": (torchrl, CASES | MASKED, ["torchrl"]),
    "rllib": (rllib, CASES, ["ray"]),
    "supersuit": (supersuit, CASES, ["supersuit"]),
    "sb3": (sb3, CASES, ["stable-baselines3", "sb3-contrib"]),
}

if __name__ == "__main__":
    torch.set_num_threads(1)
    warnings.filterwarnings("ignore", "PettingZoo in TorchRL is tested using version")
    for library in sys.argv[1:] or CHECKS:
        check, cases, packages = CHECKS[library]
        for case, changes in cases.items():
            check(MARKET | changes)
            print(f"{', '.join(f'{name} {version(name)}' for name in packages)}: {case} passed", flush=True)
