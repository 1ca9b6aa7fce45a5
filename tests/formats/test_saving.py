import csv
import errno
import json
import os
import tomllib

import openpyxl
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from bineq_env.data.record import label
from bineq_env.data.scenario import COMPONENTS, Scenario
from bineq_env.errors import BineqError, InputError
from bineq_env.formats import bundled_scenarios, load_scenario, save_scenario
from bineq_env.formats.atomic import write_file
from tests.formats.full_sample import FULL, full_market
from tests.formats.samples import load_quietly, market, write

FORMS = ["case", "case.xlsx", "case.json", "case.yaml", "case.toml"]
STORE = FULL["storage"][1]
AWKWARD = [
    *("all", "a, A", '"a"', "90%", "<<", "line", "a.b", "{a}"),
    *("=1+1", "'=1", "-", "007", "1.10", "1,5", "101.0", "101", "no", "null", "TRUE", "#N/A", "name", "Total", "MW"),
    *(
        "a\r\nb",
        "a;b",
        'a"b',
        "_x0041_",
        "\x1b[0m",
        "\x00",
        "day",
        "A",
        "a",
        "sep=;",
        "```",
        "😀",
        "a\u2028b",
        "\ufeff",
    ),
]
names = (st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6)).map(label).filter(bool)
numbers = st.floats(0, 1e9) | st.sampled_from([1.125, 0.1 + 0.2, 1e-7, 5e-324, 1250.0])


@st.composite
def scenarios(draw):
    nodes = draw(st.lists(names, min_size=2, max_size=3, unique=True))
    periods, days = draw(st.integers(1, 2)), draw(st.integers(1, 2))
    series = numbers | st.lists(numbers, min_size=periods * days, max_size=periods * days)
    node = st.sampled_from(nodes)

    def several(min_size=0, **fields):
        item = st.fixed_dictionaries({"name": names, **fields})
        return draw(st.lists(item, min_size=min_size, max_size=3, unique_by=lambda item: item["name"]))

    blocks = st.lists(numbers, min_size=1, max_size=3).map(
        lambda costs: [{"size": 1, "cost": c} for c in sorted(costs)]
    )
    shares = st.floats(1e-9, 1)
    ends = {"from": st.just(nodes[0]), "to": st.just(nodes[1])}
    lines = several(**ends, susceptance=st.just(1), emergency_capacity=st.none() | shares)
    lost = st.lists(st.sampled_from([line["name"] for line in lines]), max_size=2) if len(lines) > 1 else st.just([])
    products = several(requirement=series, nodes=st.none() | st.lists(node, min_size=1, max_size=3))
    offer = st.fixed_dictionaries({}, optional={"capacity": numbers, "cost": numbers})
    offers = st.fixed_dictionaries({}, optional={product["name"]: offer for product in products})
    generators = several(
        1, node=node, blocks=blocks, available=st.none() | series, must_run=st.booleans(), reserves=offers
    )
    storage = several(node=node, power=series, energy=numbers, charge_efficiency=shares, reserves=offers)
    return Scenario(
        name=draw(names),
        description=draw(st.just("") | names),
        omitted=draw(st.lists(names, max_size=2)),
        periods=periods,
        days=days,
        nodes=nodes,
        lines=lines,
        links=several(**ends, capacity=numbers, efficiency=shares),
        generators=generators,
        storage=[item for item in storage if item["name"] not in {unit["name"] for unit in generators}],
        reserves=products,
        contingencies=draw(st.just("all") | lost),
        loads=several(node=node, demand=series, value=st.none() | series),
        renewables=several(node=node, available=series, cost=numbers.map(lambda cost: -cost)),
    )


def test_the_sample_uses_every_field():
    assert {*FULL, "omitted"} == set(Scenario.model_fields)
    for kind, record in COMPONENTS.items():
        used = {field for item in FULL[kind] for field in item}
        assert used == {field.alias or name for name, field in record.model_fields.items()}


@pytest.mark.parametrize("form", FORMS)
def test_every_field_comes_back(tmp_path, form):
    for scenario in (market(), full_market(), *map(load_quietly, bundled_scenarios())):
        assert load_quietly(save_scenario(scenario, tmp_path / form, overwrite=True)) == scenario


@settings(derandomize=True, deadline=None, database=None, max_examples=20)
@given(scenarios())
def test_awkward_names_and_every_digit_come_back(tmp_path_factory, scenario):
    folder = tmp_path_factory.mktemp("round")
    for form in FORMS:
        assert load_quietly(save_scenario(scenario, folder / form)) == scenario


@pytest.mark.parametrize(("suffix", "parse"), [("json", json.loads), ("yaml", yaml.safe_load), ("toml", tomllib.loads)])
def test_other_programs_read_what_is_written(tmp_path, suffix, parse):
    path = save_scenario(full_market().replace(period_hours=1e-5, storage=[STORE]), tmp_path / f"case.{suffix}")
    assert parse(path.read_text("utf-8")) == FULL | {"period_hours": 1e-5, "storage": [STORE]}


def test_a_name_never_becomes_a_formula(tmp_path):
    scenario = market().replace(loads=[{"name": "=1+1", "node": "south", "demand": [1, 2, 3, 4]}])
    for path in save_scenario(scenario, tmp_path / "case").iterdir():
        cells = [cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row]
        assert not any(cell.startswith("=") for cell in cells)
    workbook = openpyxl.load_workbook(save_scenario(scenario, tmp_path / "case.xlsx"))
    assert workbook["loads"]["A2"].value == "=1+1"
    assert "f" not in {cell.data_type for sheet in workbook for row in sheet for cell in row}


@pytest.mark.parametrize("form", FORMS)
def test_nothing_is_replaced_unasked(tmp_path, form):
    path = save_scenario(market(), tmp_path / form)
    with pytest.raises(InputError, match="already exists"):
        save_scenario(load_scenario("scarf"), path)
    assert load_scenario(path) == market()


def test_replacing_a_folder_leaves_no_old_table_and_keeps_other_files(tmp_path):
    save_scenario(market(), tmp_path)
    (tmp_path / "lines.csv").rename(tmp_path / "Lines.CSV")
    notes = write(tmp_path / "notes.csv", "mine")
    assert load_scenario(save_scenario(load_scenario("scarf"), tmp_path, overwrite=True)) == load_scenario("scarf")
    assert notes.read_text() == "mine"


def test_a_disk_that_fills_leaves_the_old_tables(tmp_path, monkeypatch):
    save_scenario(market(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    room = iter(range(4))

    def flush(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", flush)
    with pytest.raises(BineqError, match="the disk is full"):
        save_scenario(load_scenario("scarf"), tmp_path, overwrite=True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_target_that_cannot_be_written(tmp_path):
    file = write(tmp_path / "file", "mine")
    for target, cause in ((file / "a.json", "cannot be written"), (file, "is a file"), ("a.csv", "or with /")):
        with pytest.raises(InputError, match=cause):
            save_scenario(market(), tmp_path / target)
    assert list(tmp_path.iterdir()) == [file]


def test_a_replaced_file_keeps_its_links_and_permissions(tmp_path):
    real = write(tmp_path / "real", "old")
    real.chmod(0o600)
    (tmp_path / "link").symlink_to(real)
    write_file(tmp_path / "link", "new")
    assert (real.read_text(), real.stat().st_mode & 0o777) == ("new", 0o600)
