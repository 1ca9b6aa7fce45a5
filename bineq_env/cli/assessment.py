"""`bineq assess`, and how the terminal shows a study: its progress, its ranking and its verdict."""

from collections.abc import Callable, Mapping
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bineq_env.cli import options as o
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import money, print_json, print_line, print_table, say
from bineq_env.errors import BineqError

if TYPE_CHECKING:
    from bineq_env.studies import StudyProgress, StudyResult

_RULES = "Rules to compare. Default: make-whole, lost-opportunity, convex-hull and binary-equilibrium."


def assess(
    scenario: o.ScenarioArgument,
    out: Annotated[str, Option("--out", metavar="DIR", help="The folder for all that it writes.")] = "assessment",
    rules: Annotated[list[str] | None, Option("--rules", "--rule", metavar="RULES", help=_RULES)] = None,
    workers: o.Workers = None,
    as_json: o.Json = False,
) -> None:
    """From a scenario to a first report on which rule to choose, with its workbook and a study file to edit."""
    from bineq_env import assessment
    from bineq_env.studies.first import RULES, STUDY
    from bineq_env.studies.folder import REPORT

    chosen = o.listed_rules(rules) if rules else RULES
    with Watch() as watch:
        result = assessment.assess(scenario, out, rules=chosen, workers=workers, progress=show_progress(watch))
    names = {"report": REPORT, "workbook": assessment.WORKBOOK, "study": STUDY}
    conclude(result, {key: result.folder / name for key, name in names.items()}, watch, as_json)


def show_progress(watch: Watch) -> Callable[["StudyProgress"], bool]:
    announced: list[bool] = []

    def show(progress: "StudyProgress") -> bool:
        if progress.resumed and not announced:
            announced.append(True)
            say(f"Resuming: {progress.resumed:,} of {progress.total:,} were done before.")
        parts = [
            f"{progress.done:,} of {progress.total:,} done",
            *[f"{progress.failed:,} failed"] * bool(progress.failed),
        ]
        return watch.show(", ".join(parts + _time_left(progress.seconds_left)))

    return show


def conclude(result: "StudyResult", files: Mapping[str, Path], watch: Watch, as_json: bool) -> None:
    """Print the result and the files that were written. Raises if the study was stopped, or a task failed."""
    if as_json:
        print_json(result.to_dict() | {key: str(path) for key, path in files.items()})
    else:
        _print_ranking(result)
        print_line(f"Wrote the tables and {', '.join(map(str, files.values()))}")
    if watch.interrupted and not result.complete:
        say("The same command goes on from here.")
        raise KeyboardInterrupt
    if len(failures := result.failures):
        first = failures.iloc[0]
        raise BineqError(
            f"{len(failures):,} failed, the first under {first.rule}: {first.error}\n"
            "The report lists the causes, and the same command tries them again."
        )


def _time_left(seconds: float | None) -> list[str]:
    if seconds is None:
        return []
    size, unit = (1, "s") if seconds < 120 else (60, "min") if seconds < 7200 else (3600, "h")
    return [f"about {seconds / size:.0f} {unit} left"]


def _print_ranking(result: "StudyResult") -> None:
    from bineq_env.reporting.summary import headlines

    answers = headlines(result)
    for scenario, ranked in result.ranking().groupby("scenario", sort=False):
        firm = result._manifest["scenarios"][scenario].get("demand_is_firm") and ranked.total_cost.notna().all()
        columns = {"total_cost": "total cost"} if firm else {"net_welfare": "net welfare"}
        columns |= {"consumer_bill": "consumer bill"} if ranked.consumer_bill.notna().all() else {}
        columns |= {"paid": "paid"} | ({"unserved": "MWh unserved"} if ranked.unserved.any() else {})
        columns |= {"exploitability": "could gain"}
        rows = [
            (row.rule, *(float(getattr(row, name)) for name in columns), f"{row.deviation_rate:.1%}", _margin(row))
            for row in ranked.itertuples()
        ]
        headers = ("rule", *columns.values(), "deviating", "extra cost (95%)")
        print_table(f"{scenario}: means per day", headers, rows)
        print_line(answers[scenario])


def _margin(row: Any) -> str:
    if row.standing == "leads":
        return row.standing
    spread = f" +- {money(row.extra_high - row.extra_cost)}" if isfinite(row.extra_high) else ""
    return f"{money(row.extra_cost)}{spread} ({row.standing})"
