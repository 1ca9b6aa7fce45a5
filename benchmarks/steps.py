"""Steps per second with all agents acting and the audit on, against CartPole-v1, and memory over a million steps.

python benchmarks/steps.py
"""

from itertools import cycle, islice
from typing import Any

import gymnasium
import numpy as np
from common import begin, header, peak_megabytes, row, timed, verdicts

import bineq_env as be


def cartpole(steps: int) -> None:
    env = gymnasium.make("CartPole-v1")
    env.reset(seed=0)
    for action in np.random.default_rng(0).integers(2, size=steps).tolist():
        if any(env.step(action)[2:4]):
            env.reset()


def play(env: be.MarketEnv, steps: int, seed: int | None = None) -> None:
    """With a seed, every agent runs a random schedule. Without, all follow."""
    names = env.possible_agents
    plans = np.random.default_rng(seed).integers(2, size=(min(steps, 5000), len(names), env.scenario.periods))
    for actions in islice(cycle([dict(zip(names, day)) for day in plans]), steps):
        env.step(actions if seed is not None else {name: env.view(name).schedule for name in names})
        if not env.agents:
            env.reset()


def started(scenario: str, **options: Any) -> be.MarketEnv:
    env = be.parallel_env(scenario, **options)
    env.reset(seed=0)
    return env


def main() -> None:
    begin()
    env = started("six-node", days=100, carry_over=False)
    play(env, 20_000, seed=0)
    early = peak_megabytes()
    rates = []
    for seed in range(1, 21):
        rates.append((50_000 / timed(cartpole, 50_000)[1], 50_000 / timed(play, env, 50_000, seed)[1]))
    late = peak_megabytes()
    pole, cached = np.median(rates, axis=0)

    header("Environment", "Steps per second")
    row(["`CartPole-v1`", pole])
    row([f"`six-node`, cached clearing, random schedules: 1/{pole / cached:.1f} of CartPole", cached])
    row(
        [
            "`six-node`, a fresh noisy day each step",
            200 / timed(play, started("six-node", days=1000, noise=0.1), 200)[1],
        ]
    )
    print(f"\nPeak memory: {early:.0f} MB after 20,000 steps, {late:.0f} MB a million steps later.")
    verdicts([("at least 1/20 of CartPole", 20 * cached >= pole), ("memory within 5%", late <= 1.05 * early)])


if __name__ == "__main__":
    main()
