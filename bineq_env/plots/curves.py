"""Charts along an axis: play over the days, and welfare against compensation."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.plots import canvas as c
from bineq_env.plots import scales

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 20


def learning_curves(table: Any) -> "Figure":
    """`deviation_rate` and `net_welfare` by `day`: a line for each `rule` and a row for each mix of `agents`.

    Several rules are drawn by how much more than the day's cheapest they cost. One rule is drawn by its `total_cost`,
    if the table has that. Long runs are averaged over blocks of days. It takes a study's `days`, or any mean of them.
    """
    from matplotlib.ticker import PercentFormatter

    table = c.with_columns(table, ("day", "deviation_rate", "net_welfare"), "learning_curves")
    table = table.assign(**{name: "" for name in ("rule", "agents") if name not in table})
    block = -(-table.day.max() // _MOST_POINTS)
    styles = c.line_styles(table.rule.unique())
    measure, title = ("total_cost", "Total cost") if "total_cost" in table else ("net_welfare", "Net welfare")
    groups = table.assign(block=(table.day - 1) // block).groupby(["agents", "rule", "block"], sort=False)
    means = groups[list({"day", "deviation_rate", "net_welfare", measure})].mean().reset_index()
    if len(styles) > 1:
        best = means.groupby(["agents", "block"]).net_welfare.transform("max")
        means, measure, title = means.assign(extra=best - means.net_welfare), "extra", "Cost above the cheapest rule"
    mixes = means.groupby("agents", sort=False)
    with c.drawing(0.9 + 1.95 * len(mixes)) as figure:
        grid = figure.subplots(len(mixes), 2, sharex=True, sharey="col", squeeze=False)
        for (rate, money), (mix, rows) in zip(grid, mixes):
            for rule, days in rows.sort_values("block").groupby("rule", sort=False):
                style = styles[rule] | {"marker": "o" if len(days) < 8 else "", "markersize": 3}
                rate.plot(days.day, days.deviation_rate, clip_on=False, in_layout=False, **style)
                money.plot(days.day, days[measure], **style)
            rate.set_title(f"{c.label(mix, 22)}: generators deviating" if mix else "Generators deviating")
            rate.yaxis.set_major_formatter(PercentFormatter(1))
            rate.yaxis.grid(True)
        for money in grid[:, 1]:
            c.money_axis(money.yaxis, 4)
            scale = scales.compress(money, "y", means[measure], typical=0.25)
            money.set(title=title, ylabel=f"{c.MONEY} per day\n{scale}".strip())
        grid[0, 0].set_ylim(0, max(grid[0, 0].get_ylim()[1], 0.05))
        for axes in grid[-1]:
            axes.set_xlabel("day" if block == 1 else f"day (means of {block})")
            c.count_axis(axes.xaxis, 8)
        if len(styles) > 1:
            c.legend(figure, styles)
    return figure


def frontier(source: Any) -> "Figure":
    """Welfare against compensation, from a `Frontier` or its `points`. Points that another one beats are hollow."""
    columns = ("welfare", "compensation", "weight", "budget", "efficient")
    table = c.with_columns(getattr(source, "points", source), columns, "frontier").dropna(subset="welfare")
    dot: c.Style = {"marker": "o", "color": c.BLUE, "markersize": 7, "linestyle": ""}
    hollow: c.Style = dot | {"markerfacecolor": "white", "color": c.MUTED}
    with c.drawing(3.7) as figure:
        axes = figure.add_subplot()
        efficient = table.efficient.astype(bool)
        best, beaten = table[efficient].sort_values("compensation"), table[~efficient]
        axes.plot(best.compensation, best.welfare, marker="o", color=c.BLUE, markersize=7, linestyle=":")
        axes.plot(beaten.compensation, beaten.welfare, **hollow)
        ordered = table.sort_values("efficient", ascending=False).round({"compensation": 2, "welfare": 2})
        placed = [np.full(2, np.inf)]
        span = np.array([np.ptp(table[name].to_numpy()) or 1 if len(table) else 1 for name in columns[1::-1]])
        for point, rows in ordered.groupby(["compensation", "welfare"], sort=False):
            if all((np.abs(point - other) / span > (0.22, 0.07)).any() for other in placed):
                placed.append(np.array(point))
                axes.annotate(_settings(rows), point, (8, -12), textcoords="offset points", fontsize=8.5, color=c.MUTED)
        axes.margins(0.05, 0.15)
        axes.set_xlim(right=axes.get_xlim()[1] + 0.18 * np.ptp(axes.get_xlim()))
        axes.set(xlabel=f"compensation, {c.MONEY}", ylabel=f"welfare, {c.MONEY}")
        c.money_axis(axes.xaxis)
        c.money_axis(axes.yaxis, 5)
        if len(beaten):
            c.legend(figure, {"on the frontier": dot, "beaten by another point": hollow})
    return figure


def _settings(rows: Any) -> str:
    parts = []
    budgeted = rows.budget.notna()
    for name, values in (("weight", rows.weight[~budgeted]), ("budget", rows.budget[budgeted])):
        if len(values):
            ends = dict.fromkeys(map(c.amount, (values.min(), values.max())))
            parts.append(f"{name} {' to '.join(ends)}")
    return ", ".join(parts)
