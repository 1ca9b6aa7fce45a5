"""The 48-node week of the paper's appendix, with unfavourable wind, each day from cold.

    python benchmarks/appendix.py TABLES [--seconds 100] [--weight 1] [--baseline]

TABLES is the folder described in authors_tables.py.
"""

import argparse
from pathlib import Path

from authors_tables import read_day
from common import begin, header, row, timed, verdicts

import bineq_env as be

# Net welfare and compensation from the paper's appendix, to the thousand. It has no solution for day 3.
PAPER = {
    1: (12_061e3, 11e3),
    2: (12_936e3, 10e3),
    4: (12_432e3, 14e3),
    5: (12_183e3, 14e3),
    6: (10_119e3, 14e3),
    7: (9_863e3, 15e3),
}
WEEK_TO_BEAT = 82_304_017  # plain annealing on one core, the better of two runs of 100 s a day


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", type=Path)
    parser.add_argument("--seconds", type=float, default=100)
    parser.add_argument("--weight", type=float, default=1)
    parser.add_argument("--baseline", action="store_true", help="also clear under lost-opportunity, in the same time")
    arguments = parser.parse_args()
    begin()
    header(
        "Day",
        "Net welfare",
        "Above the paper",
        "Compensation",
        "Paper's",
        "Gap",
        "Seconds",
        *["Above `lost-opportunity`"] * arguments.baseline,
    )
    net, paid, lead, audited, seconds = {}, {}, [], [], []
    for day in range(1, 8):
        scenario = read_day(arguments.tables, day)
        outcome, took = timed(be.clear, scenario, time_limit=arguments.seconds, compensation_weight=arguments.weight)
        net[day], paid[day] = outcome.welfare - outcome.compensation, outcome.compensation
        audited.append(be.audit(scenario, outcome).is_equilibrium)
        seconds.append(took)
        if arguments.baseline:
            lead.append(net[day] - be.clear(scenario, "lost-opportunity", time_limit=arguments.seconds).objective)
        above, theirs = (net[day] - PAPER[day][0], PAPER[day][1]) if day in PAPER else ("no solution", "")
        row([day, net[day], above, paid[day], theirs, f"{outcome.gap:.2%}", f"{took:.1f}", *lead[-1:]])
    share = sum(paid[day] for day in PAPER) / sum(theirs for _, theirs in PAPER.values())
    print(f"\nWeek: {sum(net.values()):,.0f}. Compensation on the paper's six days: {share:.1%} of the paper's.")
    targets = [
        ("every day is an audited equilibrium, in time", all(audited) and max(seconds) <= 1.01 * arguments.seconds)
    ]
    if arguments.baseline:
        targets.append(("above lost-opportunity on every day", min(lead) > 0))
    elif arguments.weight == 1:
        targets.append(("each day at least 500 above the paper", all(net[d] >= PAPER[d][0] + 500 for d in PAPER)))
        targets.append((f"the week above {WEEK_TO_BEAT:,}", sum(net.values()) > WEEK_TO_BEAT))
    if not arguments.baseline:
        no_lower = all(net[day] >= PAPER[day][0] for day in PAPER)
        targets.append(("half of the paper's compensation, at no lower net welfare", share <= 0.5 and no_lower))
    verdicts(targets)


if __name__ == "__main__":
    main()
