"""Named fields side by side: a table with a row for each plant, and the vectors that are picked from it."""

from collections.abc import Collection, Mapping, Sequence
from itertools import accumulate

import numpy as np
from gymnasium import spaces

LIMIT = 10.0


def slices(sizes: Mapping[str, int]) -> dict[str, slice]:
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), accumulate(sizes.values()))}


class Layout:
    """`sizes` has the number of values in each field. Those that are `shared` are the same in every row."""

    def __init__(self, sizes: Mapping[str, int], shared: Collection[str]) -> None:
        self.sizes, self.shared, self.columns = dict(sizes), shared, slices(sizes)
        self.width = sum(sizes.values())

    def table(self, rows: int, *parts: tuple[slice, Mapping[str, np.ndarray | float]]) -> np.ndarray:
        """Each part fills some fields of some rows. The rest is 0, and so is one more row, which pads small firms."""
        table = np.zeros((rows + 1, self.width), np.float32)
        for where, fields in parts:
            for name, values in fields.items():
                columns = self.columns[name]
                table[where, columns.start if self.sizes[name] == 1 and np.ndim(values) < 2 else columns] = values
        return np.clip(table, -LIMIT, LIMIT, out=table)


class Selection:
    """Vectors of some fields for groups of rows. A field that is not shared has a place for each of `slots` rows."""

    def __init__(self, layout: Layout, names: Sequence[str], groups: Sequence[Sequence[int]], slots: int) -> None:
        self.fields = slices({name: layout.sizes[name] * (1 if name in layout.shared else slots) for name in names})
        rows = np.array([[*group, *[-1] * (slots - len(group))] for group in groups])
        parts = [
            rows[:, : 1 if name in layout.shared else slots, None] * layout.width + np.r_[layout.columns[name]]
            for name in names
        ]
        self._places = np.hstack([part.reshape(len(groups), -1) for part in parts])

    def space(self) -> spaces.Box:
        return spaces.Box(-LIMIT, LIMIT, self._places.shape[1:], np.float32)

    def pick(self, table: np.ndarray, group: int | slice = slice(None)) -> np.ndarray:
        return table.take(self._places[group])
