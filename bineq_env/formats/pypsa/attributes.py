"""PyPSA 1.4's attributes: those that are read, with the defaults that its files leave out, and those that are not."""

import re
from math import inf, nan

Defaults = dict[str, float | str]

_SWITCHING: Defaults = {
    "p_nom": 0,
    "p_nom_extendable": False,
    "p_min_pu": 0,
    "p_max_pu": 1,
    "p_set": nan,
    "marginal_cost": 0,
    "marginal_cost_quadratic": 0,
    "efficiency": 1,
    "committable": False,
    "maintainable": False,
    "ramp_limit_up": nan,
    "ramp_limit_down": nan,
    "active": True,
}
_BRANCH: Defaults = {
    "bus0": "",
    "bus1": "",
    "type": "",
    "x": 0,
    "r": 0,
    "s_nom": 0,
    "s_nom_extendable": False,
    "s_max_pu": 1,
    "num_parallel": 1,
    "v_ang_max": inf,
    "active": True,
}
_STORING: Defaults = {
    "bus": "",
    "carrier": "",
    "sign": 1,
    "p_set": nan,
    "marginal_cost": 0,
    "marginal_cost_quadratic": 0,
    "marginal_cost_storage": 0,
    "standing_loss": 0,
    "active": True,
}
DEFAULTS: dict[str, Defaults] = {
    "buses": {"v_nom": 1, "carrier": "AC"},
    "generators": {
        **_SWITCHING,
        "bus": "",
        "carrier": "",
        "sign": 1,
        "p_nom_mod": 0,
        "p_init": nan,
        "e_sum_min": -inf,
        "e_sum_max": inf,
        "start_up_cost": 0,
        "shut_down_cost": 0,
        "stand_by_cost": 0,
        "min_up_time": 0,
        "min_down_time": 0,
        "up_time_before": 1,
        "down_time_before": 0,
        "ramp_limit_start_up": nan,
        "ramp_limit_shut_down": nan,
    },
    "loads": {"bus": "", "p_set": 0, "sign": -1, "active": True},
    "lines": {**_BRANCH, "length": 0, "carrier": ""},
    "transformers": {
        **_BRANCH,
        "tap_ratio": 1,
        "tap_position": 0,
        "phase_shift": 0,
        "phase_shift_min": 0,
        "phase_shift_max": 0,
    },
    "links": {**_SWITCHING, "bus0": "", "bus1": "", "delay": 0},
    "storage_units": {
        **_STORING,
        "p_nom": 0,
        "p_nom_extendable": False,
        "p_min_pu": -1,
        "p_max_pu": 1,
        "p_dispatch_set": nan,
        "p_store_set": nan,
        "spill_cost": 0,
        "state_of_charge_initial": 0,
        "state_of_charge_set": nan,
        "cyclic_state_of_charge": False,
        "max_hours": 1,
        "efficiency_store": 1,
        "efficiency_dispatch": 1,
        "inflow": 0,
    },
    "stores": {
        **_STORING,
        "e_nom": 0,
        "e_nom_extendable": False,
        "e_min_pu": 0,
        "e_max_pu": 1,
        "e_initial": 0,
        "e_cyclic": False,
        "e_set": nan,
    },
    "processes": {"active": True},
    "shunt_impedances": {"g": 0, "active": True},
    "global_constraints": {
        "type": "primary_energy",
        "carrier_attribute": "co2_emissions",
        "sense": "==",
        "constant": 0,
    },
    "carriers": {},
    "line_types": {"r_per_length": 0, "x_per_length": 0},
    "transformer_types": {"s_nom": 0, "vsc": 0, "vscr": 0, "phase_shift": 0, "tap_neutral": 0, "tap_step": 0},
}
DESCRIPTIVE_KINDS = ("shapes", "sub_networks")
DISPATCHED_KINDS = ("buses", "generators", "loads", "lines", "transformers", "links", "storage_units", "stores")

# Results, labels, and what only power flow, investment or a feature that is refused would use.
WITHOUT_EFFECT = re.compile(
    r"[pq]\d*|e|[xyrgb]|[xrgb]_pu(_eff)?|mu(_\w+)?|\w+_opt|status|start_up|shut_down|spill|state_of_charge|p_dispatch"
    r"|p_store|loss|marginal_price|n_mod|v_ang(_min)?|v_mag_pu\w*|v_nom|q_set|control|generator|sub_network|type"
    r"|carrier|unit|location|weight|model|tap_side|length|terrain_factor|[pse]_nom_(min|max|set|mod)|nom_(min|max)_.+"
    r"|(capital|overnight|fom)_cost|discount_rate|build_year|lifetime|\w+_per_period|maintenance(_\w+)?"
)
LINK_PORTS = re.compile(
    r"(bus|efficiency|delay)\d+|cyclic_delay\d*|p_init|(start_up|shut_down|stand_by)_cost|min_(up|down)_time"
    r"|(up|down)_time_before|ramp_limit_(start_up|shut_down)"
)
VARYING = re.compile(
    r"\w+_(pu|set|cost)|marginal_cost\w*|efficiency\w*|ramp_limit_(up|down)|standing_loss|inflow|phase_shift"
)
