"""Words that several parts of the page share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bineq_env.plots.canvas import amount, percent
from bineq_env.reporting.contest import Contest
from bineq_env.reporting.markup import Html, joined, name

CAUSES = {
    "production_cost": "production cost",
    "shed_cost": "load shed",
    "emergency_cost": "emergency power",
    "dumping_cost": "dumped power",
    "shortfall_cost": "reserve shortfall",
    "other": "other system cost",
    "paid": "compensation",
}
_LEVELS = {"settlement": " settlement", "agents": " agents", "shock": " shock"}


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def money(value: float) -> str:
    return "" if pd.isna(value) else amount(value)


def daily(e: Contest, value: float) -> str:
    return amount(value) + (" a day" if e.kind != "day" else "")


def often(e: Contest, share: float) -> str:
    return "" if e.kind == "day" else " on every day" if share >= 1 - 1e-9 else f" on {percent(share)} of days"


def level(factor: str, value: Any) -> Html:
    if (factor, value) == ("shock", "base"):
        return joined("the ", name(value), " case")
    return joined("the " * (factor != "agents"), name(value), _LEVELS[factor])


def levels(chosen: Mapping[str, Any]) -> Html:
    return joined([[" and " * (k > 0), level(*item)] for k, item in enumerate(chosen.items())])


def settings(options: Mapping[str, Any]) -> str:
    shown = {key: str(value).lower() if isinstance(value, bool) else value for key, value in options.items()}
    return ", ".join(f"{key} {value}" for key, value in shown.items() if key != "cores") or "the defaults"
