import errno
import json
import os

import pytest

import bineq_env as be
from bineq_env.rules import protocol
from tests.exporting.reading import about, column, csv_rows, sheets
from tests.rules.shown import evening
from tests.studies.samples import ONE_DAY

COMMANDS = [
    "clear six-node --rule make-whole",
    "compare six-node --rules make-whole,no-loss",
    "simulate six-node --rule make-whole --days 2",
    "exploit six-node --rule make-whole --kind fixed-prices,moving-prices --generators g9 --replay",
    "frontier six-node --weights 1 --budgets 0",
]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.split()[0])
def test_every_form_holds_the_same_result(run, tmp_path, command):
    printed = run(f"{command} --out new/r.json --json")
    assert json.loads(printed.out) == json.loads((tmp_path / "new/r.json").read_text())
    assert run(f"{command} --out r.xlsx").out.endswith("Wrote r.xlsx\n")
    run(f"{command} --out tables")
    book = sheets("r.xlsx")
    assert {path.stem for path in (tmp_path / "tables").iterdir()} == set(book)
    for name, rows in book.items():
        texts = csv_rows(tmp_path / "tables" / f"{name}.csv")
        assert len(texts) == len(rows)
        for row, text in zip(rows, texts):
            numbers = {key: value for key, value in row.items() if type(value) in (int, float)}
            assert list(row) == list(text) and numbers == pytest.approx({key: float(text[key]) for key in numbers})
    run("report new/r.json --out again.xlsx")
    again = sheets("again.xlsx")
    assert set(about(again)) <= set(about(book)) and list(again.items())[1] == list(book.items())[1]


@pytest.mark.parametrize("command", [COMMANDS[0], COMMANDS[3], "clear six-node --budget 0"])
def test_pages(run, tmp_path, command):
    run(f"{command} --out r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "six-node" in page and ("no pure Nash equilibrium" if "budget" in command else "95") in page


def test_a_rule_without_an_outcome_is_named(run):
    run("compare six-node --rules binary-equilibrium,make-whole --budget 0 --out r.xlsx")
    tables = sheets("r.xlsx")
    assert column(tables["summary"], "status") == ["infeasible", "optimal"]
    assert set(column(tables["output"], "rule")) == {"make-whole"}
    assert any(key == "warning" and text.startswith("binary-equilibrium: ") for key, text in about(tables))


@pytest.mark.parametrize(
    ("out", "said"),
    [
        ("mine.xlsx", "already exists"),
        ("case.json --force", "is the input"),
        ("r.csv", "folder of CSV tables"),
        ("mine.xlsx/r.xlsx", "is a file"),
        ("mine.xlsx/ --force", "is a file"),
        ("tables --force", "not saved results"),
        ("''", "no usable name"),
        ("x" * 300 + ".xlsx", "cannot be written"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_place_is_refused_before_the_solve(run, tmp_path, monkeypatch, six_node, out, said):
    be.save_scenario(six_node, "case.json")
    be.save_scenario(six_node, "tables")
    (tmp_path / "mine.xlsx").write_text("mine")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    monkeypatch.setattr(protocol, "clear", lambda *_, **__: pytest.fail("it was solved"))
    assert said in run(f"clear case.json --out {out}", 2).err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_force_replaces_only_earlier_results_in_a_folder(run, tmp_path):
    be.save_scenario(evening(), "evening.json")
    run("clear evening.json --rule make-whole --out r")
    (tmp_path / "r/notes.csv").write_text("mine")
    assert "--force" in run(f"{COMMANDS[0]} --out r", 2).err and (tmp_path / "r/storage.csv").exists()
    run(f"{COMMANDS[0]} --out r --force")
    assert not (tmp_path / "r/storage.csv").exists() and (tmp_path / "r/notes.csv").read_text() == "mine"
    (tmp_path / "r/days.csv").write_text("mine")
    assert "days.csv" in run(f"{COMMANDS[2]} --out r --force", 2).err
    assert (tmp_path / "r/days.csv").read_text() == "mine"


def test_a_failed_write_keeps_the_old_file_and_prints_the_result(run, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "r.xlsx").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    printed = run(f"{COMMANDS[0]} --out r.xlsx --force", 1)
    assert "3,100" in printed.out and "Wrote" not in printed.out and "disk is full" in printed.err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.xlsx", "old")]


def test_a_study_as_a_table_and_a_workbook(run, tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(ONE_DAY | {"seeds": 2}))
    command = run("stress s.json --out 'my study' --workers 1").out.partition("For a workbook: bineq ")[2]
    run(command)
    tables = sheets("my study/results.xlsx")
    assert list(tables) == ["about", "ranking", "runs", "days"] and len(tables["runs"]) == 4
    assert column(tables["ranking"], "extra cost (currency)") == [0, 325]
    assert column(csv_rows(tmp_path / "my study/ranking.csv"), "rule") == column(tables["ranking"], "rule")
    assert "already exists" in run(command, 2).err
