"""PPO with the shipped settings on the suite's 24-hour tasks, on five seeds. Needs the extra `rl`.

    python benchmarks/learning.py [ID ...] [--seeds 5] [--keep FOLDER]

Each policy is scored on the task's test days, and held against the stored references. The exit status is 1 unless
every seed reaches 80% of each of them.
"""

import argparse
from pathlib import Path
from time import process_time

from common import begin, header, row, verdicts

import bineq_env as be

TARGET = 0.8


def measure(name, seeds, keep):
    task = be.Task(name)
    stored = task.references
    known = stored.gain[[stored.query("kind == 'fixed'").gain.idxmax(), "best-of-menu", "exploit"]]
    print(f"\n{task}, {task.steps} days of training\n")
    header("Seed", "Gain", "95% interval", *(f"Of `{agent}`, {gain:,.0f}" for agent, gain in known.items()), "CPU")
    gains = []
    for seed in range(seeds):
        began = process_time()
        training = be.train(task, seed=seed)
        seconds = process_time() - began
        score = be.evaluate(task, training.policy).scores.loc["policy"]
        shares = (f"{score.gain / gain:.0%}" for gain in known)
        row([seed, score.gain, f"{score.low:,.0f} to {score.high:,.0f}", *shares, f"{seconds:.0f} s"])
        gains.append(score.gain)
        if keep:
            training.save(keep / f"{name}-{seed}.zip", overwrite=True)
    return [(f"{name}: {TARGET:.0%} of {agent}", min(gains) >= TARGET * gain) for agent, gain in known.items()]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=["SelfCommit-v0", "Offers-v0"])
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--keep", type=Path, help="a folder for the policies and their curves")
    args = parser.parse_args()
    begin()
    verdicts([target for name in args.tasks for target in measure(name, args.seeds, args.keep)])


if __name__ == "__main__":
    main()
