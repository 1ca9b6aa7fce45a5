"""What each rule comes to when three large owners, one for each area, are strategic on an RTS-GMLC day.

python benchmarks/owners.py [SCENARIO] [--folder equilibria]

The default is the first 24 hours of a pglib-uc case, which needs the extra `data`. It has ramps and reserves, and no
network. An RTS-GMLC folder, as in "RTS-GMLC?start=2020-07-06", has the network too.
"""

import argparse
from pathlib import Path

from common import begin, header, row, timed
from strategic_markets import solved

import bineq_env as be
from bineq_env.equilibria.result import in_words

RULES = ("make-whole", "binary-equilibrium", "lost-opportunity", "convex-hull", "aic")
MENU = ("energy+10%", "energy+25%", "energy+50%", "fixed+100%", "inflexible")
FIGURES = ("system_cost", "consumer_bill", "compensation", "nash_conv")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="pglib:rts_gmlc/2020-07-06?periods=24")
    parser.add_argument("--rules", nargs="+", default=list(RULES))
    parser.add_argument("--effort", type=float, default=0.3)
    parser.add_argument("--folder", type=Path, default=Path("equilibria"), help="for payoffs; a new run resumes")
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    begin()
    scenario, firms = be.load_scenario(asked.scenario), {}
    for generator in scenario.generators:  # its name begins with its bus, and that with its area
        firms.setdefault(f"area {generator.name[0]}", []).append(generator.name)
    options = {"firms": firms, "days": 1, "effort": asked.effort, "workers": asked.workers, "max_profiles": 60}
    header("Rule", "Play", "System cost", "Bill", "Compensation", "Gain left", "Largest gap", "Strategies", "Seconds")
    for rule in asked.rules:
        result, seconds = timed(solved, scenario, rule, MENU, asked.folder, **options)
        for play, found in (("true offers", result.true_offers), ("equilibrium", result.solution)):
            strategies = "; ".join(map(in_words, found.strategies.values()))
            row([rule, play, *(getattr(found, name) for name in FIGURES), found.largest_gap, strategies, seconds])


if __name__ == "__main__":
    main()
