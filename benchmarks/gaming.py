"""The tables of docs/gaming.md: NashConv by rule and kind of gaming. Every deviation is replayed.

The exit status is 1 if a replay gives another gain.
"""

import argparse
import json
import sys
from pathlib import Path
from time import perf_counter

from joblib import Parallel, delayed

import bineq_env as be

MAIN_RULES = ("binary-equilibrium", "make-whole", "lost-opportunity", "convex-hull")
OTHER_RULES = ("no-loss", "no-loss-active", "uncompensated", "oneill", "relaxed")
# The rules, and the options of false-offers. The 24-hour case has a coarser grid.
CASES = {
    "six-node": ((*MAIN_RULES, *OTHER_RULES), {}),
    "small-week": (MAIN_RULES, {"markups": {"energy": [-0.1, 0.25, 1], "no_load": [-0.5, 1]}}),
}
COLUMNS = {
    "Fixed prices": ("fixed-prices", {}),
    "Moving prices, ex-post": ("moving-prices", {}),
    "Moving prices, two-settlement": ("moving-prices", {"settlement": "two-settlement"}),
    "False offers": ("false-offers", {}),
    "Two days": ("several-days", {}),
    "Pairs, ex-post": ("coalitions", {}),
    "Pairs, two-settlement": ("coalitions", {"settlement": "two-settlement"}),
}


def examine(scenario, rule, column):
    kind, options = COLUMNS[column]
    result = be.exploit(scenario, rule, kind, **options, **(CASES[scenario][1] if kind == "false-offers" else {}))
    gainers = [deviation for deviation in result.deviations if deviation.gain]
    return result.to_dict() | {
        "column": column,
        "replay_error": max((abs(result.replay(d) - d.gain) for d in gainers), default=0.0),
        "words": {d.player: "; ".join(map(str, d.moves)) for d in gainers},
    }


def cell(result):
    return f"{'' if result['exact'] else '≥ '}{result['nash_conv']:,.0f}{'†' if result['unproven_clearings'] else ''}"


def print_case(scenario, results):
    rules = CASES[scenario][0]
    cost = results[scenario, "make-whole", "Fixed prices"]["production_cost"]
    print(f"\n{scenario}, whose first day costs {cost:,.0f} to produce. † marks clearings that are only feasible.\n")
    print(f"| Rule | {' | '.join(COLUMNS)} |\n|---|{'---:|' * len(COLUMNS)}")
    for rule in rules:
        print(f"| `{rule}` | {' | '.join(cell(results[scenario, rule, column]) for column in COLUMNS)} |")
    print()
    for rule in MAIN_RULES:
        for column in COLUMNS:
            result = results[scenario, rule, column]
            for d in (d for d in result["deviations"] if d["gain"]):
                effects = f"compensation {d['from_compensation']:+,.0f}, welfare {d['welfare_change']:+,.0f}"
                words = result["words"][d["player"]]
                print(f"{rule}, {column}: {d['player']} gains {d['gain']:,.1f} ({effects}), {words}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=list(CASES))
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default all cores")
    parser.add_argument("--out", type=Path, help="a JSON file for all results")
    args = parser.parse_args()
    scenarios = [args.only] if args.only else list(CASES)
    tasks = [
        (scenario, rule, column)
        for scenario in reversed(scenarios)
        for rule in CASES[scenario][0]
        for column in COLUMNS
    ]
    began = perf_counter()
    results = dict(zip(tasks, Parallel(args.jobs, batch_size=1)(delayed(examine)(*task) for task in tasks)))
    for scenario in scenarios:
        print_case(scenario, results)
    if args.out:
        args.out.write_text(json.dumps({"format": 1, "results": list(results.values())}, indent=1))
    error = max(result["replay_error"] for result in results.values())
    print(f"\n{perf_counter() - began:.0f} s. The largest difference between a gain and its replay is {error:.2g}.")
    sys.exit(error > 1e-3)


if __name__ == "__main__":
    main()
