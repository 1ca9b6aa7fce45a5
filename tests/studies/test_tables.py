"""What a study stores, and what it does when runs or the disk fail."""

import csv
import errno
import json
import os
import shutil

import pandas as pd
import pytest

import bineq_env as be
from bineq_env.studies import load_results
from bineq_env.studies.shocks import Shock
from tests.studies.samples import HERE, ONE_DAY, SMALL, SMALL_TASKS, stored, tables


def test_the_paper_s_figures(tmp_path):
    rules = ["binary-equilibrium", "make-whole", "lost-opportunity"]
    settlements = ["announced", {"recommit": True}]
    study = {"scenarios": "six-node", "rules": rules, "agents": ["follow", "best-response"], "settlements": settlements}
    result = be.stress(study, tmp_path, workers=1)
    days = result.days.set_index(["settlement", "agents", "rule"]).sort_index()
    followed = days.loc["announced", "follow"].loc[rules]
    assert followed.net_welfare.tolist() == [2975, 2640, 2965]
    assert followed.exploitability.tolist() == [0, 95, 0]
    assert days.welfare["announced", "best-response", "make-whole"] == 1375
    assert days.welfare["announced (recommit)", "best-response", "make-whole"] == 3060
    deviators = result.agents.query("deviated == 1")[["rule", "generator", "schedule", "commitment"]]
    assert deviators.drop_duplicates().values.tolist() == [["make-whole", "g9", "..", "##"]]
    assert result.prices.query("run == 1 and period == 1").price.tolist() == [16.5, 17, 16, 26, 26.5, 27]
    assert list(result.ranking().rule) == ["binary-equilibrium", "lost-opportunity", "make-whole"]


def test_a_run_is_the_simulation_that_its_row_describes(small, six_node):
    run = small.runs.iloc[-1]
    shock = Shock(run.demand, run.wind, run.fuel, (run.units_out,), (run.lines_out,))
    played = be.simulate(shock.apply(six_node), run.rule, run.agents, seed=int(run.seed), **SMALL["options"])
    assert small.days.query("run == @run.run").welfare.tolist() == played.days.welfare.tolist()
    assert run.welfare == pytest.approx(played.days.welfare.mean())


def test_rules_face_the_same_days_and_seeds_do_not(small):
    # Both rules announce the welfare optimum, so equal first days show as equal announced welfare.
    first = small.days.query("day == 1").groupby(["shock", "seed"]).announced_welfare
    assert (first.nunique() == 1).all() and first.first().nunique() == 6


def test_pandas_reads_the_tables_directly(small):
    for name, rows in {"runs": 24, "days": 48, "agents": 48 * 9, "prices": 24 * 12, "frontier": 2}.items():
        table = pd.read_csv(small.folder / f"{name}.csv")
        assert len(table) == rows and set(table.format) == {1}
    pd.testing.assert_frame_equal(pd.read_csv(small.folder / "agents.csv").drop(columns="format"), small.agents)
    record = json.loads((small.folder / "study.json").read_text())
    assert (record["format"], record["study"]["seeds"], record["versions"]["pyomo"][0]) == (1, [0, 1, 2], "6")


RESAVED = {
    "filtered": lambda table, file: table.head(5).to_csv(file, index=False),
    "rounded": lambda table, file: table.round(0).to_csv(file, index=False),
    "european": lambda table, file: table.to_csv(file, index=False, sep=";", decimal=",", encoding="utf-16"),
    "deleted": lambda table, file: file.unlink(),
}


@pytest.mark.parametrize("how", RESAVED)
def test_a_table_saved_from_a_spreadsheet_changes_no_result(small, tmp_path, how):
    out = shutil.copytree(small.folder, tmp_path / "copy")
    RESAVED[how](pd.read_csv(out / "days.csv"), out / "days.csv")
    before = {file: file.read_bytes() for file in out.glob("*.csv")}
    with pytest.warns(be.MarketWarning, match=r"days\.csv: .* read from runs/"):
        pd.testing.assert_frame_equal(load_results(out).days, small.days)
    assert {file: file.read_bytes() for file in out.glob("*.csv")} == before
    shutil.rmtree(out / "runs")
    with pytest.raises(be.InputError, match=r"^[^(]*days\.csv: .* Restore it"):
        load_results(out).days  # noqa: B018


def test_tables_open_without_the_runs_and_with_other_line_ends(small, tmp_path):
    out = shutil.copytree(small.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("runs"))
    (out / "days.csv").write_bytes((out / "days.csv").read_bytes().replace(b"\r\n", b"\n"))
    pd.testing.assert_frame_equal(load_results(out).days, small.days)


def test_the_recorded_study_runs_again(small, tmp_path):
    out = shutil.copytree(small.folder, tmp_path / "copy")
    before = stored(out)
    be.stress(json.loads((out / "study.json").read_text())["study"] | {"description": "new"}, out, workers=1)
    assert stored(out) == before and tables(out) == tables(small.folder)


def test_warm_up_days_are_kept_but_not_counted(tmp_path):
    result = be.stress(ONE_DAY | {"options": {"days": 3, "noise": 0.1}, "warm_up": 2}, tmp_path, workers=1)
    assert len(result.days) == 6
    assert result.runs.welfare.tolist() == result.days.query("day == 3").welfare.tolist()


def test_charges_do_not_count_as_savings(tmp_path):
    rules = ["oneill", "binary-equilibrium"]
    ranking = be.stress(ONE_DAY | {"rules": rules}, tmp_path, workers=1).ranking().set_index("rule")
    assert list(ranking.index) == rules[::-1]
    assert (ranking.compensation["oneill"], ranking.paid["oneill"]) == (-1160, 460)


@pytest.mark.parametrize("name", ["=1+1", "@x", "'=1", "NA", "007", 'a,"b"\nc', "<script>"])
def test_names_stay_text(tmp_path, six_node, name):
    first = six_node.generators[0].replace(name=name)
    be.save_scenario(six_node.replace(name=name, generators=[first, *six_node.generators[1:]]), tmp_path / "s.json")
    study = {"scenarios": tmp_path / "s.json", "rules": {"rule": "make-whole", "name": name}}
    result = be.stress(study, tmp_path / "out", workers=1)
    assert result.agents.loc[0, ["scenario", "rule", "generator"]].tolist() == [name] * 3
    for content in tables(result.folder).values():
        cells = [cell for row in csv.reader(content.decode("utf-8-sig").splitlines(True)) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]


def test_a_failure_is_recorded_and_tried_again(tmp_path, monkeypatch):
    study = ONE_DAY | {"rules": [f"{HERE}:FailsInHighDemand", "make-whole"], "shocks": [{"demand": 1.1}, "base"]}
    result = be.stress(study, tmp_path, workers=1)
    assert not result.complete and list(result.runs.status) == ["failed", "done", "done", "done"]
    assert result.runs.error[0] == result.failures.error[0] == "RuntimeError: <b>too much</b> demand"
    assert list(result.ranking().runs) == [1, 1]  # the other rule's run in high demand has no partner
    monkeypatch.setenv("MENDED", "yes")
    assert be.stress(study, tmp_path, workers=1).complete


@pytest.mark.parametrize("change", [{"seeds": 4}, {"options": {"days": 3}}, {"rules": "make-whole"}, {"warm_up": 1}])
def test_a_different_study_is_refused(small, change):
    before = tables(small.folder), (small.folder / "study.json").read_bytes()
    with pytest.raises(be.InputError, match=f"different study: .*{next(iter(change))}"):
        be.stress(SMALL | change, small.folder)
    assert (tables(small.folder), (small.folder / "study.json").read_bytes()) == before


def test_an_edited_scenario_is_a_different_study(tmp_path, six_node):
    study = ONE_DAY | {"scenarios": be.save_scenario(six_node, tmp_path / "s.json")}
    be.stress(study, tmp_path / "out", workers=1)
    be.save_scenario(six_node.replace(price_cap=900), tmp_path / "s.json", overwrite=True)
    with pytest.raises(be.InputError, match=r"different study: .*scenarios"):
        be.stress(study, tmp_path / "out")


def test_damaged_copied_and_foreign_run_files(small, tmp_path):
    out = shutil.copytree(small.folder, tmp_path / "copy")
    (out / "runs/run-0000002.json").write_text('{"format":1,"ki')
    shutil.copy(out / "runs/run-0000003.json", out / "runs/run-0000003 (copy).json")
    assert tables(be.stress(SMALL, out, workers=1).folder) == tables(small.folder)
    other = be.stress(ONE_DAY, tmp_path / "other", workers=1).folder
    shutil.copy(other / "runs/run-0000001.json", out / "runs")
    with pytest.raises(be.InputError, match="belongs to a different study"):
        be.stress(SMALL, out, workers=1)


def test_a_user_s_files_are_not_replaced(tmp_path):
    (tmp_path / "days.csv").write_text("mine")
    with pytest.raises(be.InputError, match=r"days\.csv: exists"):
        be.stress(ONE_DAY, tmp_path)
    with pytest.raises(be.InputError, match="cannot be written"):
        be.stress(ONE_DAY, tmp_path / "days.csv" / "out")
    assert (tmp_path / "days.csv").read_text() == "mine"


@pytest.mark.parametrize(("code", "words"), [(errno.ENOSPC, "disk is full"), (errno.EROFS, "Read-only")])
def test_a_disk_that_fails_half_way_loses_no_finished_run(small, tmp_path, monkeypatch, code, words):
    out = shutil.copytree(small.folder, tmp_path / "copy")
    for file in sorted(out.glob("runs/run-*"))[:3]:
        file.unlink()

    def refuse(_):
        raise OSError(code, os.strerror(code))

    with monkeypatch.context() as patch, pytest.raises(be.BineqError, match=f"{words}.* 25 finished runs are kept"):
        be.stress(SMALL, out, workers=1, progress=lambda _: patch.setattr(os, "fsync", refuse))
    assert len(stored(out)) == 25 and not list(out.rglob("*.part"))
    assert tables(be.stress(SMALL, out, workers=1).folder) == tables(small.folder)


def test_tables_that_do_not_fit_leave_the_runs_and_the_old_tables(small, tmp_path):
    resource = pytest.importorskip("resource")
    out, limits = shutil.copytree(small.folder, tmp_path / "copy"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        with pytest.raises(be.BineqError, match=f"disk is full.* {SMALL_TASKS} finished runs are kept"):
            be.stress(SMALL, out, workers=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert tables(out) == tables(small.folder) and not list(out.rglob("*.part"))
    assert load_results(out).complete


def test_progress_tells_the_time_left_and_can_stop(tmp_path):
    seen = []
    result = be.stress(ONE_DAY | {"seeds": 4}, tmp_path, workers=1, progress=lambda p: seen.append(p) or p.done == 5)
    assert [(p.done, p.total) for p in seen] == [(k, 8) for k in range(1, 6)]
    assert seen[0].seconds_left is None and seen[-1].seconds_left > 0
    assert not result.complete and list(result.ranking().runs) == [2, 2]
