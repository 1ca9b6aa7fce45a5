"""Stress studies, the search for a rule's worst day, and the frontier between welfare and compensation."""

from bineq_env.studies.results import StudyResult, load_results
from bineq_env.studies.running import StudyProgress, stress
from bineq_env.studies.study import Study, bundled_studies
from bineq_env.studies.tradeoff import Frontier, frontier
from bineq_env.studies.worst import WorstCase, worst_case

__all__ = [
    "Frontier",
    "Study",
    "StudyProgress",
    "StudyResult",
    "WorstCase",
    "bundled_studies",
    "frontier",
    "load_results",
    "stress",
    "worst_case",
]
