"""HTML in which text is escaped unless it was made here."""

import base64
import html
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from bineq_env.plots.canvas import WIDTH, svg

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Html(str):
    """Markup. Any other value is text."""


def joined(*parts: Any) -> Html:
    """The parts in a row. Lists are unpacked, and None is skipped."""
    return Html("".join(map(_markup, parts)))


def _markup(part: Any) -> str:
    if isinstance(part, Html) or part is None:
        return part or ""
    if isinstance(part, list):
        return joined(*part)
    return html.escape("".join(c if c.isprintable() else " " for c in str(part)))


def tag(element: str, *children: Any, **attributes: Any) -> Html:
    """`class_` stands for the attribute `class`."""
    written = "".join(f' {key.rstrip("_")}="{_markup(value)}"' for key, value in attributes.items() if value)
    return Html(f"<{element}{written}>" + ("" if element == "img" else f"{joined(*children)}</{element}>"))


def name(text: object) -> Html:
    """A user's name in a sentence. The element keeps right-to-left text from turning its neighbours round."""
    return tag("bdi", text)


def names(items: Iterable[object], most: int = 6) -> Html:
    """a, b and c."""
    parts: list[Any] = [name(item) for item in items]
    parts = parts if len(parts) <= most else [*parts[: most - 1], f"{len(parts) - most + 1} more"]
    return joined(
        [[", ", part] if k else part for k, part in enumerate(parts[:-1])], " and " * (len(parts) > 1), parts[-1:]
    )


def note(*text: Any) -> Html:
    return tag("p", *text, class_="note")


def table(headers: Sequence[Any], rows: Iterable[Sequence[Any]], layout: str) -> Html:
    """`layout` has an l or an r for each column's alignment."""
    sides = ["number" if side == "r" else "" for side in layout]
    head = tag("tr", [tag("th", header, class_=side, scope="col") for header, side in zip(headers, sides)])
    body = [tag("tr", [tag("td", cell, class_=side) for cell, side in zip(row, sides)]) for row in rows]
    return tag("div", tag("table", tag("thead", head), tag("tbody", body)), class_="wide")


def chart(figure: "Figure", subject: str, *caption: Any) -> Html:
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg(figure)).decode()}"
    share = figure.get_figwidth() / WIDTH
    image = tag("img", src=Html(source), alt=subject, style=f"width:{share:.0%};min-width:{620 * share:.0f}px")
    return tag("figure", tag("div", image, class_="wide"), tag("figcaption", *caption) if caption else None)
