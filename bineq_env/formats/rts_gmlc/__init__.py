"""Folders in the layout of RTS-GMLC, which Prescient also uses."""

from bineq_env.formats.rts_gmlc.reader import find_source_data, read_rts_gmlc

__all__ = ["find_source_data", "read_rts_gmlc"]
