"""PyPSA networks, as netCDF, as a CSV folder or in memory. PyPSA itself is never imported."""

from bineq_env.formats.pypsa.reader import is_pypsa, read_pypsa

__all__ = ["is_pypsa", "read_pypsa"]
