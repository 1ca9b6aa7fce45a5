import json
import shlex

import pandas as pd
import pytest

from bineq_env.cli import main
from bineq_env.cli.progress import Watch
from tests.studies.samples import HERE, ONE_DAY


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code, *capsys.readouterr()

    return run


def test_stress_writes_tables_and_a_report(run, tmp_path, monkeypatch):
    shown = []
    monkeypatch.setattr(Watch, "show", lambda _, text: shown.append(text))
    worst = {"measure": "compensation", "fuel": [1, 2], "evaluations": 3}
    (tmp_path / "s.json").write_text(json.dumps(ONE_DAY | {"seeds": 2, "worst_case": worst}))
    status, out, _ = run("stress", "s.json", "--out", "out", "--workers", "1")
    assert status == 0 and "325 +- 0 (behind)" in out
    assert shown[-1] == "6 of 6 done, about 0 s left"
    assert "costs least" in (tmp_path / "out/report.html").read_text()

    monkeypatch.chdir("out")
    row = pd.read_csv("worst_cases.csv").iloc[0]
    assert json.loads(run(*shlex.split(row.command)[1:], "--json")[1])["compensation"] == pytest.approx(row.value)


def test_a_failed_run_sets_the_exit_status(run, tmp_path):
    study = ONE_DAY | {"rules": f"{HERE}:FailsInHighDemand", "shocks": {"demand": 1.1}}
    (tmp_path / "s.json").write_text(json.dumps(study))
    status, out, err = run("stress", "s.json", "--out", "out", "--workers", "1", "--json")
    assert status == 1 and "1 failed" in err and "too much" in err
    assert (json.loads(out)["complete"], json.loads(out)["ranking"]) == (False, [])
    assert "&lt;b&gt;too much&lt;/b&gt; demand" in (tmp_path / "out/report.html").read_text()


def test_clear_reproduces_the_worst_case(run):
    shocks = "--demand", "0.8:1.2", "--fuel", "1.1", "--units-out", "1", "--evaluations", "8"
    found = json.loads(run("worst-case", "six-node", "--rule", "oneill", *shocks, "--out", "my day.yaml", "--json")[1])
    again = json.loads(run(*shlex.split(found["command"])[1:], "--json")[1])
    assert again == found["outcome"]
    assert sum(unit["deviation_gain"] for unit in again["generators"].values()) == pytest.approx(found["value"])
    status, _, err = run("worst-case", "six-node", "--out", "my day.yaml")
    assert status == 2 and "already exists" in err


def test_frontier_and_its_report(run, tmp_path):
    status, out, _ = run("frontier", "six-node", "--weights", "1", "--budgets", "0")
    assert status == 0 and "3,060" in out and "infeasible" in out
    (tmp_path / "f.json").write_text(run("frontier", "six-node", "--weights", "0.5,1", "--json")[1])
    assert json.loads(run("report", "f.json", "--json")[1])["report"] == "f.html"
    assert "Cutting compensation from 135 to 85 costs 40 of welfare" in (tmp_path / "f.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stress", "quik", "--out", "o"), "Did you mean 'quick'?"),
        (("stress", "quick", "--out", "o", "--workers", "0"), "workers is 0"),
        (("stress", "quick", "--out", "o", "--workers", "2", "--scheduler", "x"), "drop one of the two"),
        (("report", "."), "holds no study"),
        (("report", "none.json"), "no such file"),
        (("worst-case", "six-node", "--demand", "2:1"), "demand is"),
        (("worst-case", "six-node", "--measure", "fun"), "measure is 'fun'"),
        (("frontier", "six-node", "--weights", "1,x"), "weights[1] is 'x'"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "") and message in err
