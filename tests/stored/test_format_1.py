"""Files that users stored in format 1 open whole. Never edit or regenerate them: migrate the readers."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import bineq_agents
import bineq_env as be

STORED = Path(__file__).parent / "format-1"
TABLES = ["runs", "days", "agents", "prices", "congestion", "frontier", "worst_cases"]
LEARNERS = {"g6": "Bandit", "g7": "RothErev", "g8": "FictitiousPlay", "g9": "QLearning"}


def read(file):
    return json.loads(file.read_text(encoding="utf-8"))


def holds(now, stored):
    """Whether everything stored is still there. Later formats may add to it."""
    if isinstance(stored, dict):
        return all(key == "format" or (key in now and holds(now[key], value)) for key, value in stored.items())
    if isinstance(stored, list):
        return len(now) == len(stored) and all(map(holds, now, stored))
    return now == stored


@pytest.mark.parametrize("suffix", [".json", ".yaml", ".toml", ".xlsx", "-tables"])
def test_a_scenario(suffix):
    assert holds(be.load_scenario(STORED / f"scenario{suffix}").to_dict(), read(STORED / "scenario.json"))


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("outcome", ["3,060", "85"]),
        ("comparison", ["2,975", "2,640"]),
        ("simulation", ["1,375", "g9"]),
        ("frontier", ["135", "85"]),
        ("worst-case", ["3,100", "460"]),
    ],
)
def test_a_result(name, figures, tmp_path):
    page = be.report(STORED / f"{name}.json", tmp_path / "page.html").read_text(encoding="utf-8")
    words = re.findall(r"\w[\w,]*\w", re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL))
    assert [figure for figure in figures if figure not in words] == []


@pytest.mark.parametrize("killed", [False, True])
def test_the_folder_of_a_study(killed, tmp_path):
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    if killed:  # the tables then come from the runs' own files
        for table in TABLES:
            (folder / f"{table}.csv").unlink()
        (folder / "study.json").write_text(json.dumps(read(folder / "study.json") | {"tabulated": False}))
    result = be.load_results(folder)
    assert result.complete and list(result.ranking().net_welfare) == approx([2975, 1375 - 460])
    for table in TABLES:
        stored = pd.read_csv(STORED / "results" / f"{table}.csv").drop(columns="format").dropna(axis=1, how="any")
        pd.testing.assert_frame_equal(getattr(result, table)[stored.columns], stored, check_dtype=False)
    assert "make-whole" in be.report(result).read_text(encoding="utf-8")


def test_a_study_resumes(tmp_path):
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    kept = (folder / "runs" / "run-0000001.json").stat().st_mtime_ns
    (folder / "runs" / "run-0000002.json").unlink()
    result = be.stress(STORED / "study.yaml", folder, workers=1)
    assert list(result.ranking().net_welfare) == approx([2975, 1375 - 460])
    assert (folder / "runs" / "run-0000001.json").stat().st_mtime_ns == kept


@pytest.mark.parametrize("generator", LEARNERS)
def test_a_learner(generator, tmp_path):
    file = STORED / "agents" / f"{generator}.json"
    learner = getattr(bineq_agents, LEARNERS[generator]).load(file)
    learner.save(tmp_path / "again.json")
    assert holds(read(tmp_path / "again.json"), read(file))
