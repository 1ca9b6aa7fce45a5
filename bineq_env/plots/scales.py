"""Scales on which one outlier does not flatten the rest, and labels that do not overprint."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.plots import canvas as c

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

_OUTLIER = 12  # times the typical size
_CUT_AT = 1.3  # times the longest bar that is whole
_NOTHING = 0.005  # prints as 0
BROKEN: c.Style = {"marker": "$/\\!/$", "markersize": 13, "markeredgewidth": 0.3, "linestyle": "", "color": c.INK}
BROKEN_KEY = {"cut short: read its figure": BROKEN}


def _sizes(values: Any) -> np.ndarray:
    sizes = np.abs(np.asarray(values, dtype=float)).ravel()
    return sizes[sizes >= _NOTHING]


def longest(values: Any) -> float:
    """The length at which bars are cut. Without an outlier it is infinite."""
    if not len(sizes := _sizes(values)):
        return np.inf
    whole = sizes[sizes <= _OUTLIER * np.quantile(sizes, 0.5, method="lower")].max()
    return _CUT_AT * whole if sizes.max() > 2 * whole else np.inf


def mark_cuts(axes: "Axes", rows: np.ndarray, values: np.ndarray, limit: float) -> bool:
    """Break the bars that were cut, and tell whether there are any."""
    cut = np.abs(values) > limit
    if cut.any():
        axes.plot(0.85 * limit * np.sign(values[cut]), rows[cut], **BROKEN)
    return bool(cut.any())


def labelled_bars(axes: "Axes", rows: np.ndarray, values: np.ndarray, color: Any) -> bool:
    """Horizontal bars that carry their values, and so need no axis. Tells whether any was cut."""
    limit = longest(values)
    lengths = values.clip(-limit, limit)
    bars = axes.barh(rows, lengths, 0.62, color=color)
    axes.bar_label(bars, [c.brief(value) for value in values], padding=3, fontsize=8.5, color=c.MUTED)
    low, high = min(lengths.min(), 0), max(lengths.max(), 0)
    room = 0.55 * (high - low or 1)
    axes.set_xlim(low - (room if low else room / 20), high + room)
    bare(axes)
    return mark_cuts(axes, rows, values, limit)


def bare(axes: "Axes") -> None:
    """A line at zero in place of the horizontal axis."""
    axes.axvline(0, color=c.RULE, linewidth=0.8)
    axes.set_xticks([])
    axes.spines["bottom"].set_visible(False)


def compress(axes: "Axes", which: str, values: Any, typical: float = 0.5, outlier: float = _OUTLIER) -> str:
    """Make the axis logarithmic beyond the `typical` quantile, if there is an outlier. Returns words for its label."""
    from matplotlib.ticker import FixedLocator, NullLocator

    sizes = _sizes(values)
    if not len(sizes) or sizes.max() <= outlier * (usual := np.quantile(sizes, typical, method="lower")):
        return ""
    first, last = int(np.ceil(np.log10(usual))), int(np.log10(sizes.max()))
    if sizes.max() <= 3 * 10.0**first:  # nearly all would lie in the linear part
        return ""
    getattr(axes, f"set_{which}scale")("symlog", linthresh=10.0**first, linscale=1.5)
    powers = 10.0 ** np.arange(first, last + 2, 1 + (last - first) // 4)
    if last - first < 2 and which == "y" and axes.dataLim.y0 >= 0:  # there is room for more ticks
        powers = np.sort(np.concatenate([powers[:1] / 2, powers, 3 * powers]))
    axis = getattr(axes, f"{which}axis")
    axis.set_major_locator(FixedLocator([*-powers[::-1], 0, *powers]))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(lambda value, _: c.brief(value))
    return f"log scale beyond {c.brief(10.0**first)}"


def declutter(figure: "Figure", labels: Sequence["Text"]) -> None:
    """Remove each label that would overprint an earlier one."""
    figure.draw_without_rendering()
    kept: list[Any] = []
    for label in labels:
        box = label.get_window_extent()
        if box.count_overlaps(kept):
            label.remove()
        else:
            kept.append(box)
