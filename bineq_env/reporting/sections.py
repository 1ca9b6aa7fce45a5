"""The sections about one scenario. Each gives its content, or nothing where it has nothing to show."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from bineq_env import plots
from bineq_env.plots.canvas import amount, percent
from bineq_env.plots.day import FEW_UNITS, MOST_UNITS
from bineq_env.reporting import comparison, operation
from bineq_env.reporting.evidence import Evidence
from bineq_env.reporting.markup import Html, chart, joined, name, names, note, table, tag
from bineq_env.reporting.phrases import count, level, money
from bineq_env.studies.shocks import Shock

_MOST_RULES, _MOST_MIXES, _MOST_COLUMNS = 9, 6, 12
_TITLES = {"settlement": "Settlement", "agents": "Agents", "shock": "Shock"}


def cost(e: Evidence) -> list[Any]:
    figures = e.ranking.assign(
        charged=e.ranking.paid - e.ranking.compensation,
        announced_cost=e.ranking.system_cost + e.ranking.welfare - e.ranking.announced_welfare,
    )
    if e.in_costs:
        columns = {"system_cost": "System cost", "announced_cost": "As announced"}
    else:
        columns = {"welfare": "Welfare", "announced_welfare": "As announced"}
    if e.kind == "day" or (e.in_costs and e.mispredicts):
        columns.popitem()
    if figures.production_cost.notna().all():
        columns["production_cost"] = "Production cost"
    else:
        columns["announced_production_cost"] = "Announced production cost"
    columns["paid"] = "Paid"
    rare = {"charged": "Charged", "unserved": "MWh unserved", "emergency": "MWh of emergency power"}
    rare |= {"dumped": "MWh dumped", "shortfall": "MWh of reserve missing"}
    columns |= {key: title for key, title in rare.items() if figures[key].max() >= 0.005}
    rows = [[name(row.rule), *map(money, row[list(columns)])] for _, row in figures.iterrows()]
    units = "In the scenario's currency" + ", as means per day" * (e.kind != "day") + ". Paid is compensation."
    parts = [table(["Rule", *columns.values()], rows, "l" + "r" * len(columns)), note(units)]
    if len(e.rules) == 1:
        return parts
    text = "A rule can cost in two ways: it pays generators, or it ends with a worse dispatch."
    drawn = e.ranking if e.in_costs else e.ranking.drop(columns="system_cost")
    return [tag("p", text), chart(plots.costs(drawn), "Compensation and the cost of the dispatch, by rule"), *parts]


def deviations(e: Evidence) -> list[Any]:
    if e.kind == "day":
        return []
    parts = []
    if e.kind == "study":
        rates, cut = _worst_columns(_by_condition(e, "deviation_rate", e.varied or ["agents"]))
        caption = f"Share of generator-days spent off schedule.{cut}"
        parts.append(chart(plots.heatmap(rates, shares=True), "Deviation rates by condition", caption))
    if e.curves.day.max() > 1:
        restless = e.curves.groupby("agents", sort=False).deviation_rate.max()
        mixes = (restless.index[restless > 0] if restless.any() else restless.index[:1])[:_MOST_MIXES]
        curves, cut = _first_rules(e, e.curves[e.curves.agents.isin(mixes)])
        if e.in_costs:
            curves = curves.assign(total_cost=curves.system_cost + curves.paid)
        caption = "Play over the days" + (
            ", as means over seeds, shocks and settlements." if e.kind == "study" else "."
        )
        if len(mixes) < len(restless):
            caption += f" It shows {len(mixes)} of {len(restless)} agent mixes"
            caption += ": the rest never deviate." if (restless > 0).sum() <= len(mixes) else "."
        parts += [tag("h4", "Day by day"), chart(plots.learning_curves(curves), "Play by day", caption + cut)]
    return parts


def who_pays(e: Evidence) -> list[Any]:
    shares = e.means.loc[[e.leader, *e.extra]]
    text = "The accounts add up to welfare. "
    if e.in_costs and len(e.rules) == 1:
        shares = shares.assign(consumers=shares.consumers - shares.welfare - shares.system_cost)
        text = "Consumers' account is what they pay and the value of what they go without, so the accounts add up to "
        text += "minus the system cost. "
    elif len(e.rules) > 1:
        text = "The parties' gains and losses add up to the saving in system cost. "
    text += "Compensation comes out of the operator's account"
    text += ", as does the cost of balancing deviations that settlement does not pass on." if e.kind != "day" else "."
    text += " The consumers' bill passes the operator's account on to them, and these accounts do not."
    parts = [tag("p", text), chart(plots.accounts(shares), "Each party's account")]
    units, unit = e.earnings.generator.nunique(), "" if e.kind == "day" else " per day"
    if len(e.rules) == 1:
        cut = f", for the 20 of {units} that are paid or tempted most." if units > 20 else "."
        return [
            *parts,
            chart(plots.earnings(e.earnings), "Earnings by generator", f"Each generator's earnings{unit}{cut}"),
        ]
    paid = e.earnings.pivot_table("compensation", "rule", "generator", sort=False)
    paid, cut = _worst_columns(paid.loc[:, paid.abs().max() > 1e-4])
    if not paid.empty:
        charges = " Negative amounts are charges." if (paid < 0).any(axis=None) else ""
        caption = f"Compensation{unit} in the scenario's currency, by generator.{charges}{cut}"
        parts += [tag("h4", "Who is compensated"), chart(plots.heatmap(paid), "Compensation by generator", caption)]
    return parts


def prices(e: Evidence) -> list[Any]:
    shown, cut = _first_rules(e, e.prices)
    if len(e.rules) == 1:
        by_node = {node: rows.price.tolist() for node, rows in shown.groupby("node", sort=False)}
        shown = {"prices": by_node}
    caption = "Announced prices by node" if len(e.rules) == 1 else "Announced prices"
    caption += "." if e.kind == "day" else ", averaged over the days."
    caption += " Rules that share their prices lie on top of each other." * (len(e.rules) > 1)
    return [chart(plots.prices(shown), "Prices by period", caption + cut)]


def commitment(e: Evidence) -> list[Any]:
    shown, cut = _first_rules(e, e.example)
    keys, units = e.example_keys, shown.generator.nunique()
    text: list[Any] = []
    if e.kind == "study":
        why = "rules differ most" if len(e.rules) > 1 else "most generators deviate"
        text = [f"The run in which the {why}, on its own such day: day {keys['day']} of seed {keys['seed']}"]
        text += [[[", ", level(factor, keys[factor])] for factor in e.varied], ". It is an extreme, not a typical day."]
    elif e.kind == "simulation":
        text = [f"Day {keys['day']}, the last of those with the most deviators."]
    if units > FEW_UNITS:
        cut += f" Of the {units} generators it leaves out those that stay off with nothing to gain"
        cut += f", and shows at most {MOST_UNITS}, deviators first." if units > MOST_UNITS else "."
    cut += " A unit that fails is drawn as stopped by the operator." * e.outages
    figure = plots.commitment(shown if len(e.rules) > 1 else shown.drop(columns="rule"))
    return [tag("p", text) if text else None, chart(figure, "Who is on in each period", *[cut] * bool(cut))]


def network(e: Evidence) -> list[Any]:
    if not e.network or len(e.network["nodes"]) == 1:
        return [tag("p", "This market has one node, so nothing can be congested.")]
    first, branches = e.leader, e.network["branches"]
    means = e.prices[e.prices.rule == first].groupby("node").price.mean()
    after_outage = e.after_outage.get(first, set())
    figure = plots.network(e.network, means.to_dict(), e.congestion[first].to_dict(), after_outage)
    caption = ["The announced schedules of ", name(first), ". Positions follow the connections, not geography."]
    tight = e.congestion.loc[e.congestion.mean(axis=1).sort_values(ascending=False, kind="stable").index]
    if tight.empty:
        return [tag("p", "No line reaches its limit."), chart(figure, "The network", caption)]
    rows = [
        [
            *(name(branch), [name(branches[branch]["from"]), " \u2013 ", name(branches[branch]["to"])]),
            *(_limits(branches[branch]), percent(shares[first])),
            " to ".join(dict.fromkeys(map(percent, (shares.min(), shares.max())))),
        ][: 4 + (len(e.rules) > 1)]
        for branch, shares in tight.head(8).iterrows()
    ]
    headers = ["Branch", "Between", "Limit, MW", "Periods at the limit", "Under all rules"][: len(rows[0])]
    text = f"{len(tight)} of {len(branches)} branches reach{'es' * (len(tight) == 1)} a limit at times."
    text = text if len(branches) > 1 else "The one branch reaches its limit at times."
    if after_outage:
        only = names(branch for branch in tight.index if branch in after_outage)
        text = joined(text, " Only an outage would bring ", only, " there.")
    parts = [tag("p", text), chart(figure, "The network and its congestion", caption), table(headers, rows, "llrrr")]
    return [*parts, *operation.outages(e)]


def _limits(branch: Mapping[str, Any]) -> list[Any]:
    """A flow is positive from the first node to the second."""
    usual = "none" if branch["capacity"] is None else amount(branch["capacity"])
    if branch.get("min_flow") is not None:
        usual = f"{amount(branch['min_flow'])} to {usual}"
    after = branch.get("emergency_capacity")
    return [usual, tag("small", f"{amount(after)} after an outage") if after else None]


def frontier(points: pd.DataFrame) -> list[Any]:
    if points.empty:
        return []
    best = points[points.efficient.astype(bool)].sort_values("compensation")
    text = ["Day ", points.day.iloc[0], " without a shock, under ", name(points.rule.iloc[0]), ". "]
    if best.empty:
        return [tag("p", text, "No outcome was found within any of these budgets.")]
    lean, rich = best.iloc[0], best.iloc[-1]
    if rich.compensation - lean.compensation > 1e-4:
        text += [f"Cutting compensation from {amount(rich.compensation)} to {amount(lean.compensation)} costs "]
        text += [f"{amount(lost := rich.welfare - lean.welfare)} of welfare, "]
        text += [f"or {amount(lost / (rich.compensation - lean.compensation))} for each 1 saved."]
    else:
        text += [
            f"No trade-off was found: the most welfare comes with the least compensation, {amount(lean.compensation)}."
        ]
    if (unproven := (points.status == "feasible").sum()) > 0:
        text += [f" The true frontier may lie higher: {unproven} of {len(points)} clearings are not proven optimal."]
        if 0 < rich.welfare - lean.welfare < (gap := max(lean.gap, rich.gap)):
            text += [f" The trade-off is smaller than the solver gap of {amount(gap)}, so it is not a result."]
    for status, what in (("infeasible", "exists"), ("unknown", "was found")):
        if len(budgets := points.budget[points.status == status]):
            text += [f" No outcome {what} within a budget of {amount(budgets.max())}."]
    distinct = len(points[["welfare", "compensation"]].dropna().round(2).drop_duplicates())
    return [tag("p", text), chart(plots.frontier(points), "Welfare against compensation") if distinct > 1 else None]


def worst_days(e: Evidence) -> list[Any]:
    if e.worst_cases.empty:
        return []
    rows, first = [], e.worst_cases.iloc[0]
    for row in e.worst_cases.itertuples():
        outages = (tuple(filter(None, [out])) for out in (row.units_out, row.lines_out))
        day = [f"day {row.day}, {Shock._make([row.demand, row.wind, row.fuel, *outages])}", tag("code", row.command)]
        rows.append([name(row.rule), money(row.value), money(row.unshocked), day if row.value else "none found"])
    text = f"The highest {first.measure} that a search of the stated shocks found, "
    text += f"in {count(first.evaluations, 'clearing')} for each rule. "
    text += "It tried every possibility." if e.worst_cases.exhaustive.all() else "A worse day may exist."
    text += " Each command reproduces its day from the study's folder."
    return [tag("p", text), table(["Rule", "Worst", "Without the shock", "The day"], rows, "lrrl")]


def solver_gaps(e: Evidence) -> list[Any]:
    ranked = e.ranking
    if (ranked.optimal >= 1).all() and ranked.largest_gap.max() < 0.01:
        subject = "The clearing is" if e.kind == "day" and len(ranked) == 1 else "Every clearing is"
        return [tag("p", f"{subject} proven optimal, with a gap below 0.01. No figure here is blurred by the solver.")]
    text = (
        "The gap is how far a clearing may be from its rule's best, as far as the solver proved. A difference smaller "
    )
    text += (
        "than the gap may be the solver's and not the rule's. For a rule that fixes the schedule first, the gap bounds "
    )
    text += "system cost alone: a slightly better schedule could need quite other compensation."
    rows = [
        [
            *(name(row.rule), percent(row.optimal), money(row.gap) or "no bound", money(row.largest_gap)),
            "" if pd.isna(row.gap) else f"{row.gap / max(abs(row.announced_production_cost), 1):.3%}",
        ]
        for row in ranked.itertuples()
    ]
    headers = ["Rule", "Proven optimal", "Mean gap, per day", "Largest gap", "Share of production cost"]
    figure = chart(plots.gaps(ranked), "Solver gaps by rule") if len(ranked) > 1 else None
    return [tag("p", text), figure, table(headers, rows, "lrrrr")]


SECTIONS: dict[str, tuple[str, Callable[[Evidence], list[Html]]]] = {
    "causes": ("Causes of the differences", comparison.causes),
    "robustness": ("Does the ranking hold?", comparison.assumptions),
    "differences": ("Intervals", comparison.intervals),
    "welfare": ("Cost and compensation", cost),
    "deviations": ("Deviations", deviations),
    "who-pays": ("Who pays and who gains", who_pays),
    "prices": ("Prices", prices),
    "commitment": ("Commitment", commitment),
    "dispatch": ("Dispatch", operation.dispatch),
    "reserves": ("Reserves", operation.reserves),
    "storage": ("Storage", operation.storage),
    "network": ("Network", network),
    "frontier": ("Frontier", lambda e: frontier(e.frontier)),
    "worst": ("Worst days", worst_days),
    "gaps": ("Solver gaps", solver_gaps),
}


def _by_condition(e: Evidence, measure: str, factors: list[str]) -> pd.DataFrame:
    parts = {_TITLES[factor]: e.runs.pivot_table(measure, "rule", factor, sort=False) for factor in factors}
    return pd.concat(parts, axis=1)


def _worst_columns(values: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    if values.shape[1] <= _MOST_COLUMNS:
        return values, ""
    kept = values.columns.isin(values.abs().max().nlargest(_MOST_COLUMNS).index)
    return values.loc[:, kept], f" It shows the {_MOST_COLUMNS} of {values.shape[1]} columns with the largest values."


def _first_rules(e: Evidence, rows: pd.DataFrame) -> tuple[Any, str]:
    cut = f" It shows the first {_MOST_RULES} of {len(e.rules)} rules." if len(e.rules) > _MOST_RULES else ""
    return rows[rows.rule.isin(e.rules[:_MOST_RULES])], cut
