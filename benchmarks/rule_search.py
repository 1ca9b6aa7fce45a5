"""Searches the parts of a rule on some markets, and judges the winners on others.

python benchmarks/rule_search.py [--training 4] [--markets 20] [--folder equilibria]
"""

import argparse
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from common import begin, header, row
from joblib import Parallel, delayed
from strategic_markets import ALL_OFFERS, TRAINING_SEEDS, Estimate, markets, solved

import bineq_env as be

BASELINES = ("make-whole", "binary-equilibrium")
PARTS = (
    *("convex-hull", "aic", "prices=convex-hull,payments=losses"),
    *("prices=fast-start,payments=losses,fast_start_hours=2", "prices=marginal,payments=losses-by-period"),
    *("binary-equilibrium,compensation_weight=0.25", "make-whole,lookahead=6"),
)
# Shares by which an offer may pass its reference, and move a price. No real reference is exact, so none is below 20%.
THRESHOLDS = ((0.2, 0.1), (0.4, 0.25))
TRAINING_DAYS = 2  # so that looking ahead can pay


def mitigated(rule: str, conduct: float, impact: float) -> str:
    return f"{rule},mitigation=conduct-and-impact,conduct_share={conduct},impact_share={impact}"


def just_inside(conduct: float) -> dict[str, dict[str, float]]:
    """A strategy that knows the conduct test, and asks a point less on every cost."""
    share = round(conduct - 0.01, 2)
    return {f"all+{share:.0%}": {"energy": share, "no_load": share, "startup": share}}


def measure(scenario: be.Scenario, rules: Sequence[str], menu: Sequence[Any], folder: Path) -> np.ndarray:
    """By rule: system cost and bill in equilibrium, in percent of those of true offers under make-whole."""
    warnings.simplefilter("ignore", be.MarketWarning)
    base = solved(scenario, BASELINES[0], menu, folder).true_offers
    found = [solved(scenario, rule, menu, folder) for rule in rules]
    return 100 * np.array([(f.system_cost / base.system_cost, f.consumer_bill / base.consumer_bill) for f in found])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--training", type=int, default=4, help="markets to search on")
    parser.add_argument("--markets", type=int, default=20, help="other markets to judge on")
    parser.add_argument("--folder", type=Path, default=Path("equilibria"), help="for payoffs; a new run resumes")
    parser.add_argument("--workers", type=int, default=-1)
    asked = parser.parse_args()
    begin()

    def figures(
        scenarios: Sequence[be.Scenario], rules: Sequence[str], menu: Sequence[Any] = ALL_OFFERS
    ) -> dict[str, np.ndarray]:
        found = Parallel(asked.workers)(delayed(measure)(one, rules, menu, asked.folder) for one in scenarios)
        return dict(zip(rules, np.array(found).transpose(1, 0, 2)))

    training, scores = markets(asked.training, TRAINING_SEEDS, TRAINING_DAYS), {}

    def best_of(rules: Sequence[str]) -> str:
        """A rule must beat both baselines in both figures, so its weaker figure, against theirs, is its score."""
        for rule, found in figures(training, rules).items():
            scores[rule] = found.mean(axis=0)
            row([f"`{rule}`", *(f"{value - 100:z.1f}" for value in scores[rule])])
        to_beat = np.minimum(*(scores[rule] for rule in BASELINES)) - 100
        return min((rule for rule in rules if rule not in BASELINES), key=lambda r: max((scores[r] - 100) / to_beat))

    print("In equilibrium on the training markets, % above true offers under make-whole\n")
    header("Rule", "System cost", "Bill")
    plain = best_of([*BASELINES, *PARTS])
    watched = best_of([mitigated(rule, *shares) for rule in (plain, BASELINES[0]) for shares in THRESHOLDS])

    def judge(pairs: Sequence[tuple[str, str]], menu: Sequence[Any]) -> None:
        header("Rule", "Baseline", "System cost", "Bill", "Beats it")
        judged = figures(markets(asked.markets), list(dict.fromkeys(rule for pair in pairs for rule in pair)), menu)
        for rule, rival in (pair for pair in pairs if pair[0] != pair[1]):
            changes = [Estimate.of(column) for column in (judged[rule] - judged[rival]).T]
            row([f"`{rule}`", f"`{rival}`", *map(str, changes), "yes" if all(c.sign < 0 for c in changes) else "no"])

    conduct, impact = next(shares for shares in THRESHOLDS if watched.endswith(mitigated("", *shares)))
    alike = [(watched, mitigated(rival, conduct, impact)) for rival in BASELINES]
    print("\nOn the other markets, less each baseline, in the same percent\n")
    judge([*product((plain, watched), BASELINES), *alike], ALL_OFFERS)
    print("\nThe same, if generators may also offer just inside the conduct threshold\n")
    judge([(watched, rival) for rival in BASELINES], (*ALL_OFFERS, just_inside(conduct)))


if __name__ == "__main__":
    main()
