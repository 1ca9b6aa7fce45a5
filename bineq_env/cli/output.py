"""Where a command's result goes: to the terminal or as JSON, and to the file that `--out` names."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bineq_env.cli.terminal import print_json, print_line, say
from bineq_env.errors import InputError


@dataclass(frozen=True)
class Output:
    """Make it before the work begins: it checks the place. `source` is what the command reads."""

    out: str | None
    force: bool
    as_json: bool
    source: str

    def __post_init__(self) -> None:
        if self.out is None:
            return
        from bineq_env.exporting.target import Target
        from bineq_env.formats.options import split_options

        if _same_file(split_options(self.source)[0], self.out):
            raise InputError(f"{self.out}: is the input, which the results would replace. Choose another name.")
        Target.checked(self.out, self.force)

    def deliver(self, document: Mapping[str, Any], show: Callable[[], None], objects: Sequence[Any] = ()) -> None:
        """`show` prints the result for people. A result that cannot be saved is still printed, and the reverse."""
        try:
            if self.out is not None:
                from bineq_env.exporting import save_results
                from bineq_env.exporting.results import Result

                save_results(Result(document, objects), self.out, overwrite=self.force)
        finally:
            print_json(document) if self.as_json else show()
        if self.out is not None:
            (say if self.as_json else print_line)(f"Wrote {self.out}")


def _same_file(*places: str) -> bool:
    with suppress(OSError, ValueError):
        return os.path.samefile(*map(os.path.expanduser, places))  # noqa: PTH121
    return False
