"""Putting the page together."""

import os
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from bineq_env.errors import InputError
from bineq_env.formats.atomic import write_file
from bineq_env.reporting import advice, comparison, opening, sections
from bineq_env.reporting.evidence import Evidence
from bineq_env.reporting.markup import Html, joined, name, names, note, table, tag
from bineq_env.reporting.phrases import count
from bineq_env.reporting.setup import Setup
from bineq_env.reporting.subjects import Subject, read_subject
from bineq_env.reporting.verdict import findings, headline
from bineq_env.studies.rows import KEYS

MOST_SCENARIOS = 8
_MOST_CAUSES = 20
_UNTRIED = "What this study did not try"
_SHORT = {_UNTRIED: "Not tried", "Causes of the differences": "Causes", "Does the ranking hold?": "Does it hold?"}
_START = '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><meta name="generator" content="bineq">'
# The policy forbids scripts and requests, whatever a name may hold. The empty icon spares the request for one.
_HEAD = (
    '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
    '<meta http-equiv="Content-Security-Policy" '
    """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""
)


def report(
    source: Any, out: "str | os.PathLike[str] | None" = None, *, frontier: Any = None, overwrite: bool = False
) -> Path:
    """Write one HTML page that works offline, and return its path.

    `source` is a `StudyResult` or its folder; or a `Simulation`, `Outcome`, `Frontier` or `WorstCase`, its document, or
    the JSON file of one or of `bineq compare`. `frontier` adds a frontier of the same scenario. `out` is by default
    report.html in the study's folder, the JSON file's name with .html, or else report.html. An earlier report is
    replaced, and any other file only with `overwrite`.
    """
    subject = read_subject(source, frontier)
    target = subject.target if out is None else Path(os.path.expanduser(out))  # noqa: PTH111  (it raises on a bad user)
    target = target / "report.html" if os.path.isdir(target) else target  # noqa: PTH112  (it raises on a long name)
    if not overwrite and _is_foreign(target):
        raise InputError(
            f"{target}: exists, and is not a report. Choose another name, or use --force (overwrite=True)."
        )
    write_file(target, _page(subject))
    return target


def _is_foreign(target: Path) -> bool:
    try:
        if not target.is_file():
            return False
        with target.open("rb") as file:
            return file.read(len(_START)) not in (_START.encode(), b"")
    except (OSError, ValueError):
        return False  # writing will say what is wrong


def _page(subject: Subject) -> str:
    body: list[Any] = [
        tag("header", tag("h1", subject.title), tag("p", subject.subtitle) if subject.subtitle else None)
    ]
    cautions = [*subject.cautions, *(_unpaired(e) for e in subject.evidence if e.unpaired)]
    if subject.failures:
        link = tag("a", "See the causes.", href="#failures")
        cautions.insert(0, joined(f"{count(len(subject.failures), 'task')} failed. ", link))
    if not subject.evidence and subject.frontier is None:
        cautions.append("There is nothing to compare: no conditions have a finished run of every rule.")
    if cautions:
        body.append(tag("ul", [tag("li", caution) for caution in cautions], class_="cautions"))
    several = len(subject.evidence) > 1
    if subject.setup:
        body += _opening(subject, subject.setup)
    if several:
        body.append(_overview(subject.evidence))
    for k, evidence in enumerate(subject.evidence[:MOST_SCENARIOS], 1):
        advised = _advice(subject) if not several else []
        body.append(_article(evidence, f"-{k}" if several else "", advised))
    if several and (advised := _advice(subject)):
        body.append(tag("section", tag("h3", _UNTRIED), advised, id="untried"))
    if subject.frontier is not None:
        body.append(tag("section", tag("h2", "Frontier"), sections.frontier(subject.frontier), id="frontier"))
    if subject.failures:
        body.append(_failures(subject.failures))
    facts = [[tag("dt", key), tag("dd", value)] for key, value in subject.facts.items()]
    body.append(tag("footer", tag("h3", "How this was made"), tag("dl", facts), _method(subject.evidence)))
    style = Html((files(__package__) / "report.css").read_text(encoding="utf-8"))
    head = joined(tag("title", subject.title), tag("style", style))
    return f"{_START}{_HEAD}{head}</head>\n{tag('body', tag('main', body))}</html>\n"


def _opening(subject: Subject, setup: Setup) -> list[Html]:
    asked = opening.question(subject.kind, setup)
    if len(subject.evidence) == 1:
        asked.insert(
            1, tag("p", tag("a", "In short:", href="#ranking"), " ", headline(subject.evidence[0]), class_="short")
        )
    return [
        tag("section", tag("h3", "The question"), asked, id="question"),
        tag("section", tag("h3", "The assumptions"), opening.assumptions(subject.kind, setup), id="assumptions"),
        tag(
            "section", tag("h3", "The rules" if len(setup.rules) > 1 else "The rule"), opening.rules(setup), id="rules"
        ),
    ]


def _advice(subject: Subject) -> list[Any]:
    return advice.section(subject.setup) if subject.setup and subject.kind == "study" else []


def _overview(evidence: Sequence[Evidence]) -> Html:
    rows = [
        [tag("a", name(e.scenario), href=f"#ranking-{k}") if k <= MOST_SCENARIOS else name(e.scenario), headline(e)]
        for k, e in enumerate(evidence, 1)
    ]
    text = "Markets differ in size, so each has its own ranking."
    text += f" The first {MOST_SCENARIOS} follow in full, and the tables hold all." * (len(evidence) > MOST_SCENARIOS)
    return tag("section", tag("h3", "The answers"), table(["Scenario", "Finding"], rows, "ll"), note(text))


def _article(e: Evidence, suffix: str, advised: list[Any]) -> Html:
    parts = {}
    for key, (title, make) in sections.SECTIONS.items():
        if found := make(e):
            parts[key + suffix] = title, found
        if key == "robustness" and advised:
            parts["untried"] = _UNTRIED, advised
    scope: list[Any] = [name(e.scenario)]
    if e.kind != "day":
        scope += [f" \u00b7 {count(len(e.runs), 'run')} of " if e.kind == "study" else " \u00b7 "]
        scope += [count(int(e.runs.days.iloc[0]), "counted day")]
        scope += [f" \u00b7 {count(e.runs.seed.nunique(), 'seed')}"] * (e.kind == "study")
    answer = [tag("p", scope, class_="scope"), tag("h2", headline(e)), comparison.side_by_side(e)]
    links = [
        tag("a", _SHORT.get(title, title.partition(" and ")[0]), href=f"#{key}") for key, (title, _) in parts.items()
    ]
    return tag(
        "article",
        tag("section", answer, tag("ul", findings(e), class_="findings"), id=f"ranking{suffix}"),
        tag("nav", links),
        [tag("section", tag("h3", title), content, id=key) for key, (title, content) in parts.items()],
    )


def _unpaired(e: Evidence) -> Html:
    return joined(
        *(name(e.scenario), f": the comparison leaves out {count(e.unpaired, 'finished run')}, because another rule "),
        "has no result under the same conditions. That can flatter a rule that fails on hard days.",
    )


def _failures(failures: Sequence[Mapping[str, Any]]) -> Html:
    causes: dict[tuple[str, str], list[Mapping[str, Any]]] = {}
    for failure in failures:
        causes.setdefault((failure["rule"], failure["error"]), []).append(failure)
    rows = []
    for (rule, error), alike in sorted(causes.items(), key=lambda item: -len(item[1]))[:_MOST_CAUSES]:
        where = [f"{key} {alike[0][key]}" for key in KEYS if key in alike[0] and key != "rule"]
        where += [alike[0]["task"]] * (alike[0]["task"] != "run")
        rows.append([name(rule), len(alike), [error, tag("small", "First in: ", ", ".join(where))]])
    more = [tag("p", f"study.json lists all {len(causes):,} causes.", class_="note")] * (len(causes) > _MOST_CAUSES)
    text = tag("p", "These have no result, under ", names(dict.fromkeys(rule for rule, _ in causes)), ".")
    return tag(
        "section", tag("h3", "Failures"), text, table(["Rule", "Times", "Cause"], rows, "lrl"), more, id="failures"
    )


def _method(evidence: Sequence[Evidence]) -> Html:
    text = "Amounts are in the scenario's currency. Every clearing passed an independent audit of its rule's promises."
    if any(e.kind == "study" and len(e.rules) > 1 for e in evidence):
        text += (
            " Intervals are 95% t-intervals of the seeds' mean differences. They are not adjusted for comparing "
            "several rules, and they cover only what the seeds vary: with a noise pool, all seeds share the pool's "
            "noise. The solver gap of a pair is the larger of the two rules' mean gaps."
        )
    return tag("p", text)
