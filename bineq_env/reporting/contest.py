"""The runs of one scenario, and the comparisons of its rules that the page's sentences rest on."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from bineq_env.studies import causes, statistics
from bineq_env.studies.rows import CONDITIONS
from bineq_env.studies.standing import Catch, standing
from bineq_env.studies.statistics import Difference

Kind = Literal["study", "simulation", "day"]


class Case(NamedTuple):
    """One combination of the study's assumptions."""

    levels: dict[str, str]
    extra: dict[str, Difference]  # each other rule's cost above the leader's
    upsets: list[str]  # rules, not set aside, that cost less than the leader by more than the solver gap
    same_order: bool  # no two rules swap places by more than the solver gap


@dataclass
class Contest:
    """`runs` are paired. `obedient` names the agent mixes that always follow, and `firm` is None if it is not known.

    `recommit` tells whether, in any run, the operator may start a unit after the announcement.
    """

    kind: Kind
    scenario: str
    runs: pd.DataFrame
    obedient: Collection[str]
    firm: bool | None
    recommit: bool

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return statistics.ranking(self.runs)

    @cached_property
    def means(self) -> pd.DataFrame:
        """The ranking, by rule."""
        return self.ranking.set_index("rule", drop=False).rename_axis(None)

    @property
    def rules(self) -> list[str]:
        return list(self.ranking.rule)

    @cached_property
    def set_aside(self) -> dict[str, Catch]:
        return standing(self.runs, self.ranking, self.obedient).set_aside

    @property
    def leader(self) -> str:
        return self.rules[len(self.set_aside)]

    @property
    def rivals(self) -> list[str]:
        """The rules after the leader."""
        return self.rules[len(self.set_aside) + 1 :]

    @property
    def has_costs(self) -> bool:
        """Early releases stored welfare only."""
        return bool(self.ranking.system_cost.notna().all())

    @property
    def in_costs(self) -> bool:
        """Levels are told as costs where demand is firm, or else where its value is seen to swamp them in welfare."""
        if not self.has_costs:
            return False
        return bool((self.ranking.system_cost < self.ranking.welfare).all()) if self.firm is None else self.firm

    @property
    def all_obey(self) -> bool:
        return bool(self.runs.agents.isin(self.obedient).all())

    @property
    def one_seed(self) -> bool:
        return self.kind == "study" and self.runs.seed.nunique() == 1

    @property
    def varied(self) -> list[str]:
        """The conditions that have more than one level."""
        return [factor for factor in CONDITIONS if self.runs[factor].nunique() > 1]

    @cached_property
    def extra(self) -> dict[str, Difference]:
        """Each other rule's cost above the leader's. Its verdict is "behind" if that is clearly positive."""
        return self._extra(statistics.seed_means(self.runs, "net_welfare"), self.means.gap)

    @cached_property
    def causes(self) -> pd.DataFrame:
        return causes.split(self.ranking, self.leader)

    @cached_property
    def cases(self) -> list[Case]:
        found = []
        for levels, runs in self.runs.groupby(self.varied, sort=False) if self.varied else ():
            by_seed = statistics.seed_means(runs, "net_welfare")[self.rules]
            gaps = runs.gap.astype(float).groupby(runs.rule).mean()[self.rules]
            means, blur = by_seed.mean().to_numpy(), gaps.fillna(0).to_numpy()
            # Entry (i, j) tells whether rule j beats rule i.
            beats = means - means[:, None] > np.maximum(blur, blur[:, None]) + statistics.rounding(by_seed)
            upsets = [rule for rule in self.rivals if beats[len(self.set_aside), self.rules.index(rule)]]
            extra = self._extra(by_seed, gaps)
            found.append(Case(dict(zip(self.varied, levels)), extra, upsets, not np.triu(beats).any()))
        return found

    def _extra(self, by_seed: pd.DataFrame, gaps: Any) -> dict[str, Difference]:
        result, leader, rounding = {}, self.leader, statistics.rounding(by_seed)
        for rule in self.rules:
            if rule != leader:
                samples = (by_seed[rule] - by_seed[leader]).to_numpy()
                gain = statistics.judged(samples, np.fmax(gaps[rule], gaps[leader]), rounding)
                result[rule] = gain._replace(difference=0.0 - gain.difference, low=-gain.high, high=-gain.low)
                if self.kind == "day" and gain.verdict == "one seed":  # a single day has no seeds to doubt
                    result[rule] = result[rule]._replace(verdict="behind" if gain.difference < 0 else "ahead")
        return result
