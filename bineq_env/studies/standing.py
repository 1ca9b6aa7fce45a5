"""Which rule leads. One that is first only through a cost left uncounted, or because nobody may react, does not."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from bineq_env.studies import statistics

if TYPE_CHECKING:
    from pandas import DataFrame


class Catch(NamedTuple):
    """Why a rule's lead over a `rival` does not count. `amount` is in money per day.

    reaction: in the runs where generators may react, the rival costs `amount` less.
    obedience: there are no such runs. Generators could gain `amount` by deviating, and nothing under the rival.
    unpaid: it leaves `amount` more lost opportunity unpaid than the rival, which is no less than its lead.
    prices: its lead, `amount`, is not clearly in system cost, and what loads and lines forgo is not known.
    """

    kind: Literal["reaction", "obedience", "unpaid", "prices"]
    rival: str
    amount: float


class Standing(NamedTuple):
    """`set_aside` has every rule that comes before the `leader` in the ranking."""

    leader: str
    set_aside: dict[str, Catch]


def standing(runs: "DataFrame", ranked: "DataFrame", obedient: Collection[str]) -> Standing:
    """Of one scenario's paired runs and their ranking. `obedient` names the agent mixes that always follow."""
    table = ranked.set_index("rule")
    free = runs[~runs.agents.isin(obedient)]
    reacting = statistics.seed_means(free, "net_welfare") if len(free) else None
    welfare = statistics.seed_means(runs, "welfare")
    rounding = statistics.rounding(table.net_welfare)
    # Earlier releases did not store it, but where everybody follows it is all that they could gain.
    by_generators = table.forgone_by_generators.fillna(table.exploitability.where(table.deviators == 0, 0.0))
    by_others = table.forgone_by_others.mask(table.prices_support_dispatch >= 1, 0.0)

    def catch(rule: str, rival: str) -> Catch | None:
        lead = table.net_welfare[rule] - table.net_welfare[rival]
        if lead <= rounding:
            return None
        if reacting is None and table.tempted[rule] and not table.tempted[rival]:
            return Catch("obedience", rival, table.exploitability[rule])
        gap = table.gap[[rule, rival]].max()
        if reacting is not None:
            loss = statistics.judged((reacting[rival] - reacting[rule]).to_numpy(), gap, rounding)
            # Where a rule leaves nothing to gain, an unclear loss is only the learners' trial and error.
            if loss.difference > rounding and (table.tempted[rule] or loss.verdict == "ahead"):
                return Catch("reaction", rival, loss.difference)
        unknown = by_others[[rule, rival]].isna().tolist()
        if unknown != [False, True]:
            unpaid = by_generators[rule] - by_generators[rival] + np.nan_to_num(by_others[rule] - by_others[rival])
            if unpaid >= lead - rounding:
                return Catch("unpaid", rival, unpaid)
        if unknown == [True, False]:
            samples = (welfare[rule] - welfare[rival]).to_numpy()
            saving = statistics.judged(samples, gap, rounding)
            if saving.difference <= 0 or saving.verdict not in ("ahead", "one seed"):
                return Catch("prices", rival, lead)
        return None

    rules, set_aside = list(table.index), {}
    for k, rule in enumerate(rules):
        found = next(filter(None, (catch(rule, rival) for rival in rules[k + 1 :])), None)
        if found is None:
            break
        set_aside[rule] = found
    return Standing(rules[len(set_aside)], set_aside)


def with_standing(runs: "DataFrame", obedient: Collection[str]) -> "DataFrame":
    """The ranking, with each rule's `standing`, its `extra_cost` over the leader, and that cost's interval."""
    runs, ranking = statistics.paired(runs), statistics.ranking(runs)
    columns: dict[str, list[object]] = {name: [] for name in ("standing", "extra_cost", "extra_low", "extra_high")}
    for scenario, ranked in ranking.groupby("scenario", sort=False):
        own = runs[runs.scenario == scenario]
        leader, set_aside = standing(own, ranked, obedient)
        versus = statistics.differences(own, baseline=leader).set_index("rule")
        for rule in ranked.rule:
            cells = ["leads", 0.0, np.nan, np.nan]
            if rule != leader:
                row = versus.loc[rule]
                verdict = f"set aside: {set_aside[rule].kind}" if rule in set_aside else row.verdict
                cells = [verdict, 0.0 - row.difference, 0.0 - row.high, 0.0 - row.low]
            for column, cell in zip(columns.values(), cells):
                column.append(cell)
    ranking = ranking.assign(**columns)
    first = ["scenario", "rule", *columns, "total_cost", "system_cost", "consumer_bill", "paid", "unserved"]
    return ranking[list(dict.fromkeys([*first, "exploitability", *ranking.columns]))]
