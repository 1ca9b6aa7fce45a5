"""What a market rule is, and how one is found and run."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any, Protocol

from bineq_env.auditing.report import Audit
from bineq_env.data.clearing import Promise
from bineq_env.data.market import Market
from bineq_env.data.scenario import Scenario
from bineq_env.errors import AuditError, InputError, MarketWarning
from bineq_env.formats import load_scenario
from bineq_env.formats.loading import PypsaNetwork
from bineq_env.plugins import load_plugin
from bineq_env.rules.outcome import Outcome
from bineq_env.rules.tables import offers
from bineq_env.solver.options import ClearingOptions

Source = str | PathLike[str] | Scenario | PypsaNetwork


class Rule(Protocol):
    """Turns one day's offers into a schedule, prices and compensation.

    A rule that sets the attribute `incentive_compatible = True` is held to it: an outcome with a profitable
    deviation then raises `AuditError`. Equal markets and options must give equal outcomes, which are cached.
    """

    name: str

    def clear(self, market: Market, options: ClearingOptions) -> Outcome: ...


def find_rule(rule: str | Rule | type) -> Rule:
    found = load_plugin("rule", rule) if isinstance(rule, str) else rule
    found = found() if isinstance(found, type) else found
    if not callable(getattr(found, "clear", None)) or not isinstance(getattr(found, "name", None), str):
        raise InputError(f"{rule!r} is not a rule. Give it a `name` and a method `clear(market, options)`.")
    return found


def market_of(source: Source | Market, day: int = 1) -> Market:
    return source if isinstance(source, Market) else Market.of(load_scenario(source), day)


def apply_rule(rule: Rule, market: Market, options: ClearingOptions) -> Outcome:
    """Clear and audit. An outcome that breaks a promise of its rule raises."""
    outcome = rule.clear(market, options)
    if not isinstance(outcome, Outcome):
        raise InputError(f"The rule {rule.name!r} returned a {type(outcome).__name__}. Return an Outcome.")
    promise = getattr(rule, "promise", None) or Promise(bool(getattr(rule, "incentive_compatible", False)))
    outcome = replace(outcome, rule=rule.name, market=market, options=options.replace(progress=None), _promise=promise)
    if problems := outcome.audit.problems:
        raise AuditError(f"{market.name}: the rule {rule.name!r} fails its audit: {'; '.join(problems[:5])}.")
    return outcome


def clear(
    scenario: Source | Market,
    rule: str | Rule = "binary-equilibrium",
    *,
    day: int = 1,
    options: ClearingOptions | None = None,
    **changes: Any,
) -> Outcome:
    """Clear one day of a market under a rule, and audit the outcome.

    `scenario` is a bundled name, a path, a `Scenario` or a `Market`. Any day starts from the scenario's initial
    states. The other keywords are the fields of `ClearingOptions`: `compensation_weight`, `budget`, `price_tie`,
    `method`, `time_limit`, `gap`, `effort`, `seed`, `cores` and `progress`. Raises `NoEquilibriumError` if none fits
    the budget.
    """
    options = options.replace(**changes) if options else ClearingOptions(**changes)
    outcome = apply_rule(find_rule(rule), market_of(scenario, day), options)
    for message in (*outcome.backstop_warnings, *outcome._notes):
        warnings.warn(f"{outcome.market.name}: {message}", MarketWarning, stacklevel=2)
    return outcome


def audit(scenario: Source | Market, outcome: Outcome) -> Audit:
    """Check an outcome against a scenario's data, with code that shares nothing with the clearing models."""
    market = market_of(scenario, outcome.market.day)

    def layout(m: Market) -> tuple[Any, ...]:
        network = m.network
        counts = len(network.lines), len(network.links), len(m.loads.names), len(m.renewables.names)
        others = [store.name for store in m.stores], [product.name for product in m.products], offers(m)
        return m.periods, m.generators, network.nodes, counts, others

    if layout(market) != layout(outcome.market):
        raise InputError(f"The outcome is of {outcome.market.name!r}, whose components differ from {market.name!r}.")
    return outcome.audit_against(market)
