"""Links. PyPSA's are linear: a flow p takes p from bus0, brings efficiency x p to bus1 and costs marginal_cost x p."""

import re

import numpy as np

from bineq_env.formats.pypsa.assets import Asset, dispatch_range, varies
from bineq_env.formats.pypsa.draft import Draft

_FIXED = "which the model cannot hold for a link"


def add_links(draft: Draft) -> None:
    kind = draft.kinds["links"]
    ports = [field for field in kind.frame.columns if re.fullmatch(r"bus([2-9]|[1-9]\d+)", field)]
    for link in kind.assets:
        if nominal := draft.nominal(link):
            _check(draft, link, ports)
            _add(draft, link, *dispatch_range(link, nominal))
        else:
            draft.note("Left out, as their p_nom is 0: links", link)


def _check(draft: Draft, link: Asset, ports: list[str]) -> None:
    for port in ports:
        if link.text(port):
            raise link.error(port, "is set, and the model's links join two buses. Clear it, and price what it carried.")
    if link.flag("committable"):
        raise link.error("committable", "is True, and the model commits only generators. Use one, or set it to False.")
    if link.number("delay"):
        raise link.error("delay", "is not 0, and the model's links deliver at once. Set it to 0.")
    if draft.bus(link, "bus0") == draft.bus(link, "bus1"):
        raise link.error("bus1", "is also its bus0. Change one of them.")
    if any((link.series(field) < np.inf).any() for field in ("ramp_limit_up", "ramp_limit_down")):
        draft.omit("ramp limits of links", link)


def _add(draft: Draft, link: Asset, low: np.ndarray, high: np.ndarray) -> None:
    ends = {"from": draft.bus(link, "bus0"), "to": draft.bus(link, "bus1")}
    if varies(high) and np.array_equal(low, high):
        _fix(draft, link, high)
        draft.note("A link with a fixed flow is an injection at each end", link)
        return
    if varies(low) or varies(high):
        field = next(
            field for field in ("p_set", "p_max_pu", "p_min_pu") if np.ptp(np.nan_to_num(link.series(field), nan=1e18))
        )
        raise link.error(field, f"makes its limits vary over the snapshots, {_FIXED}. Give it one value.")
    least, most = float(low[0]), float(high[0])
    efficiency, cost = link.constant("efficiency", _FIXED), link.constant("marginal_cost", _FIXED)
    if not 0 < efficiency <= 1:
        raise link.error(
            "efficiency",
            f"is {efficiency:g}, and the model's links take a share above 0 and up to 1. Change it.",
        )
    if least >= 0 or (efficiency == 1 and not cost):
        draft.add("links", link, {**ends, "capacity": most, "min_flow": least, "efficiency": efficiency, "cost": cost})
    elif efficiency == 1:
        # Backwards it earns its cost, where ours would pay it.
        if most > 0:
            draft.add("links", link, {**ends, "capacity": most, "min_flow": 0.0, "cost": cost})
        back = {"from": ends["to"], "to": ends["from"], "capacity": -least, "min_flow": max(-most, 0.0), "cost": -cost}
        draft.add("links", link, back, " (reverse)")
        draft.note("A two-way link with a cost is a link each way, and the reverse one earns that cost", link)
    else:
        # Backwards it gains what it loses forwards, so it is counted forwards from its most negative flow.
        _fix(draft, link, low)
        draft.add(
            "links", link, {**ends, "capacity": most - least, "min_flow": 0.0, "efficiency": efficiency, "cost": cost}
        )
        draft.warn(
            "As in PyPSA, a two-way link with losses gains energy backwards. Its flow is counted from "
            "p_min_pu x p_nom, which is an injection at each end. For losses both ways, use two one-way links",
            link,
        )


def _fix(draft: Draft, link: Asset, flow: np.ndarray) -> None:
    draft.inject(link, "bus0", -flow, " (bus0)")
    draft.inject(link, "bus1", link.series("efficiency") * flow, " (bus1)")
    draft.offset -= draft.horizon.hours * float(link.series("marginal_cost") @ flow)
