"""The sections `Transmission lines` and `Contingencies`."""

from typing import Any

from bineq_env.data.components import Line
from bineq_env.data.record import MAX_MAGNITUDE, show
from bineq_env.data.topology import splitting_lines
from bineq_env.errors import suggest
from bineq_env.formats.unitcommitment_jl.instance import SINGLE_NODE, Entry, Instance
from bineq_env.formats.unitcommitment_jl.records import Contingency, TransmissionLine

_UNLIMITED = 1e8  # UnitCommitment.jl's own default


def read_network(instance: Instance) -> dict[str, Any]:
    entries = instance.entries(TransmissionLine, instance.sections.lines, "Transmission lines")
    lines = [_line(entry, instance) for entry in entries]
    nodes = [SINGLE_NODE] if instance.is_one_node else list(instance.buses)
    return {"nodes": nodes, "lines": lines, "contingencies": _contingencies(lines, instance)}


def _line(line: Entry[TransmissionLine], instance: Instance) -> Line:
    start, end = instance.node(line, "start"), instance.node(line, "end")
    if start == end:
        raise line.error("end", f"is also its {line.key('start')}. Change one.")
    if line.data.susceptance == 0:
        raise line.error("susceptance", "is 0, so the line carries nothing. Give it one, or remove the line.")
    normal, emergency = _limit(line, "normal"), _limit(line, "emergency")
    if normal or emergency:
        instance.omit("overflow at `Flow limit penalty ($/MW)`: limits are hard", line.name)
    fields = {"name": line.name, "from": start, "to": end, "susceptance": line.data.susceptance, "capacity": normal}
    return Line.from_dict(fields | {"emergency_capacity": emergency or (normal and MAX_MAGNITUDE)}, line.where)


def _limit(line: Entry[TransmissionLine], field: str) -> float | None:
    limit: float = line.constant(field)
    if limit == 0:
        raise line.error(field, "is 0. Make it greater than 0, or remove it for no limit.")
    return limit if limit < _UNLIMITED else None


def _contingencies(lines: list[Line], instance: Instance) -> list[str]:
    names, splitting = dict.fromkeys(line.name for line in lines), splitting_lines(lines)
    lost: dict[str, None] = {}
    for case in instance.entries(Contingency, instance.sections.contingencies, "Contingencies"):
        for name in (name for name in case.data.lines if name not in names):
            remedy = suggest(name, names) if names else "Remove the contingency."
            raise case.error("lines", f"has {show(name)}, which is not in `Transmission lines`. {remedy}")
        if case.data.generators or case.data.units:
            instance.omit("the loss of generators in contingencies", case.name)
        if len(case.data.lines) > 1:
            instance.omit("every line of a contingency but its first", case.name)
        for name in case.data.lines[:1]:
            if name in splitting:
                instance.omit("contingencies that split the network", case.name)
            else:
                lost[name] = None
    return list(lost)
