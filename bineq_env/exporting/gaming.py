"""The tables of `exploit`, for one kind of gaming or several."""

from collections.abc import Iterator, Sequence
from typing import Any

from bineq_env.data.offer import Offer
from bineq_env.exporting.tables import ON, Book, Column, Row, in_words, over_time, records, single_values

_MARKUPS = ("energy_markup", "no_load_markup", "startup_markup")
_SUMMARY = "NashConv is the sum of the players' gains. Where it is not exact, it is a lower bound."
_PLAYERS = "Each player's best gain over its baseline, which is its reward for true offers and following."


def exploitability_book(document: Row, _results: Sequence[Any]) -> Book:
    results = list(document["results"].values()) if "results" in document else [document]
    moves = [
        (
            {"kind": result["gaming"], "player": found["player"], "day": move["day"], "generator": move["generator"]},
            move,
        )
        for result in results
        for found in _with_best_pair(result)
        for move in found["moves"]
    ]
    plans = [
        (keys, {Column("scheduled", ON): move["schedule"], Column("ran", ON): move["plan"]}) for keys, move in moves
    ]
    tables = [
        records("summary", _SUMMARY, map(_summary, results)),
        records("players", _PLAYERS, _players(results, "deviations"), keys=2),
        records("pairs", "The same for every pair. NashConv counts no generator twice.", _players(results, "pairs"), 2),
        records("moves", "What the players do to gain.", ({**keys, **_move(move)} for keys, move in moves), keys=4),
        over_time("schedule", "The same moves, period by period.", plans),
    ]
    bounded = [result["gaming"] for result in results if not result["exact"]]
    facts = {key: document[key] for key in ("scenario", "rule")} | {"seed": results[0]["seed"]}
    facts["status"] = f"only lower bounds for {', '.join(bounded)}" if bounded else "exact"
    options = {
        f"of {result['gaming']}": {
            name: value
            for name, value in (result["environment"] | result["options"]).items()
            if name not in ("kind", "cores")
        }
        for result in results
    }
    return Book(facts, tables, options, [f"{r['gaming']}: {note}" for r in results for note in r["warnings"]])


def _with_best_pair(result: Row) -> list[Row]:
    """The largest gain may be that of a pair which overlaps with better pairings."""
    best = max([*result["deviations"], *result["pairs"]], key=lambda found: found["gain"])
    return list({found["player"]: found for found in [*result["deviations"], best]}.values())


def _summary(result: Row) -> Row:
    return {
        **{"kind": result["gaming"], "settlement": result["environment"]["settlement"]},
        **{"nash_conv": result["nash_conv"], "exact": result["exact"]},
        "largest_gain": max(found["gain"] for found in _with_best_pair(result)),
        **{key: result[key] for key in ("production_cost", "clearings", "unproven_clearings")},
    }


def _players(results: Sequence[Row], which: str) -> Iterator[Row]:
    for result in results:
        for found in result[which]:
            replayed = {"replayed": result["replayed"].get(found["player"])} if "replayed" in result else {}
            yield {"kind": result["gaming"], **single_values(found), "members": found["members"], **replayed}


def _move(move: Row) -> Row:
    found = {key: value for key, value in move.items() if key not in ("markup", "offer", "schedule", "plan")}
    plans = {"scheduled": in_words(move["schedule"]), "ran": in_words(move["plan"])}
    offer = {"offer": str(Offer.from_dict(move["offer"], "offer"))} if "offer" in move else {}
    return found | dict(zip(_MARKUPS, move["markup"])) | offer | plans
