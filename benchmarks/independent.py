"""Do independent learners reach an equilibrium? All generators of a small market learn at once.

    python benchmarks/independent.py [three-plants | six-node] [--seeds 3] [--days 2560]

Needs the extra `rl`. They see nothing that changes, so each policy is one strategy, and `be.equilibrium` can say what
everybody could still gain. The exit status is 1 unless every seed ends below a fifth of the NashConv of true offers.
"""

import argparse
from time import process_time

import torch
from common import begin, header, row, verdicts

import bineq_env as be
from bineq_agents.rl import train_independent

MENU = ["energy+10%", "energy+25%", "energy+50%", "fixed+100%", "self-commit"]
PLANTS = [
    {
        "name": "coal",
        "blocks": [{"size": 200, "cost": 20}],
        "min_output": 80,
        "startup_cost": 8000,
        "initially_on": True,
    },
    {"name": "gas", "blocks": [{"size": 150, "cost": 35}], "min_output": 40, "no_load_cost": 300, "startup_cost": 1000},
    {"name": "oil", "blocks": [{"size": 200, "cost": 60}]},
]
THREE_PLANTS = be.Scenario(
    name="three-plants",
    periods=4,
    period_hours=6,
    nodes=["grid"],
    generators=[{**plant, "node": "grid"} for plant in PLANTS],
    loads=[{"name": "town", "node": "grid", "demand": [170, 260, 310, 250]}],
)
# A gain takes another clearing for each learner, which is only cheap while all profiles fit in the cache.
MARKETS = {
    "three-plants": {"scenario": THREE_PLANTS, "reward": "gain"},
    "six-node": {"scenario": "six-node", "reward": "profit"},
}
SETTINGS = {"n_steps": 64, "gamma": 0.0, "learning_rate": 0.01, "policy_kwargs": {"net_arch": []}}
LOOK_EVERY = 320  # days
TARGET = 0.2


def most_likely(env, policies):
    twin = env.fork()
    seen = twin.reset(0)[0]
    return {
        name: env.strategies[policy.model.predict(seen[name], deterministic=True)[0]]
        for name, policy in policies.items()
    }


def learn(env, game, days, seed):
    """What the most likely strategies come to, at even steps through the training."""
    path = []

    def look(played, policies):
        if played % LOOK_EVERY == 0:
            path.append(game.assess(most_likely(env, policies)))

    train_independent(env, steps=days, seed=seed, on_update=look, **SETTINGS)
    return path


def show(label, solution, path=(), seconds=None):
    untrue = [f"{name} {own}" for name, chances in solution.strategies.items() for own in chances if own != "truth"]
    figures = solution.nash_conv, solution.system_cost, solution.consumer_bill
    on_the_way = ", ".join(f"{step.nash_conv:,.0f}" for step in path)
    row([label, *figures, on_the_way, f"{seconds:.0f} s" if seconds else "", ", ".join(untrue)])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("market", nargs="?", choices=MARKETS, default="three-plants")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--days", type=int, default=8 * LOOK_EVERY, help=f"a multiple of {LOOK_EVERY}")
    args = parser.parse_args()
    begin()
    torch.set_num_threads(1)
    env = be.parallel_env(
        **MARKETS[args.market], rule="make-whole", actions="strategy", strategies=MENU, days=1, observe=["capacity"]
    )
    game = be.equilibrium(env, workers=1)
    header("Play", "NashConv", "System cost", "Consumers' bill", f"Every {LOOK_EVERY} days", "CPU", "Not true")
    show("True offers", game.true_offers)
    for solution in game.solutions:
        show("`equilibrium`", solution)
    ends = []
    for seed in range(args.seeds):
        began = process_time()
        path = learn(env, game, args.days, seed)
        show(f"PPO, seed {seed}", path[-1], path, process_time() - began)
        ends.append(path[-1].nash_conv)
    verdicts([("under a fifth of the NashConv of true offers", max(ends) < TARGET * game.true_offers.nash_conv)])


if __name__ == "__main__":
    main()
