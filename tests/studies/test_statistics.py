import numpy as np
import pandas as pd
import pytest
from scipy.stats import ttest_rel

import bineq_env as be
from bineq_env.studies.rows import MEASURES
from bineq_env.studies.statistics import differences, ranking


def runs(gap=0.0, shock="base", **welfare):
    fixed = dict.fromkeys((*MEASURES, "largest_gap"), 0.0) | {"scenario": "s", "settlement": "", "agents": ""}
    return pd.DataFrame(
        fixed | {"rule": rule, "shock": shock, "seed": seed, "status": "done", "net_welfare": value, "gap": gap}
        for rule, values in welfare.items()
        for seed, value in enumerate(values)
    )


def test_intervals_are_those_of_a_paired_t_test_over_seeds():
    calm, storm = np.random.default_rng(1).normal(0, 1, (2, 2, 7)) + 100 * np.arange(7)
    table = pd.concat([runs(a=calm[0], b=calm[1]), runs(shock="storm", a=storm[0], b=storm[1])], ignore_index=True)
    row = differences(table.sample(frac=1, random_state=0), baseline="a").iloc[0]
    means = (calm + storm) / 2
    assert (row.low, row.high) == pytest.approx(tuple(ttest_rel(means[1], means[0]).confidence_interval(0.95)))
    assert row.seeds == 7


@pytest.mark.parametrize(
    ("b", "gap", "verdict"),
    [
        ([90, 191, 289], 0, "behind"),
        ([110, 211, 309], 0, "ahead"),
        ([90, 191, 289], 11, "within the gap"),
        ([90, 191, 289], 9, "unclear"),
        ([90, 191, 289], np.nan, "behind"),
        ([70, 215, 290], 0, "unclear"),
        ([100, 200, 300], 5, "equal"),
        ([90], 0, "one seed"),
        ([90], 11, "within the gap"),
    ],
)
def test_verdicts(b, gap, verdict):
    assert differences(runs(gap, a=[100, 200, 300], b=b), baseline="a").verdict[0] == verdict


def test_a_rule_gains_nothing_by_failing_on_a_hard_day():
    table = runs(sound=[100, -500], fragile=[90, np.nan])
    table.loc[3, "status"] = "failed"
    assert ranking(table)[["rule", "net_welfare"]].values.tolist() == [["sound", 100], ["fragile", 90]]


def test_unknown_names():
    for wrong in ({"measure": "wellfare"}, {"baseline": "c"}):
        with pytest.raises(be.InputError):
            differences(runs(a=[1], b=[2]), **wrong)
