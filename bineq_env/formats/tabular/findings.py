"""What reading a file turns up: its faults, what is left out, and what is assumed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bineq_env.data.record import show
from bineq_env.errors import InputError
from bineq_env.formats.tables import warn

_ALIKE = 3  # Faults of one kind in one column that are spelled out.
_MAX_LINES = 40
_MAX_NOTES = 30


class Findings:
    """Collects faults, so that one message can give them all."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.count = 0
        self.faults: dict[str, dict[str, None]] = {}
        self.omitted: dict[str, None] = {}
        self.assumed: dict[str, None] = {}

    def fault(self, problem: InputError | str) -> None:
        self.count += 1
        place, _, text = str(problem).removeprefix(self.source).partition(": ")
        kind = re.sub(r"\d+", "", place + re.sub(r"'[^']*'", "", text)) if re.search(r"row|cell", place) else text
        self.faults.setdefault(f"{re.sub(r'(row |cell [A-Z]+)[0-9]+', '', place)} {kind}", {})[str(problem)] = None

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Note a fault that ends the block, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.fault(error)

    def omit(self, what: str) -> None:
        self.omitted[what] = None

    def assume(self, sentence: str) -> None:
        self.assumed[sentence] = None

    def raise_faults(self) -> None:
        faults = [list(alike) for alike in self.faults.values()]
        total = sum(map(len, faults))
        if total == 1:
            raise InputError(faults[0][0])
        lines = []
        for alike in faults:
            lines += [
                fault.removeprefix(self.source).lstrip(",:/\\ ").replace("\n", "\n  ") for fault in alike[:_ALIKE]
            ]
            if len(alike) > _ALIKE:
                lines[-1] += f" ({len(alike) - _ALIKE:,} more like this.)"
        if lines:
            listed = "".join(f"\n  - {line}" for line in _capped(lines, _MAX_LINES))
            raise InputError(f"{self.source}: has {total:,} faults.{listed}")

    def record(self, data: dict[str, Any]) -> None:
        """Keep the omissions and assumptions in a scenario's fields, which outlast any warning."""
        data["omitted"] = [*data.get("omitted", ()), *_capped(list(self.omitted), _MAX_NOTES)]
        if self.assumed:
            assumed = " ".join(_capped(list(self.assumed), _MAX_NOTES))
            data["description"] = f"{data.get('description', '')} Assumed in reading: {assumed}".strip()

    def announce(self) -> None:
        if self.assumed:
            listed = "".join(f"\n  - {line}" for line in _capped(list(self.assumed), _MAX_NOTES))
            warn(f"{self.source}: is read with these assumptions.{listed}")


def listing(names: list[str], most: int = 6) -> str:
    """Names for a sentence."""
    return ", ".join(map(show, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _capped(lines: list[str], most: int) -> list[str]:
    return [*lines[:most], f"... and {len(lines) - most:,} more."] if len(lines) > most else lines
