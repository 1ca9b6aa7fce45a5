"""The tables of `equilibrium`."""

from collections.abc import Sequence
from typing import Any

from bineq_env.equilibria.result import in_words
from bineq_env.exporting.tables import MONEY, SHARE, Book, Row, records

_FIGURES = (
    "system_cost",
    "consumer_bill",
    "compensation",
    "production_cost",
    "unserved",
    "nash_conv",
    "is_equilibrium",
)
_UNITS = {"gap": MONEY, "true_reward": MONEY, "chance": SHARE}


def equilibrium_book(document: Row, _results: Sequence[Any]) -> Book:
    others = {f"strategic, other {k}": solution for k, solution in enumerate(document["other_solutions"], 1)}
    solutions = {"true offers": document["true_offers"], "strategic": document, **others}
    summary = ({"play": name} | {key: found[key] for key in (*_FIGURES, "gap")} for name, found in solutions.items())
    players = (
        {
            **{"player": player, "strategy": in_words(chances), "reward": document["rewards"][player]},
            **{"true_reward": document["true_offers"]["rewards"][player], "gain": document["gains"][player]},
            **{"best_deviation": document["best_deviations"][player], "members": document["players"][player]},
        }
        for player, chances in document["strategies"].items()
    )
    profiles = (
        {"play": name, "profile": k, "player": player, "chance": entry["chance"], "strategy": strategy}
        for name, found in list(solutions.items())[1:]
        for k, entry in enumerate(found["mix"], 1)
        for player, strategy in entry["strategies"].items()
    )
    menu = ({"strategy": name, **fields} for name, fields in document["menu"].items())
    tables = [
        records("summary", "Means per day. NashConv is what all players could still gain.", summary, units=_UNITS),
        records("players", "Per day. The gain is what its best deviation would add.", players, units=_UNITS),
        records("profiles", "What is played together, and with what chance.", profiles, keys=3, units=_UNITS),
        records("menu", "The strategies that were open to each player, in shares.", menu, units={"energy": SHARE}),
    ]
    facts = {key: document[key] for key in ("scenario", "rule", "seed")}
    facts["status"] = "an equilibrium" if document["is_equilibrium"] else "no equilibrium found"
    facts["solver gaps could explain the change in system cost"] = document["gaps_could_explain"]
    options = {k: v for k, v in (document["environment"] | document["options"]).items() if k != "strategies"}
    return Book(facts, tables, options, document["warnings"])
