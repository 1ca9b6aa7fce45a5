"""What a worker does with one task."""

import platform
import traceback
import warnings
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from bineq_env.envs.simulation import simulate
from bineq_env.errors import BineqError, MarketWarning
from bineq_env.studies import tradeoff
from bineq_env.studies.causes import Rates
from bineq_env.studies.plan import Task
from bineq_env.studies.rows import failed_run, shock_cells, simulation_rows
from bineq_env.studies.worst import worst_case

Record = dict[str, Any]


@cache
def versions() -> dict[str, str]:
    """Of what the results depend on."""
    found = {"python": platform.python_version()}
    for name in ("bineq", "highspy", "pyomo", "numpy", "scipy"):
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found


def perform(task: Task) -> Record:
    """The task's rows as plain data. Whatever goes wrong in it becomes a record of that."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MarketWarning)  # the tables have these facts
        try:
            result = {"run": _run, "frontier": _frontier, "worst": _worst}[task.kind](task)
        except (Exception, SystemExit) as error:
            cause = str(error) if isinstance(error, BineqError) else f"{type(error).__name__}: {error}"
            return failure(task, cause) | {"traceback": traceback.format_exc()}
    return {"status": "done", "keys": task.keys, "versions": versions(), **result}


def failure(task: Task, cause: str) -> Record:
    cause = " ".join(cause.split())[:1_000].encode(errors="backslashreplace").decode()
    tables = {}
    if task.kind == "run":
        tables = failed_run(task.arguments["ranges"].draw(task.scenario, task.arguments["seed"]), cause)
    return {"status": "failed", "keys": task.keys, "error": cause, "tables": tables}


def _run(task: Task) -> Record:
    arguments = dict(task.arguments)
    shock = arguments.pop("ranges").draw(task.scenario, arguments["seed"])
    warm_up = arguments.pop("warm_up")
    played = simulate(shock.apply(task.scenario), **arguments).to_dict()
    return {"tables": simulation_rows(played, shock, warm_up, Rates.of(task.scenario))}


def _frontier(task: Task) -> Record:
    document = tradeoff.frontier(task.scenario, **task.arguments).to_dict()
    rows = [[document["day"], *(point[name] for name in tradeoff.COLUMNS)] for point in document["points"]]
    return {"tables": {"frontier": rows}}


def _worst(task: Task) -> Record:
    case, file = worst_case(task.scenario, **task.arguments), f"worst/{task.stem}.json"
    found = case.measure, case.value, case.unshocked, case.day, *shock_cells(case.shock)
    row = [*found, len(case._values), case.exhaustive, file, case.command(file)]
    return {"tables": {"worst_cases": [row]}, "scenario": case.scenario.to_dict()}
