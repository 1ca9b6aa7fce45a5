"""A status line for long work, and a Ctrl-C that keeps what was found."""

import signal
import threading
from time import monotonic
from types import FrameType
from typing import TYPE_CHECKING, Any, Self

from rich.console import Console
from rich.status import Status
from rich.text import Text

from bineq_env.cli.terminal import money, printable, say

if TYPE_CHECKING:
    from bineq_env.solver.options import Progress

_QUIET_SECONDS, _LOG_SECONDS = 1.0, 5.0


class Watch:
    """Shows progress on standard error: in place on a terminal, and as a line every few seconds elsewhere.

    Inside it, the first Ctrl-C only sets `interrupted`, which the callbacks return. The second one raises.
    """

    def __init__(self) -> None:
        self.interrupted = False
        self.label = ""
        self._console = Console(stderr=True)
        self._status: Status | None = None
        self._began = self._logged = monotonic()
        self._handler: Any = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._handler = signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)
        if self._status:
            self._status.stop()

    def show(self, text: str) -> bool:
        now = monotonic()
        text = printable(f"{self.label}: {text}" if self.label else text)
        if not self._console.is_terminal:
            if now - self._logged >= _LOG_SECONDS:
                self._logged = now
                say(text)
        elif self._status:
            self._status.update(Text(text))
        elif now - self._began >= _QUIET_SECONDS:
            self._status = self._console.status(Text(text))
            self._status.start()
        return self.interrupted

    def solver(self, progress: "Progress") -> bool:
        parts = [progress.stage, f"{progress.seconds:.0f} s"]
        parts += [] if progress.objective is None else [f"objective {money(progress.objective)}"]
        parts += [] if progress.gap is None else [f"gap {progress.gap:.3%}"]
        return self.show(", ".join(parts))

    def time_left(self, done: int, total: int) -> str:
        left = (monotonic() - self._began) * (total - done) / max(done, 1)
        return f"about {left:.0f} s left" if left < 120 else f"about {left / 60:.0f} min left"

    def _interrupt(self, _signal: int, _frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
        say("Stopping with what has been found. Press Ctrl-C again to give that up.")
