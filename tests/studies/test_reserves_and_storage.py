"""Studies of markets with reserves, storage and line outages, and of folders that lack their columns."""

import json
import shutil
import zlib

import pytest
from pytest import approx

import bineq_env as be
from bineq_env.studies import frontier, worst_case
from bineq_env.studies.shocks import Shock
from bineq_env.studies.worst import one_day
from tests.settlement.featured import featured, with_reserves, with_storage
from tests.studies.samples import ROOT

STORED = ROOT / "tests" / "stored" / "format-1"


def test_the_tables_show_shortfall_and_storage(tmp_path):
    be.save_scenario(with_reserves(70, shortfall_cost=9).replace(name="spin"), tmp_path / "spin.json")
    be.save_scenario(with_storage().replace(name="store"), tmp_path / "store.json")
    for name, out, column, values, costs in (
        ("spin", "peaker", "shortfall", [0, 20], [960, 1080]),
        ("store", "battery", "storage", [600, 0], [1305, 1905]),
    ):
        study = {"scenarios": tmp_path / f"{name}.json", "rules": "make-whole", "agents": "follow"}
        result = be.stress(study | {"shocks": ["base", {"units_out": [out]}]}, tmp_path / name, workers=1)
        for table in (result.days, result.runs):
            assert (table[column].tolist(), table.system_cost.tolist()) == (approx(values), approx(costs))
        assert result.ranking()[column].item() == approx(sum(values) / 2)
        assert result.runs.largest_gap.tolist() == approx([0, 0], abs=1e-3) and set(result.prices.node) == {"a"}


def test_a_line_that_is_out_leaves_only_contingencies_that_can_be_survived():
    market = featured(0)
    doubled = market.replace(lines=[*market.lines, market.lines[0].replace(name="ab2")])
    assert Shock(lines_out=("ac",)).apply(market).outages == ()
    assert Shock(lines_out=("ac",)).apply(doubled).outages == ("ab",)
    assert Shock(lines_out=("ab",)).apply(doubled).outages == ("bc",)
    assert Shock(lines_out=("ac",)).apply(doubled.replace(contingencies="all")).outages == ("ab", "ab2")
    scaled = Shock(1.5, 0.5, 2).apply(market)
    assert (scaled.reserves, scaled.storage, scaled.outages) == (market.reserves, market.storage, market.outages)


def test_the_worst_day_has_its_own_requirement():
    market = with_reserves(shortfall_cost=9)
    spin, load = market.reserves[0].replace(requirement=[20, 70, 0]), market.loads[0].replace(demand=50)
    market = market.replace(days=3, reserves=[spin], loads=[load])
    case = worst_case(market, "uncompensated", measure="cost")
    assert (case.day, case.exhaustive, case.history.value.tolist()) == (2, True, approx([660, 960, 500]))


def test_a_day_on_which_a_store_is_smaller_than_what_it_first_holds():
    market = with_storage((20, 80) * 2, {"days": 2, "periods": 2}, energy=[20, 20, 10, 10], initial_energy=15)
    assert [one_day(market, day).storage[0].initial_energy for day in (1, 2)] == [15, 10]


def test_every_single_outage_clears():
    case = worst_case(featured(1, shape=(2, 2)), "make-whole", measure="cost", lines_out=1)
    assert case.exhaustive and case.history.value.count() == 4 and case.value >= case.unshocked


def test_a_frontier():
    # Keeping `peaker` off costs 100 in compensation. Running it loses 60 of welfare, and costs 220.
    points = frontier(with_reserves(), weights=[1], budgets=[99]).points
    assert (points.welfare[0], points.compensation[0], points.status[1]) == (4340, 100, "infeasible")


def test_a_folder_without_the_later_columns(tmp_path):
    folder = shutil.copytree(STORED / "results", tmp_path / "results")
    manifest, days = json.loads((folder / "study.json").read_text()), folder / "days.csv"
    manifest["checksums"] = {"days": zlib.crc32(days.read_bytes().replace(b"\r", b""))}
    (folder / "study.json").write_text(json.dumps(manifest))
    days.unlink()
    with pytest.warns(be.MarketWarning, match="read from runs/"):
        table = be.load_results(folder).days
    assert table.system_cost.isna().all() and not table.shortfall.any()

    (folder / "runs" / "run-0000002.json").unlink()
    result = be.stress(STORED / "study.yaml", folder, workers=1)
    assert result.runs.system_cost.isna().tolist() == [True, False] and result.runs.storage.tolist() == [0, 0]
    with pytest.raises(be.InputError, match="stored without system_cost"):
        result.differences("system_cost")
