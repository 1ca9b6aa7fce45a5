"""The sections that set rules side by side: their figures, the causes of each difference, and each assumption."""

from typing import Any

import pandas as pd

from bineq_env import plots
from bineq_env.plots.canvas import amount
from bineq_env.reporting.contest import Case, Contest
from bineq_env.reporting.markup import Html, chart, joined, name, names, note, table, tag
from bineq_env.reporting.phrases import CAUSES, money
from bineq_env.reporting.verdict import doubt

_MOST_CASES, _MOST_RULES = 16, 7
_BADGES = {
    "behind": "clearly dearer",
    "equal": "the same",
    "within the gap": "within the solver gap",
    "gap": "interval meets the solver gap",
    "seeds": "interval includes zero",
    "rounding": "interval nears zero",
    "one seed": "one seed only",
}
_LATER = {"system_cost": "system cost", "consumer_bill": "the consumers' bill", "production_cost": "production cost"}


def side_by_side(e: Contest) -> list[Any]:
    several = len(e.rules) > 1
    columns = {"total_cost": "Total cost"} if e.in_costs else {"net_welfare": "Net welfare"}
    columns |= {"system_cost": "System cost", "paid": "Compensation", "consumer_bill": "Consumers' bill"}
    columns |= {"unserved": "Unserved, MWh", "exploitability": "Exploitability"}
    columns = {key: title for key, title in columns.items() if e.ranking[key].notna().all()}
    rows = [
        [name(rule), *(amount(e.means[key][rule]) for key in columns), *([_standing(e, rule)] if several else [])]
        for rule in e.rules
    ]
    headers = ["Rule", *columns.values(), *["Cost above the leader"] * several]
    text: list[Any] = ["In the scenario's currency", "." if e.kind == "day" else ", as means per day"]
    text += [" with all assumptions weighted equally." if e.varied else "." * (e.kind != "day")]
    text += [
        " Total cost is system cost plus" if e.in_costs else " Net welfare is welfare less",
        " the compensation paid.",
    ]
    if "consumer_bill" in columns:
        text += [" The bill is what loads pay for energy and reserves, plus compensation and any other deficit."]
    text += [" Exploitability is the sum of what each generator could gain if it alone left the schedule, at the "]
    text += ["announced prices."]
    if missing := [title for key, title in _LATER.items() if e.ranking[key].isna().any()]:
        text += [" These results were stored without ", names(missing), ": make them anew to fill that in."]
    return [table(headers, rows, "l" + "r" * (len(headers) - 1)), note(text)]


def _standing(e: Contest, rule: str) -> Html:
    if rule == e.leader:
        return tag("span", "leader", class_="badge lead")
    extra = e.extra[rule]
    words = "set aside" if rule in e.set_aside else _BADGES[doubt(extra)]
    badge = tag("span", words, class_="badge" + " firm" * (words == _BADGES["behind"]))
    return joined(amount(extra.difference, signed=True), tag("small", badge))


def causes(e: Contest) -> list[Any]:
    if len(e.rules) == 1:
        return []
    split = e.causes
    shown = [cause for cause in CAUSES if cause in split and (cause == "paid" or split[cause].abs().max() >= 0.005)]
    unknown = [CAUSES[cause] for cause in CAUSES if cause not in split]
    titles = {cause: CAUSES[cause].capitalize() for cause in shown}
    if "other" in titles and titles.keys() == {"other", "paid"} and unknown:
        titles["other"] = "System cost"
    rows = [
        [name(rule), *(amount(row[key], signed=True) for key in (*shown, "total"))] for rule, row in split.iterrows()
    ]
    text = ["How much more each rule costs than ", name(e.leader), " per day" * (e.kind != "day")]
    text += [", in the scenario's currency. The parts add up to the total, apart from rounding."]
    notes: list[Any] = []
    if "other" in shown and unknown:
        notes += [f"{titles['other']} includes ", names(unknown), ", which these results do not give separately. "]
    elif "other" in shown:
        notes += [
            "Other system cost is flexible demand that is not served, the costs of renewables, storage and links, "
        ]
        notes += ["and any value of shed load or missing reserves above the lowest. "]
    if absent := [CAUSES[cause] for cause in CAUSES if cause in split and cause not in (*shown, "other")]:
        notes += ["These are the same under every rule: ", names(absent), "."]
    shown_table = table(["Rule", *titles.values(), "Total"], rows, "l" + "r" * (len(shown) + 1))
    return [tag("p", text), shown_table, note(notes) if notes else None]


def assumptions(e: Contest) -> list[Any]:
    if len(e.rules) == 1 or e.kind != "study":
        return []
    if not e.cases:
        return [tag("p", "The study has one settlement, one kind of player and one shock, so it cannot tell.")]
    others = [rule for rule in e.rules if rule != e.leader][:_MOST_RULES]
    cases = e.cases
    if len(cases) > _MOST_CASES:
        cases = sorted(cases, key=lambda case: (not case.upsets, case.same_order))[:_MOST_CASES]
    rows = [[*map(name, case.levels.values()), *(_extra(case, rule) for rule in others)] for case in cases]
    text = ["Each rule's cost above that of ", name(e.leader), ", per day, under each combination of assumptions."]
    notes = "A figure is grey unless its 95% interval lies clear of zero and of the solver gap. It is marked where a "
    notes += "rule that is not set aside costs less than the leader by more than the gap."
    if len(cases) < len(e.cases):
        notes += f" These are {len(cases)} of {len(e.cases)} combinations, those that change the order first."
    if len(others) < len(e.extra):
        notes += f" The columns are the first {len(others)} of {len(e.extra)} other rules."
    headers = [*(factor.capitalize() for factor in e.varied), *map(name, others)]
    return [tag("p", text), table(headers, rows, "l" * len(e.varied) + "r" * len(others)), note(notes)]


def _extra(case: Case, rule: str) -> Html:
    extra = case.extra[rule]
    faint = "" if extra.verdict in ("ahead", "behind") else "faint"
    return tag("mark" if rule in case.upsets else "span", amount(extra.difference, signed=True), class_=faint)


def intervals(e: Contest) -> list[Any]:
    if len(e.rules) == 1 or e.kind != "study":
        return []
    found = pd.DataFrame(list(e.extra.values())).assign(rule=list(e.extra), baseline=e.leader)
    text = "Every rule faces the same days, so each is compared with the leader seed by seed. "
    if e.one_seed:
        text += "With one seed there is no interval: add seeds before you rely on a difference."
    elif ((found.high - found.low) < 1e-6).all():
        text += "Here the seeds give the same differences, so the intervals have no width."
    else:
        text += "A difference is clear when its whole interval lies outside the solver gap."
    figure = chart(plots.differences(found, "extra cost"), "Each rule's cost above the leader's, with its interval")
    rows = [[name(row.rule), *map(money, (row.difference, row.low, row.high, row.gap))] for row in found.itertuples()]
    headers = ["Rule", "Cost above the leader, per day", "95% interval from", "to", "Solver gap"]
    return [tag("p", text), figure, None if e.one_seed else table(headers, rows, "lrrrr")]
