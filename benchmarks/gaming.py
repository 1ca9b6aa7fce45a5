"""The tables of docs/exploit.md: NashConv by rule and kind of gaming, and a two-day scheme.

Every deviation is replayed. The exit status is 1 if a replay gives another gain.
"""

import argparse
import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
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
SCHEMER, SCHEME_LIMITS = "ccgt-1", {"max_markup": 10, "max_markdown": 1}
DEFENCES = {
    "`make-whole`": ("make-whole", {}),
    "with look-ahead": ("make-whole", {"lookahead": 6}),
    "with mitigation": ("make-whole", {"mitigation": True}),
    "with both": ("make-whole", {"mitigation": True, "lookahead": 6}),
    "with tight mitigation": ("make-whole", {"mitigation": True, "conduct_share": 0.25, "impact_share": 0.25}),
    "`lost-opportunity`": ("lost-opportunity", {}),
    "`binary-equilibrium`": ("binary-equilibrium", {}),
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


def gain_of(offers, rule, options):
    """Over two days of `small-week`, with these offers by day."""
    env, totals = be.parallel_env("small-week", rule, actions="bid", days=2, effort=1, **SCHEME_LIMITS, **options), []
    for own in (offers, {}):
        env.reset(0)
        days = [dict.fromkeys(env.agents, "truth") | {SCHEMER: own.get(day, "truth")} for day in (1, 2)]
        totals.append(sum(env.step(actions)[1][SCHEMER] for actions in days))
    return totals[0] - totals[1]


def by_low_offer(offer):
    """Asks nothing for a start, or for the hours that `offer` self-commits, and leaves the choice to the operator."""
    free = {cost: np.where(offer.self_commit, -1, getattr(offer, cost)) for cost in ("energy", "no_load")}
    return offer.replace(self_commit=False, startup=-1, **free)


def print_scheme():
    """What the first rule's scheme brings under each defence, and what a new search finds there."""
    print(f"\n{SCHEMER} on days 1 and 2 of small-week. † marks clearings that are only feasible.\n")
    print("| Rule | Same scheme | By a low offer | New search | Separate days | From the link |")
    print(f"|---|{'---:|' * 5}")
    results = []
    for label, (rule, options) in DEFENCES.items():
        result = be.exploit("small-week", rule, "two-day-offers", generators=SCHEMER, **SCHEME_LIMITS, **options)
        results.append(result)
        first = {move.day: move.offer for move in results[0].best.moves}
        same, low = (gain_of(offers, rule, options) for offers in (first, first | {1: by_low_offer(first[1])}))
        amounts = (same, low, result.best.gain, result.best.separately, result.best.from_link)
        row = " | ".join(f"{amount:,.0f}" for amount in amounts)
        print(f"| {label}{' †' if result.unproven_clearings else ''} | {row} |", flush=True)
    for label, result in zip(DEFENCES, results):
        effects = f"compensation {result.best.from_compensation:+,.0f}, welfare {result.best.welfare_change:+,.0f}"
        print(
            f"\n{label} ({effects}; {result.clearings} clearings):",
            *result.best.moves,
            *result.warnings[1:],
            sep="\n  ",
        )
    return [{**r.to_dict(), "replay_error": abs(r.replay(r.best) - r.best.gain)} for r in results]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[*CASES, "scheme"])
    parser.add_argument("--jobs", type=int, default=-1, help="processes; by default all cores")
    parser.add_argument("--out", type=Path, help="a JSON file for all results")
    args = parser.parse_args()
    scenarios = [name for name in CASES if args.only in (None, name)]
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
    found = [*results.values(), *(print_scheme() if args.only in (None, "scheme") else ())]
    if args.out:
        args.out.write_text(json.dumps({"format": 1, "results": found}, indent=1))
    error = max(result["replay_error"] for result in found)
    print(f"\n{perf_counter() - began:.0f} s. The largest difference between a gain and its replay is {error:.2g}.")
    sys.exit(error > 1e-3)


if __name__ == "__main__":
    main()
