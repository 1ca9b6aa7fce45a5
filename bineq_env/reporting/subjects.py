"""What a report can be about. A simulation or a clearing is read as a study with one run of each rule."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bineq_env.data.record import place, show
from bineq_env.errors import InputError
from bineq_env.formats.documents import check_format, read_document
from bineq_env.plots.grid import only_after_outage
from bineq_env.reporting import operation
from bineq_env.reporting.contest import Kind
from bineq_env.reporting.evidence import Evidence, gather
from bineq_env.reporting.phrases import settings
from bineq_env.reporting.setup import Setup
from bineq_env.settlement.terms import Terms
from bineq_env.studies import StudyResult, load_results
from bineq_env.studies.folder import MANIFEST, REPORT
from bineq_env.studies.rows import EARNINGS, LATER, MEASURES, TABLES, simulation_rows
from bineq_env.studies.shocks import Shock
from bineq_env.studies.tradeoff import Frontier

_KINDS = ("outcome", "comparison", "simulation", "frontier", "worst-case")
_WANTED = "a study's folder, or what `bineq clear`, compare, simulate, frontier or worst-case prints with --json"
_FIGURES = {"day", "weight", "budget", "objective", "bound", *MEASURES, *EARNINGS}
_UNSERVED = re.compile(r"([\d,.e+-]+) MWh of firm demand are not served")  # an outcome has it only as a warning
_MAY_BE_EMPTY = {"bound", "gap", "reward"}
_NAMES_AND_SETTINGS = {"agents", "network", "options", "reserve_payments"}  # whose keys may be the user's own words


@dataclass
class Subject:
    title: str
    subtitle: str
    evidence: list[Evidence]
    target: Path  # where the page goes unless told
    facts: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    failures: Sequence[Mapping[str, Any]] = ()
    frontier: pd.DataFrame | None = None  # of a page that has nothing else
    setup: Setup | None = None
    kind: Kind = "study"


def read_subject(source: Any, frontier: Any = None) -> Subject:
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
        if os.path.isdir(path) or (path.name == MANIFEST and (path.parent / "runs").is_dir()):  # noqa: PTH112
            source = load_results(path if path.is_dir() else path.parent)
    if isinstance(source, StudyResult):
        subject = _study(source)
    else:
        document, where = _document(source, _KINDS)
        target = Path(where).with_suffix(".html") if isinstance(source, str | os.PathLike) else Path(REPORT)
        subject = _explained(where, _single, document, target)
    if frontier is not None:
        document, where = _document(frontier, ("frontier",))
        matching = [evidence for evidence in subject.evidence if evidence.scenario == document.get("scenario")]
        if not matching:
            raise InputError(f"{where}: is a frontier of {document.get('scenario')!r}. Give one of the same scenario.")
        matching[0].frontier = _explained(where, _points, document)
    return subject


def _document(source: Any, kinds: Sequence[str]) -> tuple[Mapping[str, Any], str]:
    if isinstance(source, str | os.PathLike):
        where = os.path.expanduser(source)  # noqa: PTH111  (as above)
        document = read_document(where)
    else:
        document, where = source.to_dict() if hasattr(source, "to_dict") else source, f"The {type(source).__name__}"
    if not isinstance(document, Mapping) or document.get("kind") not in kinds:
        wanted = _WANTED if len(kinds) > 1 else "what `bineq frontier --json` prints"
        raise InputError(f"{where}: holds nothing to report. Give {wanted}.")
    check_format(document, 1, where)
    if "message" in document:
        raise InputError(f"{where}: holds no outcome to report. {document['message']}")
    return document, where


def _explained(where: str, read: Any, document: Mapping[str, Any], *arguments: Any) -> Any:
    try:
        return read(document, *arguments)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, ZeroDivisionError) as error:
        problem = f"the field {error} is missing" if isinstance(error, KeyError) else f"a field is wrong ({error})"
        if isinstance(error, TypeError | ValueError):
            problem = _misplaced(document) or problem
        raise InputError(f"{where}: {problem}. Write the file again with --json.") from None


def _misplaced(document: Mapping[str, Any]) -> str | None:
    """Names a figure that is text, or else one that is empty and may not be."""
    figures = list(_figures(document, []))
    wrong = [figure for figure in figures if isinstance(figure[1], str)]
    if document["kind"] != "frontier":  # its points without an equilibrium are empty
        wrong += [(path, value) for path, value in figures if value is None and path[-1] not in _MAY_BE_EMPTY]
    return next((f"{place(path, document)} is {show(value)}, and not a number" for path, value in wrong), None)


def _figures(value: Any, path: list[int | str]) -> Iterator[tuple[list[int | str], Any]]:
    """The single values that a report computes with, and their places."""
    if isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            if key not in _NAMES_AND_SETTINGS:
                yield from _figures(item, [*path, key])
    elif path[-1] in _FIGURES:
        yield path, value


def _study(result: StudyResult) -> Subject:
    manifest = result._manifest
    study, scenarios = manifest["study"], manifest["scenarios"]
    setup = Setup.of_study(result._study, scenarios)
    evidence = gather("study", result._chunks, setup, result._obedient)
    cautions = [
        f"{name}: the model leaves out {what}." for name, about in scenarios.items() for what in about["omitted"]
    ]
    if missing := manifest["planned"] - manifest["finished"] - len(manifest["failures"]):
        cautions.insert(0, f"The study was stopped with {missing:,} of {manifest['planned']:,} tasks to go.")
    if manifest["other_versions"]:
        cautions.append("Some runs were made with other versions of the libraries, which study.json lists.")
    entries = [entry for key in ("rules", "agents") for entry in study.get(key, ())]
    options = [about["options"] for about in scenarios.values()] + [entry.get("options", {}) for entry in entries]
    cautions += _about_options([*options, *(entry.get("vary", {}) for entry in entries)])
    seeds = study["seeds"]
    facts = {"Seeds": ", ".join(map(str, seeds[:20])) + (f" and {len(seeds) - 20:,} more" if len(seeds) > 20 else "")}
    for name, about in scenarios.items():
        facts["Options" if len(scenarios) == 1 else f"Options of {name}"] = settings(about["options"])
    facts["Versions"] = settings(manifest["versions"])
    facts["Tables"] = f"{', '.join(f'{name}.csv' for name in TABLES)}. The study itself is in {MANIFEST}."
    subject = Subject(f"Stress study: {study['name']}", study.get("description", ""), evidence, result.folder / REPORT)
    subject.facts, subject.cautions, subject.failures, subject.setup = facts, cautions, manifest["failures"], setup
    return subject


def _single(document: Mapping[str, Any], target: Path) -> Subject:
    if document["kind"] == "frontier":
        title = f"Frontier: {document['scenario']}, day {document['day']}"
        facts = {"Options": settings(document["options"])}
        return Subject(title, "", [], target, facts, _about_options([document["options"]]), frontier=_points(document))
    if document["kind"] == "worst-case":
        subject, shock = _single(document["outcome"], target), Shock(**document["shock"])
        shock = shock._replace(units_out=tuple(shock.units_out), lines_out=tuple(shock.lines_out))
        subject.title = f"Worst day found: {document['outcome']['scenario']} under {document['rule']}"
        subject.subtitle = (
            f"Day {document['day']} with {shock}: the highest {document['measure']} of {document['evaluations']} tried."
        )
        return subject
    kind: Kind = "simulation" if document["kind"] == "simulation" else "day"
    parts = document.get("outcomes", [document])
    failures = [
        {"task": "clearing", "rule": part["rule"], "error": part["message"]} for part in parts if "message" in part
    ]
    parts = list({part["rule"]: part for part in parts if "message" not in part}.values())
    scenario, rows = str(document["scenario"]), {name: list[Any]() for name in TABLES}
    for run, part in enumerate(parts, 1):
        played = part if kind == "simulation" else _as_followed(part)
        settlement = part["options"].get("settlement", Terms().settlement)
        keys = [run, scenario, str(part["rule"]), settlement, "", "", part.get("seed", 0)]
        for name, made in simulation_rows(played, Shock()).items():
            rows[name] += [keys + row for row in made]

    def read(name: str, columns: Sequence[str] | None) -> Iterator[pd.DataFrame]:
        table = pd.DataFrame(rows[name], columns=[*TABLES[name][0], *TABLES[name][1]])
        table = table.astype({column: float for column in (*LATER, "gap", "largest_gap", "share") if column in table})
        yield table[list(columns or table.columns)]

    if parts:
        _check_network(parts[0]["network"], rows)
    setup = Setup.of_documents(scenario, parts) if parts else None
    evidence = gather(kind, read, setup, obedient=[""] * (kind == "day")) if setup else []
    for found in evidence:
        _add_details(found, {str(part["rule"]): part for part in parts})
    facts = {"Options": settings(parts[0]["options"])} if parts else {}
    if kind == "simulation":
        title, subtitle = f"Simulation: {scenario} under {document['rule']}", f"Seed {document['seed']}."
    else:
        title = f"Clearing: {scenario} under {parts[0]['rule']}" if len(parts) == 1 else f"Rules compared: {scenario}"
        subtitle = f"Day {document['day']}, as announced: every generator is taken to follow the schedule."
    cautions = list(dict.fromkeys(str(note) for part in parts for note in part["warnings"]))
    cautions += _about_options([part["options"] for part in parts])
    return Subject(title, subtitle, evidence, target, facts, cautions, failures, setup=setup, kind=kind)


def _add_details(e: Evidence, documents: Mapping[str, Any]) -> None:
    """What a study's tables do not hold."""
    if e.kind == "day":
        e.outcomes = documents
        for outcome in documents.values():
            operation.check(outcome)
    else:
        e.simulation = documents[e.rules[0]]
        operation.check_days(documents[e.rules[0]])
    e.after_outage = {
        rule: only_after_outage([part] if e.kind == "day" else [day["announced"] for day in part["days"]])
        for rule, part in documents.items()
    }


def _check_network(network: Mapping[str, Any], rows: Mapping[str, list[Any]]) -> None:
    """Drawing comes later, when a mistake could no longer be put down to the file."""
    branches, nodes = network["branches"], set(network["nodes"])
    ends = {branch[end] for branch in branches.values() for end in ("from", "to")}
    if {row[-2] for row in rows["prices"]} != nodes or not {*ends, *network["generators"].values()} <= nodes:
        raise ValueError("`network` and `prices` have different nodes")
    for row in rows["congestion"]:
        branch = branches[row[-2]]
        for limit in (branch["capacity"], branch.get("min_flow"), branch.get("emergency_capacity")):
            float(limit or 0)


def _as_followed(outcome: Mapping[str, Any]) -> dict[str, Any]:
    """A clearing, as the simulation of one day on which everybody follows."""
    paid, rents = outcome["compensation"], outcome["rents"]
    units = {
        name: {**unit, "schedule": unit["commitment"], "deviated": False, "penalty": 0.0, "reward": None}
        for name, unit in outcome["generators"].items()
    }
    backstop, hours = [power for row in outcome["backstop"].values() for power in row], outcome.get("period_hours", 1)
    day = {
        **{key: outcome[key] for key in ("day", "welfare", "compensation", "max_deviation_gain")},
        **{key: outcome.get(key) for key in ("system_cost", "production_cost", "consumer_bill")},
        "dumped": sum(-power for power in backstop if power < 0) * hours,
        "emergency": sum(power for power in backstop if power > 0) * hours,
        "unserved": sum(
            float(found[1].replace(",", "")) for found in map(_UNSERVED.match, outcome["warnings"]) if found
        ),
        "shortfall": sum(map(sum, outcome.get("reserve_shortfall", {}).values())) * hours,
        "accounts": rents | {"generators": rents["generators"] + paid, "operator": rents["operator"] - paid},
        "announced": {
            **outcome,
            **{key: outcome["audit"][key] for key in ("prices_support_dispatch", "lost_opportunity")},
        },
        **{"deviators": [], "generators": units},
    }
    return {"days": [day], "agents": dict.fromkeys(units, "follow")}


def _points(document: Mapping[str, Any]) -> pd.DataFrame:
    return Frontier(dict(document)).points.assign(rule=document["rule"], day=document["day"])


def _about_options(options: Sequence[Mapping[str, Any]]) -> list[str]:
    timed = any(part.get("time_limit") for part in options)
    return ["Clearings had a time limit, so these results depend on the machine and will not repeat exactly."] * timed
