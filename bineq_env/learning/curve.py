"""The learning curve, as a table and as a picture."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from bineq_env.plots import canvas as c

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MEANS_OF = 0.05  # share of the days
_TITLES = {"gain": "gain over honest play", "profit": "profit"}


def window(days: int, episode: int) -> int:
    """Whole episodes, so that the days of the week do not show as waves."""
    return episode * max(round(_MEANS_OF * days / episode), 1)


def curve_table(rewards: Sequence[float], episode: int, measure: str) -> "DataFrame":
    import pandas as pd

    table = pd.DataFrame({measure: rewards}, pd.RangeIndex(1, len(rewards) + 1, name="day"))
    span = min(window(len(rewards), episode), len(rewards))
    table[f"mean of {span} days"] = table[measure].rolling(span).mean()
    return table


def draw_curve(table: "DataFrame", title: str, references: Mapping[str, float]) -> "Figure":
    measure, mean = table.columns
    line: c.Style = {"color": c.BLUE, "linewidth": 2}
    dots: c.Style = {"color": c.RULE, "marker": ".", "markersize": 3, "linestyle": ""}
    entries = {"each day": dots | {"markersize": 7}, mean: line}
    with c.drawing(3.8) as figure:
        axes = figure.add_subplot()
        axes.plot(table.index, table[measure], **dots)
        axes.axhline(0, color=c.INK, linewidth=0.8)
        for (name, gain), colour, dashes in zip(references.items(), (c.ORANGE, c.GREEN), ("--", ":")):
            style: c.Style = {"color": colour, "linestyle": dashes, "linewidth": 1.7}
            entries[f"{name}, on test days"] = style
            axes.axhline(gain, **style)
        axes.plot(table.index, table[mean], **line)
        # A day at the price cap would flatten the rest.
        shown = [0.0, *table[measure].quantile([0.02, 0.98]), *table[mean].dropna(), *references.values()]
        margin = 0.05 * (max(shown) - min(shown)) or 1.0
        axes.set(xlim=(0, len(table) + 1), ylim=(min(shown) - margin, max(shown) + margin), title=c.label(title, 100))
        axes.set(xlabel="days of training", ylabel=f"{_TITLES[measure]}, {c.MONEY} per day")
        c.money_axis(axes.yaxis)
        c.count_axis(axes.xaxis, 8)
        c.legend(figure, entries)
    return figure
