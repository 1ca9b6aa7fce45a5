"""Findings that qualify a result, for one rule or several. Each is a title and its sentences, or nothing."""

from typing import Any

from bineq_env.plots.canvas import amount, percent
from bineq_env.reporting.contest import Contest
from bineq_env.reporting.markup import name, names
from bineq_env.reporting.phrases import daily, often

_WIDE_GAP = 0.02  # of production cost
_NOTHING = 0.005  # prints as 0


def exploitable(e: Contest) -> list[Any]:
    """The rule that tempts most, and the leader."""
    worst, first = e.means.loc[e.means.exploitability.idxmax()], e.means.loc[e.leader]
    if not worst.tempted:
        return []
    parts = [
        "What breaks first.",
        "Under ",
        name(worst.rule),
        f" a generator can gain by deviating{often(e, worst.tempted)}",
    ]
    parts += [f", and the gains add up to {daily(e, worst.exploitability)}."]
    if first.tempted and first.rule != worst.rule:
        parts += [" Under ", name(first.rule), f" they add up to {amount(first.exploitability)}."]
    return parts


def holds(e: Contest) -> list[Any]:
    safe = e.ranking.rule[e.ranking.tempted == 0]
    if safe.empty:
        return []
    parts = [
        "Nothing to gain.",
        "Under ",
        names(safe),
        ", no generator could gain by deviating at the announced prices",
    ]
    parts += ["." if e.kind == "day" else " on any day."]
    if len(restless := e.runs[e.runs.rule.isin(safe) & (e.runs.deviators > 0)]):
        parts += [" Even so, ", names(restless.agents.unique()), " agents sometimes deviate."]
    return parts


def unserved(e: Contest) -> list[Any]:
    least = e.ranking.unserved.min()
    if least < _NOTHING:
        return []
    if len(e.rules) == 1:
        return ["Load is shed.", f"Unserved firm demand is {amount(least)} MWh{' a day' * (e.kind != 'day')}."]
    return ["Load is shed.", f"Every rule leaves at least {amount(least)} MWh{' a day' * (e.kind != 'day')} unserved."]


def unsolved(e: Contest) -> list[Any]:
    share = e.ranking.gap / e.ranking.announced_production_cost.abs().clip(lower=1)
    if not (share > _WIDE_GAP).any():
        return []
    parts = ["Far from proven.", "Under ", names(e.ranking.rule[share > _WIDE_GAP]), " the mean solver gap reaches "]
    return [*parts, f"{percent(share.max())} of production cost. More effort or time may change these figures."]


def unsupported(e: Contest) -> list[Any]:
    faulty = e.means[e.means.prices_support_dispatch < 1]
    if faulty.empty:
        return []
    fails = 1 - faulty.prices_support_dispatch
    when = often(e, fails.max()) if fails.nunique() == 1 else " on some or all days"
    parts = ["Prices fail to support the dispatch under ", names(faulty.rule), when]
    if (faulty.forgone_by_others < _NOTHING).all():
        return ["Unsupported.", *parts, ": running units would rather trade other amounts. No other party would."]
    parts.insert(0, "Not counted.")
    parts += [": loads, storage, lines or running units would rather trade other amounts. "]
    if faulty.forgone_by_others.isna().any():
        return [*parts, "What parties other than generators forgo is in no figure here."]
    forgone = f"{'up to ' * (len(faulty) > 1)}{daily(e, faulty.forgone_by_others.max())}"
    return [*parts, f"Parties other than generators forgo {forgone}, which nobody pays."]


def charges(e: Contest) -> list[Any]:
    taken = (e.means.paid - e.means.compensation).loc[lambda amounts: amounts >= _NOTHING]
    if taken.empty:
        return []
    return [
        *("Charges are not savings.", names(taken.index), " also take", "s " if len(taken) == 1 else " up to "),
        f"{daily(e, taken.max())} from generators. The ranking gives no credit for that.",
    ]
