"""The columns of a study's tables, and a simulation's rows in them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bineq_env.rules.outcome import plain
from bineq_env.settlement.result import Accounts
from bineq_env.studies import tradeoff
from bineq_env.studies.causes import CAUSES, Rates, priced
from bineq_env.studies.shocks import Shock

FORMAT = 1
CONDITIONS = ("settlement", "agents", "shock")
KEYS = ("run", "scenario", "rule", *CONDITIONS, "seed")
_FIRST_MEASURES = (
    *("net_welfare", "welfare", "paid", "compensation", "deviators", "deviation_rate"),
    *("exploitability", "max_deviation_gain", "tempted", "dumped", "emergency", "unserved", *Accounts._fields),
    *("announced_welfare", "announced_production_cost", "announced_compensation", "mean_price"),
    *("prices_support_dispatch", "optimal", "gap"),
)
# Stored rows may end before these columns, which then have these values.
LATER: dict[str, float | None] = {
    **{"system_cost": None, "shortfall": 0.0, "storage": 0.0},
    **dict.fromkeys(("consumer_bill", *CAUSES, "forgone_by_generators", "forgone_by_others")),
}
MEASURES = (*_FIRST_MEASURES, *LATER)
EARNINGS = ("profit", "compensation", "penalty", "reward", "deviation_gain")
# Each table's keys, and then its own columns.
TABLES = {
    "runs": (KEYS, ("status", "error", *Shock._fields, "days", *_FIRST_MEASURES, "largest_gap", *LATER)),
    "days": (KEYS, ("day", *MEASURES)),
    "agents": (KEYS, ("day", "generator", "agent", "schedule", "commitment", "deviated", *EARNINGS)),
    "prices": (KEYS, ("period", "node", "price")),
    "congestion": (KEYS, ("branch", "share")),
    "frontier": (("scenario", "rule"), ("day", *tradeoff.COLUMNS)),
    "worst_cases": (
        ("scenario", "rule"),
        ("measure", "value", "unshocked", "day", *Shock._fields, "evaluations", "exhaustive", "file", "command"),
    ),
}
TEXT = {
    *("scenario", "rule", *CONDITIONS, "status", "error", "units_out", "lines_out", "generator", "agent"),
    *("schedule", "commitment", "node", "branch", "measure", "file", "command"),
}
Rows = dict[str, list[list[Any]]]


def later_columns(table: str) -> dict[str, float | None]:
    return LATER if table in ("runs", "days") else {}


def shock_cells(shock: Shock) -> list[Any]:
    return [", ".join(value) if isinstance(value, tuple) else value for value in shock]


def failed_run(shock: Shock, error: str) -> Rows:
    return {"runs": [["failed", error, *shock_cells(shock), *[None] * (len(MEASURES) + 2)]]}


def simulation_rows(document: Mapping[str, Any], shock: Shock, warm_up: int = 0, rates: Rates | None = None) -> Rows:
    """The rows of one run, without their keys. Means leave out the first `warm_up` days."""
    days, counted = document["days"], document["days"][warm_up:]
    measures = np.array([_measures(day, rates) for day in days], dtype=float)
    means = [plain(mean) for mean in measures[warm_up:].mean(axis=0)]
    means.insert(len(_FIRST_MEASURES), plain(measures[warm_up:, MEASURES.index("gap")].max()))
    nodes = list(days[0]["announced"]["prices"])
    prices = np.mean([list(day["announced"]["prices"].values()) for day in counted], axis=0)
    congested = sum((Counter(day["announced"]["congested"]) for day in counted), Counter[str]())
    return {
        "runs": [["done", "", *shock_cells(shock), len(counted), *means]],
        "days": [[day["day"], *(None if x != x else x for x in row)] for day, row in zip(days, plain(measures))],
        "agents": [
            [
                *(day["day"], name, str(document["agents"][name]), _marks(unit["schedule"])),
                *(_marks(unit["commitment"]), int(unit["deviated"]), *(unit[field] for field in EARNINGS)),
            ]
            for day in days
            for name, unit in day["generators"].items()
        ],
        "prices": [[t, node, price] for t, row in enumerate(plain(prices.T), 1) for node, price in zip(nodes, row)],
        "congestion": [[name, plain(count / len(counted) / prices.shape[1])] for name, count in congested.items()],
    }


def _measures(day: Mapping[str, Any], rates: Rates | None) -> list[Any]:
    announced, units = day["announced"], day["generators"].values()
    # What a rule takes from generators is no saving: crediting it would rank confiscation first.
    paid = sum(max(unit["compensation"], 0.0) for unit in units)
    gains = sum(unit["deviation_gain"] for unit in units)
    found = {
        **LATER,
        **day,
        **priced({**LATER, **day}, rates),
        **day["accounts"],
        **{"net_welfare": day["welfare"] - paid, "paid": paid, "exploitability": gains, "tempted": gains > 0},
        **{"deviators": len(day["deviators"]), "deviation_rate": len(day["deviators"]) / len(units)},
        **{f"announced_{name}": announced[name] for name in ("welfare", "production_cost", "compensation")},
        "mean_price": np.mean(list(announced["prices"].values())),
        "prices_support_dispatch": announced["prices_support_dispatch"],
        "optimal": announced["status"] == "optimal",
        "gap": np.nan if announced["bound"] is None else announced["bound"] - announced["objective"],
        "forgone_by_generators": sum(unit["deviation_gain"] for unit in units if not unit["deviated"]),
        "forgone_by_others": _forgone_by_others(announced),
    }
    return [found[name] for name in MEASURES]


def _forgone_by_others(announced: Mapping[str, Any]) -> float | None:
    """The lost opportunity of loads, renewables, lines and storage, if it is known."""
    if announced["prices_support_dispatch"]:
        return 0.0
    lost = [amount for party, amount in announced.get("lost_opportunity", {}).items() if party != "generators"]
    return sum(lost) if lost and None not in lost else None


def _marks(plan: Sequence[int]) -> str:
    """Not digits, which a CSV reader would take for a number."""
    return "".join("#" if on else "." for on in plan)
