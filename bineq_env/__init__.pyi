# The public interface. It is read at run time too, and each name is imported on first use.

from .assessment import assess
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
from .data.offer import Offer
from .data.scenario import Scenario
from .data.storage_offer import StorageOffer
from .data.strategy import Strategy
from .data.synthetic import synthetic_scenario
from .data.unit import Markup
from .envs.options import EnvOptions
from .envs.outlook import Outlook
from .envs.parallel import MarketEnv, parallel_env
from .envs.portfolio import Portfolio
from .envs.rivals import Rivals
from .envs.seating import Agent
from .envs.simulation import Simulation, simulate
from .envs.single import GeneratorEnv
from .envs.spaces import Decision
from .envs.view import View
from .equilibria.result import Equilibrium
from .equilibria.solving import equilibrium
from .errors import AuditError, BineqError, InputError, MarketWarning, NoEquilibriumError, SolverError
from .exporting import save_results
from .formats import bundled_scenarios, load_scenario, save_scenario
from .gaming import Exploitability, exploit
from .learning.evaluation import Evaluation, evaluate
from .learning.task import Task
from .learning.training import Training, train
from .reporting import report
from .rules.given import dispatch
from .rules.outcome import Outcome
from .rules.parts import RuleParts
from .rules.protocol import Rule, audit, clear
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
    "Equilibrium",
    "Evaluation",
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
    "Offer",
    "Outcome",
    "Outlook",
    "Portfolio",
    "Progress",
    "Renewable",
    "Reserve",
    "ReserveOffer",
    "Rivals",
    "Rule",
    "RuleParts",
    "Scenario",
    "Settlement",
    "Simulation",
    "SolverError",
    "StartupTier",
    "Storage",
    "StorageOffer",
    "Strategy",
    "Task",
    "Training",
    "View",
    "assess",
    "audit",
    "bundled_scenarios",
    "clear",
    "dispatch",
    "equilibrium",
    "evaluate",
    "exploit",
    "frontier",
    "load_results",
    "load_scenario",
    "parallel_env",
    "report",
    "save_results",
    "save_scenario",
    "simulate",
    "stress",
    "synthetic_scenario",
    "train",
    "worst_case",
]
