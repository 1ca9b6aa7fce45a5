"""What each rule comes to when all generators are strategic, on many 24-hour markets.

python benchmarks/equilibria.py [--markets 20] [--folder equilibria] [--picture docs/images/equilibria.png]
"""

import argparse
import warnings
from pathlib import Path
from time import process_time

import matplotlib.pyplot as plt
import pandas as pd
from common import begin, header, row
from joblib import Parallel, delayed
from strategic_markets import ALL_OFFERS, SELF_SCHEDULING, Estimate, markets, solved

import bineq_env as be
from bineq_agents import EquilibriumPlay

# `oneill` is left out, because its outcomes are those of `pay-as-bid`.
RULES = (
    *("make-whole", "binary-equilibrium", "lost-opportunity", "convex-hull", "relaxed", "aic"),
    *("uncompensated", "pay-as-bid", "vcg", "no-loss", "no-loss-active"),
)
SELF_SCHEDULING_RULES = RULES[:4]
BASELINE = "make-whole"
FIGURES = ("system_cost", "consumer_bill", "compensation", "nash_conv")
PLAYS = {"true": "True offers", "self": "Equilibrium of self-scheduling", "all": "Equilibrium of all offers"}
REAL_TIME = {"forecast_error": 0.03, "days": 5, "carry_over": False}


def measure(scenario: be.Scenario, rules: list[str], folder: Path) -> list[dict]:
    warnings.simplefilter("ignore", be.MarketWarning)
    rows = []
    for rule in rules:
        began, result = process_time(), solved(scenario, rule, ALL_OFFERS, folder)
        found = {"true": result.true_offers, "all": result.solution}
        if rule in SELF_SCHEDULING_RULES:
            found["self"] = solved(scenario, rule, SELF_SCHEDULING, folder).solution
        where = {"market": scenario.name, "rule": rule}
        rows += [where | {"play": play} | solution.to_dict() for play, solution in found.items()]
        if rule in SELF_SCHEDULING_RULES:
            days = be.simulate(scenario, rule, EquilibriumPlay(result), **REAL_TIME).days
            rows.append(where | {"play": "real time"} | days[list(FIGURES[:3])].mean().to_dict())
        rows[-1]["seconds"] = process_time() - began
    return rows


def in_percent(table: pd.DataFrame) -> pd.DataFrame:
    """Of the market's least system cost. Cost and bill count from those of true offers under the baseline."""
    base = table[(table.rule == BASELINE) & (table.play == "true")].set_index("market").loc[table.market]
    least, bill = base.system_cost.to_numpy(), base.consumer_bill.to_numpy()
    return (
        table.assign(
            system_cost=100 * (table.system_cost / least - 1),
            consumer_bill=100 * (table.consumer_bill / bill - 1),
            **{name: 100 * table[name] / least for name in ("compensation", "nash_conv", "largest_gap")},
        )
        .set_index(["play", "rule", "market"])
        .sort_index()
    )


def print_tables(table: pd.DataFrame, rules: list[str]) -> None:
    for play, title in PLAYS.items():
        print(f"\n{title}\n")
        header("Rule", "System cost", "Bill", "Compensation", "Gain left")
        for rule in rules:
            if (play, rule) in table.index:
                row([f"`{rule}`", *(str(Estimate.of(table.loc[play, rule][name])) for name in FIGURES)])
    print(f"\nLess {BASELINE} on the same market\n")
    header("Play", "Rule", "System cost", "Bill", "Compensation", "Gain left", "Bill is lower in")
    for play in (*PLAYS, "real time"):
        for rule in (rule for rule in rules if rule != BASELINE and (play, rule) in table.index):
            change = table.loc[play, rule][list(FIGURES)] - table.loc[play, BASELINE][list(FIGURES)]
            lower = f"{(change.consumer_bill < -1e-9).sum()} of {len(change)}"
            row([play, rule, *(str(Estimate.of(change[name])) for name in FIGURES), lower])
    print(f"\nThe rise from true offers to the equilibrium, less that under {BASELINE}\n")
    header("Play", "Rule", "System cost", "Bill")
    totals = table[list(FIGURES[:2])]
    for play in ("self", "all"):
        rise = totals.loc[play] - totals.loc["true"]
        for rule in (rule for rule in rules if rule != BASELINE and (play, rule) in table.index):
            row(
                [play, rule, *(str(Estimate.of(column)) for _, column in (rise.loc[rule] - rise.loc[BASELINE]).items())]
            )
    print("\nThe searches, and the share of players that use each strategy in equilibrium\n")
    for play, rule in dict.fromkeys(key[:2] for key in table.index if key[0] in ("self", "all")):
        part = table.loc[play, rule]
        use = pd.DataFrame([chances for market in part.strategies for chances in market.values()]).fillna(0).mean()
        print(
            f"{play}, {rule}: {part.is_equilibrium.sum()} equilibria, {(part.mix.map(len) > 1).sum()} lotteries, "
            f"{part.unproven_clearings.sum():.0f} of {part.clearings.sum():.0f} clearings open, largest gap "
            f"{part.largest_gap.max():.3f}%, load shed in {(part.unserved > 1e-3).sum()}; "
            + ", ".join(f"{name} {share:.0%}" for name, share in use.sort_values(ascending=False).items())
        )


def draw(table: pd.DataFrame, rules: list[str], path: Path) -> None:
    figure, axes = plt.subplots(1, 2, figsize=(10, 0.4 * len(rules) + 1.6), sharey=True, layout="constrained")
    labels = "System cost, % above the least possible", f"Consumers' bill, % above true offers under {BASELINE}"
    for axis, name, label in zip(axes, FIGURES, labels):
        for play, shift, colour in (("true", -0.16, "#8a949e"), ("all", 0.16, "#c0392b")):
            means, halves = zip(*(Estimate.of(table.loc[play, rule][name]) for rule in rules))
            places = [k + shift for k in range(len(rules))]
            axis.errorbar(means, places, xerr=halves, fmt="o", color=colour, label=PLAYS[play])
        axis.axvline(0, color="#1c2530", linewidth=0.6)
        axis.set(xlabel=label, yticks=range(len(rules)), yticklabels=rules, ylim=(len(rules) - 0.5, -0.5))
        axis.grid(axis="x", color="#e8ecf0")
        axis.spines[["top", "right"]].set_visible(False)
    count = table.index.get_level_values("market").nunique()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=2, frameon=False)
    figure.suptitle(f"Means over {count} markets, with 95% intervals", x=0.01, ha="left", fontsize=11)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--markets", type=int, default=20)
    parser.add_argument("--rules", nargs="+", default=list(RULES))
    parser.add_argument("--folder", type=Path, default=Path("equilibria"), help="for payoffs; a new run resumes")
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--workers", type=int, default=-1)
    asked = parser.parse_args()
    rules = list(dict.fromkeys([BASELINE, *asked.rules]))
    begin()
    jobs = (delayed(measure)(scenario, rules, asked.folder) for scenario in markets(asked.markets))
    table = pd.DataFrame([entry for part in Parallel(asked.workers, verbose=10)(jobs) for entry in part])
    print(f"{table.seconds.sum() / 60:.1f} minutes of CPU")
    print_tables(table := in_percent(table), rules)
    if asked.picture:
        draw(table, rules, asked.picture)


if __name__ == "__main__":
    main()
