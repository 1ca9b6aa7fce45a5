import copy
import gzip
import json
from pathlib import Path

import numpy as np
import pytest

import bineq_env as be
from bineq_env.errors import InputError
from tests.formats.samples import load_quietly, refusal, write

PUBLISHED = Path(__file__).parents[3] / "shared" / "data" / "unitcommitment-jl"
MW, COST = "Production cost curve (MW)", "Production cost curve ($)"
OFF = {"Initial status (h)": -5, "Initial power (MW)": 0}

# `base` gives 20 to 100 MW at 10 each, and `peak` 0 to 50 MW at 40 each and 7 for each step on.
INSTANCE = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 3},
    "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": [60, 90, 70]}},
    "Generators": {
        "base": {"Bus": "a", MW: [20, 100], COST: [200, 1000], "Initial status (h)": 4, "Initial power (MW)": 50},
        "peak": {"Bus": "b", "Type": "Thermal", MW: [0, 50], COST: [7, 2007], **OFF},
    },
    "Transmission lines": {
        name: {"Source bus": "a", "Target bus": "b", "Reactance (ohms)": 0.1, "Susceptance (S)": 10} for name in "xy"
    },
}
PLAIN = 10 * 220
BATTERY = {
    "Bus": "b",
    "Maximum level (MWh)": 50,
    "Charge cost ($/MW)": 1,
    "Discharge cost ($/MW)": 2,
    "Maximum charge rate (MW)": 0,
    "Maximum discharge rate (MW)": 30,
    "Initial level (MWh)": 20,
}
SPINNING = {"Type": "Spinning", "Amount (MW)": 25}
HALF_HOURS = {"Parameters": {"Time horizon (h)": None, "Time horizon (min)": 90, "Time step (min)": 30}}


def merged(data, changes):
    if not (isinstance(data, dict) and isinstance(changes, dict)):
        return copy.deepcopy(changes)
    return data | {key: merged(data.get(key), value) for key, value in changes.items()}


def base(**fields):
    return {"Generators": {"base": fields}}


def peak(**fields):
    return {"Generators": {"peak": fields}}


def lines(**fields):
    return {"Transmission lines": {"x": fields, "y": fields}}


def battery(**fields):
    return {"Storage units": {"cell": BATTERY | fields}}


@pytest.fixture
def case(tmp_path):
    def written(*changes):
        data = INSTANCE
        for change in changes:
            data = merged(data, change)
        return write(tmp_path / "case.json", data)

    return written


def objective(scenario):
    """UnitCommitment.jl's, which subtracts the revenue of price-sensitive loads."""
    sensitive = [load for load in scenario.loads if not load.name.startswith("load-")]
    revenue = sum((np.multiply(load.demand, load.value) * np.ones(scenario.periods)).sum() for load in sensitive)
    return be.clear(scenario, rule="make-whole").system_cost - revenue * scenario.period_hours


ELIGIBLE = {"Generators": {name: {"Reserve eligibility": ["r"]} for name in ("base", "peak")}}
SUN = {"Type": "Profiled", "Bus": "b", "Maximum power (MW)": 10, "Minimum power (MW)": [0, 0, 4]}
RIVER = {"Bus": "b", MW: [[1, 2, 3], [5, 2, 3]], COST: [0, 0], "Must run?": True, **OFF}
BY_HAND = {
    "plain": ([], PLAIN),
    "costs are per step": ([HALF_HOURS], PLAIN),
    "an hour's minimum is two half hours": ([HALF_HOURS, base(**{MW: [20, 80], COST: [200, 800]})], PLAIN + 314),
    "shedding": ([{"Buses": {"b": {"Load (MW)": [60, 160, 70]}}}], 2300 + 2007 + 10 * 1000),
    "a penalty by step": ([{"Parameters": {"Power balance penalty ($/MW)": [500, 500, 9]}}], 1500 + 70 * 9),
    "a negative load": ([{"Buses": {"a": {"Load (MW)": [-5, 0, 2]}}}], PLAIN - 30),
    "no lines is one node": ([{"Transmission lines": None}], PLAIN),
    "reserves": ([{"Reserves": {"r": SPINNING}}, ELIGIBLE], PLAIN + 7),
    "none is eligible unless named": ([{"Reserves": {"r": SPINNING | {"Shortfall penalty ($/MW)": 2}}}], PLAIN + 150),
    "all are eligible in the old form": ([{"Reserves": {"Spinning (MW)": 25}}], PLAIN + 7),
    "a hard reserve from one unit": (
        [{"Reserves": {"Spinning (MW)": 25}}, peak(**{"Provides spinning reserves?": False})],
        PLAIN + 7 + 15 * 30,
    ),
    "a profiled cost by step": ([{"Generators": {"sun": SUN | {"Cost ($/MW)": [1, 12, 15]}}}], PLAIN - 90 + 4 * 5),
    "a profile written as thermal": ([{"Generators": {"river": RIVER}}], PLAIN - 100),
    "a maximum by step": ([base(**{MW: [20, [100, 80, 100]], COST: [200, [1000, 800, 1000]]})], PLAIN + 307),
    "price-sensitive": (
        [{"Price-sensitive loads": {"p": {"Bus": "b", "Revenue ($/MW)": [30, 30, 5], "Demand (MW)": 15}}}],
        PLAIN - 20 * 25,
    ),
    "revenue above the penalty": (
        [{"Price-sensitive loads": {"p": {"Bus": "b", "Revenue ($/MW)": 3000, "Demand (MW)": [200, 0, 0]}}}],
        1600 + 3007 + 60 * 1000 - 150 * 3000,
    ),
    "storage loses from its initial level": ([battery(**{"Loss factor": 0.5})], PLAIN - 10 * 8),
    "and per step": ([battery(**{"Loss factor": 0.5}), HALF_HOURS], PLAIN - 20 * 8),
    "a last level": ([battery(**{"Last period minimum level (MWh)": 15})], PLAIN - 5 * 8),
    "on in one step": ([peak(**{"Commitment status": [False, None, True]})], PLAIN + 7),
    "fixed in all": ([peak(**{"Commitment status": [True, False, True], "Startup costs ($)": [3]})], PLAIN + 20),
    "ramps": ([base(**{"Ramp up limit (MW)": 20})], PLAIN + 307),
    "no emergency limit": (
        [lines(**{"Normal flow limit (MW)": 45}), {"Contingencies": {"c": {"Affected lines": ["x"]}}}],
        PLAIN,
    ),
    "an emergency limit": (
        [lines(**{"Emergency flow limit (MW)": 80}), {"Contingencies": {"c": {"Affected lines": ["x"]}}}],
        PLAIN + 307,
    ),
}


@pytest.mark.parametrize("name", BY_HAND)
def test_objectives_calculated_by_hand(case, name):
    changes, expected = BY_HAND[name]
    assert objective(load_quietly(case(*changes))) == pytest.approx(expected)


def test_a_unit_in_half_hours(case):
    times = {"Minimum uptime (h)": 2, "Minimum downtime (h)": 1.2, "Startup delays (h)": [1, 4]}
    limits = {"Startup costs ($)": [5, 8], "Ramp up limit (MW)": 30, "Shutdown limit (MW)": 45}
    scenario = load_quietly(case(HALF_HOURS, base(**times, **limits)))
    unit = scenario.generators[0]
    assert (unit.min_up, unit.min_down, unit.initial_periods, unit.startup_tiers[0].time_off) == (4, 3, 8, 8)
    assert (unit.ramp_up, unit.ramp_down, unit.startup_ramp, unit.shutdown_ramp) == (30, None, 50, 45)
    assert (unit.blocks[0].cost, unit.startup_cost, scenario.price_cap, scenario.omitted) == (20, 5, 2000, ())


def test_gzip_changes_nothing(case, tmp_path):
    packed = write(tmp_path / "case.json.gz", gzip.compress(json.dumps(INSTANCE).encode()))
    assert load_quietly(packed) == load_quietly(case())


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ([{"Reserves": {"f": SPINNING | {"Type": "flexiramp"}}}], "not spinning (`f`)"),
        ([{"Reserves": {"r": SPINNING}}, ELIGIBLE, base(**{"Shutdown limit (MW)": 30})], "before a stop (`base`)"),
        ([peak(**{"Ramp up limit (MW)": 9})], "a start in the first step (`peak`)"),
        (
            [base(**{"Maximum daily starts": 2, "Maximum daily energy (MWh)": None})],
            "(`Generators.Maximum daily starts`)",
        ),
        ([{"Interfaces": {"i": {}}}], "(`Interfaces`)"),
        ([base(**{MW: [20, 60, 100], COST: [200, 900, 1000]})], "falling marginal costs"),
        ([base(**{"Startup costs ($)": [1, 2], "Startup delays (h)": [2, 3]})], "shorter than the first delay"),
        ([lines(**{"Normal flow limit (MW)": 45})], "limits are hard (`x`, `y`)"),
        ([{"Contingencies": {"c": {"Affected lines": ["x", "y"]}}}], "but its first (`c`)"),
        ([{"Contingencies": {"c": {"Affected generators": ["base"]}}}], "loss of generators"),
        ([battery(**{"Minimum discharge rate (MW)": 1})], "minimum charge and discharge rates (`cell`)"),
        ([battery(**{"Allow simultaneous charging and discharging": [True, False, True]})], "at once (`cell`)"),
        ([battery(**{"Loss factor": [0, 0.1, 0]})], "whose mean is used"),
    ],
)
def test_what_the_model_lacks_is_named(case, changes, note):
    (omitted,) = load_quietly(case(*changes)).omitted
    assert note in omitted


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Parameters": {"Version": "0.6"}}, "Parameters: `Version` is '0.6'"),
        ({"Parameters": {"Time step (min)": 7}}, "divisor of 60"),
        ({"Parameters": {"Time (h)": 4}}, "disagree"),
        ({"Parameters": {"Time horizon (h)": 2}}, "Buses.b: `Load (MW)` has 3 values"),
        ({"Storage unit": {}}, "Did you mean 'Storage units'?"),
        (base(**{"Ramp up limit": 5}), "Did you mean 'Ramp up limit (MW)'?"),
        (base(Bus="c"), "Generators.base: `Bus` is 'c', which is not in `Buses`"),
        (base(Type="Hydro"), "Write Thermal or Profiled"),
        (base(**{"Initial power (MW)": None}), "Generators.base: Initial power (MW) is missing"),
        (base(**{"Initial status (h)": 0}), "`Initial status (h)` is 0"),
        (base(**{"Initial status (h)": -1}), "`Initial power (MW)` is 50 for a unit that is off"),
        (base(**{COST: [200, [1000, 1200, 1000]]}), "change in step 2 by more than the maximum"),
        (base(**{MW: [[20, 20, 30], 100]}), "change in step 3 by more than the maximum"),
        (base(**{"Commitment status": [None, True, None], "Startup costs ($)": [5]}), "leaves others open"),
        (base(**{"Commitment status": [None, False, None], "Must run?": True}), "where `Must run?` is true"),
        (base(**{"Investment cost ($)": 5}), "planning problem"),
        (lines(**{"Normal flow limit (MW)": [1, 2, 3]}), "lines.x: `Normal flow limit (MW)` changes over time"),
        (battery(**{"Last period minimum level (MWh)": 30}), "raise `Initial level (MWh)` or `Maximum charge rate"),
        ({"Reserves": {"r": SPINNING, "q": SPINNING | {"Parent": "r"}}}, "Reserves.q: `Parent`"),
        ({"Reserves": {"q": SPINNING}} | ELIGIBLE, "`Reserve eligibility` has 'r'"),
        ({"Contingencies": {"c": {"Affected lines": ["z"]}}}, "Contingencies.c: `Affected lines` has 'z'"),
    ],
)
def test_errors_name_the_files_own_keys(case, change, cause):
    path = case(change)
    message = refusal(path)
    assert cause in message and message.startswith(str(path))


def places(data, path=()):
    for key, value in data.items() if isinstance(data, dict) else ():
        yield (*path, key)
        yield from places(value, (*path, key))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("wrong", [None, "x", -1, 0, 1e9, [], [[1], 2], {"x": 1}])
def test_a_wrong_value_anywhere_gives_a_clear_error(case, wrong):
    extras = {"Reserves": {"r": SPINNING}, "Contingencies": {"c": {"Affected lines": ["x"]}}}
    plants = {"Generators": {"river": RIVER, "sun": SUN | {"Cost ($/MW)": 1}}}
    path = case(extras, plants, ELIGIBLE, battery())
    whole = json.loads(path.read_text())
    for *owners, key in places(whole):
        data = entry = copy.deepcopy(whole)
        for owner in owners:
            entry = entry[owner]
        entry[key] = wrong
        try:
            load_quietly(write(path, data))
        except InputError as error:
            assert str(path) in str(error)


def lacking(reason):
    return pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError)


@pytest.mark.skipif(not PUBLISHED.exists(), reason="needs the instances of UnitCommitment.jl")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("case14.json.gz", 27_090.705),
        ("ucjl-0.3.json.gz", 27_090.705),
        ("case14.json.gz?no-reserves", 23_090.705),
        ("case14-profiled.json.gz", 37_696.601),
        ("case14-sub-hourly.json.gz", 23_090.705),
        pytest.param("case14-storage.json.gz", 27_665.713, marks=lacking("storage has no minimum rates")),
        ("case14-fixed-status.json.gz", 45_202.863),
    ],
)
def test_published_instances(name, expected):
    assert objective(load_quietly(f"{PUBLISHED}/{name}")) == pytest.approx(expected, abs=1e-3)
