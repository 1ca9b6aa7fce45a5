"""What a network holds beyond a market: refused where it makes another problem, and else named."""

import re
from collections.abc import Iterator
from difflib import get_close_matches

import numpy as np

from bineq_env.errors import InputError
from bineq_env.formats.pypsa.assets import Asset, Kind
from bineq_env.formats.pypsa.attributes import DISPATCHED_KINDS, LINK_PORTS, VARYING, WITHOUT_EFFECT
from bineq_env.formats.pypsa.draft import Draft
from bineq_env.formats.pypsa.horizon import WEIGHTS, weight
from bineq_env.formats.pypsa.network import as_name, some

_KNOWN_RELEASE = (1, 4)
_EXPANSION_LIMITS = re.compile(
    r"(transmission_volume_expansion|transmission_expansion_cost|tech_capacity_expansion)_limit"
)
_MARKET_WORDS = re.compile(
    r"cost|price|ramp|reserve|limit|commit|outage|conting|^[pse]_?(nom|min|max|set)", re.IGNORECASE
)
_EXTENDABLE = (
    "which makes an investment problem, and a market clears fixed capacities. Set it to False, or solve in PyPSA and "
    "call n.optimize.fix_optimal_capacities()."
)
_REFUSED_FLAGS = {
    "p_nom_extendable": _EXTENDABLE,
    "s_nom_extendable": _EXTENDABLE,
    "e_nom_extendable": _EXTENDABLE,
    "maintainable": "and a market does not schedule maintenance. Set it to False, and put the outages in p_max_pu.",
}


def refuse_other_problems(draft: Draft) -> None:
    """All at once, so that one run shows all that must change."""
    problems = [problem for name in DISPATCHED_KINDS for problem in _kind_problems(draft.kinds[name])]
    if processes := draft.kinds["processes"].assets:
        problems.append(f"has processes ({_names(processes)}), which the model lacks. Write them as two-bus links.")
    if binding := [limit for limit in draft.kinds["global_constraints"].assets if _may_bind(limit, draft)]:
        problems.append(
            f"has global_constraints that may bind ({_names(binding)}), which the model lacks. Remove them, and add "
            "their shadow prices, such as a carbon price, to marginal_cost."
        )
    if problems:
        raise InputError(
            f"{draft.network.source}:" + (" " if len(problems) == 1 else "\n  - ") + "\n  - ".join(problems)
        )


def name_the_rest(draft: Draft) -> None:
    network = draft.network
    if limits := draft.kinds["global_constraints"].assets:
        draft.note("Left out, as they cannot bind: global_constraints", *limits)
    if shunts := [shunt for shunt in draft.kinds["shunt_impedances"].assets if shunt.number("g")]:
        draft.note("Left out, as in PyPSA's optimisation: shunt_impedances", *shunts)
    if unknown := [*network.unknown, *(f"snapshots.{name}" for name in network.weights if name not in WEIGHTS)]:
        draft.omit("tables that PyPSA 1.4 does not define", *unknown)
    is_newer = (network.release or _KNOWN_RELEASE) > _KNOWN_RELEASE
    for kind in (draft.kinds[name] for name in DISPATCHED_KINDS):
        if inactive := len(kind.frame.names) - len(kind.assets):
            draft.note(f"Left out, as they are not active: {inactive} of the {kind.name}")
        for field in kind.frame.series:
            if not _is_known(kind, field) or (field in kind.defaults and not VARYING.fullmatch(field)):
                draft.omit("series that PyPSA 1.4 does not define", f"{kind.name}_t.{field}")
        for field in (field for field in kind.frame.columns if not _is_known(kind, field) and _is_set(kind, field)):
            unset = [known for known in kind.defaults if not _is_set(kind, known)]
            if close := get_close_matches(field.lower(), unset, n=1, cutoff=0.8):
                draft.omit(f"{kind.name}.{field[:120]}, which PyPSA does not read either (did you mean `{close[0]}`?)")
            elif is_newer or _MARKET_WORDS.search(field):
                draft.omit("columns that PyPSA 1.4 does not define", f"{kind.name}.{field}")
            else:
                draft.note("Not read, here or by PyPSA: columns", f"{kind.name}.{field}")


def _kind_problems(kind: Kind) -> Iterator[str]:
    for field, why in _REFUSED_FLAGS.items():
        if field in kind.defaults and (flagged := [asset for asset in kind.assets if asset.flag(field)]):
            yield f"{kind.name}.{field} is True for {_names(flagged)}, {why}"
    field = "marginal_cost_quadratic"
    if field in kind.defaults and (curved := [asset for asset in kind.assets if asset.series(field).any()]):
        yield (
            f"{kind.name}.{field} is not 0 for {_names(curved)}, and a market's offers are steps. "
            "Set it to 0, and split each into parts with rising marginal_cost."
        )
    # A generator's efficiency counts only in global constraints.
    unused = ("capital_cost", "efficiency") if kind.name == "generators" else ("capital_cost",)
    if curves := [field for field in kind.frame.piecewise if not field.startswith(unused)]:
        yield (
            f"{kind.name}.{min(curves, key=len)} has piecewise curves, which are not read. Give each one value. "
            "A generator's curve can then be added as `blocks` to the converted scenario."
        )


def _may_bind(limit: Asset, draft: Draft) -> bool:
    """False for a limit on expansion, and for a cap on emissions that all generators at full output would keep."""
    if _EXPANSION_LIMITS.fullmatch(limit.text("type")):
        return False
    if limit.text("sense") != "<=":
        return True
    if (cap := limit.number("constant", unlimited=True)) == np.inf:
        return False
    network, rows = draft.network, draft.horizon.rows
    if limit.text("type") != "primary_energy" or rows.stop - rows.start < network.snapshots:
        return True
    rates = {
        carrier.name: carrier.number(limit.text("carrier_attribute")) for carrier in draft.kinds["carriers"].assets
    }
    stores = [*draft.kinds["stores"].assets, *draft.kinds["storage_units"].assets]
    carriers = (store.text("carrier") or draft.buses[draft.bus(store)].text("carrier") for store in stores)
    if any(map(rates.get, carriers)) or draft.kinds["generators"].frame.piecewise:
        return True
    most = 0.0
    for unit in draft.kinds["generators"].assets:
        if rate := rates.get(unit.text("carrier")):
            if (efficiency := unit.series("efficiency")).min() <= 0:
                return True
            worst = np.maximum(np.maximum(rate * unit.series("p_min_pu"), rate * unit.series("p_max_pu")), 0)
            most += float((worst / efficiency).sum()) * unit.size("p_nom", unlimited=True)
    return not most * weight(network, "generators", rows) <= cap


def _is_known(kind: Kind, field: str) -> bool:
    is_port = kind.name == "links" and LINK_PORTS.fullmatch(field)
    return bool(field in kind.defaults or is_port or WITHOUT_EFFECT.fullmatch(field))


def _is_set(kind: Kind, field: str) -> bool:
    default = as_name(kind.defaults.get(field))
    return field in kind.frame.series or any(
        as_name(cell) not in ("", default) for cell in kind.frame.columns.get(field, ())
    )


def _names(assets: list[Asset]) -> str:
    return some(asset.name for asset in assets)
