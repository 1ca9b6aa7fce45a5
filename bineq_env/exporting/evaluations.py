"""The tables of an evaluation."""

from collections.abc import Sequence
from typing import Any

from bineq_env.exporting.tables import MONEY, Book, Row, records

_SCORES = "Each agent's mean reward a day, and its gain over honest play with a 95% interval."


def evaluation_book(document: Row, _evaluations: Sequence[Any]) -> Book:
    scores = ({key: value for key, value in row.items() if key != "by_episode"} for row in document["scores"])
    tables = [
        records("scores", _SCORES, scores, units=dict.fromkeys(("low", "high"), MONEY)),
        records("days", "Each agent's test days. A seed is one episode.", document["days"], keys=3),
    ]
    facts = {"task" if key == "id" else key: value for key, value in document["task"].items() if key != "options"}
    return Book(facts | {"episodes": len(document["seeds"])}, tables, document["task"]["options"], document["warnings"])
