"""The answer in plain words: which rule leads, by how much, why, and under which assumptions."""

from typing import Any

import pandas as pd

from bineq_env.plots.canvas import amount
from bineq_env.reporting import caveats, single
from bineq_env.reporting.contest import Contest
from bineq_env.reporting.evidence import Evidence
from bineq_env.reporting.markup import Html, joined, name, names, tag
from bineq_env.reporting.phrases import CAUSES, count, daily, levels
from bineq_env.studies.causes import PRICED
from bineq_env.studies.statistics import Difference, rounding

_CLOSE = ("equal", "within the gap")
_MOST_NAMED = 4
_SOME_MWH = _SOME_MONEY = 0.005  # less prints as 0


def headline(e: Contest) -> Html:
    if len(e.rules) == 1:
        return single.headline(e)
    if not e.rivals:
        return joined(name(e.leader), " leads only because the other rules are set aside.", _provisos(e))
    start = "Of the rules not set aside, " * bool(e.set_aside)
    verdicts = {rule: e.extra[rule].verdict for rule in e.rivals}
    undecided = [rule for rule, verdict in verdicts.items() if verdict in (*_CLOSE, "unclear")]
    if not undecided:
        claim = [name(e.leader), " costs least", " on the one seed played" * e.one_seed]
    elif undecided == e.rivals[: len(undecided)] and all(verdicts[rule] in _CLOSE for rule in undecided):
        tie = all(verdicts[rule] == "equal" for rule in undecided)
        claim = [names([e.leader, *undecided], 4), " tie for the least cost" if tie else " are too close to call"]
    else:
        claim = [name(e.leader), " costs least", " on average" * (e.kind != "day")]
        claim += [", but is not clearly ahead of ", names(undecided, 3)]
    return joined(start, claim, ".", _provisos(e))


def _provisos(e: Contest) -> list[Any]:
    first, found = e.means.loc[e.leader], list[Any]()
    for kinds, reason in (
        (("unpaid", "prices"), "a cost is left uncounted"),
        (("reaction", "obedience"), "generators are made to obey"),
    ):
        if rules := [rule for rule, catch in e.set_aside.items() if catch.kind in kinds]:
            found.append([names(rules, 3), f" show{'s' * (len(rules) == 1)} less cost, but {reason}."])
    if first.tempted and e.all_obey:
        found.append("That holds if generators obey.")
    if first.prices_support_dispatch < 1 and pd.isna(first.forgone_by_others):
        found.append(["Not all costs of ", name(e.leader), " are counted."])
    if any(case.upsets for case in e.cases):
        found.append("The lead changes with the assumptions.")
    if scarce := [rule for rule in _dearer(e) if _main_cause(e, rule) in ("shed_cost", "emergency_cost")]:
        found.append(
            ["Under ", names(scarce, 3), " the largest extra cost is a shortage, valued at the price cap or more."]
        )
    return [[" ", tag("small", proviso)] for proviso in found]


def findings(e: Contest) -> list[Html]:
    """Each has a few words in bold and then its figures."""
    if len(e.rules) == 1:
        assert isinstance(e, Evidence)
        found = [single.totals(e), single.temptation(e)]
    else:
        found = [_margin(e), *(_set_aside(e, rule) for rule in list(e.set_aside)[:_MOST_NAMED])]
        found += [_causes(e), _assumptions(e), _consumers(e), caveats.exploitable(e), caveats.holds(e)]
    found += [caveats.unserved(e), caveats.unsolved(e), caveats.unsupported(e), caveats.charges(e)]
    return [tag("li", tag("strong", part[0]), " ", *part[1:]) for part in found if part]


def doubt(extra: Difference) -> str:
    """A verdict, with "unclear" told apart by its cause."""
    if extra.verdict != "unclear":
        return extra.verdict
    return "seeds" if extra.low <= 0 <= extra.high else "gap" if extra.gap > 0 else "rounding"


def _margin(e: Contest) -> list[Any]:
    first = e.means.loc[e.leader]
    if e.in_costs:
        parts = ["The margin.", f"System cost plus compensation is {daily(e, first.total_cost)} under "]
    else:
        parts = ["The margin.", f"Welfare less compensation is {daily(e, first.net_welfare)} under "]
    parts += [name(e.leader), "."]
    if not e.rivals:
        return parts
    rival, extra = e.rivals[0], e.extra[e.rivals[0]]
    if extra.verdict == "equal":
        return [*parts, " It is the same under ", name(rival), "."]
    parts += [" The next rule, ", name(rival), f", costs {amount(extra.difference)} more"]
    if extra.seeds > 1:
        parts += [f" (95% interval {amount(extra.low)} to {amount(extra.high)}, over {extra.seeds} seeds)"]
    reasons = {
        "within the gap": f" That is within the solver gap of {amount(extra.gap)}, so it is not a result.",
        "seeds": " The difference varies so much between seeds that the interval includes zero.",
        "gap": f" The interval excludes zero, but reaches into the solver gap of {amount(extra.gap)}.",
        "rounding": " The interval comes within rounding of zero.",
        "one seed": " One seed gives no interval.",
    }
    return [*parts, ".", reasons.get(doubt(extra), "")]


def _set_aside(e: Contest, rule: str) -> list[Any]:
    kind, rival, size = e.set_aside[rule]
    lead = e.means.net_welfare[rule] - e.means.net_welfare[rival]
    parts = ["Set aside.", name(rule), f" shows {daily(e, lead)} less cost than ", name(rival)]
    reasons = {
        "reaction": f", but only through the runs in which nobody may react. "
        f"In the others it costs {amount(size)} more.",
        "obedience": f", but nobody may react here. It leaves generators {amount(size)} to gain by deviating, "
        "and the other rule leaves nothing.",
        "unpaid": f", but it leaves {amount(size)} more of lost opportunity unpaid. Counting that, it is no cheaper.",
        "prices": ", but its system cost is not clearly lower. Its prices do not support the "
        "dispatch, and what loads and lines forgo at them is not counted.",
    }
    return [*parts, reasons[kind]]


def _dearer(e: Contest) -> list[str]:
    return [rule for rule in e.rivals if e.extra[rule].verdict not in _CLOSE]


def _main_cause(e: Contest, rule: str) -> str:
    return str(e.causes.loc[rule].drop("total").idxmax())


def _causes(e: Contest) -> list[Any]:
    if not (dearer := _dearer(e)[:_MOST_NAMED]):
        return []
    parts: list[Any] = ["The causes."]
    for rule in dearer:
        split, cause = e.causes.loc[rule], _main_cause(e, rule)
        title = CAUSES[cause] if cause != "other" or "production_cost" in split else "system cost that is not split"
        parts += [name(rule), f" costs {daily(e, split.total)} more than the leader, and the largest part is {title}: "]
        parts += [amount(split[cause])]
        if cause in PRICED:
            energy = e.means[PRICED[cause]][rule] - e.means[PRICED[cause]][e.leader]
            parts += [f", for {amount(energy)} MWh at {amount(split[cause] / energy)}"]
        parts += [", which other parts partly offset" * bool(split[cause] > split.total + _SOME_MONEY), ". "]
    shed = [rule for rule in dearer if _main_cause(e, rule) in ("shed_cost", "emergency_cost")]
    if not e.recommit and e.means.deviators[shed].any():
        parts += ["Here the operator may not start a unit in place of one that stays off. If it may, the shortage can "]
        parts += ["vanish and the order change."]
    losses = e.means.generators[e.leader] - e.means.generators[shed]
    if len(losses := losses[(e.means.deviators[shed] > 0) & (losses > e.means.exploitability[shed])]):
        parts += [
            " Under ",
            name(losses.idxmax()),
            f" generators earn {daily(e, losses.max())} less than under the leader, ",
        ]
        parts += ["so players that foresee the outcome may deviate less."]
    return parts


def _assumptions(e: Contest) -> list[Any]:
    if not e.cases or not e.rivals:
        return []
    total, among = len(e.cases), " that is not set aside" * bool(e.set_aside)
    upsets = [(case.extra[rule], rule, case) for case in e.cases for rule in case.upsets]
    if not upsets:
        parts = ["It holds.", f"In none of the {total} combinations of assumptions does a rule{among} cost less than "]
        parts += [name(e.leader), " by more than the solver gap."]
    else:
        extra, rule, case = min(upsets, key=lambda upset: upset[0].difference)
        changed = sum(bool(case.upsets) for case in e.cases)
        parts = [
            "It depends.",
            f"In {changed} of the {total} combinations of assumptions, a rule{among} costs less than ",
        ]
        parts += [name(e.leader), " by more than the solver gap. With ", levels(case.levels), ", ", name(rule)]
        parts += [
            f" costs {daily(e, -extra.difference)} less",
            "." if extra.verdict == "ahead" else ", but not clearly.",
        ]
    if len(e.rules) > 2:
        moved = sum(not case.same_order for case in e.cases)
        parts += [f" Beyond that gap, the order of all {len(e.rules)} rules "]
        parts += [f"changes in {count(moved, 'combination')}." if moved else "never changes."]
    if len(e.varied) == 1:
        parts += [f" The combinations differ only in the {e.varied[0]}."]
    return parts


def _consumers(e: Contest) -> list[Any]:
    """A bill that is low because load is shed is no saving."""
    bills, shed = e.means.consumer_bill, e.means.unserved - e.means.unserved[e.leader]
    if bills.isna().any():
        return []
    fair, margin = bills[shed < _SOME_MWH], rounding(bills)
    parts = [
        "The bill.",
        "Of the rules that shed no more load than the leader, consumers" if len(fair) < len(bills) else "Consumers",
    ]
    if (saved := bills[e.leader] - fair.min()) <= margin:
        parts += [" pay least under ", name(e.leader), f": {daily(e, bills[e.leader])}."]
    else:
        parts += [" pay least under ", name(fair.idxmin()), f": {daily(e, fair.min())}, which is {amount(saved)} less "]
        parts += ["than under ", name(e.leader), "."]
    if bills.min() < fair.min() - margin:
        lowest = bills.idxmin()
        parts += [" The bill is lowest under ", name(lowest), f", but {amount(shed[lowest])} MWh more go unserved."]
    if (e.means.unserved[bills < 0] >= _SOME_MWH).any():
        parts += [" A bill can be negative, because shed load is bought back at the real-time price."]
    return parts
