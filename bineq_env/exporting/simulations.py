"""The tables of a simulation."""

from collections.abc import Sequence
from typing import Any

from bineq_env.exporting.hourly import Day, announced, as_run, hourly_tables
from bineq_env.exporting.tables import ON, Book, Row, in_words, records, series, single_values
from bineq_env.settlement.terms import Terms

_FIRST = ("day", "system_cost", "consumer_bill")
_WELFARE = ("welfare", "announced_welfare", "announced_objective", "announced_bound")
_SUMMED = ("profit", "compensation", "penalty", "reward")
_DAYS = "What really happened on each day, who got the welfare, and the figures that were announced."


def simulation_book(document: Row, simulations: Sequence[Any]) -> Book:
    days, agents = document["days"], document["agents"]
    settlements = [settlement for simulation in simulations for settlement in simulation._settlements]
    real = [as_run(settlement) for settlement in settlements] or [{}] * len(days)
    firm = bool(document.get("demand_is_firm"))
    by_day = (
        {
            **{"day": day["day"], "generator": name},
            **{"schedule": in_words(unit["schedule"]), "commitment": in_words(unit["commitment"])},
            **single_values(unit),
        }
        for day in days
        for name, unit in day["generators"].items()
    )
    tables = [
        records("days", _DAYS, (_figures(day, firm) for day in days)),
        records(
            "generators", "Each generator's totals over all days.", (_totals(days, *seat) for seat in agents.items())
        ),
        records(
            "generator_days", "Each generator's day. Its reward is profit + compensation - penalty.", by_day, keys=2
        ),
        *hourly_tables([({"day": day["day"]}, _hours(day) | ran) for day, ran in zip(days, real)]),
    ]
    options = Terms().model_dump(mode="json") | document["options"]
    proven = sum(day["announced"]["status"] == "optimal" for day in days)
    status = f"{len(days):,} of {options['days']:,} days played; {proven:,} of their clearings are proven optimal"
    facts = {key: document[key] for key in ("scenario", "rule", "seed")}
    facts |= {"agents": list(dict.fromkeys(agents.values())), "status": status}
    facts["hours per period"] = settlements[0].outcome.market.hours if settlements else None
    return Book(facts, tables, options, document["warnings"])


def _figures(day: Row, firm: bool) -> Row:
    found = {key: day[key] for key in _FIRST if key in day} | single_values(day)
    found |= {key: names for key, names in day.items() if isinstance(names, list)} | day["accounts"]
    found |= {f"announced_{key}": value for key, value in single_values(day["announced"]).items()}
    return {key: value for key, value in found.items() if not (firm and key in _WELFARE)}


def _totals(days: Sequence[Row], name: str, agent: str) -> Row:
    own = [day["generators"][name] for day in days]
    return {
        **{"generator": name, "agent": agent, "days_deviated": sum(day["deviated"] for day in own)},
        **{key: round(sum(day[key] for day in own), 6) for key in _SUMMED},
    }


def _hours(day: Row) -> Day:
    units = day["generators"]
    ran = series({name: unit["commitment"] for name, unit in units.items()}, ON)
    return announced({name: unit["schedule"] for name, unit in units.items()}, day["announced"]) | {"commitment": ran}
