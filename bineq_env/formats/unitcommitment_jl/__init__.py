"""The JSON instances of UnitCommitment.jl."""

from bineq_env.formats.unitcommitment_jl.reader import is_unitcommitment_jl, read_unitcommitment_jl

__all__ = ["is_unitcommitment_jl", "read_unitcommitment_jl"]
