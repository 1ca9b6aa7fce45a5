"""Counts false claims of the exact methods on tiny, numerically hard markets, against brute force.

python benchmarks/false_proofs.py [5000] [--first 0] [--jobs 1] [--methods auto table compact kkt]
"""

import argparse
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from time import process_time

from common import begin, header, row, verdicts

import bineq_env as be

sys.path.append(str(Path(__file__).parents[1]))
from tests.solver.hard_markets import (
    ERROR,
    EXACT_METHODS,
    FALSE_CLAIMS,
    RIGHT,
    UNPROVEN,
    hard_problem,
    optimum,
    verdict,
)

KINDS = (RIGHT, *FALSE_CLAIMS, UNPROVEN, ERROR)


def judge(methods: list[str], seed: int) -> list[tuple[str, float]]:
    """Each method's verdict and processor seconds."""
    warnings.simplefilter("ignore", be.MarketWarning)
    problem = hard_problem(seed)
    expected, results = optimum(problem), []
    for method in methods:
        began = process_time()
        kind, took = verdict(problem, method, expected), process_time() - began
        if kind in FALSE_CLAIMS:  # rounding may have misled brute force instead
            kind = verdict(problem, method, expected := optimum(problem, exact=True))
        results.append((kind, took))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("markets", type=int, nargs="?", default=5000)
    parser.add_argument("--first", type=int, default=0, help="seed of the first market")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--methods", nargs="+", default=EXACT_METHODS)
    arguments = parser.parse_args()
    begin()
    methods, seeds = arguments.methods, range(arguments.first, arguments.first + arguments.markets)
    counts, seconds = Counter(), Counter()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for seed, results in zip(seeds, pool.map(partial(judge, methods), seeds, chunksize=10)):
            for method, (kind, took) in zip(methods, results):
                counts[method, kind] += 1
                seconds[method] += took
                if kind != RIGHT:
                    print(f"seed {seed}, {method}: {kind}", flush=True)
    print()
    header("Method", *KINDS, "ms a market")
    for method in methods:
        row([method, *(counts[method, kind] for kind in KINDS), 1000 * seconds[method] / len(seeds)])
    false = sum(counts[method, kind] for method in methods for kind in FALSE_CLAIMS)
    verdicts([(f"no false claim on {len(seeds):,} markets", not false)])


if __name__ == "__main__":
    main()
