"""The tables of a study, a frontier and a worst case."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bineq_env.errors import InputError
from bineq_env.exporting.outcomes import outcome_book
from bineq_env.exporting.tables import MONEY, SHARE, Book, Row, Table, records

if TYPE_CHECKING:
    from pandas import DataFrame

    from bineq_env.studies import StudyResult

_UNITS = {
    **dict.fromkeys(("gap", "largest_gap", "difference", "low", "high", "value", "unshocked"), MONEY),
    **dict.fromkeys(("tempted", "optimal", "prices_support_dispatch"), SHARE),
    **dict.fromkeys(("demand", "wind", "fuel"), "factor"),
    "baseline": "",
}
_STATED_ELSEWHERE = ("format", "name", "scenarios", "rules", "options")
_RANKING = "Means per day by scenario and rule, over the runs that all rules share. Extra cost is against the leader."
_POINTS = "The trade-off between welfare and compensation."


def study_book(document: Row, results: Sequence["StudyResult"]) -> Book:
    if not results:
        raise InputError("The summary of a study does not hold its tables. Give the study's folder.")
    (result,) = results
    tables = [
        ranking_table(result),
        _table("runs", "Each run's status, the shock that it drew, and its means per day.", result.runs, keys=3),
        _table("days", "Each day of each run, with the days of warming up.", result.days, keys=3),
        _table("frontier", _POINTS, result.frontier, keys=2),
        _table("worst_cases", "The worst day found for each scenario and rule.", result.worst_cases, keys=2),
        _table("failures", "The tasks that have no result.", result.failures),
    ]
    study, scenarios = result._manifest["study"], result._manifest["scenarios"]
    facts = {"study": document["name"], "description": study.get("description"), "scenario": list(scenarios)}
    facts |= {"rule": list(result.runs.rule.unique()), "seeds": study["seeds"]}
    facts["status"] = f"{document['finished']:,} of {document['planned']:,} tasks finished"
    options = {f"of {name}": about["options"] for name, about in scenarios.items() if about["options"]}
    options |= {key: value for key, value in study.items() if key not in (*facts, *_STATED_ELSEWHERE)}
    options |= {
        f"of the rule {entry.get('name') or entry['rule']}": entry for entry in study.get("rules", ()) if len(entry) > 1
    }
    notes = [f"{name}: {note}" for name, about in scenarios.items() for note in about["omitted"]]
    notes += [] if document["complete"] else ["Some tasks failed or did not run. The ranking omits their conditions."]
    return Book(facts, tables, options, notes)


def ranking_table(result: "StudyResult") -> Table:
    return _table("ranking", _RANKING, result.ranking(), keys=2)


def frontier_book(document: Row, _frontiers: Sequence[Any]) -> Book:
    facts = {key: document[key] for key in ("scenario", "day", "rule")}
    proven = sum(point["status"] in ("optimal", "infeasible") for point in document["points"])
    facts["status"] = f"{proven} of {len(document['points'])} points are proven"
    return Book(facts, [records("frontier", _POINTS, document["points"], 2, _UNITS)], document["options"])


def worst_case_book(document: Row, cases: Sequence[Any]) -> Book:
    book = outcome_book(document["outcome"], [case.outcome for case in cases])
    return replace(book, facts={**book.facts, **{key: document[key] for key in ("day", "shock", "measure", "value")}})


def _table(name: str, about: str, frame: "DataFrame", keys: int = 1) -> Table:
    return records(name, about, frame.to_dict("records"), keys, _UNITS)
