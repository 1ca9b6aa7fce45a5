"""Cells that refer to the rows of another table."""

from collections.abc import Iterable

from bineq_env.data.record import show
from bineq_env.errors import suggest
from bineq_env.formats.cells import split_names
from bineq_env.formats.tables import Row, fold
from bineq_env.formats.tabular.findings import Findings


class Names:
    """The names of one kind of thing. `what` completes "which is not ..." in errors."""

    def __init__(self, names: Iterable[str], what: str, findings: Findings) -> None:
        self.known, self.what, self.findings = dict.fromkeys(names), what, findings
        self.folded: dict[str, list[str]] = {}
        for name in self.known:
            self.folded.setdefault(fold(name), []).append(name)

    def find(self, text: str) -> str | None:
        """The name that a text spells, in any case if only one fits."""
        if text in self.known:
            return text
        # Data frames write the name 101 as 101.0 in a column that once had a gap.
        if (whole := text.removesuffix(".0")).isdecimal() and whole in self.known:
            return whole
        alike = self.folded.get(fold(text), [])
        return alike[0] if len(alike) == 1 else None

    def one(self, row: Row, column: str) -> str:
        """The name in a cell."""
        return self._require(row.text(column), row, column)

    def several(self, row: Row, column: str) -> list[str]:
        """The names that a cell lists. One name alone needs no quotes around its commas."""
        text = row.text(column)
        parts = split_names(text)
        if text in self.known and parts != [text]:
            if not parts or not all(map(self.find, parts)):
                return [text]
            if '"' not in text:
                raise row.error(column, f"is {show(text)}: one name, and also a list. Put each name in double quotes.")
        if not parts:
            raise row.error(column, f'is {show(text)}. List names with commas between them, as in: north, "Paris, TX".')
        return [self._require(part, row, column) for part in parts]

    def _require(self, text: str, row: Row, column: str) -> str:
        if (name := self.find(text)) is None:
            remedy = suggest(text, self.known) if self.known else "Add it there."
            raise row.error(column, f"has {show(text)}, which is not {self.what}. {remedy}")
        return name
