"""The options that apply to any source, and packed files."""

import gzip
import json
import re
from pathlib import Path

import pytest

import bineq_env as be
from bineq_env.errors import MarketWarning
from bineq_env.formats import compressed, load_scenario
from bineq_env.formats.options import ReaderOptions
from tests.formats.samples import MATPOWER, PGLIB_UC, load_quietly, refusal, write

TRIANGLE = {
    "name": "triangle",
    "periods": 1,
    "nodes": ["a", "b", "c", "d"],
    "lines": [{"name": k, "from": a, "to": b, "susceptance": 1} for k, (a, b) in enumerate(["ab", "bc", "ca", "cd"])],
    "generators": [{"name": "g", "node": "a", "blocks": [{"size": 9, "cost": 1}], "reserves": ["up"]}],
    "storage": [{"name": "s", "node": "a", "power": 1, "energy": 1, "reserves": ["up"]}],
    "loads": [],
    "reserves": [{"name": "up", "requirement": 4}],
    "contingencies": ["2"],
}


@pytest.fixture
def path(tmp_path):
    return write(tmp_path / "triangle.json", TRIANGLE)


def test_no_reserves_on_a_file_and_on_a_scenario(path):
    with pytest.warns(MarketWarning, match=r"up reserves \(up to 4 MW\)"):
        scenario = load_scenario(f"{path}?no_reserves")
    assert (scenario.reserves, scenario.generators[0].reserves, scenario.storage[0].reserves) == ((), {}, {})
    assert scenario == load_scenario(load_scenario(path), no_reserves=True)
    assert load_scenario(f"{path}?no-reserves=false").reserves


@pytest.mark.parametrize(
    ("value", "lost"), [("all", ("0", "1", "2")), ("1, 0", ("1", "0")), ([0, "1"], ("0", "1")), ("None", ()), ([], ())]
)
def test_contingencies_replace_those_of_the_source(path, value, lost):
    assert load_scenario(path, contingencies=value).outages == lost


def test_a_bundled_name_takes_them_too():
    assert load_scenario("six-node?contingencies=all&no-reserves").outages


@pytest.mark.parametrize(("value", "cause"), [("7", "not in `lines`"), ("3", "splits"), ("0,,1", "Write `all`")])
def test_bad_contingencies(path, value, cause):
    assert cause in refusal(f"{path}?contingencies={value}")


def test_contingencies_that_would_change_nothing_are_refused():
    assert "finds no line" in refusal("scarf?contingencies=all")


@pytest.mark.parametrize("price_cap", [None, 60])
def test_firm_demand_comes_before_a_hard_reserve(tmp_path, price_cap):
    case = PGLIB_UC | {"demand": [50, 70, 90, 60], "reserves": [500] * 4}
    scenario = load_quietly(write(tmp_path / "uc.json", case), price_cap=price_cap)
    outcome = be.clear(scenario, rule="make-whole")
    assert outcome.consumption.to_numpy().ravel() == pytest.approx(case["demand"])


@pytest.mark.parametrize(
    ("name", "text"), [("case.m", MATPOWER), ("case.json", json.dumps(TRIANGLE))], ids=["m", "json"]
)
def test_a_gzipped_file_reads_as_its_content(tmp_path, name, text):
    packed = load_scenario(write(tmp_path / f"{name}.gz", gzip.compress(text.encode())))
    plain = load_scenario(write(tmp_path / name, text))
    assert packed.replace(name=plain.name) == plain


def test_bad_gzip_files(tmp_path, monkeypatch):
    packed = gzip.compress(json.dumps(TRIANGLE).encode())
    assert "damaged or incomplete" in refusal(write(tmp_path / "a.json.gz", packed[:-9]))
    assert "Unpack it" in refusal(write(tmp_path / "a.json.gz", gzip.compress(packed)))
    monkeypatch.setattr(compressed, "MAX_BYTES", 100)
    assert "unpacks to more than the limit" in refusal(write(tmp_path / "a.json.gz", packed))


def test_only_one_brace_after_the_end_is_passed_over(path):
    expected = load_scenario(path)
    with pytest.warns(MarketWarning, match="closing brace after its end"):
        assert load_scenario(write(path, json.dumps(TRIANGLE) + "\n}\n")) == expected
    assert "cannot be read as JSON" in refusal(write(path, json.dumps(TRIANGLE) + ', "days": 2}'))


def test_the_manual_lists_every_option():
    page = (Path(__file__).parents[2] / "docs" / "readers.md").read_text("utf-8")
    section = page.split("# Reader options\n")[1].split("\n#")[0]
    assert re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE) == list(ReaderOptions.model_fields)
