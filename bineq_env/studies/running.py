"""Running a study, and going on with one that was stopped."""

import os
from collections.abc import Callable
from contextlib import closing
from itertools import compress
from pathlib import Path
from time import monotonic
from typing import Any, NamedTuple

from bineq_env import pools
from bineq_env.errors import BineqError, InputError
from bineq_env.studies.folder import Folder
from bineq_env.studies.plan import Plan
from bineq_env.studies.results import StudyResult
from bineq_env.studies.study import Study, load_study
from bineq_env.studies.work import failure, perform

_WORK = pools.Work(perform, lost=failure)


class StudyProgress(NamedTuple):
    """Counts of tasks. `done` includes the `failed` and the `resumed`, which an earlier call had finished."""

    done: int
    total: int
    failed: int
    resumed: int
    seconds_left: float | None


def stress(
    study: "str | os.PathLike[str] | dict[str, Any] | Study",
    out: "str | os.PathLike[str]",
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[StudyProgress], Any] | None = None,
) -> StudyResult:
    """Run a study, given as a bundled name, a file, a dict or a `Study`, and write its tables in the folder `out`.

    It uses `workers` processes, by default one for each core, or the Dask `scheduler` at an address. The tables are the
    same either way, unless there is a `time_limit`. Finished runs in `out` are kept, and failed ones are tried again.
    A run that fails does not raise: see `failures`. `progress` returns True to stop. `report` makes the page.
    """
    pools.check_workers(workers, scheduler)
    plan = Plan(*load_study(study))
    if not os.fspath(out) or "\0" in os.fspath(out):
        raise InputError("The folder for the results has no usable name. Give one such as results.")
    folder = Folder.claim(Path(os.path.expanduser(out)), plan)  # noqa: PTH111  (Path.expanduser raises on a bad user)
    wanted = bytes(not folder.is_done(task) for task in plan.tasks())
    done = resumed = wanted.count(0)
    failed, first = 0, None
    try:
        tasks = compress(plan.tasks(), wanted)
        with closing(pools.start(tasks, _WORK, workers, scheduler, most=plan.size - resumed)) as finished:
            for result in finished:
                if result:
                    folder.store(*result)
                    done, failed = done + 1, failed + (result[1]["status"] == "failed")
                    # The pace counts from the first run, after the workers' start and the long searches.
                    first = first or ((monotonic(), done) if result[0].kind == "run" else None)
                left = None
                if first and done > first[1] + 1:
                    left = (monotonic() - first[0]) / (done - first[1]) * (plan.size - done)
                if progress and progress(StudyProgress(done, plan.size, failed, resumed, left)) is True:
                    break
        folder.tabulate()
    except BineqError as error:
        kept = f" {done - failed:,} finished runs are kept, and the same command goes on from there."
        raise type(error)(f"{error}{kept if done > failed else ''}") from None
    return StudyResult(folder.path, folder.manifest)
