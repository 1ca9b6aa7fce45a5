"""The tables of one clearing, or of the same day under several rules."""

from collections.abc import Iterator, Sequence
from typing import Any

from bineq_env.exporting.hourly import announced, dispatched, hourly_tables
from bineq_env.exporting.tables import PRICE, Book, Row, in_words, records, single_values

_STATED_ELSEWHERE = (
    "format",
    "kind",
    "scenario",
    "day",
    "demand_is_firm",
    "period_hours",
    "price_ties",
    "price_floor",
    "price_cap",
)
_FIRST = ("rule", "status", "welfare", "system_cost", "consumer_bill")
_TIES = "Prices that the dispatch leaves a range. Those of a reserve product are per MW and hour."


def outcome_book(document: Row, outcomes: Sequence[Any]) -> Book:
    """`outcomes` are the objects, if they are at hand. Only they know each generator's revenue and cost."""
    parts = document.get("outcomes", [document])
    several = "outcomes" in document
    cleared = [({"rule": part["rule"]} if several else {}, part) for part in parts if "generators" in part]
    accounts = {outcome.rule: outcome.generators for outcome in outcomes}

    def by_rule(name: str, about: str, rows: Any, **units: str) -> Any:
        return records(name, about, (keys | row for keys, part in cleared for row in rows(part)), 1 + several, units)

    days = [(keys, announced(_schedule(part), part) | dispatched(part)) for keys, part in cleared]
    tables = [
        records("summary", "The day's totals, if every generator follows the schedule.", map(_totals, parts)),
        by_rule(
            "generators",
            "Each generator's day. Profit is before compensation, and the gain is what it would add by deviating.",
            lambda part: _generators(part, accounts.get(part["rule"])),
        ),
        by_rule("stores", "Each store's day.", _stores),
        *hourly_tables(days),
        by_rule("rents", "Who gets the welfare, before compensation.", _rents),
        by_rule(
            "tied_prices",
            _TIES,
            lambda part: (part.get("price_ties") or {}).get("prices", ()),
            lowest=PRICE,
            highest=PRICE,
        ),
        by_rule(
            "contingencies",
            "Outages that would bring a line to its limit.",
            lambda part: part.get("binding_contingencies", ()),
        ),
    ]
    facts = {"scenario": document["scenario"], "day": document["day"]}
    facts |= {"rule": [part["rule"] for part in parts], "status": _status(parts)}
    facts["hours per period"] = cleared[0][1].get("period_hours") if cleared else None
    return Book(facts, tables, _options([part for _, part in cleared]), _warnings(parts))


def _schedule(outcome: Row) -> dict[str, list[int]]:
    return {name: unit["commitment"] for name, unit in outcome["generators"].items()}


def _totals(outcome: Row) -> Row:
    found = {key: outcome[key] for key in _FIRST if key in outcome} | single_values(outcome)
    if outcome.get("demand_is_firm"):  # welfare is then mostly the value put on demand
        demand_value = outcome["system_cost"] + found.pop("welfare")
        objective, bound = found.pop("objective"), found.pop("bound")
        found["total"] = round(demand_value - objective, 6)
        found["lower_bound"] = None if bound is None else round(demand_value - bound, 6)
    if outcome.get("reserve_payments"):
        found["reserve_payments"] = sum(outcome["reserve_payments"].values())
    if outcome.get("mitigated"):
        found["mitigated"] = outcome["mitigated"]
    if "audit" in outcome:
        found["equilibrium"] = outcome["audit"]["is_equilibrium"]
    return {key: value for key, value in found.items() if key not in _STATED_ELSEWHERE}


def _generators(outcome: Row, accounts: Any) -> Iterator[Row]:
    for name, unit in outcome["generators"].items():
        yield {
            "generator": name,
            "node": outcome["network"]["generators"][name],
            "schedule": in_words(unit["commitment"]),
            "energy": round(sum(unit["output"]) * outcome.get("period_hours", 1), 6),
            **({} if accounts is None else {key: float(accounts.at[name, key]) for key in ("revenue", "cost")}),
            **single_values(unit),
        }


def _stores(outcome: Row) -> Iterator[Row]:
    for name, store in outcome.get("storage", {}).items():
        levels = {"initial_level": store["initial_level"], "final_level": store["level"][-1]}
        yield {"store": name, "node": store["node"], **levels, "profit": store["profit"]}


def _rents(outcome: Row) -> list[Row]:
    return [{"stakeholder": party, "surplus": surplus} for party, surplus in outcome["rents"].items()]


def _status(parts: Sequence[Row]) -> str:
    if len({part["status"] for part in parts}) == 1:
        return parts[0]["status"]
    return "; ".join(f"{part['rule']}: {part['status']}" for part in parts)


def _options(parts: Sequence[Row]) -> dict[str, Any]:
    """An option that only some rules were given, as a budget is, names them."""
    found = {}
    for name in dict.fromkeys(name for part in parts for name in part["options"]):
        given = {part["rule"]: part["options"][name] for part in parts if name in part["options"]}
        first = next(iter(given.values()))
        found[name] = first if all(part["options"].get(name) == first for part in parts) else given
    return found


def _warnings(parts: Sequence[Row]) -> list[str]:
    notes = {part["rule"]: part.get("warnings", [part.get("message")]) for part in parts}
    return [
        note if all(note in others for others in notes.values()) else f"{rule}: {note}"
        for rule, own in notes.items()
        for note in own
    ]
