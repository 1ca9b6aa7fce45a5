"""Large markets with ramps, from pglib-uc, under time limits. Each clearing runs in a new process.

    python benchmarks/pglib_uc.py [--parts ferc equilibrium rts limits]

Needs the extra `data`. `ferc`: four cases under make-whole. `equilibrium`: one of them for 300 s, under the binary
equilibrium and lost-opportunity. `rts`: the binary equilibrium on a day without reserves. `limits`: all rules in 15 s.
"""

import argparse
from typing import Any

from common import begin, header, peak_megabytes, row, timed, verdicts
from released import call

import bineq_env as be

FERC = ["ferc/2015-01-01_lw", "ferc/2015-04-01_hw", "ferc/2015-07-01_hw", "ferc/2015-10-01_lw"]
RULES = "binary-equilibrium no-loss no-loss-active make-whole lost-opportunity uncompensated oneill relaxed convex-hull"
Targets = list[tuple[str, bool]]


def measure(case: str, rule: str, seconds: float) -> dict[str, Any]:
    be.clear("small-week-full", effort=0.01)  # loads the kernel
    outcome, took = timed(be.clear, f"pglib:{case}", rule, time_limit=seconds)
    shed = float((outcome.market.loads.upper.sum() - outcome.consumption.to_numpy().sum()) * outcome.market.hours)
    figures = {"cost": outcome.system_cost, "paid": outcome.compensation, "gap": outcome.gap, "seconds": took}
    return figures | {"shed": shed, "megabytes": peak_megabytes(), "in_time": took <= 1.1 * seconds}


def shown(case: str, rule: str, seconds: float) -> dict[str, Any]:
    r = call(measure, case, rule, seconds)
    figures = [f"{r['seconds']:.1f}", r["cost"], r["paid"], f"{r['gap']:.3%}", abs(r["shed"]), r["megabytes"]]
    row([f"`{case}`", f"`{rule}`", seconds, *figures])
    return r


def ferc() -> Targets:
    runs = [shown(case, "make-whole", 60) for case in FERC]
    good = all(r["shed"] < 1e-3 and r["gap"] < 0.02 and r["megabytes"] < 4096 and r["in_time"] for r in runs)
    return [("ferc in 60 s: nothing shed, a gap under 2%, under 4 GB", good)]


def equilibrium() -> Targets:
    joint, planned = (shown(FERC[0], rule, 300) for rule in ("binary-equilibrium", "lost-opportunity"))
    no_worse = joint["cost"] + joint["paid"] <= planned["cost"] + planned["paid"]
    return [("the binary equilibrium is no worse than lost-opportunity", no_worse and joint["in_time"])]


def rts() -> Targets:
    r = shown("rts_gmlc/2020-07-06?no-reserves", "binary-equilibrium", 30)
    return [("compensation up to 60,000 and a gap up to 2% in 30 s", r["paid"] <= 60_000 and r["gap"] <= 0.02)]


def limits() -> Targets:
    runs = [shown(FERC[0], rule, 15) for rule in RULES.split()]
    return [("every rule keeps to its time limit within 10%", all(r["in_time"] for r in runs))]


def main() -> None:
    parts = {part.__name__: part for part in (ferc, equilibrium, rts, limits)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    chosen = parser.parse_args().parts
    begin()
    header("Case", "Rule", "Limit", "Seconds", "System cost", "Compensation", "Gap", "MWh shed", "MB")
    verdicts([target for name in chosen for target in parts[name]()])


if __name__ == "__main__":
    main()
