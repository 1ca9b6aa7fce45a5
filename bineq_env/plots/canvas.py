"""The look that all charts share, and the ways out of a figure: pixels and SVG."""

import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from bineq_env.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Style = dict[str, Any]

WIDTH = 9.0  # inches
MONEY = "currency"  # a scenario does not name its own
INK, MUTED, FAINT, RULE = "#1f2933", "#616e7c", "#eef1f4", "#cbd2d9"
BLUE, ORANGE, GREEN, RED, PURPLE = "#2b6cb0", "#e69f00", "#1a936f", "#c8412b", "#8e5fb5"
_SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, "#56b4e9", "#8c6239", "#d66fa8", "#4b5563")
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1.2)))
_STYLE: dict[Any, Any] = {
    **{"font.size": 9.5, "axes.titlesize": 10, "axes.titlelocation": "left", "axes.titleweight": "bold"},
    **{"text.color": INK, "axes.labelcolor": MUTED, "axes.edgecolor": RULE, "text.usetex": False},
    **{"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False, "axes.axisbelow": True},
    **{"figure.facecolor": "white", "axes.facecolor": "white", "grid.color": FAINT, "axes.grid": False},
}


@contextmanager
def drawing(height: float, width: float = WIDTH) -> Iterator["Figure"]:
    """A new figure. The style holds only inside the block."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_STYLE):
        figure = Figure((width, height), layout="constrained")
        yield figure
        for axes in figure.axes:
            axes.tick_params(length=0, pad=5, labelsize=9, labelcolor=INK, grid_color=FAINT)


def rgb_array(figure: "Figure", dpi: float = 100) -> np.ndarray:
    """The figure as height x width x 3 bytes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure.set_dpi(dpi)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def svg(figure: "Figure") -> bytes:
    """The same figure gives the same bytes. Text stays text, so the browser finds the glyphs that matplotlib lacks."""
    from matplotlib import rc_context

    output = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "bineq"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(output, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Type", "Format")))
    return output.getvalue()


def label(name: object, most: int = 34) -> str:
    """A user's name: short, printable, and never read as a formula."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    text = text if len(text) <= most else f"{text[: most // 2 - 1]}\u2026{text[-(most // 2) :]}"
    return text.replace("$", r"\$")


def amount(value: float, signed: bool = False) -> str:
    """About three significant digits, but all the digits before the point."""
    size = abs(value)
    text = f"{size:,.{0 if size >= 100 else 1 if size >= 10 else 2}f}"
    text = text.rstrip("0").rstrip(".") if "." in text else text
    return text if text == "0" else ("\u2212" if value < 0 else "+" if signed else "") + text


def brief(value: float, signed: bool = False) -> str:
    """An amount of at most six characters and a sign, for charts."""
    for size, suffix in ((1e12, "T"), (1e9, "bn"), (1e6, "M")):
        if abs(value) >= 0.9995 * size:
            return amount(value / size, signed) + suffix
    return amount(value / 1e3, signed) + "k" if abs(value) >= 99_999.5 else amount(value, signed)


def percent(share: float) -> str:
    """Never rounded to none or to all."""
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 - 1e-12 else f"{share:.0%}"


def money_axis(axis: Any, ticks: int = 6) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: f"{round(value, 6) + 0.0:,.12g}".replace("-", "\u2212"))
    axis.grid(True)


def count_axis(axis: Any, ticks: int = 12) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(ticks, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def rows_of(axes: "Axes", names: Iterable[object], letters: int = 34) -> np.ndarray:
    """Name the rows of a horizontal chart from the top, and return their positions."""
    labels = [label(name, letters) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.spines["left"].set_visible(False)
    return np.arange(len(labels))


def line_styles(names: Iterable[Any]) -> dict[Any, dict[str, Any]]:
    """Rules often coincide, so dashes differ too, and a covered line still shows."""
    return {
        name: {"color": _SERIES[k % len(_SERIES)], "linestyle": _DASHES[(k + k // len(_SERIES)) % 3], "linewidth": 1.7}
        for k, name in enumerate(names)
    }


def steps(axes: "Axes", values: np.ndarray, **style: Any) -> None:
    """A value for each period, counted from 1."""
    axes.stairs(values, np.arange(len(values) + 1) + 0.5, baseline=None, **style)
    axes.set_xlim(0.5, len(values) + 0.5)


def legend(figure: "Figure", entries: Mapping[Any, Any] | Sequence[tuple[Any, Any]], columns: int = 5) -> None:
    """One legend under the figure, from a colour (a patch) or a line style for each name."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    pairs = list(entries.items() if isinstance(entries, Mapping) else entries)
    handles = [Patch(color=s) if isinstance(s, str) else Line2D([], [], **s) for _, s in pairs]
    names = [f" {label(name, 44)}" for name, _ in pairs]  # matplotlib hides a name that starts with _
    rows = -(-len(names) // columns)
    while rows < len(names):
        widths = [max(map(len, names[k : k + rows])) + 7 for k in range(0, len(names), rows)]
        if sum(widths) <= 14 * figure.get_figwidth():
            break
        rows += 1
    columns = -(-len(names) // rows)
    figure.legend(
        handles, names, loc="outside lower center", ncols=columns, handletextpad=0.4, columnspacing=1.4, fontsize=9
    )


def with_columns(table: Any, columns: Sequence[str], chart: str) -> Any:
    """The table, with a named index as a column, if it has rows and these columns."""
    if not hasattr(table, "columns"):
        raise InputError(f"plots.{chart} cannot draw a {type(table).__name__}. Give it a pandas table.")
    table = table.reset_index(drop=not table.index.name or table.index.name in table.columns)
    if missing := [name for name in columns if name not in table.columns]:
        raise InputError(f"plots.{chart}: the table has no column {missing[0]!r}. It needs {', '.join(columns)}.")
    if table.empty:
        raise InputError(f"plots.{chart}: the table is empty. Give it at least one row.")
    return table


def document_of(source: Any, chart: str) -> Mapping[str, Any]:
    document = source.to_dict() if hasattr(source, "to_dict") else source
    if not isinstance(document, Mapping) or not any(map(document.get, ("prices", "days"))):
        raise InputError(f"plots.{chart} cannot draw this. Give an Outcome, a Simulation, or the document of either.")
    return document
