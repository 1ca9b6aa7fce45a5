"""Small invented cases in every format, and helpers that several test files use."""

import json
import warnings
from pathlib import Path

import pytest

from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError, MarketWarning
from bineq_env.formats import load_scenario

FILES = Path(__file__).parents[1] / "cases" / "files"

# Uses every field of format 1 except `omitted`.
MARKET = {
    "format": 1,
    "name": "Vallée",
    "description": 'Three nodes, "invented"; for tests.',
    "periods": 2,
    "days": 2,
    "period_hours": 0.5,
    "price_floor": -100,
    "price_cap": 3000,
    "angle_limit": 1.5,
    "nodes": ["Zürich", "101", "south"],
    "lines": [
        {"name": "a", "from": "Zürich", "to": "101", "susceptance": 1250.5, "capacity": 80, "phase_shift": 0.02}
        | {"min_flow": -70},
        {"name": "b", "from": "101", "to": "south", "susceptance": 900},
    ],
    "links": [{"name": "dc", "from": "Zürich", "to": "south", "capacity": 25, "min_flow": -10}],
    "generators": [
        {
            "name": "coal",
            "node": "Zürich",
            "blocks": [{"size": 60, "cost": 20.5}, {"size": 40, "cost": 24.125}],
            "min_output": 30,
            "no_load_cost": -12.5,
            "startup_cost": 1500.75,
            "startup_tiers": [{"time_off": 3, "cost": 2000}, {"time_off": 8, "cost": 2600}],
            "shutdown_cost": 50,
            "min_up": 3,
            "min_down": 2,
            "initially_on": True,
            "initial_periods": 1,
            "initial_output": 45,
            "ramp_up": 20,
            "ramp_down": 25,
            "startup_ramp": 35,
            "shutdown_ramp": 40,
        },
        {"name": "gas", "node": "101", "blocks": [{"size": 50, "cost": 41}], "available": [50, 50, 0, 37.5]},
        {"name": "7", "node": "south", "blocks": [{"size": 9, "cost": 5}], "must_run": True, "initially_on": True},
    ],
    "loads": [
        {"name": "town", "node": "south", "demand": [70, 95.25, 1080.5, 60]},
        {"name": "mill", "node": "101", "demand": 15, "value": [35, 35, 52.5, 30]},
    ],
    "renewables": [{"name": "wind", "node": "101", "available": [10, 4, 8, 22], "cost": -2, "must_take": 3}],
    "injections": [{"name": "export", "node": "Zürich", "power": -5}],
}

MATPOWER = """function mpc = triangle
%TRIANGLE  Three buses; it's invented.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	0	0	0	0	1	1	0	230	1	1.1	0.9;
	3	1	90	10	0	0	1	1	0	230	1	1.1	0.9;
];
mpc.gen = [
	1	0	0	9	-9	1	100	1	200	0;
	2	0	0	9	-9	1	100	1	100	10;
];
mpc.branch = [
	1	2	0	0.1	0	0	0	0	0	0	1	-360	360;
	1	3	0	0.1	0	50	0	0	0	0	1	-360	360;
	2	3	0	0.1	0	0	0	0	0	0	1	-360	360;
];
mpc.gencost = [
	2	0	0	3	0	10	0	0	0	0;
	2	70	5	3	0	30	100	0	0	0;
];
"""

PGLIB_UC = {
    "time_periods": 4,
    "demand": [50, 80, 110, 60],
    "reserves": [0, 0, 0, 0],
    "thermal_generators": {
        "steam": {
            "name": "steam",
            "must_run": 0,
            "power_output_minimum": 40,
            "power_output_maximum": 100,
            "ramp_up_limit": 25,
            "ramp_down_limit": 70,
            "ramp_startup_limit": 90,
            "ramp_shutdown_limit": 55,
            "time_up_minimum": 6,
            "time_down_minimum": 2,
            "power_output_t0": 45,
            "unit_on_t0": 1,
            "time_up_t0": 3,
            "time_down_t0": 0,
            "startup": [{"lag": 2, "cost": 300}, {"lag": 5, "cost": 450}],
            "piecewise_production": [
                {"mw": 40, "cost": 700},
                {"mw": 70, "cost": 1300},
                {"mw": 99.999999, "cost": 2200},
            ],
        },
        "block": {
            "name": "block",
            "must_run": 0,
            "power_output_minimum": 20,
            "power_output_maximum": 20,
            "ramp_up_limit": 0,
            "ramp_down_limit": 0,
            "ramp_startup_limit": 20,
            "ramp_shutdown_limit": 20,
            "time_up_minimum": 1,
            "time_down_minimum": 1,
            "power_output_t0": 0,
            "unit_on_t0": 0,
            "time_up_t0": 0,
            "time_down_t0": 9,
            "startup": [{"lag": 1, "cost": 10}],
            "piecewise_production": [{"mw": 20, "cost": 900}],
        },
    },
    "renewable_generators": {
        "river": {"name": "river", "power_output_minimum": [5, 5, 0, 0], "power_output_maximum": [5, 5, 8, 8]}
    },
}

RTS_TABLES = {
    "bus": "Bus ID,MW Load,MW Shunt G,Area\n101,30,0,1\n102,10,0,1\n201,5,0,2\n202,0,0,2\n",
    "branch": "UID,From Bus,To Bus,X,Cont Rating,Tr Ratio\nA1,101,102,0.05,175,0\nA2,102,201,0.1,400,1.25\n",
    "dc_branch": "UID,From Bus,To Bus,MW Load\nDC1,101,202,100\n",
    "gen": (
        "GEN UID,Bus ID,Unit Type,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
        "Start Time Cold Hr,Start Time Warm Hr,Start Time Hot Hr,Start Heat Cold MBTU,Start Heat Warm MBTU,"
        "Start Heat Hot MBTU,Non Fuel Start Cost $,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,"
        "Output_pct_3,HR_avg_0,HR_incr_1,HR_incr_2,HR_incr_3,VOM\n"
        "steam,101,STEAM,100,40,2.2,4.5,0.5,12,5.5,1,300,200,100,7,2,0.4,0.7,1,NA,12000,8000,9000,NA,1\n"
        "dam,102,HYDRO,50,0,0,0,50,0,0,0,0,0,0,0,0,1,0,0,NA,3412,0,0,NA,0\n"
        "mirror,201,CSP,20,3,1,1,20,1,0.5,0.2,0,0,0,0,0,0.15,0.6,1,NA,1,1,1,NA,0\n"
        "spinner,201,SYNC_COND,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0\n"
        "battery,202,STORAGE,50,0,0,0,50,0,0,0,0,0,0,0,0,0,0,0,NA,0,0,0,NA,0\n"
    ),
    "storage": "GEN UID,Storage\nmirror,salt\nbattery,cells\n",
    "reserves": "Reserve Product,Direction\nSpin,Up\n",
    "timeseries_pointers": (
        "Simulation,Category,Object,Parameter,Scaling Factor,Data File\n"
        "DAY_AHEAD,Area,1,MW Load,2850,../series/HOURLY/all.csv\n"
        "DAY_AHEAD,Area,2,MW Load,2850,../series/HOURLY/all.csv\n"
        "DAY_AHEAD,Generator,dam,PMax MW,52,../series/HOURLY/all.csv\n"
        "DAY_AHEAD,Generator,dam,PMin MW,52,../series/HOURLY/all.csv\n"
        "DAY_AHEAD,Generator,salt,Natural_Inflow,20,../series/HOURLY/all.csv\n"
        "DAY_AHEAD,Reserve,Spin,Requirement,1,../series/absent.csv\n"
        "REAL_TIME,Area,1,MW Load,2850,../series/absent.csv\n"
    ),
}


def market():
    return Scenario.from_dict(MARKET)


def write(path, content):
    """Write bytes, text or JSON data, with line ends as given."""
    path.parent.mkdir(parents=True, exist_ok=True)
    text = content if isinstance(content, str | bytes) else json.dumps(content, ensure_ascii=False, indent=1)
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def edit(path, old, new):
    text = path.read_bytes().decode()
    assert old in text
    return write(path, text.replace(old, new))


def write_rts(folder):
    """Three days from 2020-02-27. Area 1's load is 4 x day + hour, and the inflow is the hour."""
    for name, text in RTS_TABLES.items():
        write(folder / "SourceData" / f"{name}.csv", text)
    hours = [f"2020,2,{day},{hour},{4 * day + hour},6.5,12,{hour}\n" for day in (27, 28, 29) for hour in range(1, 25)]
    write(folder / "series" / "Hourly" / "all.csv", "Year,Month,Day,Period,1,2,dam,mirror\n" + "".join(hours))
    return folder


def load_quietly(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MarketWarning)
        return load_scenario(source, **options)


def refusal(source, **options):
    """The message with which a source is refused."""
    with pytest.raises(InputError) as error:
        load_quietly(source, **options)
    return str(error.value)
