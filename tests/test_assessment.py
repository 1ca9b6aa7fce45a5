"""From a scenario to a first report."""

import json
import re
import shutil

import openpyxl
import pytest
import yaml

import bineq_env as be
from bineq_env.cli import main
from bineq_env.studies.first import write_first_study
from bineq_env.studies.plan import Plan
from bineq_env.studies.study import load_study


def test_one_command_gives_a_report_a_workbook_and_its_study(tmp_path, monkeypatch, capsys, six_node):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("bineq_env.reporting.markup.svg", lambda _: b"")  # the report's own tests draw
    be.save_scenario(six_node.replace(description="Assumed in reading: <one> node."), "my market.yaml")
    with pytest.raises(SystemExit) as stop:
        main(["assess", "my market.yaml", "--rules", "make-whole,lost-opportunity", "--workers", "1", "--json"])
    printed = json.loads(capsys.readouterr().out)
    assert stop.value.code == 0 and printed["complete"]
    page = (tmp_path / printed["report"]).read_text(encoding="utf-8")
    assert "The operator may recommit" in page and "in none of the 4 combinations" in page.lower()
    assert "Assumed in reading: &lt;one&gt; node." in page
    rules = [row[1] for row in openpyxl.load_workbook(printed["workbook"])["ranking"].values]
    assert rules[1:] == [row["rule"] for row in printed["ranking"]] == ["lost-opportunity", "make-whole"]

    # The file is the study that ran: from any folder, it finds all its runs done.
    monkeypatch.chdir(tmp_path.parent)
    seen = []
    be.stress(tmp_path / printed["study"], tmp_path / "assessment", workers=1, progress=seen.append)
    assert [progress for progress in seen if progress.done > progress.resumed] == []


def test_the_study_s_commented_lines_work(tmp_path):
    file = write_first_study("six-node", tmp_path, ["make-whole"], [])
    text = re.sub(r"(?m)^  # ", "  ", file.read_text())
    file.write_text(text)
    study = Plan(*load_study(file)).study
    assert (len(study.rules), len(study.settlements), len(study.agents)) == (2, 2, 3)


@pytest.mark.parametrize("name", ["no", "a: #b", 'Süd "1"\n$x'])
def test_any_name_and_a_scenario_object(tmp_path, six_node, name):
    file = write_first_study(six_node.replace(name=name), tmp_path, ["make-whole"], [])
    assert yaml.safe_load(file.read_text(encoding="utf-8"))["name"] == name
    assert list(Plan(*load_study(file)).scenarios) == [name]
    with pytest.raises(be.InputError, match="is another scenario"):
        write_first_study(six_node.replace(name=name, price_cap=900), tmp_path, ["make-whole"], [])


def test_the_user_s_files_are_kept(tmp_path):
    file = write_first_study("six-node", tmp_path / "a", ["make-whole"], [])
    file.write_text(edited := file.read_text().replace("seeds: 5", "seeds: 9"))
    with pytest.raises(be.InputError, match="run it with `bineq stress`"):
        be.assess("six-node", tmp_path / "a", rules=["make-whole"])
    assert file.read_text() == edited
    shutil.move(file, tmp_path / "a" / "ranking.xlsx")
    with pytest.raises(be.InputError, match=r"ranking\.xlsx: exists"):
        be.assess("six-node", tmp_path / "a")


def test_a_mistake_leaves_no_folder(tmp_path):
    for scenario, rules in (("none.xlsx", ["make-whole"]), ("six-node", ["make-hole"]), ("six-node", [])):
        with pytest.raises(be.InputError):
            be.assess(scenario, tmp_path / "out", rules=rules)
    assert not list(tmp_path.iterdir())
