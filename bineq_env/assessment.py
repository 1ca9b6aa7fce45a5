"""From a scenario to a first report in one call."""

import os
from collections.abc import Callable, Sequence
from typing import Any

from bineq_env.exporting import save_results
from bineq_env.exporting.saving import save_ranking
from bineq_env.reporting import report
from bineq_env.rules.protocol import Source
from bineq_env.studies import StudyProgress, StudyResult, stress
from bineq_env.studies.first import RULES, write_first_study

WORKBOOK = "ranking.xlsx"


def assess(
    scenario: Source,
    out: "str | os.PathLike[str]",
    *,
    rules: Sequence[str] = RULES,
    workers: int | None = None,
    progress: Callable[[StudyProgress], Any] | None = None,
) -> StudyResult:
    """Compare rules on a scenario, with generators that react and real-time settlement, and report on it.

    The folder `out` gets report.html, ranking.xlsx, the study's tables, and study.yaml: the study that was run, to
    edit and give to `stress`. `workers` and `progress` are as there, and a stopped run resumes likewise.
    """
    result = stress(write_first_study(scenario, out, rules, others=[WORKBOOK]), out, workers=workers, progress=progress)
    save_ranking(result)
    report(result)
    save_results(result, result.folder / WORKBOOK, overwrite=True)
    return result
