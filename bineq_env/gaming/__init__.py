"""How much generators can gain by gaming a rule."""

from bineq_env.gaming.analysis import exploit
from bineq_env.gaming.options import KINDS, ExploitOptions
from bineq_env.gaming.result import Deviation, Exploitability, Move

__all__ = ["KINDS", "Deviation", "ExploitOptions", "Exploitability", "Move", "exploit"]
