"""Charts of a day: who runs, at what prices, and who earns what."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.errors import InputError
from bineq_env.plots import canvas as c
from bineq_env.plots import scales

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Units = Mapping[str, Mapping[str, Any]]

# By 2 x scheduled + really on, and then for a follower that the operator has switched on or off.
_CELLS = (c.FAINT, c.ORANGE, c.RED, "#8fb3d9", c.BLUE, "#9aa5b1")
_KEY = {
    "on": _CELLS[3],
    "off": _CELLS[0],
    "on against the schedule": _CELLS[1],
    "off against the schedule": _CELLS[2],
}
_TEMPTED: dict[str, c.Style] = {
    "could gain by deviating": {"marker": "D", "color": c.INK, "linestyle": "", "markersize": 4}
}
FEW_UNITS, MOST_UNITS = 20, 40
_MOST_NODE_LINES = 8
_SPIKE = 4  # times the typical price


def commitment(source: Any, day: int | None = None) -> "Figure":
    """Who is on in each period, with departures from the schedule marked.

    Of a simulation it shows `day`, by default the last with the most deviators. A table of one day, with `generator`,
    `schedule`, `commitment` and `deviation_gain`, gives a panel for each `rule`. Of more than 20 units it leaves
    out the idle, and shows at most 40.
    """
    panels = _unit_panels(source, day)
    names = _notable(list(panels.values()), MOST_UNITS)
    periods = len(next(iter(panels.values()))[names[0]]["commitment"])
    columns = min(len(panels), 6 if periods <= 6 else 3)
    rows = -(-len(panels) // columns)
    columns = -(-len(panels) // rows)
    with c.drawing(rows * (0.8 + len(names) * (0.24 if len(names) <= FEW_UNITS else 0.17)) + 0.3) as figure:
        for k, (title, units) in enumerate(panels.items()):
            axes = figure.add_subplot(rows, columns, k + 1)
            _draw_units(axes, units, names, k % columns == 0)
            axes.set_title(c.label(title, 110 // columns), fontsize=10 if columns < 4 else 8.5)
        c.legend(figure, _key(panels.values()))
    return figure


def prices(source: Any) -> "Figure":
    """Announced prices by period: each node's, or the mean and range of many nodes. A simulation's days are averaged.

    A table with `period`, `node` and `price` gives, for each `rule`, the mean over nodes and the spread between them.
    """
    with c.drawing(3.3) as figure:
        if not hasattr(source, "columns"):
            if key := _draw_prices(figure.add_subplot(), mean_prices(c.document_of(source, "prices"))):
                c.legend(figure, key, 8)
            return figure
        table = c.with_columns(source, ("period", "node", "price"), "prices")
        table = table if "rule" in table else table.assign(rule="price")
        titles = ("Mean over nodes", "Dearest node less cheapest") if table.node.nunique() > 1 else ("",)
        styles = c.line_styles(table.rule.unique())
        panels = figure.subplots(1, len(titles), squeeze=False)[0]
        grids = {rule: rows.pivot_table("price", "period", "node") for rule, rows in table.groupby("rule", sort=False)}
        means = {rule: grid.mean(axis=1).to_numpy() for rule, grid in grids.items()}
        spreads = {rule: (grid.max(axis=1) - grid.min(axis=1)).to_numpy() for rule, grid in grids.items()}
        for axes, title, by_rule in zip(panels, titles, (means, spreads)):
            for rule, values in by_rule.items():
                c.steps(axes, values, **styles[rule])
            _price_axes(axes, list(by_rule.values()))
            axes.set_title(title)
        for spread in panels[1:]:
            spread.set_ylim(0, max(1.08 * spread.dataLim.y1, 1))
        c.legend(figure, styles)
    return figure


def earnings(table: Any) -> "Figure":
    """Each `generator`'s `profit`, `compensation` and `deviation_gain`. Of many, the 20 paid or tempted most."""
    parts = {"profit": c.BLUE, "compensation": c.GREEN, "deviation_gain": c.ORANGE}
    table = c.with_columns(table, ("generator", *parts), "earnings")
    table = table.groupby("generator", sort=False)[list(parts)].mean()
    if len(table) > 20:
        weight = table.compensation.abs() + table.deviation_gain + 1e-9 * table.profit.abs()
        table = table.loc[weight.nlargest(20).index]
    titles = ("Profit before compensation", "Compensation", "Could gain by deviating")
    with c.drawing(1.3 + 0.25 * len(table)) as figure:
        cut = False
        for axes, (column, color), title in zip(figure.subplots(1, 3, sharey=True), parts.items(), titles):
            cut |= scales.labelled_bars(axes, c.rows_of(axes, table.index, 22), table[column].to_numpy(), color)
            axes.set(title=title, xlabel=f"{c.MONEY} per day")
        if cut:
            c.legend(figure, scales.BROKEN_KEY)
    return figure


def day_frame(title: str, outcome: Mapping[str, Any], settlement: Mapping[str, Any] | None = None) -> np.ndarray:
    """A frame of 480 x 960 x 3 bytes: the commitment and the prices of an announced or settled day."""
    shown = settlement or outcome
    with c.drawing(4.8, 9.6) as figure:
        left, right = figure.subplots(1, 2)
        _draw_units(left, shown["generators"], _notable([shown["generators"]], 30), True)
        left.set_title("Settled" if settlement else "Announced")
        if key := _draw_prices(right, mean_prices(outcome)):
            from matplotlib.lines import Line2D

            lines = [
                Line2D([], [], **({"color": s, "linewidth": 7} if isinstance(s, str) else s)) for s in key.values()
            ]
            right.legend(lines, [f" {c.label(name, 16)}" for name in key], ncols=2, fontsize=8)
        right.set_title("Announced prices")
        figure.suptitle(
            f"{c.label(title, 40)}: {c.label(outcome['scenario'])} under {c.label(outcome['rule'])}\n"
            f"welfare {c.amount(shown['welfare'])}, compensation {c.amount(shown['compensation'])}"
        )
        c.legend(figure, _key([shown["generators"]]))
    return c.rgb_array(figure)


def mean_prices(document: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """By node and period, over the days."""
    days = [day["announced"]["prices"] for day in document["days"]] if "days" in document else [document["prices"]]
    return {node: np.mean([day[node] for day in days], axis=0) for node in days[0]}


def _unit_panels(source: Any, day: int | None) -> dict[str, Units]:
    if hasattr(source, "columns"):
        table = c.with_columns(source, ("generator", "schedule", "commitment", "deviation_gain"), "commitment")
        table = table if "rule" in table else table.assign(rule="")
        table = table[table.day == day] if day is not None and "day" in table else table
        if table.empty or table.duplicated(["rule", "generator"]).any():
            raise InputError(
                "plots.commitment: the table must hold one day of one run for each rule. Select those rows."
            )
        return {rule: rows.set_index("generator").to_dict("index") for rule, rows in table.groupby("rule", sort=False)}
    document = c.document_of(source, "commitment")
    if "days" not in document:
        return {"": document["generators"]}
    days = {record["day"]: record for record in document["days"]}
    day = max(days, key=lambda number: (len(days[number]["deviators"]), number)) if day is None else day
    if day not in days:
        raise InputError(f"plots.commitment: there is no day {day!r}. Choose one from 1 to {len(days)}.")
    return {f"Day {day}": days[day]["generators"]}


def _cells(unit: Mapping[str, Any]) -> list[int]:
    pairs = zip(unit.get("schedule", unit["commitment"]), unit["commitment"])
    cells = [2 * (given in (1, "1", "#")) + (on in (1, "1", "#")) for given, on in pairs]
    return cells if unit.get("deviated", True) else [cell + 3 if cell in (1, 2) else cell for cell in cells]


def _key(panels: Iterable[Units]) -> dict[str, Any]:
    moved = any(cell > 3 for units in panels for unit in units.values() for cell in _cells(unit))
    return (
        _KEY
        | ({"started by the operator": _CELLS[4], "stopped by the operator": _CELLS[5]} if moved else {})
        | _TEMPTED
    )


def _notable(panels: Sequence[Units], most: int) -> list[str]:
    """Deviators first, then the tempted, then units that switch, then those that run. They keep their order."""

    def interest(name: str) -> tuple[bool, ...]:
        cells = {cell for units in panels for cell in _cells(units[name])}
        tempted = any(units[name]["deviation_gain"] > 0 for units in panels)
        return bool(cells & {1, 2}), tempted, len(cells) > 1, 3 in cells

    names = [name for name in panels[0] if all(name in units for units in panels)]
    active = [name for name in names if any(interest(name))] if len(names) > FEW_UNITS else []
    chosen = set(sorted(active or names, key=interest, reverse=True)[:most])
    return [name for name in names if name in chosen]


def _draw_units(axes: "Axes", units: Units, names: Sequence[str], named: bool) -> None:
    from matplotlib.collections import PolyCollection

    cells = np.array([_cells(units[name]) for name in names])
    periods = cells.shape[1]
    # A bar for each stretch of equal cells keeps the SVG small.
    bars, colors = [], []
    for row, values in enumerate(cells):
        edges = [0, *(np.flatnonzero(np.diff(values)) + 1), periods]
        for a, b in zip(edges, edges[1:]):  # noqa: RUF007
            bars.append([(a + 0.5, row - 0.42), (b + 0.5, row - 0.42), (b + 0.5, row + 0.42), (a + 0.5, row + 0.42)])
            colors.append(_CELLS[values[a]])
    axes.add_collection(PolyCollection(bars, facecolors=colors, linewidths=0))
    if periods <= 48:
        axes.vlines(np.arange(1, periods) + 0.5, -0.5, len(names) - 0.5, color="white", linewidth=0.8)
    tempted = [row for row, name in enumerate(names) if units[name]["deviation_gain"] > 0]
    beside = np.full(len(tempted), 0.5 + periods * 1.04)
    axes.plot(beside, tempted, clip_on=False, in_layout=False, **_TEMPTED["could gain by deviating"])
    c.rows_of(axes, names)
    axes.tick_params(labelleft=named)
    axes.set(xlim=(0.5, 0.5 + periods * 1.08), xlabel="period")
    axes.set_xticks(range(1, periods + 1, 1 if periods <= 12 else -(-periods // 8)))
    axes.spines["bottom"].set_visible(False)


def _price_axes(axes: "Axes", prices: Any) -> None:
    axes.set_ymargin(0.1)
    c.count_axis(axes.xaxis)
    c.money_axis(axes.yaxis)
    scale = scales.compress(axes, "y", prices, outlier=_SPIKE)
    axes.set(xlabel="period", ylabel=f"{c.MONEY} per MWh\n{scale}".strip())


def _draw_prices(axes: "Axes", by_node: Mapping[str, np.ndarray]) -> dict[str, Any]:
    """Returns the legend's entries."""
    _price_axes(axes, list(by_node.values()))
    if len(by_node) <= _MOST_NODE_LINES:
        styles = c.line_styles(by_node)
        for node, values in by_node.items():
            c.steps(axes, values, **styles[node])
        return styles if len(styles) > 1 else {}
    table = np.array(list(by_node.values()))
    edges, mean, band = np.arange(table.shape[1] + 1) + 0.5, {"color": c.BLUE, "linewidth": 1.8}, "#d3e1f0"
    axes.use_sticky_edges = False
    axes.stairs(table.max(axis=0), edges, baseline=table.min(axis=0), fill=True, color=band)
    c.steps(axes, table.mean(axis=0), **mean)
    return {"mean of nodes": mean, "range of nodes": band}
