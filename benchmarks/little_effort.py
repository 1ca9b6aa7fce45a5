"""How far the binary equilibrium falls short with little effort, on days with ramps, reserves or storage.

    python benchmarks/little_effort.py [--markets 6]

Such days are seldom proven optimal, so each is held against the answer at a high effort.
"""

import argparse
from statistics import fmean

from common import begin, header, row, timed, verdicts

import bineq_env as be

EFFORTS, HIGH_EFFORT = (0.05, 1.0), 3.0
FIRST_SEED = 100  # the solver's settings were chosen on lower ones
MOST_WITH_ONE_RAMP = 0.005


def with_one_false_ramp(scenario: be.Scenario) -> be.Market:
    """The largest unit hides half of its range from one hour to the next."""
    env = be.parallel_env(scenario, "make-whole", actions="strategy")
    env.reset(seed=0)
    largest = max(scenario.generators, key=lambda generator: generator.capacity)
    return env.announce({largest.name: be.Strategy(ramp=0.5)}).market


KINDS = {
    "One unit claims a ramp": ({}, with_one_false_ramp),
    "Ramps": ({"ramps": True}, be.Market.of),
    "Storage": ({"storage": True}, be.Market.of),
    "Reserves": ({"reserves": True}, be.Market.of),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=6, help="of each kind, with 6, 8, 10 units and so on")
    count = parser.parse_args().markets
    begin()
    be.clear(be.synthetic_scenario(ramps=True), effort=EFFORTS[0])  # loads the compiled solver
    header("Market", *(f"Effort {effort:g}: {what}" for effort in EFFORTS for what in ("mean", "worst", "time, s")))
    means = {}
    for kind, (features, market_of) in KINDS.items():
        short, seconds = ({effort: [] for effort in EFFORTS} for _ in range(2))
        for k in range(count):
            market = market_of(be.synthetic_scenario(6 + 2 * k, 1 + k % 3, seed=FIRST_SEED + k, **features))
            best = be.clear(market, effort=HIGH_EFFORT, cores=1)
            for effort in EFFORTS:
                outcome, took = timed(be.clear, market, effort=effort, cores=1)
                short[effort].append((best.objective - outcome.objective) / best.production_cost)
                seconds[effort].append(took)
        cells = [(f"{fmean(short[e]):.2%}", f"{max(short[e]):.2%}", f"{fmean(seconds[e]):.1f}") for e in EFFORTS]
        row([kind, *(cell for triple in cells for cell in triple)])
        means[kind] = fmean(short[EFFORTS[0]])
    verdicts([(f"one ramp costs under {MOST_WITH_ONE_RAMP:.1%}", means["One unit claims a ramp"] < MOST_WITH_ONE_RAMP)])


if __name__ == "__main__":
    main()
