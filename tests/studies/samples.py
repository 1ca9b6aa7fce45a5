"""A small study, and rules and agents that go wrong in it."""

import os
from pathlib import Path

import bineq_env as be
from bineq_env.studies.rows import TABLES

ROOT = Path(__file__).parents[2]
HERE = "tests.studies.samples"

SMALL = {
    "name": "small",
    "scenarios": "six-node",
    "rules": ["lost-opportunity", "make-whole"],
    "agents": ["best-response", "follow,g9=q-learning"],
    "shocks": [{"demand": [0.9, 1.1]}, {"units_out": 1, "lines_out": 1}],
    "seeds": 3,
    "options": {"days": 2, "noise": 0.05},
    "frontier": {"weights": [0.5, 1]},
    "worst_case": {"demand": [0.9, 1.1], "evaluations": 3},
}
SMALL_TASKS = 24 + 1 + 2
ONE_DAY = {"scenarios": "six-node", "rules": ["make-whole", "lost-opportunity"], "agents": "follow"}


def tables(folder):
    return {name: (Path(folder) / f"{name}.csv").read_bytes() for name in TABLES}


def stored(folder):
    """When each finished task was written."""
    return {file.name: file.stat().st_mtime_ns for file in Path(folder).glob("runs/*.json")}


class FailsInHighDemand:
    name = "fragile"

    def clear(self, market, options):
        if market.loads.upper.sum() > 620 and not os.environ.get("MENDED"):
            raise RuntimeError("<b>too much</b> demand")
        return be.clear(market, "make-whole", options=options)


class Dies:
    def act(self, view):
        os._exit(1)
