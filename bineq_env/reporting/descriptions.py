"""Agents, settlements and shocks in plain words."""

from bineq_env.plots.canvas import amount
from bineq_env.reporting.phrases import count
from bineq_env.settlement.terms import Terms
from bineq_env.studies.shocks import Ranges

LEARNERS = {"bandit", "roth-erev", "q-learning"}
_LEARNS = "learn from their rewards whether to leave the schedule"
_AGENTS = {
    "follow": "run the operator's schedule, whatever they could gain",
    "best-response": "run the plan that would pay them best if the announced prices held",
    "anticipating": "run the plan that pays best once prices have responded, if the others follow",
    "random": "toss a coin for each period",
    "farmer": "follow the schedule, and inflate the costs that compensation refunds",
    "fictitious-play": "play their best plan against the record of the others' plans",
    "equilibrium": "make the offers that a search for an equilibrium found",
    "policy": "act on a trained policy",
    **dict.fromkeys(LEARNERS, _LEARNS),
}
TRUTHFUL = {"follow", "best-response", "anticipating", "random", "fictitious-play"}
_SETTLEMENTS = {
    "announced": "All output is paid the announced prices, even where a generator leaves the schedule.",
    "two-settlement": "The schedule is paid the announced prices, and any difference from it the real-time prices.",
    "ex-post": "All output is paid the real-time prices.",
}
_FACTORS = {"demand": "demand", "wind": "renewable output", "fuel": "generators' running and start-up costs"}


def player(kind: str, among_others: bool) -> str:
    does = _AGENTS.get(kind, f"are played by the agent {kind}")
    return f"{'Some generators' if among_others else 'Generators'} {does}."


def describe_terms(terms: Terms) -> str:
    text = _SETTLEMENTS[terms.settlement]
    if terms.recommit:
        text += " The operator may recommit: it starts and stops other units around those that deviate."
    else:
        text += " The operator may not recommit: it does not plan the day again around a unit that stays off."
    if terms.deviation_penalty:
        text += f" Each period off schedule is fined {amount(terms.deviation_penalty)}."
    return text


def describe_shock(shock: Ranges) -> str:
    parts = []
    for field, what in _FACTORS.items():
        low, high = getattr(shock, field)
        if (low, high) != (1, 1):
            parts.append(f"{what} \u00d7 {low:g}" + f" to {high:g}, drawn for each seed" * (high > low))
    for out, what in ((shock.units_out, "unit"), (shock.lines_out, "line")):
        if out:
            parts.append(
                f"{count(out, what)} out, drawn for each seed" if isinstance(out, int) else f"{', '.join(out)} out"
            )
    return f"{'; '.join(parts) or 'the scenario as it is'}."
