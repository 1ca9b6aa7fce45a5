"""Lines and transformers, under PyPSA's linear power flow."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, radians, sqrt

from bineq_env.data.components import Line
from bineq_env.data.record import MAX_MAGNITUDE, show
from bineq_env.data.topology import splitting_lines
from bineq_env.errors import suggest
from bineq_env.formats.pypsa.assets import Asset
from bineq_env.formats.pypsa.draft import Draft
from bineq_env.formats.pypsa.standard_types import LINE_FIELDS, LINE_TYPES, TRANSFORMER_FIELDS, TRANSFORMER_TYPES

_FIXED = "which the model cannot hold for a line or transformer"
_Types = dict[str, dict[str, float]]


@dataclass(frozen=True)
class _Branch:
    """`impedance` is in radians per MW, and comes from `field`."""

    asset: Asset
    field: str
    impedance: float
    rating: float
    shift: float = 0.0
    angle: float = inf


def add_branches(draft: Draft) -> None:
    line_types = _types(draft, "line_types", LINE_FIELDS, LINE_TYPES)
    transformer_types = _types(draft, "transformer_types", TRANSFORMER_FIELDS, TRANSFORMER_TYPES)
    branches = [_line(draft, line, line_types) for line in draft.kinds["lines"].assets]
    branches += [_transformer(draft, each, transformer_types) for each in draft.kinds["transformers"].assets]
    ends = [{"from": draft.bus(each.asset, "bus0"), "to": draft.bus(each.asset, "bus1")} for each in branches]
    for branch, pair in zip(branches, ends):
        if pair["from"] == pair["to"]:
            raise branch.asset.error("bus1", "is also its bus0. Change one of them, or remove it.")
    radial = splitting_lines([Line.from_dict({"name": k, "susceptance": 1, **pair}) for k, pair in enumerate(ends)])
    for k, branch in enumerate(branches):
        _add(draft, branch, ends[k], is_radial=str(k) in radial)


def _add(draft: Draft, branch: _Branch, ends: dict[str, str], is_radial: bool) -> None:
    asset, impedance = branch.asset, branch.impedance
    if (share := asset.constant("s_max_pu", _FIXED)) < 0:
        raise asset.error("s_max_pu", f"is {share:g}. Make it at least 0.")
    if not share or not branch.rating:
        if not is_radial:
            raise asset.error(
                "s_nom" if share else "s_max_pu",
                "is 0, so in PyPSA it carries nothing and ties the angles of its loop together. "
                "Give it a capacity (inf for no limit), or set active to False.",
            )
        draft.note("Left out, as they can carry nothing: lines and transformers", asset)
        return
    low, high = -branch.rating * share, branch.rating * share
    if branch.angle < inf and impedance:
        limits = sorted((side * radians(branch.angle) - radians(branch.shift)) / impedance for side in (-1, 1))
        low, high = max(low, limits[0]), min(high, limits[1])
        if low >= high:
            raise asset.error("v_ang_max", "leaves it no range of flow within s_nom. Raise it.")
    if abs(impedance) < 1 / MAX_MAGNITUDE:
        if not is_radial:
            why = " On buses whose carrier is not AC, PyPSA divides flows by r." if branch.field == "r" else ""
            raise asset.error(branch.field, f"is 0 or nearly, so flows in its loop are not defined.{why} Raise it.")
        # Outside every loop, the impedance changes no flow.
        impedance = 1e-3
    fields = {**ends, "susceptance": 1 / impedance, "phase_shift": radians(branch.shift)}
    if high <= MAX_MAGNITUDE:
        fields |= {"capacity": high, "min_flow": None if low == -high else low}
    draft.add("lines", asset, fields)


def _line(draft: Draft, line: Asset, types: _Types) -> _Branch:
    bus, field = draft.buses[draft.bus(line, "bus0")], _impedance_field(draft, line)
    if (voltage := bus.number("v_nom")) <= 0:
        raise bus.error("v_nom", f"is {voltage:g}. Make it greater than 0.")
    ohms = line.number(field)
    if standard := _type_of(line, types):
        ohms, field = standard[f"{field}_per_length"] * line.size("length") / _parallel(line), "length"
    angle = line.size("v_ang_max", unlimited=True) if (line.text("carrier") or bus.text("carrier")) == "AC" else inf
    return _Branch(line, field, ohms / voltage**2, line.size("s_nom", unlimited=True), angle=angle)


def _transformer(draft: Draft, asset: Asset, types: _Types) -> _Branch:
    if asset.number("phase_shift_min", unlimited=True) < asset.number("phase_shift_max", unlimited=True):
        raise asset.error(
            "phase_shift_max", "is above phase_shift_min, and the model's shifts are fixed. Set both to 0."
        )
    field = _impedance_field(draft, asset)
    per_unit, tap = asset.number(field), asset.number("tap_ratio")
    rating, shift = asset.size("s_nom"), asset.constant("phase_shift", _FIXED)
    if standard := _type_of(asset, types):
        percent = sqrt(max(standard["vsc"] ** 2 - standard["vscr"] ** 2, 0)) if field == "x" else standard["vscr"]
        per_unit, rating = percent / 100 / _parallel(asset), standard["s_nom"]
        tap = 1 + (asset.number("tap_position") - standard["tap_neutral"]) * standard["tap_step"] / 100
        if asset.name not in asset.kind.series("phase_shift"):
            shift = standard["phase_shift"]
    return _Branch(asset, field, per_unit * tap / (rating or 1), rating, shift, asset.size("v_ang_max", unlimited=True))


def _impedance_field(draft: Draft, branch: Asset) -> str:
    """Reactance divides the flows of an AC network, and resistance those of any other."""
    first, second = (draft.buses[draft.bus(branch, end)].text("carrier") for end in ("bus0", "bus1"))
    if (first == "AC") != (second == "AC"):
        raise branch.error("bus1", f"has the carrier {show(second)}, and bus0 {show(first)}. Join them by a link.")
    return "x" if first == "AC" else "r"


def _types(draft: Draft, kind: str, fields: tuple[str, ...], standard: Mapping[str, tuple[float, ...]]) -> _Types:
    own = {asset.name: tuple(map(asset.number, fields)) for asset in draft.kinds[kind].assets}
    return {name: dict(zip(fields, values)) for name, values in {**standard, **own}.items()}


def _type_of(branch: Asset, types: _Types) -> dict[str, float] | None:
    if (name := branch.text("type")) and name not in types:
        raise branch.error(
            "type", f"is {show(name)}, which is not a known type. {suggest(name, types)} Or clear it, and give x."
        )
    return types.get(name)


def _parallel(branch: Asset) -> float:
    if not (count := branch.size("num_parallel")):
        raise branch.error("num_parallel", "is 0. Make it greater, or set active to False.")
    return count
