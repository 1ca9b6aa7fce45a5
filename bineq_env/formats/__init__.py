"""Reading and writing scenario files."""

import json
from importlib.resources import files
from pathlib import Path

from bineq_env.data.scenario import Scenario


def load_scenario(source: str | Path | Scenario) -> Scenario:
    """A scenario from a bundled name or a path."""
    if isinstance(source, Scenario):
        return source
    bundled = files("bineq_scenarios") / f"{source}.json"
    text = bundled.read_text() if bundled.is_file() else Path(source).read_text()
    return Scenario.from_dict(json.loads(text), str(source))
