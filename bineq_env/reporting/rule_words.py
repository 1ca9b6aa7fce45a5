"""What a rule does, told from its parts."""

from collections.abc import Mapping
from typing import Any

from bineq_env.errors import InputError
from bineq_env.plots.canvas import amount
from bineq_env.reporting.phrases import count, settings
from bineq_env.rules.parts import CORE, RuleParts
from bineq_env.rules.protocol import find_rule

PRICES = {
    "marginal": "Prices are marginal costs, with the on/off decisions fixed.",
    "relaxed": "Prices treat every unit as if it could be partly on, so they bear some start-up and no-load costs.",
    "fast-start": "Prices treat running fast-start units as if they could be partly on, and so bear their fixed costs.",
    "convex-hull": "Prices are those that leave all parties together the least lost opportunity.",
    "aic": "Prices rise to the average incremental cost of running units that would otherwise lose.",
    "as-bid": "Each unit is paid exactly its own offer.",
}
PAYMENTS = {
    "none": "Nothing else is paid.",
    "losses": "A unit's loss over the day is refunded.",
    "active-losses": "A unit's loss over the day is refunded, if it ran.",
    "losses-by-period": "A unit's loss in each period is refunded, whatever it earns in others.",
    "lost-opportunity": "A unit is paid what it would gain by its best other schedule: its lost opportunity.",
    "oneill": "Contracts refund each unit's loss and take away its profit.",
    "vcg": "Payments bring each unit's profit to the cost that its presence saves (Vickrey-Clarke-Groves).",
}
_TOLD = ("compensation_weight", "budget", "mitigation", "lookahead")


def describe_rule(rule: str, own: Mapping[str, Any], shared: Mapping[str, Any]) -> str:
    """`own` options are this rule's alone, and `shared` ones those of every rule."""
    parts = _parts(rule)
    stated = {key: value for key, value in dict(parts or {}).items() if value is not None and key != "name"}
    options = {**stated, **{key: value for key, value in {**shared, **own}.items() if value is not None}}
    if parts is None:
        sentences = [f"The user's own rule, {rule}. These results do not record its parts."]
    else:
        sentences = [_commitment(parts, options), PRICES[parts.prices]]
        sentences += [PAYMENTS[parts.payments]] * (parts.prices != "as-bid")
    if options.get("budget") is not None:
        sentences += [f"Compensation may not exceed {amount(float(options['budget']))} a day."]
    if RuleParts(mitigation=options.get("mitigation")).mitigation:
        sentences += ["An offer far above its reference cost is replaced by it, if it raises prices or payments."]
    if periods := int(float(options.get("lookahead", 0))):
        sentences += [f"The clearing sees {count(periods, 'period')} of the next day."]
    rest = {key: options[key] for key in (*stated, *own) if key in options and key not in (*_TOLD, *CORE)}
    return " ".join(sentences + [f"Other settings: {settings(rest)}."] * bool(rest))


def _parts(rule: str) -> RuleParts | None:
    if ":" in rule:  # reading a result must not import the modules that it names
        return None
    try:
        found = find_rule(rule)
    except InputError:
        return None
    return found if isinstance(found, RuleParts) else None


def _commitment(parts: RuleParts, options: Mapping[str, Any]) -> str:
    if parts.commitment == "welfare":
        return "The schedule minimises system cost as offered."
    weight = float(options.get("compensation_weight", 1))
    times = f"{weight:g} \u00d7 " * (weight != 1)
    return f"Schedule and prices are chosen together, to minimise system cost plus {times}compensation."
