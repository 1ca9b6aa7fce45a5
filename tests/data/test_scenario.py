import copy
import pickle

import numpy as np
import pytest

from bineq_env.data.components import Block, Generator, Load
from bineq_env.data.scenario import MAX_COMPONENTS, Scenario
from bineq_env.errors import InputError
from tests.formats.samples import MARKET, market

ABSENT = object()


def changed(path, value):
    data = copy.deepcopy(MARKET)
    *parents, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    owner = data
    for step in parents:
        owner = owner[step]
    if value is ABSENT:
        del owner[last]
    else:
        owner[last] = value
    return data


@pytest.mark.parametrize(
    ("path", "value", "place", "remedy"),
    [
        ("colour", "red", "colour is not a known field", "Use one of: format, name"),
        ("generators.0.min_ouput", 5, "generators['coal'].min_ouput", "Did you mean 'min_output'?"),
        ("generators.0.blocks.1.Cost", 5, "generators['coal'].blocks[1].Cost", "Did you mean 'cost'?"),
        ("lines.0.form", "101", "lines['a'].form", "Did you mean 'from'?"),
        ("periods", ABSENT, "periods is missing", "Add it."),
        ("loads.0.node", "suoth", "loads['town'].node is 'suoth'", "Did you mean 'south'?"),
        ("lines.1.to", "mars", "lines['b'].to is 'mars'", "Use one of: Zürich, 101, south."),
        ("lines.1.to", "101", "lines['b'] starts and ends at '101'", "Change `from` or `to`."),
        ("generators.1.name", "coal", "generators has the name 'coal' 2 times", "its own name"),
        ("nodes", ["Zürich", "101", "south", 101], "nodes has the name '101' 2 times", "its own name"),
        ("generators.0.name", " ", "name is empty", "Give it a name."),
        ("generators.0.name", True, "generators[0].name is True", "in quotes"),
        ("generators.0.blocks.0.cost", float("nan"), "generators['coal'].blocks[0].cost is nan", "finite number"),
        ("loads.0.demand.2", float("inf"), "loads['town'].demand entry 3 is inf", "finite number"),
        ("price_cap", 10**400, "price_cap is inf", "finite number"),
        ("price_cap", True, "price_cap is True", "Write a number."),
        ("price_cap", "3000 EUR", "price_cap is '3000 EUR'", "no unit"),
        ("loads.0.demand", [1, 2, 3], "loads['town'].demand has 3 values", "or 4 (2 periods x 2 days)"),
        ("loads.0.demand", -4, "loads['town'].demand has the value -4", "use `injections`"),
        ("generators.0.blocks.1.cost", 3, "generators['coal'] has falling costs", "Order the blocks"),
        ("generators.1.min_output", 51, "generators['gas'] has min_output 51 above its capacity 50", "Lower"),
        ("generators.1.blocks", [], "generators['gas'].blocks is empty", "Add at least one"),
        ("generators.1.blocks.0.size", 0, "generators['gas'] has no capacity", "above 0"),
        ("generators.0.min_up", 1.5, "generators['coal'].min_up is 1.5", "whole number"),
        ("generators.0.min_down", 0, "generators['coal'].min_down is 0", "at least 1"),
        ("generators.0.initially_on", "maybe", "generators['coal'].initially_on is 'maybe'", "true or false"),
        ("generators.0.startup_tiers.1.time_off", 2, "`startup_tiers` out of order", "Make `time_off` rise"),
        ("generators.0.startup_ramp", 10, "has startup_ramp 10 below min_output 30", "Raise it."),
        ("generators.0.initial_output", 101, "has initial_output 101", "between min_output 30"),
        ("generators.1.initial_output", 5, "has initial_output 5 but is off", "Set `initially_on`"),
        ("renewables.0.must_take", 5, "renewables['wind'].must_take is above", "Lower it."),
        ("lines.0.susceptance", 0, "lines['a'].susceptance is 0", "remove the line"),
        ("links.0.min_flow", 30, "links['dc'] has no possible flow", "Raise `capacity`"),
        ("price_floor", 3000, "price_floor 3000 is not below price_cap 3000", "Lower it."),
        ("generators", {"coal": {}}, "generators is a table", "Write a list."),
        ("periods", 8760, "periods: 8,760 is above the limit", "into `days`"),
        ("days", 10**8, "components x periods x days", "Cut `days`"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_fault_is_reported_with_its_file_place_and_remedy(path, value, place, remedy):
    with pytest.raises(InputError) as error:
        Scenario.from_dict(changed(path, value), "case.json")
    message = str(error.value)
    assert message.startswith("case.json:")
    assert place in message
    assert remedy in message


def test_a_later_format_is_the_only_complaint():
    with pytest.raises(InputError, match=r"^new: format is 2, and this release reads format 1. Upgrade bineq.$"):
        Scenario.from_dict({"format": 2, "storage": []}, "new")


def test_many_faults_are_listed_together_but_not_without_end():
    with pytest.raises(InputError) as error:
        Scenario.from_dict(changed("loads", [{"name": k, "node": "south"} for k in range(50)]))
    lines = str(error.value).splitlines()
    assert len(lines) == 12
    assert lines[3] == "  - loads['2'].demand is missing. Add it."


def test_a_huge_list_is_refused_before_its_entries_are_read():
    with pytest.raises(InputError, match=r"^Scenario: loads: 100,001 is above the limit"):
        Scenario.from_dict(changed("loads", [{}] * (MAX_COMPONENTS + 1)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("generators.1.node", 101),
        ("generators.1.node", 101.0),
        ("generators.0.node", " Zu\u0308rich\u00a0"),
        ("generators.0.initially_on", "Yes"),
        ("generators.0.initially_on", "WAHR"),
        ("generators.1.must_run", "no"),
        ("generators.1.must_run", np.False_),
        ("generators.0.min_up", 3.0),
        ("price_cap", "3e3"),
        ("loads.0.demand", np.array([70, 95.25, 1080.5, 60])),
    ],
)
def test_other_spellings_give_the_same_scenario(path, value):
    assert Scenario.from_dict(changed(path, value)) == market()


def test_objects_built_in_python_are_checked_like_files():
    unit = Generator(name="g", node="n", blocks=[Block(size=10, cost=2)])
    scenario = Scenario(name="s", periods=1, nodes=["n"], generators=[unit], loads=[Load(name="d", node="n", demand=4)])
    assert scenario.to_dict()["generators"] == [{"name": "g", "node": "n", "blocks": [{"size": 10, "cost": 2}]}]
    with pytest.raises(InputError, match="min_output 11 above its capacity 10"):
        unit.replace(min_output=11)
    with pytest.raises(InputError, match="not in `nodes`"):
        scenario.replace(nodes=["m"])


def test_a_scenario_survives_plain_data_and_pickling():
    assert market().to_dict() == MARKET
    assert pickle.loads(pickle.dumps(market())) == market()
