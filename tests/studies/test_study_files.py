"""Study files and shocks."""

import re

import pytest

import bineq_env as be
from bineq_env.studies import Study, bundled_studies
from bineq_env.studies.plan import Plan
from bineq_env.studies.shocks import Ranges, Shock
from bineq_env.studies.study import load_study
from tests.studies.samples import ONE_DAY


@pytest.mark.filterwarnings("ignore::bineq_env.errors.MarketWarning")
@pytest.mark.parametrize("name", bundled_studies())
def test_bundled_studies_are_valid(name):
    plan = Plan(*load_study(name))
    assert len({task.stem for task in plan.tasks()}) == plan.size > 100


def test_a_yaml_file_with_paths_from_its_folder(tmp_path, six_node):
    be.save_scenario(six_node.replace(name="mine"), tmp_path / "cases" / "a.json")
    (tmp_path / "trial.yaml").write_text(
        "scenarios: cases/a.json\n"
        "rules: {rule: binary-equilibrium, vary: {compensation_weight: [0.50, 1]}}\n"
        "agents: follow\nshocks: [base, {fuel: 1.10, units_out: [g1]}]\nseeds: [7]\n"
    )
    runs = be.stress(tmp_path / "trial.yaml", tmp_path / "out", workers=1).runs
    assert list(runs.shock.unique()) == ["base", "fuel 1.1, g1 out"]
    assert runs[["scenario", "rule", "seed", "welfare", "paid"]].values.tolist()[:2] == [
        ["mine", "binary-equilibrium (weight 0.50)", 7, 3100, 135],
        ["mine", "binary-equilibrium (weight 1)", 7, 3060, 85],
    ]


def test_a_path_out_of_the_folder_is_named_plainly_and_follows_links(tmp_path, six_node):
    (tmp_path / "real" / "out").mkdir(parents=True)
    (tmp_path / "real" / "out" / "study.yaml").write_text("scenarios: ../a.json\nrules: make-whole\n")
    with pytest.raises(be.InputError, match=re.escape(str(tmp_path / "real" / "a.json"))):
        Plan(*load_study(tmp_path / "real" / "out" / "study.yaml"))
    (tmp_path / "link").symlink_to(tmp_path / "real" / "out")
    be.save_scenario(six_node.replace(name="meant"), tmp_path / "real" / "a.json")
    be.save_scenario(six_node.replace(name="beside the link"), tmp_path / "a.json")
    assert list(Plan(*load_study(tmp_path / "link" / "study.yaml")).scenarios) == ["meant"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2, "new": 1}, "format is 2, and this release reads format 1"),
        ({"seed": 3}, "Did you mean 'seeds'?"),
        ({"seeds": 0}, "seeds is 0"),
        ({"seeds": [1, 1]}, "seeds has 1 2 times"),
        ({"seeds": 100_000, "shocks": [{"demand": k} for k in range(6)]}, "1,200,000 runs, above the limit"),
        ({"rules": []}, "rules is empty"),
        ({"rules": ["make-hole"]}, "rules[0]: There is no rule 'make-hole'. Did you mean 'make-whole'?"),
        ({"rules": ["oneill", "oneill"]}, "rules has 'oneill' 2 times"),
        ({"rules": {"rule": "oneill", "options": {"noise": 0.1}}}, "would give runs different days"),
        ({"rules": {"rule": "oneill", "vary": {"effort": [1, -1]}}}, "rules[0]: effort is -1"),
        ({"scenarios": ["six-node", "six-node"]}, "two scenarios are called 'six-node'"),
        ({"scenarios": "nowhere.json"}, "scenarios[0]: nowhere.json: there is no such file"),
        ({"agents": "g10=follow"}, "agents[0]: agents: there is no seat for the generator 'g10'"),
        ({"settlements": "later"}, "settlements[0].settlement is 'later'"),
        ({"settlements": "ex-post", "options": {"recommit": True}}, "`recommit` would override `settlements`"),
        ({"shocks": "storm"}, "Write `base` for no shock"),
        ({"shocks": {"demand": [1.2, 0.8]}}, "shocks[0].demand is [1.2, 0.8]"),
        ({"shocks": {"units_out": "g1"}}, "a list of names such as [g1, g2]"),
        ({"shocks": {"lines_out": ["l9"]}}, "shocks[0].lines_out names 'l9'"),
        ({"shocks": {"units_out": 10}}, "has only 9"),
        ({"options": {"dayz": 3}}, "Did you mean 'days'?"),
        ({"options": {"cores": 2}}, "set `workers`"),
        ({"warm_up": 1}, "leaves none of the 1 days"),
        ({"frontier": {"rule": "make-whole"}}, "has one point and no frontier"),
        ({"worst_case": {"lines_out": 99}}, "worst_case.lines_out is 99"),
    ],
)
def test_mistakes_are_refused_before_anything_is_written(tmp_path, change, message):
    with pytest.raises(be.InputError, match=re.escape(message)):
        be.stress(ONE_DAY | change, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_wind_shock_without_wind_warns():
    with pytest.warns(be.MarketWarning, match="has no renewables"):
        Plan(*load_study(ONE_DAY | {"shocks": {"wind": 0.5}}))


def test_shocks_move_the_cost_as_worked_out_by_hand():
    def unit(name, cost):
        return {"name": name, "node": "a", "blocks": [{"size": 100, "cost": cost}], "startup_cost": 50}

    market = be.Scenario(
        **{"name": "two", "periods": 1, "nodes": ["a", "b"], "generators": [unit("cheap", 10), unit("dear", 30)]},
        lines=[{"name": "ab", "from": "a", "to": "b", "susceptance": 100}],
        loads=[{"name": "town", "node": "a", "demand": 60}],
        renewables=[{"name": "wind", "node": "b", "available": 20}],
    )
    for shock, cost in [
        (Shock(), 50 + 40 * 10),
        (Shock(demand=1.5), 50 + 70 * 10),
        (Shock(wind=0.5), 50 + 50 * 10),
        (Shock(fuel=2), 100 + 40 * 20),
        (Shock(units_out=("cheap",)), 50 + 40 * 30),
        (Shock(lines_out=("ab",)), 50 + 60 * 10),
    ]:
        assert be.clear(shock.apply(market), "make-whole").production_cost == pytest.approx(cost), shock


def test_a_unit_that_is_out_pays_for_no_shut_down(six_node):
    row = be.clear(Shock(units_out=("g5",)).apply(six_node), "make-whole").generators.loc["g5"]
    assert (row.energy, row.cost, row.compensation) == (0, 0, 0)


def test_draws_cover_their_ranges(six_node):
    shocks = [Ranges(demand=(0.8, 1.2), fuel=2, units_out=2).draw(six_node, seed) for seed in range(200)]
    demands = [shock.demand for shock in shocks]
    assert 0.8 <= min(demands) < 0.82 and 1.18 < max(demands) <= 1.2
    assert {(shock.fuel, len(set(shock.units_out))) for shock in shocks} == {(2, 2)}
    assert len({name for shock in shocks for name in shock.units_out}) == 9


@pytest.mark.parametrize(
    ("entry", "title", "rule"),
    [
        ({"rule": {"prices": "relaxed", "payments": "losses"}}, "relaxed", "relaxed"),
        ({"name": "mine", "prices": "aic", "payments": "none"}, "mine", "prices=aic,payments=none"),
        ({"rule": {"name": "mine", "preset": "no-loss"}}, "mine", "no-loss"),
        ({"rule": "make-whole", "lookahead": 4}, "make-whole,lookahead=4", "make-whole,lookahead=4"),
    ],
)
def test_a_rule_from_parts(entry, title, rule):
    study = Study.from_dict({"scenarios": "six-node", "rules": [entry]}, "s.yaml")
    assert (study.rules[0].variants()[0][0], study.rules[0].rule) == (title, rule)
    assert Study.from_dict(study.to_dict(), "again") == study


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"rule": {"prices": "hull"}}, "prices is 'hull'"),
        ({"rule": {"price": "aic"}}, "prices"),
        ({"commitment": "joint", "payments": "vcg"}, "cannot be joint"),
    ],
)
def test_wrong_parts_are_refused_by_place(entry, message):
    with pytest.raises(be.InputError, match=rf"s\.yaml.*rules\[1\].*{message}"):
        Study.from_dict({"scenarios": "six-node", "rules": ["oneill", entry]}, "s.yaml")
