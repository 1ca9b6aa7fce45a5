"""What the page shows about one scenario, gathered from tables that need not fit in memory."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from bineq_env.reporting.contest import Contest, Kind
from bineq_env.reporting.setup import Setup
from bineq_env.studies import statistics
from bineq_env.studies.rows import CONDITIONS, TABLES

Reader = Callable[[str, Sequence[str] | None], Iterator[pd.DataFrame]]

_PLANS = ["rule", "generator", "schedule", "commitment", "deviated", "deviation_gain"]


@dataclass
class Evidence(Contest):
    """Every table holds paired runs only, and lists the rules in the order of the ranking."""

    unpaired: int  # finished runs left out because another rule's is missing
    curves: pd.DataFrame
    earnings: pd.DataFrame
    prices: pd.DataFrame
    congestion: pd.DataFrame  # branches x rules
    example: pd.DataFrame  # one day of one run of each rule
    example_keys: Mapping[str, Any]
    network: Mapping[str, Any] | None
    frontier: pd.DataFrame
    worst_cases: pd.DataFrame
    mispredicts: bool  # real demand differs from the forecast, and so does its value
    outages: bool
    outcomes: Mapping[str, Any] = field(default_factory=dict)  # of a single day: each rule's document
    simulation: Mapping[str, Any] | None = None  # its document
    after_outage: Mapping[str, set[str]] = field(default_factory=dict)  # by rule: lines that bind only then

    @property
    def outcome(self) -> Mapping[str, Any]:
        """The leader's document, or an empty one."""
        return self.outcomes.get(self.leader, {})


class _Means:
    """Group means over a table's parts, in the order of first appearance."""

    def __init__(self, keys: list[str], values: list[str]) -> None:
        self.keys, self.values = keys, values
        self._sums: pd.DataFrame | None = None

    def add(self, part: pd.DataFrame) -> None:
        part = pd.concat([self._sums, part[self.keys + self.values].assign(count=1)])
        self._sums = part.groupby(self.keys, sort=False, as_index=False).sum()

    def result(self) -> pd.DataFrame:
        assert self._sums is not None
        return self._sums[self.keys].join(self._sums[self.values].div(self._sums["count"], axis=0))


def gather(kind: Kind, read: Reader, setup: Setup, obedient: Collection[str]) -> list[Evidence]:
    """One for each scenario with paired runs. Each table is read once."""
    everything = pd.concat(read("runs", None), ignore_index=True)
    runs, finished = statistics.paired(everything), everything[everything.status == "done"].scenario.value_counts()
    if runs.empty:
        return []
    ranking = statistics.ranking(runs)
    telling = pd.concat(_most_telling(part, [*CONDITIONS, "seed"]) for _, part in runs.groupby("scenario"))

    def scan(name: str, keys: list[str], values: list[str], kept: Sequence[str] = ()) -> tuple[pd.DataFrame, ...]:
        """Means by scenario, rule and `keys`, and the rows of the telling runs."""
        means, rows = _Means(["scenario", "rule", *keys], values), []
        dated = ["day"] * ("day" in TABLES[name][1])
        for part in read(name, list(dict.fromkeys(["run", *dated, *means.keys, *values, *kept]))):
            part = part[part.run.isin(runs.run)]
            counted = part[part.day > setup.warm_up] if dated else part
            means.add(part if "day" in keys else counted)
            if kept and len(chosen := counted[counted.run.isin(telling.run)]):
                rows.append(chosen)
        return means.result(), pd.concat(rows) if rows else pd.DataFrame()

    curves, days = scan(
        "days", ["agents", "day"], ["deviation_rate", "net_welfare", "system_cost", "paid"], ["deviators"]
    )
    earnings, plans = scan("agents", ["generator"], ["profit", "compensation", "deviation_gain"], _PLANS)
    prices = scan("prices", ["period", "node"], ["price"])[0]
    # A run has no row for a branch that it never congests, so these are sums and not means.
    shares = [
        part[part.run.isin(runs.run)].groupby(["scenario", "rule", "branch"], as_index=False).share.sum()
        for part in read("congestion", ["run", "scenario", "rule", "branch", "share"])
    ]
    frontier, worst = (pd.concat(read(name, None)) for name in ("frontier", "worst_cases"))

    result = []
    for scenario, ranked in ranking.groupby("scenario", sort=False):

        def of(table: pd.DataFrame, scenario: Any = scenario, rules: Any = ranked.rule) -> pd.DataFrame:
            rank = {rule: k for k, rule in enumerate(rules)}
            return table[table.scenario == scenario].sort_values("rule", key=lambda c: c.map(rank), kind="stable")

        day = _most_telling(of(days), ["day"]).day.iloc[0]
        congestion = of(pd.concat(shares)).pivot_table("share", "branch", "rule", "sum", fill_value=0)
        congestion = congestion.reindex(columns=ranked.rule, fill_value=0) / ranked.runs.iloc[0]
        result.append(
            Evidence(
                kind=kind,
                scenario=scenario,
                runs=of(runs),
                obedient=obedient,
                firm=setup.markets[scenario].get("demand_is_firm"),
                recommit=setup.restarts,
                unpaired=int(finished[scenario] - ranked.runs.sum()),
                curves=of(curves),
                earnings=of(earnings),
                prices=of(prices),
                congestion=congestion,
                example=of(plans[plans.day == day])[_PLANS],
                example_keys={**of(telling).iloc[0][[*CONDITIONS, "seed"]], "day": day},
                network=setup.markets[scenario]["network"],
                frontier=frontier[frontier.scenario == scenario],
                worst_cases=of(worst),
                mispredicts=any(setup.values("forecast_error")),
                outages=any(setup.values("outage_rate")),
            )
        )
    return result


def _most_telling(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The group in which the rules differ most, and of equals the one with the most deviators."""
    groups = table.groupby(keys, sort=False)
    spread = groups.net_welfare.transform("max") - groups.net_welfare.transform("min")
    scores = pd.DataFrame({"spread": spread, "deviators": groups.deviators.transform("sum"), "group": groups.ngroup()})
    return table[scores.group == scores.sort_values(["spread", "deviators", "group"]).group.iloc[-1]]
