"""Charts of the balance of power, the reserves and the storage."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.errors import InputError
from bineq_env.plots import canvas as c

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Band = tuple[str, str, np.ndarray]  # name, colour, MW

MOST_PANELS, MOST_LINES = 4, 8
_NOTHING = 1e-5  # MW
_UNITS = ("#1d4e89", "#8fb3d9", "#2b6cb0", "#c5d9ec", "#4f9bb5", "#a5d5dc")
_STORES = (c.PURPLE, "#c3a6dc", "#5e3a82")
_LINE: c.Style = {"color": c.INK, "linewidth": 1.5}
_LIMIT: c.Style = {"color": c.MUTED, "linewidth": 1, "linestyle": (0, (4, 2))}


def dispatch(source: Any) -> "Figure":
    """An outcome's supply above zero, and its other uses of power below. Their sum is the demand served."""
    bands, served = balance(_outcome(source, "dispatch"))
    with c.drawing(3.7) as figure:
        axes = figure.add_subplot()
        _stack(axes, bands)
        c.steps(axes, served, **_LINE)
        _frame(axes, "MW", len(served))
        axes.set_xlabel("period")
        c.legend(figure, [*((name, color) for name, color, _ in bands), ("demand served", _LINE)])
    return figure


def reserves(source: Any) -> "Figure":
    """Who holds each reserve of an outcome, against its requirement, and its price. Of many, the four dearest.

    Of a simulation: each product's announced price, averaged over the days.
    """
    document = source.to_dict() if hasattr(source, "to_dict") else source
    if isinstance(document, Mapping) and "days" in document:
        return _lines(mean_reserve_prices(document), "reserves", "period", f"{c.MONEY} per MW and hour")
    document = _outcome(document, "reserves", needs="reserves")
    prices, needs = document["reserve_prices"], document["reserve_requirements"]
    shown = _largest({name: float(np.dot(prices[name], needs[name])) for name in prices}, MOST_PANELS)
    held = [document["reserves"][name] for name in shown]
    groups = [*_unit_groups(document), *_groups(document["storage"], held, ("storage", _STORES[0]), _STORES)]
    key: dict[tuple[str, str], None] = {}
    with c.drawing(1.1 + 1.7 * len(shown)) as figure:
        grid = figure.subplots(len(shown), 2, sharex=True, squeeze=False, width_ratios=(3, 2))
        for (left, right), product, by_provider in zip(grid, shown, held):
            periods = len(needs[product])
            bands = [(name, color, _sum(by_provider, periods, members)) for name, color, members in groups]
            bands = _visible([*bands, ("missing", c.RED, np.array(document["reserve_shortfall"][product], float))])
            key |= dict.fromkeys(band[:2] for band in bands)
            _stack(left, bands)
            c.steps(left, np.array(needs[product], float), **_LINE)
            c.steps(right, np.array(prices[product], float), color=c.BLUE, linewidth=1.7)
            _frame(left, "MW", periods, f"{c.label(product, 28)}: held")
            _frame(right, f"{c.MONEY} per\nMW and hour", periods, "Price")
        for axes in grid[-1]:
            axes.set_xlabel("period")
        c.legend(figure, [*key, ("required", _LINE)], 6)
    return figure


def storage(source: Any) -> "Figure":
    """Each store's level and power in an outcome. Of more than four, their sum and the three that discharge most.

    Of a simulation: the level that each day leaves.
    """
    document = source.to_dict() if hasattr(source, "to_dict") else source
    if isinstance(document, Mapping) and "days" in document:
        levels_left = last_levels(document)
        if len(levels_left) > MOST_LINES:
            levels_left = {f"all {len(levels_left):,} stores": np.sum(list(levels_left.values()), axis=0)}
        return _lines(levels_left, "storage", "day", "MWh left")
    stores = _outcome(document, "storage", needs="storage")["storage"]
    panels = [(c.label(name, 28), store) for name, store in stores.items()]
    if len(stores) > MOST_PANELS:
        fields = ("initial_level", "level", "energy", "charge", "discharge")
        total = {field: np.sum([store[field] for store in stores.values()], axis=0) for field in fields}
        busiest = _largest({name: sum(store["discharge"]) for name, store in stores.items()}, MOST_PANELS - 1)
        panels = [(f"All {len(stores):,} stores", total), *((c.label(name, 28), stores[name]) for name in busiest)]
    line: c.Style = {"color": c.PURPLE, "linewidth": 1.8}
    with c.drawing(1.1 + 1.6 * len(panels)) as figure:
        grid = figure.subplots(len(panels), 2, sharex=True, squeeze=False)
        for (left, right), (title, store) in zip(grid, panels):
            levels = np.array([store["initial_level"], *store["level"]], float)
            left.plot(np.arange(len(levels)) + 0.5, levels, **line)
            c.steps(left, np.array(store["energy"], float), **_LIMIT)
            _stack(right, _cycling([store], len(levels) - 1))
            _frame(left, "MWh", len(levels) - 1, f"{title}: level")
            _frame(right, "MW", len(levels) - 1, "Power")
        for axes in grid[-1]:
            axes.set_xlabel("period")
        c.legend(figure, {"level": line, "full": _LIMIT, "discharging": _STORES[0], "charging": _STORES[1]})
    return figure


def balance(document: Mapping[str, Any]) -> tuple[list[Band], np.ndarray]:
    """Each source of power, each other use as negative MW, and the demand served, to which they add up."""
    output = {name: unit["output"] for name, unit in document["generators"].items()}
    periods = len(next(iter(output.values())))
    served = _sum(document["consumption"], periods)
    backstop = np.array(list(document["backstop"].values()), float).reshape(-1, periods)
    bands = [
        *((name, color, _sum(output, periods, members)) for name, color, members in _unit_groups(document)),
        ("renewables", "#7cc4a4", _sum(document["renewables"], periods)),
        *_cycling(document.get("storage", {}).values(), periods),
        ("link losses", "#8c6239", -_sum(document.get("link_losses", {}), periods)),
        ("emergency power", c.RED, backstop.clip(min=0).sum(axis=0)),
        ("dumped", c.ORANGE, backstop.clip(max=0).sum(axis=0)),
    ]
    if "injections" in document:
        fixed = _sum(document["injections"], periods)
    else:  # files of earlier releases leave them out, and have nothing else that could fill the gap
        fixed = np.round(served - sum(band[2] for band in bands), 3)
    return _visible([*bands, ("net fixed injections", "#9aa5b1", fixed)]), served


def mean_reserve_prices(simulation: Mapping[str, Any]) -> dict[str, np.ndarray]:
    days = [day["announced"].get("reserve_prices", {}) for day in simulation["days"]]
    return {product: np.mean([day[product] for day in days], axis=0) for product in days[0]}


def last_levels(simulation: Mapping[str, Any]) -> dict[str, np.ndarray]:
    days = [day.get("levels", {}) for day in simulation["days"]]
    return {store: np.array([day[store] for day in days], float) for store in days[0]}


def _lines(series: Mapping[str, np.ndarray], chart: str, step: str, unit: str) -> "Figure":
    if not series:
        raise InputError(f"plots.{chart}: this market has no {chart}. Give the simulation of one that has.")
    styles = c.line_styles(_largest({name: values.mean() for name, values in series.items()}, MOST_LINES))
    with c.drawing(3.0) as figure:
        axes = figure.add_subplot()
        for name, style in styles.items():
            c.steps(axes, series[name], **style)
        _frame(axes, unit, len(next(iter(series.values()))))
        axes.set_xlabel(step)
        c.legend(figure, styles, 8)
    return figure


def _outcome(source: Any, chart: str, needs: str = "generators") -> Mapping[str, Any]:
    document = source.to_dict() if hasattr(source, "to_dict") else source
    if not isinstance(document, Mapping) or "consumption" not in document:
        raise InputError(f"plots.{chart} cannot draw this. Give an Outcome, or its document.")
    if not document.get(needs):
        raise InputError(f"plots.{chart}: this market has no {needs}. Give the outcome of one that has.")
    return document


def _sum(series: Mapping[str, Any], periods: int, names: Iterable[str] | None = None) -> np.ndarray:
    rows = [series[name] for name in (series if names is None else names) if name in series]
    return np.array(rows, float).reshape(len(rows), periods).sum(axis=0)


def _largest(sizes: Mapping[str, float], most: int) -> list[str]:
    """They keep their order."""
    chosen = set(sorted(sizes, key=sizes.__getitem__, reverse=True)[:most])
    return [name for name in sizes if name in chosen]


def _unit_groups(document: Mapping[str, Any]) -> list[tuple[str, str, list[str]]]:
    """The same in every chart of an outcome, so that a unit keeps its colour."""
    output = {name: unit["output"] for name, unit in document["generators"].items()}
    return _groups(output, [output, *document.get("reserves", {}).values()], ("generators", _UNITS[1]), _UNITS)


def _groups(
    names: Iterable[str], tables: list[Mapping[str, Any]], together: tuple[str, str], colors: tuple[str, ...]
) -> list[tuple[str, str, list[str]]]:
    """A band's name, colour and members: one for each that is in use, or one for all where colours would run out."""
    used = [name for name in names if any(max(table.get(name, [0])) > _NOTHING for table in tables)]
    if len(used) > len(colors):
        return [(*together, used)]
    return [(name, color, [name]) for name, color in zip(used, colors)]


def _cycling(stores: Iterable[Mapping[str, Any]], periods: int) -> list[Band]:
    power = np.array([(store["discharge"], store["charge"]) for store in stores], float)
    fed, drawn = power.sum(axis=0) if len(power) else np.zeros((2, periods))
    return [("storage discharging", _STORES[0], fed), ("storage charging", _STORES[1], -drawn)]


def _visible(bands: list[Band]) -> list[Band]:
    return [band for band in bands if np.abs(band[2]).max() > _NOTHING]


def _stack(axes: "Axes", bands: list[Band]) -> None:
    for side in (np.maximum, np.minimum):
        base: Any = 0.0
        for _, color, values in bands:
            if (part := side(values, 0.0)).any():
                edges = np.arange(len(part) + 1) + 0.5
                axes.stairs(base + part, edges, baseline=base + 0 * part, fill=True, color=color, linewidth=0)
                base = base + part


def _frame(axes: "Axes", unit: str, periods: int, title: str = "") -> None:
    """An axis that includes zero, with room for lines at its ends."""
    low, high = (min(axes.dataLim.y0, 0), max(axes.dataLim.y1, 0)) if axes.has_data() else (0, 0)
    high = high if high - low > _NOTHING else 1
    axes.set(ylabel=unit, title=title, xlim=(0.5, periods + 0.5))
    axes.set_ylim(low - 0.03 * (high - low), high + 0.06 * (high - low))
    axes.axhline(0, color=c.RULE, linewidth=0.8)
    c.count_axis(axes.xaxis, 8 if title else 12)
    c.money_axis(axes.yaxis, 4 if title else 6)
