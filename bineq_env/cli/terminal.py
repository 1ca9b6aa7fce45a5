"""Output for people and for programs. Results go to standard output, all else to standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would act on."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}")


def print_line(text: str = "") -> None:
    Console().print(Text(printable(text)), soft_wrap=True)


def print_json(document: Any) -> None:
    print(json.dumps(document, indent=1, allow_nan=False))


def money(amount: float) -> str:
    """Two decimals, with none for whole amounts."""
    return f"{round(amount, 2) + 0.0:,.2f}".removesuffix(".00")


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows under a title. Numbers are aligned right and never cut short."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    cells = [[money(cell) if isinstance(cell, float) else printable(cell) for cell in row] for row in rows]
    for k, header in enumerate(headers):
        numeric = any(isinstance(row[k], int | float) for row in rows)
        longest_word = max(
            len(word) for text in (header, *(row[k] for row in cells), "x") for word in f"{text} x".split()
        )
        table.add_column(Text(printable(header)), justify="right" if numeric else "left", min_width=longest_word)
    for row in cells:
        table.add_row(*map(Text, row))
    console = Console()
    if not console.is_terminal:
        console.width = max(console.width, 120)
    console.print(Text(printable(title), style="bold"), soft_wrap=True)
    console.print(table, crop=False)
    console.print()
