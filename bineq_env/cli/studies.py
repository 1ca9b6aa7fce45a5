"""`bineq stress`, `bineq report`, `bineq worst-case` and `bineq frontier`."""

import shlex
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bineq_env.cli import options as o
from bineq_env.cli.assessment import conclude, show_progress
from bineq_env.cli.groups import Flag, Group, Options
from bineq_env.cli.output import Output
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import money, print_json, print_line, print_table
from bineq_env.errors import InputError


def _span(text: str) -> list[str] | str:
    return text.split(":") if ":" in text else text


_SEARCH = Group(
    "bineq_env.studies.worst:Search",
    "Search",
    {
        "demand": Flag("LOW:HIGH", "Factor on all loads, such as 0.8:1.2.", parse=_span),
        "wind": Flag("LOW:HIGH", "Factor on all renewables.", parse=_span),
        "fuel": Flag("LOW:HIGH", "Factor on energy, no-load and start-up costs.", parse=_span),
        "units_out": Flag("N", "Most generators out at once.", kind=int),
        "lines_out": Flag("N", "Most lines out at once.", kind=int),
    },
)


def stress(
    study: Annotated[str, Argument(metavar="STUDY", help="A study file, or a bundled study: quick or full.")],
    out: Annotated[str, Option("--out", metavar="DIR", help="The folder for the tables and report.html.")],
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    as_json: o.Json = False,
) -> None:
    """Cross rules, agents, shocks and seeds, and write tables and a report. The same command resumes after a stop."""
    from bineq_env import studies

    with Watch() as watch:
        result = studies.stress(study, out, workers=workers, scheduler=scheduler, progress=show_progress(watch))
    from bineq_env import reporting
    from bineq_env.exporting.saving import save_ranking

    save_ranking(result)
    conclude(result, {"report": reporting.report(result)}, watch, as_json)
    if not as_json:
        print_line(f"For a workbook: {shlex.join(['bineq', 'report', out, '--out', str(Path(out, 'results.xlsx'))])}")


def report(
    source: Annotated[str, Argument(metavar="SOURCE", help="A study's folder, or a file saved from --json.")],
    out: Annotated[
        str | None,
        Option("--out", metavar="FILE", help="A page or an .xlsx workbook. Default: a page in or beside the source."),
    ] = None,
    frontier: Annotated[
        str | None, Option("--frontier", metavar="FILE", help="Add what `bineq frontier --json` printed.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace a file that is not a report.")] = False,
    as_json: o.Json = False,
) -> None:
    """Write an HTML page that works offline, or a workbook, about a study, a simulation, a comparison or a clearing."""
    from bineq_env import reporting

    if out and Path(out).suffix.lower() == ".xlsx":
        if frontier:
            raise InputError(
                "--frontier adds a chart to a page. Drop it, or save the frontier as a workbook of its own."
            )
        from bineq_env.exporting import save_results

        page = save_results(source, out, overwrite=force)
    else:
        page = reporting.report(source, out, frontier=frontier, overwrite=force)
    if as_json:
        print_json({"format": 1, "kind": "report", "report": str(page)})
    else:
        print_line(f"Wrote {page}")


def worst_case(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    out: Annotated[str | None, Option("--out", metavar="FILE", help="Save the day as a scenario.")] = None,
    *,
    options: Annotated[Options, _SEARCH, o.SOLVER],
    seed: o.Seed = 0,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Search ranges of shocks for the day on which a rule is most exploitable or costly. Ctrl-C keeps the worst."""
    from bineq_env import studies
    from bineq_env.formats import save_scenario

    if out and not force and Path(out).exists():
        raise InputError(f"{out}: already exists. Choose another name, or replace it with --force.")
    with Watch() as watch:
        case = studies.worst_case(scenario, rule, seed=seed, on_step=_steps(watch), **options)
    document = case.to_dict()
    if not as_json:
        tried = f"{'all ' * case.exhaustive}{document['evaluations']} days"
        print_line(f"The highest {case.measure} of {tried} tried is {money(case.value)}: day {case.day}, {case.shock}.")
        if case.unshocked is not None:
            print_line(
                f"Without a shock it is {money(case.unshocked)}." + " A worse day may exist." * (not case.exhaustive)
            )
        if document["no_outcome"]:
            print_line(f"On {document['no_outcome']} of the days, no outcome was found within the budget.")
    if out:
        document["command"] = case.command(save_scenario(case.scenario, out, force))
    if as_json:
        print_json(document)
    elif out:
        print_line(f"To see it again: {document['command']}")
    if watch.interrupted:
        raise KeyboardInterrupt


def frontier(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    weights: Annotated[
        str | None, Option("--weights", metavar="LIST", help="Such as 0.5,1,2. By default they are found.")
    ] = None,
    budgets: Annotated[str | None, Option("--budgets", metavar="LIST", help="Such as 0,100,200.")] = None,
    evaluations: Annotated[int, Option("--evaluations", metavar="N", help="Most weights to find.")] = 12,
    day: o.Day = 1,
    *,
    options: Annotated[Options, o.SOLVER.without("compensation_weight", "budget")],
    seed: o.Seed = 0,
    out: o.Out = None,
    force: o.Force = False,
    as_json: o.Json = False,
) -> None:
    """Trace the trade-off between welfare and compensation, over weights or budgets."""
    from bineq_env import studies

    output = Output(out, force, as_json, scenario)
    sweep = {"weights": weights, "budgets": budgets}
    options |= {"seed": seed} | {name: text.split(",") for name, text in sweep.items() if text is not None}
    with Watch() as watch:
        found = studies.frontier(scenario, rule, day=day, evaluations=evaluations, on_step=_steps(watch), **options)
    output.deliver(found.to_dict(), lambda: _print_frontier(found.to_dict()))
    if watch.interrupted:
        raise KeyboardInterrupt


def _print_frontier(document: dict[str, Any]) -> None:
    rows = [
        (
            f"weight {point['weight']:g}" if point["budget"] is None else f"budget {money(point['budget'])}",
            *("" if point[key] is None else point[key] for key in ("status", "welfare", "compensation", "gap")),
            "yes" if point["efficient"] else "no",
        )
        for point in document["points"]
    ]
    title = f"{document['scenario']}, day {document['day']}, under {document['rule']}"
    print_table(title, ("at", "status", "welfare", "compensation", "gap", "efficient"), rows)


def _steps(watch: Watch) -> Callable[[int, int], bool]:
    return lambda done, most: watch.show(f"{done} of at most {most} cleared, {watch.time_left(done, most)}")
