"""Reserves, storage and contingencies in workbooks and CSV folders."""

import pytest

from bineq_env.errors import MarketWarning
from bineq_env.formats import load_scenario, save_scenario
from tests.formats.full_sample import full_market
from tests.formats.samples import edit, refusal, write
from tests.formats.test_tables import LAYOUTS, edit_book, resave

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def folder(tmp_path):
    return save_scenario(full_market(), tmp_path / "case")


@pytest.fixture
def typed(tmp_path):
    tables = {
        "scenario": "field;value\nname;typed\nperiods;2",
        "nodes": "name\n1\n2\nParis, TX",
        "lines": "name;from;to;susceptance\nl1;1;2;50\nl2;1;2;50\n7;1;2;50",
        "generators": "name;node;size;cost\n5;1;50;20",
        "loads": "name;node;demand\nd;2;30",
        "Storages": "Name;Node;Power (MW);Energy (MWh);Charge efficiency;Discharge efficiency;Standing loss;Cyclic\n"
        "battery;2;10;40;92,5 %;Worn;0.7%;yes",
        "series": "worn\n90%\n0,8",
        "Reserve": "name;requirement;nodes\nspin;5;1,2\nlocal;2;Paris, TX",
        "Reserve offers": "Provider;Product;Capacity (MW);Cost ($/MW-h)\n5.0;spin;8;1,5\nbattery;spin;;",
    }
    for name, text in tables.items():
        write(tmp_path / f"{name}.csv", text)
    return tmp_path


def test_tables_as_an_analyst_types_them(typed):
    data = load_scenario(typed).to_dict()
    assert data["generators"][0]["reserves"] == {"spin": {"capacity": 8, "cost": 1.5}}
    assert data["storage"] == [
        {"name": "battery", "node": "2", "power": 10, "energy": 40, "cyclic": True, "charge_efficiency": 0.925}
        | {"discharge_efficiency": [0.9, 0.8], "standing_loss": 0.007, "reserves": {"spin": {}}}
    ]
    assert [product["nodes"] for product in data["reserves"]] == [["1", "2"], ["Paris, TX"]]


@pytest.mark.parametrize(
    ("setting", "table", "meant"),
    [
        ("ALL", "", "all"),
        ("none", "", ()),
        ("l2, 7", "", ("l2", "7")),
        ("", "all", "all"),
        ("", "7.0\nl1", ("7", "l1")),
    ],
)
def test_ways_to_give_contingencies(typed, setting, table, meant):
    edit(typed / "scenario.csv", "periods;2", f"periods;2\ncontingencies;{setting}")
    write(typed / "Contingency.csv", f"line\n{table}")
    assert load_scenario(typed).contingencies == meant


@pytest.mark.parametrize("form", ["case", "case.yaml"])
@pytest.mark.parametrize("contingencies", ["all", ("all",)])
def test_a_line_called_all_is_not_every_line(tmp_path, form, contingencies):
    path = save_scenario(full_market().replace(contingencies=contingencies), tmp_path / form)
    assert load_scenario(path).outages == (("a", "b", "all") if contingencies == "all" else ("all",))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables_as_people_save_them(folder, layout):
    assert load_scenario(resave(folder, **LAYOUTS[layout])) == full_market()


def test_a_list_of_nodes_is_no_evidence_of_decimal_commas(typed):
    write(typed / "Storages.csv", "name;node;power;energy\nbattery;2;1,250;40")
    write(typed / "Reserve offers.csv", "provider;product")
    (typed / "series.csv").unlink()
    assert "could mean 1.250 or 1250" in refusal(typed)


def test_a_list_that_is_also_a_name_needs_quotes(typed):
    write(typed / "nodes.csv", "name;notes\n1\n2\nParis, TX\n1,2\n1, 2")
    assert "row 2, column 'nodes': is '1,2': one name, and also a list" in refusal(typed)
    edit(typed / "Reserve.csv", "1,2", '"""1,2"""')
    scenario = load_scenario(typed)
    assert scenario.reserves[0].nodes == ("1,2",)
    for nodes in (["1", "2"], ["1, 2"]):
        changed = scenario.replace(reserves=[{"name": "spin", "requirement": 1, "nodes": nodes}])
        assert load_scenario(save_scenario(changed, typed / "again", overwrite=True)) == changed


def test_more_nodes_than_a_cell_holds(tmp_path):
    far = [f"{k:0200}" for k in range(170)]
    zone = {"name": "zone", "requirement": 1, "nodes": far}
    scenario = full_market().replace(nodes=[*full_market().nodes, *far], reserves=[zone, *full_market().reserves])
    assert load_scenario(save_scenario(scenario, tmp_path / "case.xlsx")) == scenario


@pytest.mark.parametrize(
    ("table", "old", "new", "cause"),
    [
        ("storage", ",0.9,", ",90,", "row 2, column 'charge_efficiency': is '90'. Write a share"),
        ("storage", ",60,", ",50%,", "row 2, column 'initial_energy': is '50%'. This is no share"),
        ("storage", ",charge_efficiency", ",efficiency", "Give `charge_efficiency` and `discharge_efficiency`"),
        ("storage", ",energy", ",energy (MW)", "cannot be converted. Give it in MWh"),
        ("storage", "true", "daily", "row 3, column 'cyclic': is 'daily'"),
        ("series", "0.88", "88", "row 4, column 'lake discharge_efficiency': is '88'. Write a share"),
        ("series", "9.5", "9.5%", "row 3, column 'spin requirement': is '9.5%'. This is no share"),
        ("links", "0.97", "103%", "row 2, column 'efficiency': is '103%'. Write a share"),
        ("reserves", ",4,", ",10%,", "row 3, column 'requirement': is '10%'. This is no share"),
        ("reserves", '"101,', '"souht,', "row 3, column 'nodes': has 'souht', which is not in `nodes`. Did you mean"),
        ("reserves", 'TX""', "TX", "List names with commas between them"),
        ("reserves", "nodes", "zone", "List the product's nodes under `nodes`"),
        ("reserves", "\r\nno,", "\r\nspin,,south,\r\nno,", "row 4, 'spin': requirement is missing"),
        ("reserve_offers", "gas,", "gaz,", "row 4, column 'provider': has 'gaz', which is not in `generators` or"),
        ("reserve_offers", "coal,spin", "coal,spun", "row 2, column 'product': has 'spun', which is not in `reserves`"),
        ("reserve_offers", "coal,no", "coal,spin", "row 3, column 'product': 'coal' offers 'spin' a second time"),
        ("reserve_offers", "cost", "price", "Name it `cost`"),
        ("reserve_offers", "12", "-12", "row 2: capacity is -12"),
        ("contingencies", "\r\nb", "\r\ndc", "row 3, column 'line': has 'dc', which is not in `lines`"),
        ("contingencies", "\r\nb", "\r\nspur", "'spur', whose loss splits the network"),
        ("scenario", "contingencies,", "contingencies,all", "and so is the table `contingencies`. Empty one"),
    ],
)
def test_a_bad_table_names_its_cause(folder, table, old, new, cause):
    edit(folder / f"{table}.csv", old, new)
    message = refusal(folder)
    assert cause in message and ("row " not in cause or f"{table}.csv" in message)


def test_what_looks_like_an_offer_or_a_total_is_not_passed_over(typed):
    write(typed / "generators.csv", "name;node;size;cost;reserves\n5;1;50;20;spin")
    edit(typed / "Reserve.csv", "Paris, TX", "Paris, TX\nTotal;7")
    write(typed / "# contingencies.csv", "set aside")
    with pytest.warns(MarketWarning) as caught:
        load_scenario(typed)
    total, offer = (str(warning.message) for warning in caught)
    assert "offered in the table `reserve_offers`" in offer and "'Total' is a reserve product" in total


def test_cells_formatted_as_percentages(tmp_path):
    def shares(workbook):
        for sheet, cell in (("links", "F2"), ("storage", "J2"), ("storage", "L2")):
            assert 0 < workbook[sheet][cell].value < 1
            workbook[sheet][cell].number_format = "0%"
        workbook["storage"]["C2"].number_format = '0" %"'

    def requirement(workbook):
        workbook["reserves"]["B3"] = 0.1
        workbook["reserves"]["B3"].number_format = "0.0%"

    book = edit_book(save_scenario(full_market(), tmp_path / "case.xlsx"), shares)
    assert load_scenario(book) == full_market()
    assert "sheet 'reserves', row 3, column 'requirement': is '10%'" in refusal(edit_book(book, requirement))
