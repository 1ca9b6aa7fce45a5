import html
import json
import re
import shutil
from typing import get_args

import numpy as np
import pytest
import yaml

import bineq_env as be
from bineq_env.reporting import comparison, operation, page, sections
from bineq_env.reporting.advice import untried
from bineq_env.reporting.rule_words import PAYMENTS, PRICES
from bineq_env.reporting.setup import Setup
from bineq_env.reporting.subjects import read_subject
from bineq_env.rules.parts import RuleParts
from bineq_env.studies import Study, frontier, worst_case
from tests.rules.shown import evening, secure
from tests.studies.samples import HERE, ONE_DAY, ROOT, SMALL

pytestmark = [
    pytest.mark.filterwarnings("ignore::bineq_env.errors.MarketWarning"),
    pytest.mark.filterwarnings("error:constrained_layout"),
]

SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"
BREAKOUT = '"><img src=//127.0.0.1:9/x>'
SECTIONS = [
    *("question", "assumptions", "rules", "ranking", "causes", "robustness", "untried"),
    *("differences", "welfare", "deviations", "who-pays", "prices"),
    *("commitment", "network", "frontier", "worst", "gaps"),
]


@pytest.fixture
def words(tmp_path, monkeypatch):
    """A report's text. The charts, which take most of the time, are drawn in the tests of whole pages."""
    for module in (sections, operation, comparison):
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
    assert "Of the rules not set aside, binary-equilibrium costs least." in text
    assert "uncompensated shows 125 less cost than binary-equilibrium, but nobody may react here." in text
    assert "It leaves generators 135 to gain" in text
    assert "oneill also takes 1,620 from generators." in text and "oneill|2,640|" in text
    text = words(compared("convex-hull", "no-loss"))
    assert "Prices fail to support the dispatch under convex-hull" in text
    # The paper's figure for all parties is 22.071, of which 12.857 is paid to generators.
    assert "In short: convex-hull costs least." in text and "other than generators forgo 9.21" in text
    assert "if generators obey" in words(compared("make-whole", "oneill"))
    assert "no-loss and make-whole tie for the least cost." in words(compared("no-loss", "make-whole"))


def test_a_difference_within_the_gap_is_not_a_result(words):
    document = compared("binary-equilibrium", "lost-opportunity")
    assert "binary-equilibrium costs least." in words(document)
    document["outcomes"][1] |= {"status": "feasible", "bound": 2965 + 11}
    text = words(document)
    assert "binary-equilibrium and lost-opportunity are too close to call." in text
    assert "within the solver gap of 11, so it is not a result" in text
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
    assert "again|lost-opportunity costs least on the one seed played." in text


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


def test_a_shortage_is_named_with_the_assumptions_behind_it(words, tmp_path):
    """`peak` loses its start-up cost unless compensated, and then stays off. Its 20 MW are shed, or `spare` starts."""
    units = [("base", 80, 10, 0), ("peak", 50, 30, 100), ("spare", 50, 40, 300)]
    plants = [
        {"name": name, "node": "n", "blocks": [{"size": size, "cost": cost}], "startup_cost": start}
        for name, size, cost, start in units
    ]
    market = {"name": "town", "periods": 1, "nodes": ["n"], "generators": plants, "price_cap": 2000}
    market["loads"] = [{"name": "homes", "node": "n", "demand": 100}]
    (tmp_path / "town.json").write_text(json.dumps(market))
    study = {"scenarios": tmp_path / "town.json", "rules": ["make-whole", "uncompensated"]}
    text = words(be.stress(study, tmp_path / "a", workers=1))
    for part in (
        "Price cap2,000 per MWh",
        "The operator may not recommit",
        "would pay them best if the announced prices held",
        "A unit's loss over the day is refunded.",
        "System cost plus compensation is 1,600 a day under make-whole.",
        "uncompensated costs 39,200 a day more than the leader, and the largest part is load shed: 40,000, for 20 MWh",
        "Here the operator may not start a unit in place of one that stays off.",
        "recommit: true",
        "uncompensated|\u2212700|+40,000|\u2212100|+39,200|",  # production cost, load shed, compensation
        "make-whole|1,600|1,500|100|3,100|0|0|leader|",  # the bill is 100 MWh at 30, and the refund
    ):
        assert part in text
    text = words(
        be.stress(study | {"options": {"settlement": "two-settlement", "recommit": True}}, tmp_path / "b", workers=1)
    )
    assert "The operator may recommit" in text and "shortage" not in text and "recommit: true" not in text


def test_a_rule_is_described_from_its_parts(words, tmp_path):
    mine = {"name": "mine", "rule": {"prices": "convex-hull", "payments": "losses", "mitigation": True}}
    joint = {"rule": "binary-equilibrium", "options": {"compensation_weight": 0.5, "budget": 200}}
    text = words(be.stress(ONE_DAY | {"rules": [mine, joint]}, tmp_path / "out", workers=1))
    assert (
        f"mine|The schedule minimises system cost as offered. {PRICES['convex-hull']} {PAYMENTS['losses']} An offer far"
        in text
    )
    assert "system cost plus 0.5 \u00d7 compensation" in text and "may not exceed 200 a day" in text
    for field, told in (("prices", PRICES), ("payments", PAYMENTS)):
        assert set(get_args(RuleParts.model_fields[field].annotation)) == told.keys()


def test_each_suggestion_can_be_followed_and_is_then_dropped():
    def suggested(study):
        found = Study.from_dict(study, "study")
        be.parallel_env("six-node", "make-whole", **found.options)
        return untried(Setup.of_study(found, {"six-node": {"options": found.options}}))

    seen = set()
    for study in (ONE_DAY, ONE_DAY | {"agents": "best-response"}):
        for what, _, line in suggested(study):
            assert what not in [row[0] for row in suggested(study | yaml.safe_load(line))]
            seen.add(what)
    assert len(seen) == 9


def test_results_of_an_earlier_release_say_what_they_lack(words, tmp_path):
    text = words(shutil.copytree(ROOT / "tests/stored/format-1/results", tmp_path / "old"))
    assert "stored without system cost, the consumers' bill and production cost" in text
    assert "These results do not record it" in text and "make-whole|+1,685|+375|+2,060|" in text


def test_real_time_is_among_the_assumptions(words):
    text = words(be.simulate(evening(), "make-whole", "follow", forecast_error=0.02, outage_rate=0.1))
    assert "differs from the forecast by 2%" in text and "fails without warning on 10% of its days" in text
    assert "Forecasts are exact" not in text and "than the operator announced" not in text
