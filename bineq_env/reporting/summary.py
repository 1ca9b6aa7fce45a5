"""A study's headlines as plain text, for the terminal."""

import html
import re

from bineq_env.reporting.contest import Contest
from bineq_env.reporting.setup import Setup
from bineq_env.reporting.verdict import headline
from bineq_env.studies import StudyResult, statistics


def headlines(result: StudyResult) -> dict[str, str]:
    """By scenario, the sentences with which its report answers."""
    setup, found = Setup.of_study(result._study, result._manifest["scenarios"]), {}
    for scenario, runs in statistics.paired(result.runs).groupby("scenario", sort=False):
        firm = setup.markets[scenario].get("demand_is_firm")
        contest = Contest("study", scenario, runs, result._obedient, firm, setup.restarts)
        found[scenario] = html.unescape(re.sub(r"<[^>]*>", "", headline(contest)))
    return found
