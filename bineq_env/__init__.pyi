# The public interface. It is read at run time too, and each name is imported on first use.

from .auditing.report import Audit
from .data.components import (
    Block,
    Generator,
    Injection,
    Line,
    Link,
    Load,
    Renewable,
    Reserve,
    ReserveOffer,
    StartupTier,
    Storage,
)
from .data.market import Market
from .data.scenario import Scenario
from .data.synthetic import synthetic_scenario
from .data.unit import Markup
from .envs.options import EnvOptions
from .envs.parallel import MarketEnv, parallel_env
from .envs.seating import Agent
from .envs.simulation import Simulation, simulate
from .envs.single import GeneratorEnv
from .envs.spaces import Decision
from .envs.view import View
from .errors import AuditError, BineqError, InputError, MarketWarning, NoEquilibriumError, SolverError
from .formats import bundled_scenarios, load_scenario, save_scenario
from .gaming import Exploitability, exploit
from .reporting import report
from .rules.outcome import Outcome
from .rules.protocol import Rule, audit, clear
from .rules.two_stage import dispatch
from .settlement.result import Settlement
from .solver.options import ClearingOptions, Progress
from .studies import frontier, load_results, stress, worst_case

__all__ = [
    "Agent",
    "Audit",
    "AuditError",
    "BineqError",
    "Block",
    "ClearingOptions",
    "Decision",
    "EnvOptions",
    "Exploitability",
    "Generator",
    "GeneratorEnv",
    "Injection",
    "InputError",
    "Line",
    "Link",
    "Load",
    "Market",
    "MarketEnv",
    "MarketWarning",
    "Markup",
    "NoEquilibriumError",
    "Outcome",
    "Progress",
    "Renewable",
    "Reserve",
    "ReserveOffer",
    "Rule",
    "Scenario",
    "Settlement",
    "Simulation",
    "SolverError",
    "StartupTier",
    "Storage",
    "View",
    "audit",
    "bundled_scenarios",
    "clear",
    "dispatch",
    "exploit",
    "frontier",
    "load_results",
    "load_scenario",
    "parallel_env",
    "report",
    "save_scenario",
    "simulate",
    "stress",
    "synthetic_scenario",
    "worst_case",
]
