"""Electricity markets with on/off plants, in which generators may ignore the operator's schedule.

The names below are the public interface. Each is imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gymnasium import register

if TYPE_CHECKING:
    pass

_HOMES = {
    "auditing.report": ["Audit"],
    "data.market": ["Market"],
    "data.scenario": [
        "Block",
        "Generator",
        "Injection",
        "Line",
        "Link",
        "Load",
        "Renewable",
        "Scenario",
        "StartupTier",
    ],
    "data.synthetic": ["synthetic_scenario"],
    "data.unit": ["Markup"],
    "envs.options": ["EnvOptions"],
    "envs.parallel": ["MarketEnv", "parallel_env"],
    "envs.seating": ["Agent"],
    "envs.simulation": ["Simulation", "simulate"],
    "envs.single": ["GeneratorEnv"],
    "envs.spaces": ["Decision"],
    "envs.view": ["View"],
    "gaming": ["Exploitability", "exploit"],
    "reporting": ["report"],
    "settlement.result": ["Settlement"],
    "studies": ["stress"],
    "errors": ["AuditError", "BineqError", "InputError", "MarketWarning", "NoEquilibriumError", "SolverError"],
    "formats": ["bundled_scenarios", "load_scenario", "save_scenario"],
    "rules.outcome": ["Outcome"],
    "rules.protocol": ["Rule", "audit", "clear"],
    "rules.two_stage": ["dispatch"],
    "solver.options": ["ClearingOptions", "Progress"],
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)
    return value


register("bineq/Generator-v0", entry_point="bineq_env.envs.single:GeneratorEnv")
