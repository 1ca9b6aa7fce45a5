"""A cache that cannot grow past its size."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")


class BoundedCache(Generic[Value]):
    """Keeps the `size` values used last. It pickles empty, so it may hold things that do not pickle."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._values: OrderedDict[Hashable, Value] = OrderedDict()

    def get(self, key: Hashable, make: Callable[..., Value], *arguments: Any) -> Value:
        """The value under `key`, made by `make(*arguments)` when absent."""
        values = self._values
        try:
            values.move_to_end(key)
            return values[key]
        except KeyError:
            pass
        value = values[key] = make(*arguments)
        if len(values) > self.size:
            values.popitem(last=False)
        return value

    def clear(self) -> None:
        self._values.clear()

    def __len__(self) -> int:
        return len(self._values)

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return type(self), (self.size,)
