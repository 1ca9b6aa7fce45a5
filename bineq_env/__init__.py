"""Electricity markets with on/off plants, in which generators may ignore the operator's schedule.

Public are the names in `__all__` here (listed in __init__.pyi) and in `bineq_env.games`, `.gaming`, `.plots` and
`.studies`. They are imported on first use, so that the command line starts quickly.
"""

from gymnasium import register as _register
from lazy_loader import attach_stub as _attach_stub

from bineq_env.learning.suite import register as _register_tasks

__getattr__, __dir__, __all__ = _attach_stub(__name__, __file__)

_register("bineq/Generator-v0", entry_point="bineq_env.envs.single:GeneratorEnv")
_register_tasks()
