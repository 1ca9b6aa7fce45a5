"""Charts that set rules side by side, from tables with a row for each rule."""

import re
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.errors import InputError
from bineq_env.plots import canvas as c
from bineq_env.plots import scales

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PARTIES = ("consumers", "generators", "renewables", "congestion", "operator")
_BAND = "#d9dee4"
_DAILY = f"{c.MONEY} per day"


def differences(table: Any, title: str = "difference") -> "Figure":
    """Each `rule`'s paired `difference`, its interval from `low` to `high`, and the solver's `gap` around zero.

    A dot is filled only where the `verdict` is "ahead" or "behind". `title` says on the axis what the difference is.
    """
    table = _by_rule(table, ("difference", "low", "high", "gap", "verdict"), "differences")
    clear = table.verdict.isin(("ahead", "behind")).to_numpy()
    dot: c.Style = {"marker": "o", "linestyle": "", "color": c.BLUE, "markersize": 7}
    hollow: c.Style = dot | {"markerfacecolor": "white"}
    with c.drawing(1.25 + 0.42 * len(table)) as figure:
        axes = figure.add_subplot()
        rows, gap = c.rows_of(axes, table.rule), table.gap.fillna(0)
        axes.use_sticky_edges = False
        axes.barh(rows, 2 * gap, 0.7, -gap, color=_BAND)
        axes.axvline(0, color=c.MUTED, linewidth=0.9)
        axes.hlines(rows, table.low, table.high, color=c.BLUE, linewidth=2)
        axes.plot(table.difference[clear], rows[clear], **dot)
        axes.plot(table.difference[~clear], rows[~clear], **hollow)
        for row, value in zip(rows, table.difference):
            where: c.Style = {"xytext": (0, 7), "textcoords": "offset points", "ha": "center", "fontsize": 8.5}
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
            axes.annotate(c.amount(value, signed=True), (value, row), color=c.MUTED, bbox=box, **where)
        baseline = f" against {c.label(table.baseline.iloc[0])}" if "baseline" in table else ""
        c.money_axis(axes.xaxis)
        scale = scales.compress(axes, "x", table.difference, typical=0.25)
        axes.set_xlabel("; ".join(filter(None, [f"{title}{baseline}, {_DAILY}", scale])))
        axes.set_xmargin(0.08)
        key = {"a clear difference": dot, "not clear": hollow, "95% interval": {"color": c.BLUE, "linewidth": 2}}
        c.legend(figure, key | {"solver gap": _BAND})
    return figure


def costs(table: Any) -> "Figure":
    """What each `rule` costs: the compensation `paid`, plus how far its `welfare` is below the highest.

    The latter is also how far its system cost is above the lowest, and is called so if the table has `system_cost`.
    """
    table = _by_rule(table, ("welfare", "paid"), "costs")
    lost = (table.welfare.max() - table.welfare).to_numpy()
    totals = lost + table.paid.to_numpy()
    limit = scales.longest(totals)
    lengths = np.minimum(totals, limit)
    paid = np.minimum(table.paid.to_numpy(), lengths - np.minimum(lost, limit / 4))  # whole, if there is room
    second = "system cost above the lowest" if "system_cost" in table else "welfare below the highest"
    with c.drawing(1.2 + 0.34 * len(table)) as figure:
        axes = figure.add_subplot()
        rows = c.rows_of(axes, table.rule)
        axes.barh(rows, paid, 0.62, color=c.BLUE)
        bars = axes.barh(rows, lengths - paid, 0.62, paid, color=c.ORANGE)
        axes.bar_label(bars, [c.amount(total) for total in totals], padding=4, fontsize=9)
        axes.set(xlabel=f"{_DAILY}; shorter is better", xlim=(0, 1.2 * lengths.max() or 1))
        c.money_axis(axes.xaxis)
        key = scales.BROKEN_KEY if scales.mark_cuts(axes, rows, totals, limit) else {}
        c.legend(figure, {"compensation paid": c.BLUE, second: c.ORANGE, **key})
    return figure


def accounts(table: Any) -> "Figure":
    """Who gets the welfare. With several rules: what each party gains or loses against the first `rule`."""
    table = _by_rule(table, PARTIES, "accounts").set_index("rule")
    parties = [*PARTIES, *["storage"] * ("storage" in table and bool(table.storage.any()))]
    table = table[parties]
    if len(table) == 1:
        with c.drawing(2.4) as figure:
            axes, values = figure.add_subplot(), table.to_numpy()[0]
            axes.set_xlabel(_DAILY)
            if scales.labelled_bars(axes, c.rows_of(axes, parties), values, np.where(values < 0, c.RED, c.BLUE)):
                c.legend(figure, scales.BROKEN_KEY)
        return figure
    change = (table - table.iloc[0]).iloc[1:]
    change = change[[party for party in parties if table[party].any()] or parties]
    limit = scales.longest(change)
    reach = 1.05 * min(change.abs().max().max(), limit) or 1
    with c.drawing(1.3 + 0.32 * len(change)) as figure:
        panels, cut = figure.subplots(1, change.shape[1], sharey=True, squeeze=False)[0], False
        for axes, party in zip(panels, change):
            values, rows = change[party].to_numpy(), c.rows_of(axes, change.index, 22)
            axes.barh(rows, values.clip(-limit, limit), 0.62, color=np.where(values < 0, c.RED, c.GREEN))
            for row, value in zip(rows, values):  # across zero from its bar, where there is always room
                side: c.Style = {"xytext": (3, 0), "ha": "left"} if value < 0 else {"xytext": (-3, 0), "ha": "right"}
                text = c.brief(value, signed=True)
                axes.annotate(text, (0, row), textcoords="offset points", va="center", fontsize=8, **side)
            cut |= scales.mark_cuts(axes, rows, values, limit)
            scales.bare(axes)
            axes.set_xlim(-reach, reach)
            axes.set_title(party.capitalize(), loc="center")
        against = f"gain or loss against {c.label(table.index[0])}, {_DAILY}"
        figure.suptitle(against, fontsize=9.5, color=c.MUTED)
        c.legend(figure, {"gains": c.GREEN, "loses": c.RED, **(scales.BROKEN_KEY if cut else {})})
    return figure


def gaps(table: Any) -> "Figure":
    """Each `rule`'s mean solver `gap` and its `largest_gap`, in money per day."""
    table = _by_rule(table, ("gap", "largest_gap"), "gaps")
    mark: c.Style = {"marker": "|", "markersize": 12, "markeredgewidth": 2, "linestyle": "", "color": c.INK}
    with c.drawing(1.2 + 0.32 * len(table)) as figure:
        axes = figure.add_subplot()
        rows = c.rows_of(axes, table.rule)
        axes.barh(rows, table.gap.fillna(0), 0.62, color="#9aa5b1")
        axes.plot(table.largest_gap, rows, clip_on=False, in_layout=False, **mark)
        for row in rows[table.gap.isna()]:
            axes.text(0, row, " no bound", va="center", color=c.MUTED)
        c.money_axis(axes.xaxis)
        scale = scales.compress(axes, "x", table.largest_gap)
        axes.set_xlabel("; ".join(filter(None, [f"bound less objective, {_DAILY}", scale])))
        axes.set_xlim(0, max(1.05 * table.largest_gap.fillna(0).max(), 0.01))
        c.legend(figure, {"mean": "#9aa5b1", "largest": mark})
    return figure


def heatmap(table: Any, shares: bool = False) -> "Figure":
    """A table of amounts, or of `shares`, darker where larger. Two levels of columns are drawn as titled groups."""
    from matplotlib.colors import LinearSegmentedColormap, PowerNorm

    if not hasattr(table, "columns") or table.empty:
        raise InputError("plots.heatmap needs a pandas table with at least one row and one column.")
    grouped = table.columns.nlevels > 1
    groups = {name: table[name] for name in table.columns.unique(0)} if grouped else {"": table}
    colors = LinearSegmentedColormap.from_list("heat", ["#f7f8fa", "#fbd9a5", "#e58a4e", "#a8321f"])
    darkest = min(np.nan_to_num(table.abs().max().max()), np.inf if shares else scales.longest(table))
    scale = PowerNorm(0.7, 0, max(darkest, 0.25 if shares else 1e-9), clip=True)
    width = min(c.WIDTH, 2.8 + 1.5 * table.shape[1])
    letters = int(np.clip(10.5 * (width - 2.4) / table.shape[1], 5, 24))
    words = [word for name in table.columns.get_level_values(-1) for word in re.split(r"\s|(?<=-)", str(name))]
    slanted = max(map(len, words)) > letters  # rather than break a word
    with c.drawing(0.95 + 0.5 * slanted + 0.32 * len(table), width) as figure:
        sizes = [part.shape[1] for part in groups.values()]
        panels = figure.subplots(1, len(groups), sharey=True, squeeze=False, width_ratios=sizes)[0]
        for axes, (title, part) in zip(panels, groups.items()):
            values = part.to_numpy(dtype=float)
            edges = np.arange(values.shape[1] + 1) - 0.5, np.arange(len(values) + 1) - 0.5
            axes.pcolormesh(*edges, np.abs(values), cmap=colors, norm=scale, edgecolors="white", linewidth=2)
            for (row, column), value in np.ndenumerate(values):
                text = "" if np.isnan(value) else c.percent(value) if shares else c.brief(value)
                ink = "white" if text and scale(abs(value)) > 0.72 else c.INK
                axes.text(column, row, text, ha="center", va="center", fontsize=9 if letters > 7 else 7, color=ink)
            c.rows_of(axes, table.index, 28)
            if slanted:
                names = [c.label(name, 20) for name in part.columns]
                axes.set_xticks(range(len(names)), names, rotation=40, ha="right", rotation_mode="anchor")
            else:
                names = [textwrap.fill(c.label(name, 3 * letters - 4), letters) for name in part.columns]
                axes.set_xticks(range(len(names)), names)
            axes.set_title(c.label(title, max(letters * part.shape[1], 10)))
            axes.spines["bottom"].set_visible(False)
    return figure


def _by_rule(table: Any, columns: tuple[str, ...], chart: str) -> Any:
    table = c.with_columns(table, ("rule", *columns), chart)
    if table.rule.duplicated().any():
        raise InputError(f"plots.{chart}: the table has a rule more than once. Select the rows of one scenario.")
    return table
