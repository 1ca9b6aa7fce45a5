"""One self-contained HTML page about a study, a simulation or a clearing."""

from bineq_env.reporting.page import report

__all__ = ["report"]
