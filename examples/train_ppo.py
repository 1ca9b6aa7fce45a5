"""Train PPO on the repeated six-node day: one generator, then several at once. Needs the extra `rl`.

    python train_ppo.py [DAYS]

Each training plays DAYS days. The default of 512 takes seconds; benchmarks/learning.py uses 8192.
"""

import sys
import warnings

import gymnasium
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import bineq_env as be
from bineq_agents import Policy
from bineq_agents.rl import Seats, train_independent

DAYS = int(sys.argv[1]) if len(sys.argv) > 1 else 512
MARKET = {"scenario": "six-node", "rule": "make-whole", "days": 30, "carry_over": False}
# Without carry-over, today does not change tomorrow, so there is nothing to discount.
SETTINGS = {"n_steps": 256, "gamma": 0.0, "seed": 0, "device": "cpu"}
LEARNERS = ["g3", "g9"]


def show(title, agents):
    def rewards(seating):
        return be.simulate(agents=seating, **MARKET).generators.groupby("generator").reward.mean()

    gains = (rewards(agents) - rewards("follow"))[list(agents)]
    print(f"{title}, gain a day over following: {gains.round().to_dict()}")


torch.set_num_threads(1)  # more threads only slow such small networks down
warnings.simplefilter("ignore", be.MarketWarning)  # g9's deviation makes the operator dump power

env = gymnasium.make("bineq_env:bineq/Generator-v0", generator="g9", **MARKET)
PPO("MlpPolicy", env, **SETTINGS).learn(DAYS).save("g9.zip")
show("One learner", {"g9": "policy@g9.zip"})

seats = VecNormalize(Seats(be.parallel_env(**MARKET), LEARNERS), norm_obs=False, gamma=0.0)
shared = PPO("MlpPolicy", seats, **SETTINGS).learn(DAYS * len(LEARNERS))
show("One network for both", dict.fromkeys(LEARNERS, Policy(shared)))

show("A network each", train_independent(be.parallel_env(**MARKET), LEARNERS, DAYS, **SETTINGS))
