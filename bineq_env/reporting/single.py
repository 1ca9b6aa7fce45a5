"""The findings about one rule alone."""

from typing import Any

from bineq_env.plots.canvas import amount, percent
from bineq_env.reporting.contest import Contest
from bineq_env.reporting.evidence import Evidence
from bineq_env.reporting.markup import Html, joined, name, names
from bineq_env.reporting.phrases import daily, often


def headline(e: Contest) -> Html:
    row = e.ranking.iloc[0]
    if e.kind == "day":
        ending = "a generator would rather ignore the schedule" if row.tempted else "no generator gains by deviating"
    elif row.deviators:
        ending = f"generators leave the schedule in {percent(row.deviation_rate)} of their days"
    elif row.tempted:
        ending = "every generator follows the schedule, though some could gain by leaving it"
    else:
        ending = "every generator follows the schedule"
    return joined("Under ", name(row.rule), f", {ending}.")


def totals(e: Evidence) -> list[Any]:
    row = e.ranking.iloc[0]
    measure, value = ("system cost", row.system_cost) if e.in_costs else ("welfare", row.welfare)
    parts = [
        "The totals.",
        f"{measure.capitalize()} is {daily(e, value)}, and {amount(row.paid)} is paid in compensation.",
    ]
    comparable = e.kind != "day" and not (e.in_costs and e.mispredicts)
    if comparable and abs(lost := row.announced_welfare - row.welfare) >= 0.005:
        side = "more" if (lost > 0) == e.in_costs else "less"
        parts += [f" That {measure} is {amount(abs(lost))} {side} than the operator announced."]
    return parts


def temptation(e: Evidence) -> list[Any]:
    row, units = e.ranking.iloc[0], e.earnings.sort_values("deviation_gain", ascending=False, kind="stable")
    if not row.tempted:
        paid = units[units.compensation > 0].sort_values("compensation", ascending=False, kind="stable")
        ending = [" The compensation goes to ", names(paid.generator), "."] if len(paid) else []
        return [
            "Nothing to gain.",
            "At the announced prices, following pays at least as well as any other plan.",
            *ending,
        ]
    tempted = units[units.deviation_gain > 0]
    parts = ["Who is tempted.", names(tempted.generator), f" could gain {daily(e, row.exploitability)}"]
    parts += [" in all, each by deviating alone." if len(tempted) > 1 else " by deviating."]
    return parts + ([f" Somebody can gain{often(e, row.tempted)}."] if e.kind != "day" else [])
