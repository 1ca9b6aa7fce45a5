"""An equilibrium and a search's payoffs, as release 0.4 stored them."""

import json
import shutil
from pathlib import Path

import pytest

import bineq_env as be
from bineq_agents import EquilibriumPlay

FOLDER = Path(__file__).parent / "format-1-equilibria"
STORED = json.loads((FOLDER / "equilibrium.json").read_text(encoding="utf-8"))


def test_a_search_resumes_without_playing_again(tmp_path):
    file = Path(shutil.copy(FOLDER / "payoffs.jsonl", tmp_path))
    found = be.equilibrium(FOLDER / "scenario.json", "pay-as-bid", strategies=STORED["menu"], workers=1, resume=file)
    assert found.consumer_bill == pytest.approx(STORED["consumer_bill"])
    assert file.read_bytes() == (FOLDER / "payoffs.jsonl").read_bytes()


def test_a_result_is_played_and_exported(tmp_path):
    agent = EquilibriumPlay.load(FOLDER / "equilibrium.json")
    days = be.simulate(FOLDER / "scenario.json", "pay-as-bid", agent, days=200).days
    assert days.consumer_bill.mean() == pytest.approx(STORED["consumer_bill"], rel=0.04)
    be.save_results(FOLDER / "equilibrium.json", tmp_path / "tables")
    assert "strategic" in (tmp_path / "tables" / "summary.csv").read_text(encoding="utf-8")
