"""`bineq stress`, `bineq report`, `bineq worst-case` and `bineq frontier`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from bineq_env.cli import options as o
from bineq_env.cli.progress import Watch
from bineq_env.cli.terminal import money, print_json, print_line, print_table, say
from bineq_env.errors import BineqError, InputError

if TYPE_CHECKING:
    from bineq_env.studies import StudyProgress, StudyResult

Force = Annotated[bool, Option("--force", help="Replace the file if it exists.")]


def _shock(flag: str, text: str, metavar: str) -> Any:
    return Option(flag, help=text, metavar=metavar, rich_help_panel="Shocks", show_default=False)


def stress(
    study: Annotated[str, Argument(metavar="STUDY", help="A study file, or a bundled study: quick or full.")],
    out: Annotated[str, Option("--out", metavar="DIR", help="The folder for the tables and report.html.")],
    workers: Annotated[
        int | None, Option("--workers", "--cores", metavar="N", help="Local processes. Default: all cores.")
    ] = None,
    scheduler: Annotated[
        str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Cross rules, agents, shocks and seeds, and write tables and a report. The same command resumes after a stop."""
    from bineq_env import studies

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

    with Watch() as watch:
        result = studies.stress(study, out, workers=workers, scheduler=scheduler, progress=show)
    from bineq_env import reporting

    page = reporting.report(result)
    if as_json:
        print_json(result.to_dict() | {"report": str(page)})
    else:
        _print_ranking(result)
        print_line(f"Wrote the tables and {page}")
    if watch.interrupted and not result.complete:
        say("The same command goes on from here.")
        raise KeyboardInterrupt
    if len(failures := result.failures):
        first = failures.iloc[0]
        raise BineqError(
            f"{len(failures):,} failed, the first under {first.rule}: {first.error}\n"
            "The report lists the causes, and the same command tries them again."
        )


def report(
    source: Annotated[str, Argument(metavar="SOURCE", help="A study's folder, or a file saved from --json.")],
    out: Annotated[
        str | None, Option("--out", metavar="FILE", help="Default: in the study's folder, or beside the file.")
    ] = None,
    frontier: Annotated[
        str | None, Option("--frontier", metavar="FILE", help="Add what `bineq frontier --json` printed.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace a file that is not a report.")] = False,
    as_json: o.Json = False,
) -> None:
    """Write one HTML page, which works offline, about a study, a simulation, a comparison or a clearing."""
    from bineq_env import reporting

    page = reporting.report(source, out, frontier=frontier, overwrite=force)
    if as_json:
        print_json({"format": 1, "kind": "report", "report": str(page)})
    else:
        print_line(f"Wrote {page}")


def worst_case(
    scenario: o.ScenarioArgument,
    rule: o.Rule = "binary-equilibrium",
    measure: Annotated[
        str, Option("--measure", metavar="WHAT", help="exploitability, compensation or cost.")
    ] = "exploitability",
    out: Annotated[str | None, Option("--out", metavar="FILE", help="Save the day as a scenario.")] = None,
    evaluations: Annotated[int, Option("--evaluations", metavar="N", help="Most days to clear.")] = 100,
    demand: Annotated[str | None, _shock("--demand", "Factor on all loads, such as 0.8:1.2.", "LOW:HIGH")] = None,
    wind: Annotated[str | None, _shock("--wind", "Factor on all renewables.", "LOW:HIGH")] = None,
    fuel: Annotated[str | None, _shock("--fuel", "Factor on energy, no-load and start-up costs.", "LOW:HIGH")] = None,
    units_out: Annotated[int | None, _shock("--units-out", "Most generators out at once.", "N")] = None,
    lines_out: Annotated[int | None, _shock("--lines-out", "Most lines out at once.", "N")] = None,
    weight: o.Weight = None,
    budget: o.Budget = None,
    price_tie: o.PriceTie = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = None,
    gap: o.Gap = None,
    effort: o.Effort = None,
    cores: o.Cores = None,
    seed: o.Seed = 0,
    force: Force = False,
    as_json: o.Json = False,
) -> None:
    """Search ranges of shocks for the day on which a rule is most exploitable or costly. Ctrl-C keeps the worst."""
    from bineq_env import studies
    from bineq_env.formats import save_scenario

    if out and not force and Path(out).exists():
        raise InputError(f"{out}: already exists. Choose another name, or replace it with --force.")
    spans = o.given(demand=demand, wind=wind, fuel=fuel)
    options = {name: text.split(":") if ":" in text else text for name, text in spans.items()}
    options |= o.given(units_out=units_out, lines_out=lines_out, measure=measure, evaluations=evaluations)
    options |= o.given(compensation_weight=weight, budget=budget, method=method, time_limit=time_limit, gap=gap)
    options |= o.given(price_tie=price_tie, effort=effort, cores=cores, seed=seed)
    with Watch() as watch:
        case = studies.worst_case(scenario, rule, on_step=_steps(watch), **options)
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
    price_tie: o.PriceTie = None,
    method: o.Method = None,
    time_limit: o.TimeLimit = None,
    gap: o.Gap = None,
    effort: o.Effort = None,
    cores: o.Cores = None,
    seed: o.Seed = 0,
    as_json: o.Json = False,
) -> None:
    """Trace the trade-off between welfare and compensation, over weights or budgets."""
    from bineq_env import studies

    options: dict[str, Any] = {key: text.split(",") for key, text in o.given(weights=weights, budgets=budgets).items()}
    options |= o.given(price_tie=price_tie, method=method, time_limit=time_limit, gap=gap)
    options |= o.given(effort=effort, cores=cores, seed=seed)
    with Watch() as watch:
        found = studies.frontier(scenario, rule, day=day, evaluations=evaluations, on_step=_steps(watch), **options)
    document = found.to_dict()
    if as_json:
        print_json(document)
    else:
        rows = [
            (
                f"weight {point['weight']:g}" if point["budget"] is None else f"budget {money(point['budget'])}",
                *("" if point[key] is None else point[key] for key in ("status", "welfare", "compensation", "gap")),
                "yes" if point["efficient"] else "no",
            )
            for point in document["points"]
        ]
        title = f"{document['scenario']}, day {day}, under {document['rule']}"
        print_table(title, ("at", "status", "welfare", "compensation", "gap", "efficient"), rows)
    if watch.interrupted:
        raise KeyboardInterrupt


def _steps(watch: Watch) -> Callable[[int, int], bool]:
    return lambda done, most: watch.show(f"{done} of at most {most} cleared, {watch.time_left(done, most)}")


def _time_left(seconds: float | None) -> list[str]:
    if seconds is None:
        return []
    size, unit = (1, "s") if seconds < 120 else (60, "min") if seconds < 7200 else (3600, "h")
    return [f"about {seconds / size:.0f} {unit} left"]


def _print_ranking(result: "StudyResult") -> None:
    versus = {(row.scenario, row.rule): row for row in result.differences().itertuples()}
    for scenario, ranked in result.ranking().groupby("scenario", sort=False):
        rows = []
        for row in ranked.itertuples():
            margin = ""
            if other := versus.get((scenario, row.rule)):
                spread = f" +- {money(other.high - other.difference)}" if other.seeds > 1 else ""
                margin = f"{money(other.difference)}{spread} ({other.verdict})"
            rows.append((row.rule, row.net_welfare, row.paid, row.exploitability, f"{row.deviation_rate:.1%}", margin))
        headers = ("rule", "net welfare", "paid", "could gain", "deviating", "against the first (95%)")
        print_table(f"{scenario}: means per day", headers, rows)
