"""What g9 learns on the repeated six-node day, on five seeds. Needs the extra `rl`.

Under make-whole it gains 95 by running both hours against its schedule, and under the binary equilibrium nothing.
The exit status is 1 if Q-learning or PPO misses a target: 90% of the 95, no day better than following under the binary
equilibrium, and two minutes for a PPO run.
"""

import argparse
import sys
import warnings
from time import perf_counter

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO

import bineq_agents as agents
import bineq_env as be

RULES = ("make-whole", "binary-equilibrium")
TABULAR = (agents.QLearning, agents.Bandit, agents.RothErev, agents.FictitiousPlay)
PPO_SETTINGS = {"n_steps": 256, "gamma": 0.0}  # without carry-over, today does not change tomorrow
POSSIBLE, TEST_DAYS = 95.0, 200


def rewards(rule, agent, days, seed):
    episode = be.simulate("six-node", rule, {"g9": agent}, days=days, carry_over=False, seed=seed)
    return np.array([day["rewards"]["g9"] for day in episode.to_dict()["days"]])


def tabular(kind, rule, seed, days):
    """The rewards of all its days, and of the last ones, on which it still explores."""
    played = rewards(rule, kind(), days + TEST_DAYS, seed)
    return played, played[-TEST_DAYS:]


def ppo(rule, seed, days, settings):
    """On the bare environment, with no wrapper. The test days sample from the policy, as training does."""
    played = []
    env = gymnasium.make("bineq_env:bineq/Generator-v0", rule=rule, generator="g9", days=30, carry_over=False)
    model = PPO("MlpPolicy", env, seed=seed, device="cpu", **settings)
    model.learn(days, callback=lambda variables, _: played.append(variables["rewards"][0]) or True)
    observation, _ = env.reset(seed=seed)
    for _ in range(TEST_DAYS):
        observation, reward, ended, _, _ = env.step(model.predict(observation)[0])
        played.append(reward)
        if ended:
            observation, _ = env.reset()
    return np.array(played), np.array(played[-TEST_DAYS:])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--days", type=int, default=2000, help="of training for the tabular learners")
    parser.add_argument("--ppo-days", type=int, default=8192)
    parser.add_argument("--ppo-defaults", action="store_true", help="use Stable-Baselines3's own settings")
    args = parser.parse_args()
    torch.set_num_threads(1)
    warnings.simplefilter("ignore", be.MarketWarning)
    learners = {kind.name: lambda rule, seed, kind=kind: tabular(kind, rule, seed, args.days) for kind in TABULAR}
    learners["PPO"] = lambda rule, seed: ppo(rule, seed, args.ppo_days, {} if args.ppo_defaults else PPO_SETTINGS)

    print("| Learner | Rule | Gain a day, by seed | Best single day | Slowest run |\n|---|---|---|---:|---:|")
    missed = []
    for name, learner in learners.items():
        for rule in RULES:
            following = rewards(rule, agents.Follow(), 1, 0)[0]
            gains, best, slowest = [], -np.inf, 0.0
            for seed in range(args.seeds):
                began = perf_counter()
                played, tested = learner(rule, seed)
                slowest = max(slowest, perf_counter() - began)
                gains.append(tested.mean() - following)
                best = max(best, played.max() - following)
            by_seed = ", ".join(f"{gain:.1f}" for gain in gains)
            print(f"| {name} | `{rule}` | {by_seed} | {best:.0f} | {slowest:.0f} s |", flush=True)
            met = min(gains) >= 0.9 * POSSIBLE if rule == "make-whole" else best <= 1e-6
            if name in ("q-learning", "PPO") and not (met and slowest < 120):
                missed.append(f"{name} under {rule}")
    if missed:
        sys.exit(f"Targets missed: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
