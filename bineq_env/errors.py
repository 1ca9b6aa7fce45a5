"""The errors and warnings that bineq raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class BineqError(Exception):
    """Base of every error whose message is meant for the user."""


class InputError(BineqError, ValueError):
    """A file, argument or action is wrong. The message names the place and the remedy."""


class SolverError(BineqError):
    """The solver failed on a valid input."""


class AuditError(BineqError):
    """An outcome broke a promise of its rule."""


class NoEquilibriumError(BineqError):
    """No equilibrium fits the budget. `proven` is false when the solver only ran out of effort."""

    def __init__(self, message: str, proven: bool = True) -> None:
        super().__init__(message)
        self.proven = proven

    def __reduce__(self) -> tuple[type, tuple[str, bool]]:
        return type(self), (str(self), self.proven)


class MarketWarning(UserWarning):
    """A result needs care: power was dumped, firm load was shed, or the model lacks part of the source."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or the list."""
    known = list(choices)
    folded = {name.lower(): name for name in known[:5000]}
    if close := get_close_matches(str(word)[:100].lower(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    return f"Use one of: {', '.join(known[:20])}{', ...' if len(known) > 20 else ''}."
