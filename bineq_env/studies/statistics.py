"""Comparing rules on the runs that they share. Seeds are the independent samples, and days are not."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bineq_env.errors import InputError, suggest
from bineq_env.studies.causes import CAUSES
from bineq_env.studies.rows import CONDITIONS, LATER, MEASURES

if TYPE_CHECKING:
    from pandas import DataFrame

CONFIDENCE = 0.95
DIFFERENCE_COLUMNS = ("scenario", "rule", "baseline", "difference", "low", "high", "gap", "seeds", "verdict")
_MAY_BE_UNKNOWN = ("gap", *(name for name, value in LATER.items() if value is None))
# Gaps are in money, so they blur only the measures that are.
_BLURRED = ("net_welfare", "welfare", "system_cost", "paid", "compensation", "consumer_bill", *CAUSES)


class Difference(NamedTuple):
    """The mean over the seeds, its interval, and what may be said of it."""

    difference: float
    low: float
    high: float
    gap: float
    seeds: int
    verdict: str


def paired(runs: "DataFrame") -> "DataFrame":
    """The finished runs whose conditions and seed every rule finished. A rule that finished none is left out."""
    done = runs[runs.status == "done"]
    rules = done.groupby("scenario").rule.transform("nunique")
    return done[done.groupby(["scenario", *CONDITIONS, "seed"]).rule.transform("size") == rules]


def ranking(runs: "DataFrame") -> "DataFrame":
    """Means per day by scenario and rule, with the highest net welfare first, and of equals the less exploitable."""
    runs = paired(runs).astype(dict.fromkeys(_MAY_BE_UNKNOWN, float))
    groups = runs.groupby(["scenario", "rule"], sort=False)
    table = _by_seed(runs)[list(MEASURES)].mean().groupby(["scenario", "rule"], sort=False).mean()
    for name in _MAY_BE_UNKNOWN:  # a mean over some of the runs would not be paired
        table[name] = table[name].where(groups[name].count() == groups.size())
    table = table.assign(total_cost=table.system_cost + table.paid)
    table = table.assign(largest_gap=groups.largest_gap.max(), runs=groups.size()).reset_index()
    order = np.lexsort((table.exploitability, -table.net_welfare.round(4), table.scenario.factorize()[0]))
    return table.iloc[order].reset_index(drop=True)


def differences(runs: "DataFrame", measure: str = "net_welfare", baseline: str | None = None) -> "DataFrame":
    """Each rule less the baseline, by default the first of the ranking, with a t-interval over the seeds' means."""
    import pandas as pd

    if measure not in MEASURES:
        raise InputError(f"There is no measure {measure!r}. {suggest(measure, MEASURES)}")
    if measure == "system_cost" and paired(runs).system_cost.isna().any():
        raise InputError("Some runs were stored without system_cost. Compare welfare, whose differences mirror it.")
    if measure != "gap" and paired(runs)[measure].isna().any():
        raise InputError(f"Some runs have no {measure}. Compare another measure, or run the study in a new folder.")
    means, rows = _by_seed(paired(runs))[measure].mean(), []
    for scenario, ranked in ranking(runs).groupby("scenario", sort=False):
        gaps, by_seed = ranked.set_index("rule").gap, means[scenario].unstack("rule")
        base = gaps.index[0] if baseline is None else baseline
        if base not in gaps.index:
            raise InputError(f"{scenario} has no results of a rule {base!r}. {suggest(base, gaps.index)}")
        for rule in gaps.index.drop(base):
            gap = gaps[[rule, base]].max() if measure in _BLURRED else np.nan
            samples = (by_seed[rule] - by_seed[base]).to_numpy()
            rows.append((scenario, rule, base, *judged(samples, gap, rounding(by_seed))))
    return pd.DataFrame(rows, columns=DIFFERENCE_COLUMNS)


def seed_means(runs: "DataFrame", measure: str) -> "DataFrame":
    """One scenario's means, with a row for each seed and a column for each rule."""
    return runs.groupby(["seed", "rule"], sort=False)[measure].mean().unstack("rule")


def rounding(amounts: Any) -> float:
    """Differences between such amounts count as none up to this size."""
    return float(1e-5 + 1e-10 * np.abs(np.asarray(amounts, dtype=float)).max())


def _by_seed(runs: "DataFrame") -> Any:
    return runs.groupby(["scenario", "rule", "seed"], sort=False)


def judged(samples: np.ndarray, gap: float, rounding: float) -> Difference:
    """`samples` has a difference for each seed."""
    from scipy.special import stdtrit

    count, mean, blur = len(samples), float(samples.mean()), np.nan_to_num(gap) + rounding
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * samples.std(ddof=1) / count**0.5 if count > 1 else np.nan
    if np.abs(samples).max() <= rounding:
        verdict = "equal"
    elif abs(mean) <= blur and gap > rounding:
        verdict = "within the gap"
    elif count == 1:
        verdict = "one seed"
    elif abs(mean) - half <= blur:
        verdict = "unclear"
    else:
        verdict = "ahead" if mean > 0 else "behind"
    return Difference(mean, mean - half, mean + half, gap, count, verdict)
