import json

import pytest
import yaml

from bineq_env.errors import InputError, MarketWarning
from bineq_env.formats import load_scenario, save_scenario
from bineq_env.formats.documents import read_document
from tests.formats.samples import MARKET, edit, market, refusal, write

RESAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "code fence": lambda text: f"```text\n{text}```\n",
    "decomposed accents": lambda text: text.replace("ü", "u\u0308", 1),
}


@pytest.fixture(params=["json", "yaml", "toml"])
def saved(request, tmp_path):
    return save_scenario(market(), tmp_path / f"case.{request.param}")


@pytest.mark.parametrize("change", RESAVED)
def test_files_as_editors_save_them(saved, change):
    assert load_scenario(write(saved, RESAVED[change](saved.read_text("utf-8")))) == market()


@pytest.mark.parametrize("name", ["case", "case.txt"])
def test_the_syntax_is_found_without_a_suffix(saved, name):
    assert load_scenario(saved.rename(saved.with_name(name))) == market()


def test_western_windows_text_is_read_and_the_guess_is_stated(saved):
    write(saved, saved.read_text("utf-8").encode("cp1252"))
    with pytest.warns(MarketWarning, match="cp1252, which gives 'Vallée'"):
        assert load_scenario(saved) == market()


@pytest.mark.parametrize(
    ("name", "page"), [("Москва", "cp1251"), ("华北电网", "gbk"), ("表示", "cp932"), ("서울", "cp949")]
)
def test_other_code_pages_are_never_guessed(tmp_path, name, page):
    text = json.dumps(MARKET | {"name": name}, ensure_ascii=False).replace("Zürich", "north")
    path = write(tmp_path / "case.json", text.encode(page))
    assert f"{name!r} in {page}" in refusal(path)
    assert load_scenario(f"{path}?encoding={page}").name == name


def test_mixed_encodings_are_refused_by_line(saved):
    write(saved, saved.read_bytes().replace("é".encode(), b"\xe9"))
    assert "encodings are mixed" in refusal(saved)


def test_json_may_have_comments_and_last_commas(tmp_path):
    path = write(tmp_path / "a.json", '// note\n{"url": "http://x/*y*/,]", /* two\nlines */ "list": [1, 2,],}')
    assert read_document(path) == {"url": "http://x/*y*/,]", "list": [1, 2]}


def test_yaml_scalars_mean_what_they_look_like(tmp_path):
    path = write(tmp_path / "a.yaml", "[no, on, 12:30, 2020-07-06, 010, 1e3, 1.50, TRUE, ~, '5', !!str 6]")
    assert read_document(path) == ["no", "on", "12:30", "2020-07-06", 10, 1000.0, 1.5, True, None, "5", "6"]


def test_yaml_names_keep_their_spelling(tmp_path):
    text = """
        name: 2020-07-06
        periods: 01
        nodes: [NO, 007, 7, 1.10, 1.1]
        loads: []
        generators:
          - &unit {name: a, node: NO, blocks: [{size: 1e2, cost: 2.50}], initially_on: yes}
          - {<<: *unit, name: b, node: 1.10}
    """
    scenario = load_scenario(write(tmp_path / "a.yml", text))
    assert scenario.nodes == ("NO", "007", "7", "1.10", "1.1")
    assert scenario.generators[1] == scenario.generators[0].replace(name="b", node="1.10")
    assert (scenario.generators[1].capacity, scenario.generators[1].initially_on) == (100, True)


def test_yaml_from_another_writer(tmp_path):
    assert load_scenario(write(tmp_path / "a.yaml", yaml.safe_dump(MARKET, explicit_start=True))) == market()


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(25))


@pytest.mark.parametrize(
    ("suffix", "text", "cause"),
    [
        ("json", '{"a": [{"name": "g1", "x": 1, "x": 2}]}', "'x' appears twice in the entry named 'g1'"),
        ("yaml", "a: 1\nb: 2\na: 3", "line 3: cannot be read as YAML: the key 'a' appears twice"),
        ("toml", "a = 1\na = 2\n", "line 2: cannot be read as TOML: a key appears twice"),
        ("json", '{"a": [{"name": "g1", "x": [1, NaN]}]}', "a['g1'].x[1] is nan"),
        ("json", '{"a": 1e999}', "a is inf"),
        ("yaml", "a: -.inf", "a is -inf"),
        ("toml", "a = nan", "a is nan"),
        ("json", '{"a": 1\n "b": 2}', "line 2: cannot be read as JSON: Expecting ','"),
        ("json", '{"a": [1, 2', "ends too early"),
        ("json", "{\u201ca\u201d: 1}", "curly quotes"),
        ("yaml", "a:\n\t- 1", "indented with a tab"),
        ("yaml", "a: 1\n---\na: 2", "a second document"),
        ("yaml", "a: !!python/object/apply:os.getcwd []", "is not plain data"),
        ("yaml", "a: &a [*a]", "no finished anchor"),
        ("yaml", BOMB, "aliases expand past the limit"),
        ("json", "[" * 100_000, "nested deeper"),
        ("json", "[" * 40 + "]" * 40, "nested deeper"),
        ("yaml", "[" * 100_000, "nest"),
        ("yaml", "- " * 100_000, "nested deeper"),
        ("toml", "a = " + "[" * 100_000, "nested deeper"),
        ("toml", "a." * 100_000 + "a = 1", "nested deeper"),
        ("json", "1" * 5000, "thousands of digits"),
        ("json", " \n", "is empty"),
        ("json", b"\x89PNG\r\n\x1a\n\0\0\0", "not a text file"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_document_names_its_cause(tmp_path, suffix, text, cause):
    with pytest.raises(InputError) as error:
        read_document(write(tmp_path / f"bad.{suffix}", text))
    assert f"bad.{suffix}" in str(error.value)
    assert cause in str(error.value)


def test_an_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(2**28)
    assert "above the limit of 128 MB" in refusal(tmp_path / "huge.json")


def test_a_fault_in_the_scenario_names_the_file(saved):
    message = refusal(edit(saved, "min_up", "minup"))
    assert message == f"{saved}: generators['coal'].minup is not a known field. Did you mean 'min_up'?"
