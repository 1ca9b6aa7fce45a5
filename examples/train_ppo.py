"""Train PPO in three ways, and score it on unseen days. Needs the extra `rl`.

    python train_ppo.py [DAYS]

Each training plays DAYS days of the two-hour task Toy-v0. The default of 512 takes seconds.
"""

import sys
import warnings

import gymnasium
import torch
from stable_baselines3 import PPO

import bineq_env as be
from bineq_agents import Policy
from bineq_agents.rl import train_independent

DAYS = int(sys.argv[1]) if len(sys.argv) > 1 else 512
# Without carry-over, today does not change tomorrow, so there is nothing to discount.
SETTINGS = {"n_steps": 64, "gamma": 0.0, "learning_rate": 0.003, "seed": 0, "device": "cpu"}

torch.set_num_threads(1)  # more threads only slow such small networks down
warnings.simplefilter("ignore", be.MarketWarning)  # g9's deviation makes the operator dump power

task = be.Task("Toy-v0")
shipped = be.train(task, steps=DAYS).policy

env = gymnasium.make("bineq_env:bineq/Toy-v0")
own = Policy(PPO("MlpPolicy", env, **SETTINGS).learn(DAYS), env)
own.save("g9.zip")

together = train_independent(task.parallel_env(), ["g3", "g9"], DAYS, **SETTINGS)

agents = {"shipped settings": shipped, "your own PPO": "policy@g9.zip", "trained beside g3": together["g9"]}
print(be.evaluate(task, agents | {"best response": "best-response"}))
