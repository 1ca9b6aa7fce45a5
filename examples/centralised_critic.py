"""Train every generator at once by PPO, with one actor and a critic that sees the whole market. Needs PyTorch.

    python centralised_critic.py [UPDATES]

The actor sees only a generator's own observation and chooses among the strategies that its mask allows. The critic
sees `env.state()`, and estimates every generator's return. Each update plays 64 days.
"""

import sys

import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

import bineq_env as be

UPDATES = int(sys.argv[1]) if len(sys.argv) > 1 else 20
DAYS, EPOCHS, DISCOUNT, CLIP = 64, 8, 0.5, 0.2

torch.manual_seed(0)
torch.set_num_threads(1)
menu = ["energy+25%", "energy+50%", "fixed+100%", "self-commit", "withhold"]
env = be.parallel_env(
    "six-node", "make-whole", actions="strategy", strategies=menu, days=8, noise=0.05, reward_scale="auto"
)
names = env.possible_agents


def network(inputs, outputs):
    return nn.Sequential(nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, outputs))


actor = network(env.observation_space(names[0]).shape[0], len(env.strategies))
critic = network(env.state_space.shape[0], len(names))
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], lr=3e-3)


def stacked(by_agent):
    return torch.as_tensor(np.array([by_agent[name] for name in names]))


def policy(seen, allowed):
    return Categorical(logits=actor(seen).masked_fill(~allowed, -torch.inf))


def episode():
    """For each day: the state, and by agent the observation, the mask, the action, the reward and the return."""
    observations, days = env.reset()[0], []
    while env.agents:
        state, seen, allowed = torch.as_tensor(env.state()), stacked(observations), stacked(env.action_masks())
        chosen = policy(seen, allowed).sample()
        observations, rewards, *_ = env.step(dict(zip(names, chosen.tolist())))
        days.append([state, seen, allowed, chosen, stacked(rewards).float()])
    ahead = 0.0
    for day in reversed(days):
        day.append(ahead := day[-1] + DISCOUNT * ahead)
    return days


env.reset(seed=0)
for update in range(1, UPDATES + 1):
    with torch.no_grad():
        days = [day for _ in range(DAYS // env.days) for day in episode()]
        state, seen, allowed, chosen, reward, earned = map(torch.stack, zip(*days))
        before, advantage = policy(seen, allowed).log_prob(chosen), earned - critic(state)
        advantage = (advantage - advantage.mean(dim=0)) / (advantage.std(dim=0) + 1e-6)
    for _ in range(EPOCHS):
        ratio = (policy(seen, allowed).log_prob(chosen) - before).exp()
        improvement = torch.minimum(ratio * advantage, ratio.clamp(1 - CLIP, 1 + CLIP) * advantage).mean()
        error = (critic(state) - earned).square().mean()
        optimiser.zero_grad()
        (error - improvement).backward()
        optimiser.step()
    profit = reward.mean(dim=0) @ stacked(env.reward_scales).float()
    print(f"update {update}: the generators earn {profit:,.0f} a day, critic's error {error.item():.3f}")

for name, counts in zip(names, nn.functional.one_hot(chosen, len(env.strategies)).sum(dim=0)):
    print(f"{name} plays {env.strategies[counts.argmax()]} on {counts.max() / len(chosen):.0%} of the last days")
