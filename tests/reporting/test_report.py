import html
import json
import re
import shutil

import numpy as np
import pytest

import bineq_env as be
from bineq_env.reporting import operation, page, sections
from bineq_env.reporting.subjects import read_subject
from bineq_env.studies import frontier, worst_case
from tests.rules.shown import evening, secure
from tests.studies.samples import HERE, ONE_DAY, ROOT, SMALL

pytestmark = [
    pytest.mark.filterwarnings("ignore::bineq_env.errors.MarketWarning"),
    pytest.mark.filterwarnings("error:constrained_layout"),
]

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
BREAKOUT = '"><img src=//127.0.0.1:9/x>'
SECTIONS = [
    *("ranking", "differences", "welfare", "deviations", "who-pays", "prices"),
    *("commitment", "network", "frontier", "worst", "gaps"),
]


@pytest.fixture
def words(tmp_path, monkeypatch):
    """A report's text. The charts, which take most of the time, are drawn in the tests of whole pages."""
    for module in (sections, operation):
        monkeypatch.setattr(module, "chart", lambda *_: None)
    for name in sections.plots.__all__:
        monkeypatch.setattr(sections.plots, name, lambda *_, **__: None)

    def words(source, **options):
        content = be.report(source, tmp_path / "words.html", **options).read_text()
        return html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</t[dh]>", "|", content.partition("<body>")[2])))

    return words


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    """A study in which every kind of name is markup or a formula."""
    folder, text = tmp_path_factory.mktemp("odd"), json.dumps(be.load_scenario("six-node").to_dict())
    for old, new in {"six-node": SCRIPT, "g9": FORMULA, "g4": BREAKOUT, "n2": SCRIPT, "l4": BREAKOUT}.items():
        text = text.replace(f'"{old}"', json.dumps(new))
    (folder / "s.json").write_text(text)
    study = SMALL | {"name": f"</title>{SCRIPT}", "description": BREAKOUT, "scenarios": folder / "s.json", "seeds": 2}
    study["rules"] = [{"rule": "lost-opportunity", "name": SCRIPT}, {"rule": "make-whole", "name": FORMULA}]
    study["agents"] = {"agents": "best-response", "name": BREAKOUT}
    return be.stress(study, folder / "out", workers=1)


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        pytest.skip("no Chromium on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


def opened(browser, file):
    """The page in a tab, once it has drawn with no error and asked for nothing."""
    tab, events = browser.new_page(offline=True, viewport={"width": 400, "height": 800}), []
    for kind in ("console", "pageerror", "dialog"):
        tab.on(kind, lambda event: events.append(event))
    tab.on("request", lambda request: request.url.startswith("data:") or events.append(request.url))
    tab.goto(file.as_uri())
    assert events == [file.as_uri()]
    sizes = tab.evaluate("[...document.images].map(image => Math.min(image.naturalWidth, image.height))")
    assert len(sizes) == tab.locator("figure").count() >= 4 and min(sizes) > 50
    assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert tab.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    return tab


def test_a_study_draws_offline_and_names_stay_text(browser, odd):
    file = be.report(odd.folder)
    assert file == odd.folder / "report.html"
    tab = opened(browser, file)
    assert tab.evaluate("[...document.querySelectorAll('section')].map(section => section.id)") == SECTIONS
    assert tab.locator("script").count() == 0
    assert tab.title() == f"Stress study: </title>{SCRIPT}"
    assert tab.locator("#ranking td bdi").all_inner_texts() == [SCRIPT, FORMULA]
    assert BREAKOUT in tab.inner_text("#network table")


def test_a_simulation_draws_offline(browser, tmp_path):
    played = be.simulate("six-node", "make-whole", "best-response", days=3, carry_over=False)
    tab = opened(browser, be.report(played, tmp_path))
    assert tab.inner_text("h2") == "Under make-whole, generators leave the schedule in 11% of their days."
    assert "That welfare is 1,725 less than the operator announced." in tab.inner_text("#ranking")


def test_the_48_node_case_draws_offline(browser, tmp_path):
    if not (case := ROOT.parent / "shared/data/rts48/rts48-unfav-day1.json").exists():
        pytest.skip("the 48-node case is absent")
    tab = opened(browser, be.report(be.clear(case, "make-whole", time_limit=1, cores=1), tmp_path))
    assert "Of the 64 generators" in tab.inner_text("#commitment")


def test_a_clearing_from_a_file_or_an_object(tmp_path):
    outcome = be.clear("six-node", "make-whole")
    (tmp_path / "day.json").write_text(json.dumps(outcome.to_dict()))
    assert be.report(tmp_path / "day.json") == tmp_path / "day.html"
    assert be.report(outcome, tmp_path / "same.html").read_bytes() == (tmp_path / "day.html").read_bytes()


def test_a_clearing_in_words(words):
    text = words(be.clear("six-node", "make-whole"), frontier=frontier("six-node", weights=[0.5, 1]))
    for sentence in (
        "Under make-whole, a generator would rather ignore the schedule.",
        "Welfare is 3,100, and 460 is paid in compensation.",
        "g9 could gain 95 by deviating.",
        "costs 40 of welfare, or 0.8 for each 1 saved.",
        "The clearing is proven optimal",
    ):
        assert sentence in text
    assert "The compensation goes to g4, g3 and g9." in words(be.clear("six-node"))
    assert "Worst day found" in words(worst_case("six-node", "make-whole", units_out=["g1"]))


def compared(*rules):
    outcomes = [be.clear("six-node", rule).to_dict() for rule in rules]
    return {"format": 1, "kind": "comparison", "scenario": "six-node", "day": 1, "outcomes": outcomes}


def test_a_ranking_names_its_catches(words):
    text = words(compared("oneill", "uncompensated", "binary-equilibrium"))
    assert "uncompensated costs least, if generators obey." in text and "generators could gain 135" in text
    assert "binary-equilibrium costs least, 125 behind." in text
    assert "oneill also takes 1,620 from profitable generators." in text and "3|oneill|2,640|" in text
    assert "Prices fail to support the dispatch under convex-hull" in words(compared("convex-hull", "no-loss"))
    assert "no-loss and make-whole tie for the least cost." in words(compared("no-loss", "make-whole"))


def test_a_difference_within_the_gap_is_not_a_result(words):
    document = compared("binary-equilibrium", "lost-opportunity")
    assert "binary-equilibrium costs least." in words(document)
    document["outcomes"][1] |= {"status": "feasible", "bound": 2965 + 11}
    text = words(document)
    assert "binary-equilibrium and lost-opportunity are too close to call." in text
    assert "less than the solver gap of 11, so it is not a result" in text
    document["outcomes"][1]["bound"] = None
    assert "no bound" in words(document)


def test_failures_and_missing_runs_are_told(words, tmp_path):
    study = ONE_DAY | {
        "rules": [f"{HERE}:FailsInHighDemand", "oneill"],
        "shocks": [{"demand": 1.1}, "base"],
        "seeds": 2,
    }
    text = words(be.stress(study, tmp_path / "out", workers=1, progress=lambda progress: progress.done == 4))
    for part in ("1 task failed.", "stopped with 4 of 8 tasks to go", "leaves out 1 finished run", "<b>too much</b>"):
        assert part in text


def test_each_scenario_has_its_own_ranking(words, tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_SCENARIOS", 2)
    scenarios = ["six-node", "scarf", {"source": "six-node", "name": "again"}]
    text = words(be.stress(ONE_DAY | {"scenarios": scenarios}, tmp_path / "out", workers=1))
    assert text.count("The margin.") == 2 and "This market has one node" in text
    assert "again|lost-opportunity costs least on the one seed played.|2,965|" in text


def test_reading_in_parts_gives_the_means_of_the_whole(odd, monkeypatch):
    monkeypatch.setattr("bineq_env.studies.results._CHUNK", 25)
    (evidence,) = read_subject(odd).evidence
    keys = ["rule", "generator"]
    whole = odd.agents.groupby(keys).compensation.mean()
    assert evidence.earnings.set_index(keys).compensation.to_dict() == pytest.approx(whole.to_dict())
    shares = odd.congestion.groupby(["branch", "rule"]).share.sum() / 4
    assert evidence.congestion.stack()[shares.index].tolist() == pytest.approx(shares.tolist())
    spread = odd.days.groupby(["shock", "seed", "day"]).net_welfare.agg(np.ptp)
    shock, seed = odd.runs.groupby(["shock", "seed"]).net_welfare.agg(np.ptp).idxmax()
    assert [evidence.example_keys[key] for key in spread.index.names] == [shock, seed, spread[shock, seed].idxmax()]


def test_only_a_report_is_replaced(words, tmp_path):
    outcome, target = be.clear("six-node", "make-whole"), tmp_path / "words.html"
    target.write_text("mine")
    with pytest.raises(be.InputError, match="is not a report"):
        words(outcome)
    assert target.read_text() == "mine"
    assert words(outcome, overwrite=True) == words(outcome)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kind": "other"}, "holds nothing to report"),
        ({"format": 2}, "format is 2"),
        ({"rents": {}}, "the field 'generators' is missing"),
        ({"format": "1"}, "format is '1'.* Restore the file"),
        ({"welfare": "much"}, "welfare is 'much', and not a number"),
        ({"welfare": None}, "welfare is empty"),
        ({"generators": {}}, "a field is wrong"),
        ({"network": {"nodes": ["x", "y"]}}, "is missing"),
        ({"message": "no pure Nash equilibrium exists."}, "holds no outcome"),
    ],
)
def test_a_damaged_document(tmp_path, change, message):
    with pytest.raises(be.InputError, match=message):
        be.report(be.clear("six-node", "make-whole").to_dict() | change, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_clearing_s_reserves_and_storage(words):
    outcome = be.clear(evening(SCRIPT, BREAKOUT), "make-whole")
    text = words(outcome)
    assert "System cost is 2,100" in text and "Storage earns 200" in text and "paid 500 for reserves" in text
    assert f"{SCRIPT}|12.5|0|2.5|50|100|500|" in text and f"{BREAKOUT}|0|10|8|0|200|" in text
    broken = outcome.to_dict()
    del broken["storage"][BREAKOUT]["energy"]
    with pytest.raises(be.InputError, match="'energy' is missing"):
        words(broken)


def test_a_simulation_s_storage_and_missing_reserves(words):
    text = words(be.simulate(evening(), "make-whole", "follow"))
    assert "Storage earns 200 a day" in text and "MWh of reserve missing|" in text


def test_limits_after_an_outage_and_in_both_directions(words):
    text = words(be.clear(secure(), "make-whole"))
    assert "Only an outage would bring north there." in text and "north|south|\u221260|1|" in text
    assert "|none60 after an outage|" in text and "|0 to 20|" in text
