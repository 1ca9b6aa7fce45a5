"""Runs a function in a new process, with today's code or with that of an earlier commit."""

import json
import os
import subprocess
import sys
import tarfile
import tomllib
import warnings
from functools import cache
from importlib import import_module
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "8067c15"


@cache
def _checkout(commit: str) -> TemporaryDirectory:
    folder = TemporaryDirectory()
    archive = subprocess.run(
        ["git", "archive", commit, "bineq_env", "pyproject.toml"], cwd=ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
        files.extractall(folder.name, filter="data")
    # That code finds its rules through entry points, so it needs those of its own time.
    project = tomllib.loads(Path(folder.name, "pyproject.toml").read_text(encoding="utf-8"))["project"]
    (metadata := Path(folder.name, f"bineq-{project['version']}.dist-info")).mkdir()
    (metadata / "METADATA").write_text(f"Name: bineq\nVersion: {project['version']}\n")
    rules = (f"{name} = {target}" for name, target in project["entry-points"]["bineq_env.rules"].items())
    (metadata / "entry_points.txt").write_text("\n".join(["[bineq_env.rules]", *rules]))
    return folder


def call(function: Any, *arguments: Any, commit: str | None = None) -> Any:
    """Arguments and result pass as JSON. The function has to be at the top of a script in this folder."""
    module = Path(function.__code__.co_filename).stem
    source = _checkout(commit).name if commit else str(ROOT)
    command = [sys.executable, __file__, source, module, function.__name__, json.dumps(arguments)]
    done = subprocess.run(command, env={**os.environ, "PYTHONPATH": source}, stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


if __name__ == "__main__":
    import bineq_env

    assert Path(bineq_env.__file__).is_relative_to(sys.argv[1]), "another copy of bineq was imported"
    warnings.simplefilter("ignore", bineq_env.MarketWarning)
    print(json.dumps(getattr(import_module(sys.argv[2]), sys.argv[3])(*json.loads(sys.argv[4]))))
