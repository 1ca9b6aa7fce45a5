"""The findings in plain words."""

from typing import Any

from bineq_env.plots.canvas import amount, percent
from bineq_env.reporting.evidence import Evidence
from bineq_env.reporting.markup import Html, joined, name, names, tag

_UNDECIDED = ("equal", "within the gap", "unclear")
_WIDE_GAP = 0.02  # of production cost
_LEVELS = {"settlement": " settlement", "agents": " agents", "shock": " shock"}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def headline(e: Evidence) -> Html:
    first = e.ranking.iloc[0]
    if len(e.rules) == 1:
        if e.kind == "day":
            ending = (
                "a generator would rather ignore the schedule" if first.tempted else "no generator gains by deviating"
            )
        elif first.deviators:
            ending = f"generators leave the schedule in {percent(first.deviation_rate)} of their days"
        else:
            ending = "every generator follows the schedule"
        return joined("Under ", name(first.rule), f", {ending}.")
    close = e.differences[e.differences.verdict.isin(_UNDECIDED)]
    if close.empty:
        catch = ", with a catch" if first.prices_support_dispatch < 1 else ""
        catch = ", if generators obey" if first.tempted and not first.deviators else catch
        return joined(name(first.rule), " costs least", " on the one seed played" if _one_seed(e) else "", catch, ".")
    if len(close) + 1 == len(e.rules) > 3:
        return joined("No rule is clearly ahead.")
    ending = " tie for the least cost." if (close.verdict == "equal").all() else " are too close to call."
    return joined(names([first.rule, *close.rule], 4), ending)


def findings(e: Evidence) -> list[Html]:
    """Each has a few words in bold and then its figures."""
    several = _lead, _unsolved, _obedience, _unsupported, _conditions, _breaks, _holds, _charges
    found = [
        finding(e)
        for finding in (several if len(e.rules) > 1 else (_totals, _temptation, _unsolved, _unsupported, _charges))
    ]
    return [tag("li", tag("strong", part[0]), " ", *part[1:]) for part in found if part]


def level(factor: str, value: Any) -> Html:
    return joined("the " * (factor != "agents"), name(value), _LEVELS[factor])


def _one_seed(e: Evidence) -> bool:
    return e.kind == "study" and e.runs.seed.nunique() == 1


def _daily(e: Evidence, value: float) -> str:
    return amount(value) + (" a day" if e.kind != "day" else "")


def _often(e: Evidence, share: float) -> str:
    return "" if e.kind == "day" else " on every day" if share >= 1 - 1e-9 else f" on {percent(share)} of days"


def _lead(e: Evidence) -> list[Any]:
    first, second = e.ranking.iloc[0], e.differences.iloc[0]
    parts = ["The margin.", "Welfare less the compensation paid is ", _daily(e, first.net_welfare), " under "]
    parts += [name(first.rule)]
    if second.verdict == "equal":
        return [*parts, ", and the same under ", name(second.rule), "."]
    parts += [f", which is {amount(-second.difference)} more than under ", name(second.rule)]
    if second.seeds > 1:
        parts += [f" (95% interval {amount(-second.high)} to {amount(-second.low)}, over {second.seeds} seeds)"]
    reasons = {
        "within the gap": f". That is less than the solver gap of {amount(second.gap)}, so it is not a result.",
        "unclear": ". The seeds disagree too much to call that a result.",
    }
    return [*parts, reasons.get(second.verdict, ". One seed gives no interval." if _one_seed(e) else ".")]


def _unsolved(e: Evidence) -> list[Any]:
    share = e.ranking.gap / e.ranking.announced_production_cost.abs().clip(lower=1)
    if not (share > _WIDE_GAP).any():
        return []
    parts = ["Far from proven.", "Under ", names(e.ranking.rule[share > _WIDE_GAP]), " the mean solver gap reaches "]
    return [*parts, f"{percent(share.max())} of production cost. More effort or time may change these figures."]


def _unsupported(e: Evidence) -> list[Any]:
    fails = 1 - e.ranking.prices_support_dispatch
    faulty, sound = e.ranking.rule[fails > 0], e.ranking.rule[fails <= 0]
    if faulty.empty:
        return []
    often = _often(e, fails.max()) if fails[faulty.index].nunique() == 1 else " on some days"
    parts = ["A catch.", "Prices fail to support the dispatch under ", names(faulty), often]
    stores = ", storage" * ("storage" in e.ranking and bool(e.ranking.storage.any()))
    parts += [f": loads{stores}, lines or running units would rather trade other amounts, "]
    parts += [f"and what loads{stores} and lines forgo is not counted here."]
    if fails.iloc[0] > 0 and len(sound):
        parts += [" Of the rules without that fault, ", _best_of(e, list(sound)), "."]
    return parts


def _best_of(e: Evidence, rules: list[str]) -> Html:
    close = [rule for rule in rules[1:] if e.versus(rule, rules[0]).verdict in _UNDECIDED]
    return joined(names([rules[0], *close], 4), " cost least and cannot be told apart" if close else " costs least")


def _obedience(e: Evidence) -> list[Any]:
    first, safe = e.ranking.iloc[0], e.ranking[e.ranking.tempted == 0]
    if not first.tempted:
        return []
    parts = ["It can be exploited.", "Under ", name(first.rule), " generators could gain "]
    parts += [f"{_daily(e, first.exploitability)} by ignoring the schedule."]
    if len(safe):
        behind = amount(first.net_welfare - safe.net_welfare.iloc[0])
        parts += [" Of the rules that leave nothing to gain, ", _best_of(e, list(safe.rule)), f", {behind} behind."]
    return parts


def _conditions(e: Evidence) -> list[Any]:
    if not e.varied:
        return []
    first, upsets, gaps = e.rules[0], [], e.ranking.set_index("rule").gap.fillna(0)
    for factor in e.varied:
        means = e.runs.pivot_table("net_welfare", factor, "rule", sort=False)
        for value, row in means.iterrows():
            if (lead := row.max() - row[first]) > 1e-4 + gaps[[first, row.idxmax()]].max():
                upsets.append((lead, factor, value, row.idxmax()))
    if not upsets:
        what = {"settlement": "settlement", "agents": "kind of agent", "shock": "shock"}
        where = f" under any {' or '.join(what[factor] for factor in e.varied)}"
        margin = " by more than the solver gap" if gaps.max() >= 0.01 else ""
        return ["Across conditions.", "No rule's mean is ahead of ", name(first), margin, where, "."]
    lead, factor, value, rule = max(upsets, key=lambda upset: upset[0])
    more = f" The order also changes under {count(len(upsets) - 1, 'other condition')}." if len(upsets) > 1 else ""
    return [
        "Not everywhere.",
        "With ",
        level(factor, value),
        ", ",
        name(rule),
        f" is ahead by {_daily(e, lead)} on average.",
        more,
    ]


def _breaks(e: Evidence) -> list[Any]:
    weakest = e.ranking.loc[e.ranking.exploitability.idxmax()]
    if not weakest.tempted:
        return []
    parts: list[Any] = ["What breaks first.", "Under ", name(weakest.rule), " a generator can gain by deviating"]
    parts += [f"{_often(e, weakest.tempted)}, and the gains add up to {_daily(e, weakest.exploitability)}."]
    if e.varied:
        means = e.runs.pivot_table("net_welfare", e.varied, "rule", sort=False)
        behind = means.max(axis=1) - means[weakest.rule]
        values = behind.idxmax() if len(e.varied) > 1 else [behind.idxmax()]
        where = [[" and " * (k > 0), level(factor, value)] for k, (factor, value) in enumerate(zip(e.varied, values))]
        if behind.max() > 1e-4:
            parts += [" It falls furthest behind, by ", _daily(e, behind.max()), ", with ", where, "."]
    return parts


def _holds(e: Evidence) -> list[Any]:
    safe = e.ranking[e.ranking.tempted == 0]
    if safe.empty:
        return []
    parts = ["What holds.", "Under ", names(safe.rule), ", no generator could gain at the announced prices"]
    parts += ["." if e.kind == "day" else " on any day."]
    if len(restless := e.runs[e.runs.rule.isin(safe.rule) & (e.runs.deviators > 0)]):
        parts += [" Even so, ", names(restless.agents.unique()), " agents sometimes deviate."]
    return parts


def _charges(e: Evidence) -> list[Any]:
    charging = e.ranking[e.ranking.paid - e.ranking.compensation > 1e-4]
    if charging.empty:
        return []
    taken = (charging.paid - charging.compensation).max()
    return [
        *("Charges are not savings.", names(charging.rule), " also take", "s " if len(charging) == 1 else " up to "),
        f"{_daily(e, taken)} from profitable generators. Net welfare gives no credit for that.",
    ]


def _totals(e: Evidence) -> list[Any]:
    row = e.ranking.iloc[0]
    parts = ["The totals.", f"Welfare is {_daily(e, row.welfare)}, and {amount(row.paid)} is paid in compensation."]
    if e.outcome.get("demand_is_firm"):
        parts[1] = f"System cost is {amount(e.outcome['system_cost'])}, and {amount(row.paid)} is paid in compensation."
    if row.deviators and abs(lost := row.announced_welfare - row.welfare) > 1e-4:
        parts += [f" That welfare is {amount(abs(lost))} {'less' if lost > 0 else 'more'} than the operator announced."]
    return parts


def _temptation(e: Evidence) -> list[Any]:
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
    parts = ["Who is tempted.", names(tempted.generator), f" could gain {_daily(e, row.exploitability)}"]
    parts += [" in all, each by deviating alone." if len(tempted) > 1 else " by deviating."]
    return parts + ([f" Somebody can gain{_often(e, row.tempted)}."] if e.kind != "day" else [])
