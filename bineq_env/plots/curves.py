"""Charts along an axis: play over the days, and welfare against compensation."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.plots import canvas as c

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 20


def learning_curves(table: Any) -> "Figure":
    """`deviation_rate` and `net_welfare` by `day`: a line for each `rule` and a row for each mix of `agents`.

    Long runs are averaged over blocks of days. It takes a study's `days`, or any mean of them.
    """
    from matplotlib.ticker import PercentFormatter

    table = c.with_columns(table, ("day", "deviation_rate", "net_welfare"), "learning_curves")
    table = table.assign(**{name: "" for name in ("rule", "agents") if name not in table})
    block = -(-table.day.max() // _MOST_POINTS)
    styles, mixes = c.line_styles(table.rule.unique()), table.groupby("agents", sort=False)
    with c.drawing(0.9 + 1.85 * len(mixes)) as figure:
        grid = figure.subplots(len(mixes), 2, sharex=True, sharey="col", squeeze=False)
        for (rate, welfare), (mix, rows) in zip(grid, mixes):
            for rule, days in rows.groupby("rule", sort=False):
                means = days.groupby((days.day - 1) // block)[["day", "deviation_rate", "net_welfare"]].mean()
                style = styles[rule] | {"marker": "o" if len(means) < 8 else "", "markersize": 3}
                rate.plot(means.day, means.deviation_rate, clip_on=False, in_layout=False, **style)
                welfare.plot(means.day, means.net_welfare, **style)
            rate.set_title(f"{c.label(mix, 28)}: generators deviating" if mix else "Generators deviating")
            welfare.set_title("Net welfare")
            rate.yaxis.set_major_formatter(PercentFormatter(1))
            rate.yaxis.grid(True)
            c.money_axis(welfare.yaxis, 4)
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
        axes.set(xlabel="compensation", ylabel="welfare")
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
