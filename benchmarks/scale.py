"""Longer days and ten times the 48-node case, on synthetic markets. Each runs in a new process.

python benchmarks/scale.py [--seconds 60]
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from common import begin, header, peak_megabytes, row, timed, verdicts

import bineq_env as be
from bineq_env.solver.formulations.compact import CompactModel
from bineq_env.solver.goal import Goal

SIZES = [(64, 48, 24), (64, 48, 48), (640, 480, 24), (640, 480, 48)]


def measure(size: tuple[int, int, int], seconds: float) -> tuple[Any, ...]:
    scenario = be.synthetic_scenario(*size)
    outcome, took = timed(be.clear, scenario, time_limit=seconds)
    memory = peak_megabytes()
    rows = CompactModel(outcome.market, Goal("deviation", 1.0)).program(outcome.market).matrix.shape[0]
    return outcome.audit.is_equilibrium, took, memory, outcome.gap, outcome.compensation / outcome.production_cost, rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    seconds = parser.parse_args().seconds
    begin()
    header(
        "Units",
        "Nodes",
        "Periods",
        "Seconds",
        "MB",
        "Gap",
        "Compensation / cost",
        "Rows per unit and period",
    )
    results = []
    for units, nodes, periods in SIZES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            audited, took, memory, gap, paid, rows = pool.submit(measure, (units, nodes, periods), seconds).result()
        results.append((audited, took, memory, rows / units / periods))
        row([units, nodes, periods, f"{took:.1f}", memory, f"{gap:.2%}", f"{paid:.2%}", f"{results[-1][3]:.1f}"])
    audits, times, memories, densities = zip(*results)
    verdicts(
        [
            ("audited equilibria within the time limit plus 10%", all(audits) and max(times) <= 1.1 * seconds),
            ("under 4 GB", max(memories) < 4096),
            (
                "the compact form's rows are linear in units and periods, within 10%",
                max(densities) <= 1.1 * min(densities),
            ),
        ]
    )


if __name__ == "__main__":
    main()
