import re
import subprocess
import sys
from pathlib import Path

import pytest

from bineq_env.data.components import Block, ReserveOffer, StartupTier
from bineq_env.data.scenario import COMPONENTS, Scenario
from bineq_env.errors import MarketWarning
from bineq_env.formats import bundled_scenarios, load_scenario, save_scenario
from tests.formats.samples import MARKET, MATPOWER, market, refusal, write

MANUAL = Path(__file__).parents[2] / "docs" / "formats.md"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_bundled_names_and_scenarios_pass():
    assert {"scarf", "six-node"} <= set(bundled_scenarios())
    scenario = load_scenario("six-node")
    assert len(scenario.generators) == 9
    assert load_scenario(scenario) is scenario


def test_a_folder_with_a_bundled_name_is_not_passed_over_in_silence():
    save_scenario(market(), "scarf")
    with pytest.warns(MarketWarning, match=r"write \./scarf"):
        assert load_scenario("scarf").name == "scarf"
    assert load_scenario("./scarf") == load_scenario(Path("scarf")) == market()


def test_a_question_mark_may_be_part_of_a_name():
    write(Path("why?.m"), MATPOWER)
    assert not load_scenario("why?.m").generators[0].must_run
    assert load_scenario("why?.m?all_on=yes").generators[0].must_run


def test_a_saved_scenario_still_warns_of_what_it_lacks():
    with pytest.warns(MarketWarning, match="leaves out: reserves"):
        load_scenario(save_scenario(market().replace(omitted=["reserves"]), "a.json"))


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        ("sixnode", {}, "Did you mean 'six-node'?"),
        ("cse.m", {}, "Did you mean 'case.m'?"),
        ("", {}, "is not a file"),
        ("x" * 5000, {}, "cannot be read"),
        ("a\0b", {}, "is not a file"),
        (".", {}, "this folder has neither"),
        (MARKET, {}, "Scenario.from_dict"),
        (market(), {"days": 2}, "applies to files"),
        ("six-node?days=2", {}, "`days` does not apply"),
        ("case.m?start=2020-01-01", {}, "`start` does not apply to a MATPOWER case"),
        ("case.m?block=3", {}, "Did you mean 'blocks'?"),
        ("case.m?blocks=0", {}, "at least 1"),
        ("case.m?blocks", {}, "is not an option such as"),
        ("case.m?blocks=2&blocks=3", {}, "given twice"),
        ("case.m?blocks=2", {"blocks": 3}, "given twice"),
        ("case.m?encoding=klingon", {}, "Name a text encoding"),
        ("case.m?encoding=hex", {}, "Name a text encoding"),
        ("case.m?profile=absent.csv", {}, "absent.csv: there is no such file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_source_names_its_cause(source, options, cause):
    write(Path("case.m"), MATPOWER)
    assert cause in refusal(source, **options)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.xls", b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as .xlsx"),
        ("a.mat", b"MATLAB 5.0 MAT-file", "savecase"),
        ("a.xlsx", b"name,node", "is not an xlsx workbook"),
        ("loads.csv", b"name,node", "Give the folder"),
        ("a.txt", b"Dear reader", "holds no scenario"),
    ],
)
def test_another_kind_of_file_is_recognised(name, content, cause):
    assert cause in refusal(write(Path(name), content))


def test_reading_json_imports_no_heavy_library():
    code = (
        "import sys; from bineq_env.formats import load_scenario; load_scenario('scarf');"
        "print({'yaml', 'openpyxl', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def documented(heading):
    section = MANUAL.read_text("utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    return [tuple(cells) for cells in re.findall(r"^\| `(\w+)` \| (.*?) \| (.*?) \|", section, re.MULTILINE)]


@pytest.mark.parametrize("record", [Scenario, *COMPONENTS.values(), Block, StartupTier, ReserveOffer])
def test_the_manual_lists_every_field_with_its_default_and_meaning(record):
    def default(field):
        if field.is_required():
            return "required"
        if field.default in (None, (), "", {}):
            return "none"
        return str(field.default).lower().removesuffix(".0")

    fields = record.model_fields.items()
    assert documented(record.__name__) == [(f.alias or name, default(f), f.description) for name, f in fields]
