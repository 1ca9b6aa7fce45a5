"""The nodes and lines, where the tables list them and where they only imply them."""

from collections import Counter

from bineq_env.data.components import Line
from bineq_env.data.topology import splitting_lines
from bineq_env.formats.tables import fold
from bineq_env.formats.tabular.findings import Findings, listing
from bineq_env.formats.tabular.names import Names
from bineq_env.formats.tabular.rows import Entry
from bineq_env.formats.tabular.sheet import Sheet
from bineq_env.formats.tabular.vocabulary import squash

ONE_NODE = "system"

_BASE_MVA = 100
_ANY_SUSCEPTANCE = 1000.0
_PLACES = ("node", "from", "to")


class Network:
    """With no table of nodes and no branches, all places are one node, since no limit between them is known."""

    def __init__(self, listed: Sheet | None, parts: dict[str, list[Entry]], findings: Findings, is_known: bool) -> None:
        self.findings = findings
        branches = [*parts.get("lines", ()), *parts.get("links", ())]
        self.is_merged = not is_known or (listed is None and not branches)
        names = []
        if listed is not None:
            for row in listed.rows:
                with findings.collecting():
                    names.append(row.text("name"))
        else:
            entries = [entry for kind in parts.values() for entry in kind] if self.is_merged else branches
            spellings: dict[str, str] = {}
            for name in (entry.fields[place] for entry in entries for place in _PLACES if place in entry.fields):
                spellings.setdefault(squash(name) if self.is_merged else fold(name), name)
            names = list(spellings.values())
        self.listed = names
        self.names = Names(names, "in `nodes`" if listed else "at the end of any line or link", findings)

    @property
    def only_node(self) -> str | None:
        """The node of everything, if there is no choice."""
        return self.listed[0] if len(self.listed) == 1 else ONE_NODE if self.is_merged else None

    def nodes(self) -> list[str]:
        if not self.is_merged:
            return self.listed
        if len(self.listed) > 1:
            self.findings.assume(f"With no table of lines, {listing(self.listed)} are one node, with one price.")
            self.findings.omit(f"any limit on flows between {listing(self.listed)}, as the file has no table of lines")
        return [self.only_node or ONE_NODE]

    def connect(self, kind: str, entries: list[Entry]) -> None:
        """Give each entry its nodes under their proper names."""
        for entry in entries:
            faults, row = self.findings.count, entry.row
            for place in ("from", "to") if kind in ("lines", "links") else ("node",):
                with self.findings.collecting():
                    if self.is_merged or (row and place not in row.table.columns and self.only_node):
                        entry.fields[place] = self.only_node
                    elif row and place in entry.fields:
                        entry.fields[place] = self.names.one(row, place)
                    elif row and place == "node" and place not in (*row.table.columns, *entry.fields):
                        raise row.error(place, "is missing.")
            entry.is_sound &= self.findings.count == faults


def complete_branches(kind: str, sheet: Sheet, entries: list[Entry], has_angle_limit: bool) -> None:
    """Names from the ends, and susceptances where the table has no such column."""
    seen: Counter[str] = Counter()
    for item in (entry.fields for entry in entries if "name" not in sheet.columns):
        seen[name := f"{item.get('from')}-{item.get('to')}"] += 1
        item["name"] = name if seen[name] == 1 else f"{name} {seen[name]}"
    if kind != "lines" or not entries:
        return
    reactances = [entry.fields.pop("reactance", None) for entry in entries]
    if "susceptance" in sheet.columns:
        if "reactance" in sheet.columns:
            sheet.findings.omit(f"the column {sheet.title('reactance')} of {sheet.name}, beside its susceptances")
    elif "reactance" in sheet.columns:
        sheet.findings.assume(f"Reactances are per unit on {_BASE_MVA} MVA.")
        for entry, reactance in zip(entries, reactances):
            if reactance:
                entry.fields["susceptance"] = _BASE_MVA / reactance
            elif entry.row and entry.is_sound:
                sheet.findings.fault(entry.row.error("reactance", "is empty or 0. Fill it in."))
                entry.is_sound = False
    else:
        for entry in entries:
            entry.fields["susceptance"] = _ANY_SUSCEPTANCE
        ends = [[fold(entry.fields.get(end)) for end in ("from", "to")] for entry in entries]
        lines = [Line.model_construct(name=str(k), from_node=a, to_node=b) for k, (a, b) in enumerate(ends)]
        if has_angle_limit or len(splitting_lines(lines)) < len(lines):
            sheet.findings.fault(
                f"{sheet.source}: has no column `susceptance` or `reactance`, on which these flows depend. Add one, "
                "or call the table `links` if flows can be chosen freely up to the capacities."
            )
        sheet.findings.assume(f"The lines form no loop, so any susceptance serves. Each gets {_ANY_SUSCEPTANCE:g}.")
