"""What a market rule is, and how one is found and run."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from typing import Any, Protocol

from bineq_env.auditing.report import Audit
from bineq_env.data.market import Market
from bineq_env.data.promise import Promise
from bineq_env.data.scenario import Scenario
from bineq_env.errors import AuditError, InputError, MarketWarning
from bineq_env.formats import load_scenario
from bineq_env.formats.loading import PypsaNetwork
from bineq_env.rules.lookahead import looking_ahead
from bineq_env.rules.mitigation import at_references, mitigating
from bineq_env.rules.outcome import Outcome
from bineq_env.rules.parts import RuleParts
from bineq_env.rules.spec import from_mapping, from_text
from bineq_env.rules.tables import offers
from bineq_env.solver.options import ClearingOptions

Source = str | PathLike[str] | Scenario | PypsaNetwork


class Rule(Protocol):
    """Turns one day's offers into a schedule, prices and compensation.

    A rule that sets the attribute `incentive_compatible = True` is held to it: an outcome with a profitable
    deviation then raises `AuditError`. Equal markets and options must give equal outcomes, which are cached.
    """

    @property
    def name(self) -> str:
        """What results call the rule."""

    def clear(self, market: Market, options: ClearingOptions) -> Outcome:
        """The outcome for these offers. Build it with `Outcome.replace`, from that of `clear` or `dispatch`."""


def find_rule(rule: str | Mapping[str, Any] | Rule | type) -> Rule:
    """From a name, a line such as `make-whole,lookahead=4`, a mapping of parts, `module:Class`, a class or a rule."""
    found = from_text(rule) if isinstance(rule, str) else from_mapping(rule) if isinstance(rule, Mapping) else rule
    found = found() if isinstance(found, type) else found
    if not callable(getattr(found, "clear", None)) or not isinstance(getattr(found, "name", None), str):
        raise InputError(f"{rule!r} is not a rule. Give it a `name` and a method `clear(market, options)`.")
    return found


def market_of(source: Source | Market, day: int = 1) -> Market:
    return source if isinstance(source, Market) else Market.of(load_scenario(source), day)


def apply_rule(rule: Rule, market: Market, options: ClearingOptions) -> Outcome:
    """Clear and audit. An outcome that breaks a promise of its rule raises."""
    if isinstance(rule, RuleParts):
        outcome, options = rule.clear(market, options), rule.options_from(options)
    else:
        outcome = mitigating(partial(_clear_by_user, rule), market, options)
    # Whatever the rule did, it answers for the offers that it was given.
    market = at_references(market, outcome.mitigated)
    outcome = replace(outcome, rule=rule.name, market=market, options=options.replace(progress=None))
    if problems := outcome.audit.problems:
        raise AuditError(f"{market.name}: the rule {rule.name!r} fails its audit: {'; '.join(problems[:5])}.")
    return outcome


def _clear_by_user(rule: Rule, market: Market, options: ClearingOptions) -> Outcome:
    """A rule that hands its options on to `clear` looks ahead by itself. Any other is given the longer horizon."""

    def call(market: Market, options: ClearingOptions) -> Outcome:
        outcome = rule.clear(market, options)
        if not isinstance(outcome, Outcome):
            raise InputError(f"The rule {rule.name!r} returned a {type(outcome).__name__}. Return an Outcome.")
        promise = getattr(rule, "promise", None) or Promise(bool(getattr(rule, "incentive_compatible", False)))
        return replace(outcome, market=at_references(market, outcome.mitigated), _promise=promise)

    outcome = call(market, options)
    return looking_ahead(call, market, options) if options.lookahead and not outcome._ahead else outcome


def clear(
    scenario: Source | Market,
    rule: str | Mapping[str, Any] | Rule = "binary-equilibrium",
    *,
    day: int = 1,
    options: ClearingOptions | None = None,
    **changes: Any,
) -> Outcome:
    """Clear one day of a market under a rule, and audit the outcome.

    `scenario` is a bundled name, a path, a `Scenario` or a `Market`. Any day starts from the scenario's initial
    states. `rule` is a name, a line such as `make-whole,lookahead=4`, a mapping of parts or a `Rule`. The other
    keywords are the fields of `ClearingOptions`, such as `compensation_weight`, `budget`, `price_tie`, `mitigation`,
    `lookahead`, `time_limit` and `effort`. Raises `NoEquilibriumError` if none fits the budget.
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
