"""MATPOWER's case files."""

from bineq_env.formats.matpower.reader import read_matpower

__all__ = ["read_matpower"]
