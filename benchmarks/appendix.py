"""The 48-node week of the paper's appendix, with unfavourable wind, each day from cold.

    python benchmarks/appendix.py TABLES [--seconds 10]

TABLES is the folder described in authors_tables.py.
"""

import argparse
from pathlib import Path
from typing import Any

from authors_tables import read_day
from common import begin, header, row, timed, verdicts
from released import RELEASE, call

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
WEEK_TO_BEAT = 82_309_837  # of the first release, in 100 s a day
GAP_WANTED = 0.012


def clear_week(tables: str, seconds: float) -> list[dict[str, Any]]:
    be.clear(read_day(Path(tables), 1), time_limit=2)  # loads the code
    days = []
    for day in range(1, 8):
        scenario = read_day(Path(tables), day)
        outcome, took = timed(be.clear, scenario, time_limit=seconds)
        figures = {name: getattr(outcome, name) for name in ("objective", "compensation", "gap")}
        days.append({**figures, "seconds": took, "audited": be.audit(scenario, outcome).is_equilibrium})
    return days


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tables", type=Path)
    parser.add_argument("--seconds", type=float, default=10)
    arguments = parser.parse_args()
    begin()
    now, then = (call(clear_week, str(arguments.tables), arguments.seconds, commit=each) for each in (None, RELEASE))
    header("Day", "Net welfare", "Above the paper", "Compensation", "The paper's", "Gap", f"Above {RELEASE}", "Its gap")
    for day, (new, old) in enumerate(zip(now, then), 1):
        above, theirs = (new["objective"] - PAPER[day][0], PAPER[day][1]) if day in PAPER else ("no solution", "")
        beside = new["objective"] - old["objective"], f"{old['gap']:.1%}"
        row([day, new["objective"], above, new["compensation"], theirs, f"{new['gap']:.1%}", *beside])
    week, earlier = (sum(day["objective"] for day in days) for days in (now, then))
    share = sum(now[day - 1]["compensation"] for day in PAPER) / sum(theirs for _, theirs in PAPER.values())
    print(f"\nWeek: {week:,.0f}, and {earlier:,.0f} with {RELEASE}. Compensation is {share:.1%} of the paper's.")
    in_time = all(day["audited"] and day["seconds"] <= 1.05 * arguments.seconds for day in now)
    verdicts(
        [
            ("every day is an audited equilibrium, in time", in_time),
            (f"the week reaches {WEEK_TO_BEAT:,}", week >= WEEK_TO_BEAT),
            (f"every gap is under {GAP_WANTED:.1%}", all(day["gap"] < GAP_WANTED for day in now)),
        ]
    )


if __name__ == "__main__":
    main()
