"""Lets methods take turns, until there is a proof or the effort or the time is spent."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple

from bineq_env.solver.run import Run
from bineq_env.solver.steps import Steps


class Turn(NamedTuple):
    """A method, and its share of the work. It begins `after` one with a share of 1 has had that many seconds."""

    steps: Steps[None]
    share: float = 1.0
    after: float = 0.0


def in_order(*methods: Steps[None]) -> Steps[None]:
    for steps in methods:
        yield from steps


def take_turns(run: Run, turns: Sequence[Turn], allowance: float) -> float:
    """The method that is furthest behind its share goes next, for `allowance` nominal seconds. Returns those used.

    The order does not depend on the allowance, so a larger one only adds steps, and cannot make the answer worse.
    A step that cannot be interrupted yields its cost beforehand, and so waits until the others have had as much.
    """
    spent, active = [0.0] * len(turns), list(range(len(turns)))
    with ExitStack() as stack:
        for turn in turns:
            stack.enter_context(closing(turn.steps))
        while active and not run.finished:
            due, k = min((turns[k].after + spent[k] / turns[k].share, k) for k in active)
            used = sum(min(seconds, max(due - turn.after, 0.0) * turn.share) for seconds, turn in zip(spent, turns))
            if used >= allowance:
                return used
            if (seconds := next(turns[k].steps, None)) is None:
                active.remove(k)
            else:
                spent[k] += seconds
    return sum(spent)
