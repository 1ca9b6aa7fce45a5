"""Steps per second when every 24-hour day is new, beside the first release, and how good those clearings are.

python benchmarks/fresh_days.py
"""

from statistics import median

from common import begin, header, peak_megabytes, row, timed, verdicts
from released import RELEASE, call

import bineq_env as be

ROUNDS = 3
# Days in a round today, days with the release, and the speed-up that is wanted.
WEEKS = {"small-week": (100, 7, 14), "medium-week": (14, 3, 10)}
MEMORY_DAYS = 500, 2000


def started(scenario: str, seed: int) -> be.MarketEnv:
    env = be.parallel_env(scenario, noise=0.1, days=10_000)
    env.reset(seed=seed)
    return env


def follow(env: be.MarketEnv) -> be.Outcome:
    env.step({name: env.view(name).schedule for name in env.agents})
    return env.outcome


def play(scenario: str, days: int, seed: int, judged: bool) -> tuple[float, list[float]]:
    """Steps per second, and by day how far the objective is below the proven optimum, as a share of cost."""
    env = started(scenario, seed)
    outcomes, seconds = timed(lambda: [follow(env) for _ in range(days)])
    short = []
    for outcome in outcomes if judged else ():
        best = be.clear(outcome.market, method="table")
        short.append((best.objective - outcome.objective) / best.production_cost)
    return days / seconds, short


def memory() -> list[float]:
    env, peaks = started("small-week", 0), []
    for days in MEMORY_DAYS:
        for _ in range(days):
            follow(env)
        peaks.append(peak_megabytes())
    return peaks


def main() -> None:
    begin()
    header("Market", "Steps per second", RELEASE, "Ratio", "Days at the optimum", "Mean shortfall", "Worst")
    targets = []
    for scenario, (days, earlier_days, wanted) in WEEKS.items():
        rates, short = [], []
        for seed in range(ROUNDS):
            now, missed = call(play, scenario, days, seed, True)
            rates.append((now, call(play, scenario, earlier_days, seed, False, commit=RELEASE)[0]))
            short += missed
        now, then = map(median, zip(*rates))
        optimal = sum(share <= 1e-6 for share in short)
        quality = f"{optimal} of {len(short)}", f"{sum(short) / len(short):.3%}", f"{max(short):.3%}"
        row([scenario, f"{now:.1f}", f"{then:.2f}", f"{now / then:.1f}", *quality])
        targets.append((f"{scenario}: {wanted} times as fast", now >= wanted * then))
        if scenario == "small-week":
            targets.append(("the optimum on 9 days in 10", optimal >= 0.9 * len(short)))
    early, late = call(memory)
    print(f"\nPeak memory: {early:.0f} MB after {MEMORY_DAYS[0]:,} days, {late:.0f} MB {MEMORY_DAYS[1]:,} days later.")
    verdicts([*targets, ("memory within 5%", late <= 1.05 * early)])


if __name__ == "__main__":
    main()
