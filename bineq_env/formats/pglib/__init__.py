"""The Power Grid Library: its cases by name, and its format for unit commitment."""

from bineq_env.formats.pglib.names import CREDIT, PREFIX, find_pglib_case, pglib_cases
from bineq_env.formats.pglib.reader import is_pglib_uc, read_pglib_uc

__all__ = ["CREDIT", "PREFIX", "find_pglib_case", "is_pglib_uc", "pglib_cases", "read_pglib_uc"]
