"""Prescient's initial_status.csv: a column for each unit, with its hours on (off, if negative) and then its output."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from bineq_env.errors import InputError, suggest
from bineq_env.formats.folders import find
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.rts_gmlc.cells import is_blank
from bineq_env.formats.tables import Row, Table, column_key, read_csv_table, warn
from bineq_env.formats.text import read_text
from bineq_env.formats.unit_state import starting_output

_MAX_ROWS = 3  # The third is reactive power.


def read_status_table(folder: Path, names: Collection[str], options: ReaderOptions) -> Table | None:
    """The folder's table of initial states, if it has one. `names` are those of gen.csv."""
    if (path := find(folder, "initial_status.csv")) is None:
        return None
    known = {column_key(name): name for name in names}
    table = read_csv_table(read_text(path, options.encoding), str(path), known)
    if not 1 <= len(table.rows) <= _MAX_ROWS:
        raise InputError(
            f"{path}: has {len(table.rows)} rows under its header. Give a row of hours on (negative if off), "
            "then at most one of MW and one of MVAR."
        )
    for column in table.columns:
        if column in known:
            continue
        problem = f"{path}: {table.title(column)} is not a GEN UID of gen.csv"
        if any(row.try_number(column) is not None for row in table.rows):
            raise InputError(f"{problem}. {suggest(column, names)}")
        warn(f"{problem}, holds no number and is not read.")
    return table


class InitialStatus:
    """The state of each thermal unit before the first day. One that the table lacks is on and free to stop."""

    def __init__(self, table: Table | None) -> None:
        self._table = table
        self._unlisted: list[str] = []
        self._lacks_output = False
        self._zeroed: list[str] = []

    def of(self, unit: Row, ramp: float) -> tuple[dict[str, Any], float | None]:
        """A generator's initial fields, and a cap on its first hour if it has one."""
        name, rows = unit.text("gen_uid"), self._table.rows if self._table else []
        column = column_key(name)
        has_output = len(rows) > 1 and not is_blank(rows[1], column)
        if not rows or (is_blank(rows[0], column) and not has_output):
            self._unlisted.append(name)
            return {"initially_on": True}, None
        if (hours := rows[0].number(column)) == 0:
            raise rows[0].error(column, "is 0, which is neither on nor off. Write hours on, or minus the hours off.")
        # Counted so that the hours still owed, rounded up, are those of the file's own fractional times.
        least = unit.number("min_up_time_hr" if hours > 0 else "min_down_time_hr")
        state = {"initially_on": hours > 0, "initial_periods": math.ceil(least) - math.ceil(least - abs(hours))}
        low, high = unit.number("pmin_mw"), unit.number("pmax_mw")
        given = rows[1].number(column) if has_output else low
        if hours < 0:
            self._zeroed += [name] * (has_output and given != 0)
            return state, None
        try:
            output, cap = starting_output(given, low, high, ramp)
        except ValueError as error:
            raise rows[1].error(column, str(error)) from None
        self._lacks_output |= not has_output
        return state | {"initial_output": output}, cap

    def describe(self) -> str:
        """A sentence for the description. What the table leaves open or contradicts is also warned of."""
        if self._table is None:
            return "The source has no initial state, so every unit starts on and is free to stop."
        assumed = [
            f"{what} ({len(names)}, such as {names[0][:60]})."
            for names, what in (
                (self._unlisted, "Units with no status start on and are free to stop"),
                (self._zeroed, "Units that are off and have an output start from 0 MW"),
            )
            if names
        ]
        if assumed:
            warn(f"{self._table.source}: {' '.join(assumed)}")
        if self._lacks_output:
            assumed.append("Units that are on and have no output start from their minimum.")
        return " ".join(["The first day starts from initial_status.csv.", *assumed])
