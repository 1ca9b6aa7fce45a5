"""Expected costs and prices are those of PyPSA 1.4 with HiGHS, stored beside the networks."""

import json
import os
import re
import warnings
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import bineq_env as be
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.pypsa import is_pypsa, read_pypsa

CASES = Path(__file__).parents[1] / "cases" / "pypsa"
PUBLISHED = Path(__file__).parents[3] / "shared" / "data" / "pypsa"
EXPECTED = json.loads((CASES / "expected.json").read_text())
FEATURES = json.loads((CASES / "features" / "expected.json").read_text())
needs_examples = pytest.mark.skipif(not PUBLISHED.is_dir(), reason="PyPSA's examples are not here")


def read(source, **options):
    return read_pypsa(source, ReaderOptions(**options))


def check_prices(outcome, expected):
    ties = {(row.period, row.node): (row.lowest, row.highest) for row in outcome.tied_prices.itertuples()}
    for bus, prices in expected.items():
        for (period, ours), theirs in zip(outcome.prices[bus].items(), prices, strict=True):
            low, high = ties.get((period, bus), (ours, ours))
            assert low - 1e-3 <= theirs <= high + 1e-3, (bus, period)


@pytest.mark.parametrize("name", EXPECTED)
def test_both_forms_give_one_scenario(name):
    assert is_pypsa(CASES / name / "network.nc") and is_pypsa(CASES / name / "csv")
    assert read(CASES / name / "network.nc") == read(CASES / name / "csv")


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"ramp-floor"}))
def test_cost_and_prices_are_pypsas(name):
    expected = EXPECTED[name]
    scenario = read(CASES / name / "network.nc").replace(contingencies=expected["outages"] or ())
    outcome = be.clear(scenario, "make-whole")
    assert outcome.system_cost == pytest.approx(expected["objective"], abs=0.01)
    check_prices(outcome, expected["prices"])


def test_ramp_floors_are_named_with_their_units():
    scenario = read(CASES / "ramp-floor" / "csv")
    (note,) = scenario.omitted
    assert "ramp_limit_start_up" in note and "`g3`" in note and "`wind`" not in note
    usual = EXPECTED["ramp-floor"]["if_misread"]["textbook ramps"]
    assert be.clear(scenario, "make-whole").system_cost == pytest.approx(usual, abs=0.01)


@pytest.mark.parametrize("name", FEATURES)
def test_features_that_need_another_form(name):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scenario = read(CASES / "features" / name)
    stated = re.search(r"system_cost (less|plus) ([\d.]+)", " ".join(str(each.message) for each in caught))
    offset = float(stated[2]) * (1 if stated[1] == "less" else -1) if stated else 0
    outcome = be.clear(scenario, "make-whole")
    assert outcome.system_cost - offset == pytest.approx(FEATURES[name]["objective"], abs=0.01)
    check_prices(outcome, FEATURES[name]["prices"])


def network(snapshots=3, **changes):
    """What PyPSA holds in memory. A keyword is KIND__FIELD for a column, KIND_t__FIELD for a series, or a table."""
    index = pd.date_range("2030-01-01", periods=snapshots, freq="h")
    tables = {
        "snapshot_weightings": pd.DataFrame({"objective": 1.0}, index),
        "buses": pd.DataFrame(index=["a", "b"]),
        "lines": pd.DataFrame({"bus0": "a", "bus1": "b", "x": 0.1, "s_nom": 50}, ["l1", "l2"]),
        "links": pd.DataFrame({"bus0": "a", "bus1": "b", "p_nom": 5}, ["k"]),
        "generators": pd.DataFrame({"bus": "a", "p_nom": 100, "marginal_cost": 7, "committable": True}, ["g"]),
        "loads": pd.DataFrame({"bus": "b", "p_set": 30}, ["d"]),
        "storage_units": pd.DataFrame({"bus": "b", "p_nom": 5}, ["s"]),
    }
    for key, value in changes.items():
        kind, _, field = key.partition("__")
        if kind.endswith("_t"):
            tables.setdefault(kind, {})[field] = pd.DataFrame({tables[kind[:-2]].index[0]: value}, index)
        elif field:
            tables[kind][field] = value
        else:
            tables[kind] = value
    return SimpleNamespace(snapshots=index, **tables)


def test_a_network_in_memory():
    assert is_pypsa(network()) and not any(map(is_pypsa, [CASES, CASES / "expected.json", "six-node", {}]))
    assert be.clear(read(network()), "make-whole").system_cost == pytest.approx(3 * 30 * 7)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lines__s_nom_extendable": True}, "lines.s_nom_extendable is True for `l1`, `l2`"),
        ({"generators__marginal_cost_quadratic": 0.1}, "marginal_cost_quadratic is not 0 for `g`"),
        ({"generators__maintainable": True}, "maintainable"),
        ({"generators__bus": "A"}, "generators['g'].bus is 'A', which is not a bus. Did you mean 'a'?"),
        ({"generators__p_nom": "big"}, "p_nom is 'big'"),
        ({"generators__p_min_pu": 30}, "p_min_pu is above 1"),
        ({"generators__p_min_pu": 0.5, "generators__ramp_limit_start_up": 0.2}, "could never start"),
        ({"generators__e_sum_max": 10}, "e_sum_max may bind"),
        ({"generators__p_set": 10}, "p_set is set"),
        ({"generators_t__marginal_cost": [1, 2, 3]}, "marginal_cost varies"),
        ({"loads_t__p_set": [1, None, 3]}, "p_set is nan in snapshot 1"),
        ({"lines__x": 0}, "x is 0"),
        ({"lines__s_nom": [0, 9]}, "s_nom is 0"),
        ({"lines__type": "Al/St"}, "not a known type"),
        ({"lines_t__s_max_pu": [1, 1, 0.5]}, "s_max_pu varies"),
        ({"links__bus2": "a"}, "bus2 is set"),
        ({"links__committable": True}, "committable is True"),
        ({"links__efficiency": 3}, "efficiency is 3"),
        ({"links__delay": 1}, "delay is not 0"),
        ({"links_t__p_max_pu": [1, 0, 1]}, "p_max_pu makes its limits vary"),
        ({"storage_units__p_set": 1}, "p_set is set"),
        ({"snapshot_weightings__objective": [1, 2, 1]}, "`objective` varies"),
        ({"global_constraints": pd.DataFrame({"type": "operational_limit"}, ["cap"])}, "may bind (`cap`)"),
        ({"processes": pd.DataFrame(index=["kiln"])}, "processes (`kiln`)"),
        ({"has_scenarios": True}, "stochastic scenarios"),
        ({"buses": pd.DataFrame(index=range(20_001))}, "limit of 20,000"),
    ],
)
def test_refusals_name_pypsas_field(changes, message):
    with pytest.raises(be.InputError, match=re.escape(message)):
        read(network(**changes))


def test_an_emission_cap_is_refused_only_if_it_can_bind():
    def capped(tonnes):
        return network(
            generators__carrier="gas",
            generators__efficiency=0.5,
            carriers=pd.DataFrame({"co2_emissions": 0.2}, ["gas"]),
            global_constraints=pd.DataFrame({"sense": "<=", "constant": tonnes}, ["co2"]),
        )

    assert "`co2`" in read(capped(121)).description
    with pytest.raises(be.InputError, match="may bind"):
        read(capped(119))


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"generators__startup_cost": 5}, "did you mean `start_up_cost`"),
        ({"generators__reserve_share": 0.1}, "generators.reserve_share"),
        ({"generators__anything": 1, "pypsa_version": "2.0.0"}, "generators.anything"),
        ({"generators__p_set": 9, "pypsa_version": "0.35.1"}, "static p_set"),
        ({"generators_t__fuel": [1, 2, 3]}, "generators_t.fuel"),
        ({"generators_t__p_max_pu": [1, 0, 1], "generators__start_up_cost": 5}, "staying on at 0 MW"),
        ({"links__ramp_limit_up": 0.1}, "ramp limits of links"),
        ({"storage_units__spill_cost": 1}, "spill_cost"),
    ],
)
def test_what_may_change_the_answer_is_in_omitted(changes, note):
    assert note in " ".join(read(network(**changes)).omitted)


def test_labels_are_only_described():
    scenario = read(network(generators__owner="city"))
    assert not scenario.omitted and "generators.owner" in scenario.description


def test_a_long_network_falls_into_days():
    month = network(720, loads_t__p_set=range(720))
    for options, periods, days, first in [
        ({}, 24, 30, 0),
        ({"periods": 48}, 48, 15, 0),
        ({"days": 2}, 24, 2, 0),
        ({"start": "2030-01-03"}, 24, 1, 48),
        ({"start": "2030-01-03", "end": "2030-01-09"}, 24, 7, 48),
    ]:
        scenario = read(month, **options)
        assert (scenario.periods, scenario.days, scenario.loads[0].demand[0]) == (periods, days, first)
    for options, message in [
        ({"start": "2031-01-01"}, "from 2030-01-01 to 2030-01-30"),
        ({"days": 31}, "Lower `days`"),
        ({"periods": 7}, "whole days"),
        ({"periods": 720}, "limit of 336"),
        ({"blocks": 2}, "does not apply"),
    ]:
        with pytest.raises(be.InputError, match=message):
            read(month, **options)


def test_dates_are_read_from_both_forms():
    for form in ("network.nc", "csv"):
        assert read(CASES / "three-hourly" / form, start="2030-01-07").periods == 8


def resaved(tmp_path, change, only="*.csv"):
    for path in (CASES / "defaults" / "csv").glob("*.csv"):
        content = change(path.read_text()) if path.match(only) else path.read_text()
        (tmp_path / path.name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path


@pytest.mark.parametrize(
    ("change", "only"),
    [
        (lambda text: text.replace("\n", "\r\n").encode("utf-16"), "*.csv"),
        (lambda text: text.replace(",", ";").replace(".", ","), "[gl]*.csv"),
        (lambda text: re.sub(r"(?m)^(\d),", r"2030-01-07 0\1:00,", text), "loads-p_set.csv"),
        (lambda text: "\n".join([text.split()[0], *text.split()[:0:-1]]), "loads-p_set.csv"),
    ],
)
def test_folders_as_people_save_them(tmp_path, change, only):
    assert read(resaved(tmp_path, change, only)) == read(CASES / "defaults" / "csv")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("95.4", "95,4", "loads-p_set.csv, row 2: its cells do not match"),
        ("170.0", "170 MW", "generators.csv, row 2, column `p_nom`"),
        ("7,119.0,161.7\n", "", "has 7 rows, and snapshots.csv has 8"),
        ("7,119.0", "9,119.0", "first column does not match"),
        (",d1,d2", ",d1,d3", "`d3`, which is not among the loads"),
        ("g1,b0", "g0,b0", "`g0` more than once"),
        (",snapshot,", ",period,", "investment periods"),
    ],
)
def test_faults_in_a_folder(tmp_path, old, new, message):
    with pytest.raises(be.InputError, match=re.escape(message)):
        read(resaved(tmp_path, lambda text: text.replace(old, new)))


def test_an_unknown_table_is_named(tmp_path):
    (resaved(tmp_path, str) / "reserves.csv").write_text("name\nspin\n")
    assert "reserves.csv" in read(tmp_path).omitted[0]


def test_damaged_netcdf(tmp_path):
    whole = (CASES / "defaults" / "network.nc").read_bytes()
    for content, message in [
        (b"", "is empty"),
        (b"name,bus", "not a netCDF file"),
        (whole[:20], "cut short"),
        (whole[:-1], "cut short"),
        (whole.replace(b"OHDR", b"????"), "is damaged"),
    ]:
        (tmp_path / "n.nc").write_bytes(content)
        with pytest.raises(be.InputError, match=message):
            read(tmp_path / "n.nc")


@needs_examples
def test_an_investment_problem_is_refused():
    with pytest.raises(be.InputError, match=r"(?s)p_nom_extendable.*co2_limit"):
        read(PUBLISHED / "storage-hvdc.nc")


@needs_examples
@pytest.mark.skipif(not os.environ.get("BINEQ_SLOW_TESTS"), reason="slow: set BINEQ_SLOW_TESTS=1")
def test_scigrid_de():
    scenario = read(PUBLISHED / "scigrid-de.nc")
    assert not scenario.omitted
    assert be.clear(scenario, "make-whole").system_cost == pytest.approx(6_684_817.32, abs=0.01)
