"""What a series is for when no cell names it: its own name and its table's must say so."""

import re
from typing import Any

import numpy as np

from bineq_env.data.record import show
from bineq_env.formats.tabular.findings import listing
from bineq_env.formats.tabular.measures import split_header
from bineq_env.formats.tabular.network import Network
from bineq_env.formats.tabular.quantities import FLOW
from bineq_env.formats.tabular.rows import Entry, capacity_of
from bineq_env.formats.tabular.series import SeriesColumns, Values
from bineq_env.formats.tabular.time_tables import Series
from bineq_env.formats.tabular.vocabulary import LOAD_WORDS, RENEWABLE_WORDS, words

_FILLERS = {"node", "bus", "zone", "area", "region", "at", "in", "of", "hourly", "electricity", "power", "value"}
_OUTPUT_WORDS = {"available", "availability", "output", "generation", "forecast", "profile", "infeed", "production"}
_WHOLE = {"total", "sum", "system"}
# Beside other columns of demand, these are alternatives to them or other things altogether, and must not be added.
_NO_LOAD = re.compile(
    r"\b(?:prices?|cost|temp\w*|day|days|d \d+|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|week\w*|"
    r"(?:19|20)\d\d|low|high|base|mid|peak|min|max|mean|average|scenario|case|forecast|actual|net|gross|residual|"
    r"imports?|exports?|generation|supply|output|reserves?|hydro|nuclear|coal|gas|winter|summer|spring|autumn|fall|"
    r"factor|share|weight|speed|check|old|new(?! \w))\b|^\d+$"
)
_AS_NOTE = "If it is a note, start its name with #."


class Implied:
    """Gives the series that no cell names to plants, renewables and loads."""

    def __init__(self, series: SeriesColumns, parts: dict[str, list[Entry]], network: Network) -> None:
        self.series, self.parts, self.network, self.findings = series, parts, network, network.findings
        self.nodes: dict[tuple[str, ...], list[str]] = {}
        for node in network.listed:
            self.nodes.setdefault(_core(words(node), _FILLERS) or _core(words(node), set()), []).append(node)

    def assign(self, has_loads: bool) -> None:
        """With a table of loads, that table is all the demand, and spare series are recorded and left out."""
        self._fill("loads", "demand", LOAD_WORDS)
        self._fill("renewables", "available", _OUTPUT_WORDS)
        self._fill("generators", "available", _OUTPUT_WORDS, skip=("series",) if has_loads else ())
        demand, spare = [], []
        for item in (item for item in self.series.all if not item.is_used):
            is_output = item.role in ("output", "renewables")
            with self.findings.collecting():
                if has_loads and not is_output:
                    spare.append(item)
                elif is_output or RENEWABLE_WORDS & set(words(item.name)):
                    self._add_renewable(item)
                else:
                    demand.append(item)
        self._add_loads(demand)
        if not has_loads and (steady := self._steady_plants(RENEWABLE_WORDS)):
            self.findings.assume(f"With no series of its own, {listing(steady)} can run at full capacity at any time.")
        for sheet in dict.fromkeys(item.sheet for item in spare):
            titles = [item.title for item in spare if item.sheet is sheet]
            self.findings.omit(f"the series {listing(titles, most=15)} of {sheet.name}, which no component names")

    def _fill(self, kind: str, field: str, fillers: set[str], skip: tuple[str, ...] = ()) -> None:
        """Where a table has no such column, a series that has a component's name, or a load's node's, is its own."""
        by_name: dict[tuple[str, ...], list[Series]] = {}
        for item in (item for item in self.series.all if not item.is_used and item.role not in skip):
            by_name.setdefault(_core(words(item.name), fillers), []).append(item)
        for entry in self.parts.get(kind, ()):
            if not entry.row or field in entry.fields or (field in entry.row.table.columns and not entry.is_sound):
                continue
            name, node = (words(entry.fields.get(key, "")) for key in ("name", "node"))
            keys = [_core(name, fillers), _core(node if kind == "loads" else [*name, *node], fillers)]
            matches = next((by_name[key] for key in keys if key in by_name and (key or kind == "loads")), [])
            is_node = kind == "generators" and bool(self._node(name, set()))
            matches = [item for item in matches if not (is_node and item.role in ("demand", "series"))]
            if len(matches) == 1 and not matches[0].is_used:
                with self.findings.collecting():
                    entry.fields[field] = self._output(matches[0], capacity_of(entry.fields), kind != "loads")
                    self.findings.assume(
                        f"The series {show(matches[0].title)} is `{field}` for {entry.fields.get('name')!r}."
                    )
                entry.is_sound &= entry.fields.get(field) is not None
            elif kind != "generators":
                entry.is_sound = False
                if self.series.is_complete:
                    self.findings.fault(
                        f"{entry.place}: has no `{field}`. Give MW, or the name of a series, in that column."
                    )

    def _output(self, item: Series, capacity: float | None, may_be_share: bool) -> Values | None:
        values = self.series.take(item, FLOW, capacity)
        if not (values and may_be_share and 0 < max(values) <= 1 and not self.series.has_unit(item)):
            return values
        if capacity is None:
            self._refuse(item, "is never above 1, like a share of capacity. Give MW, and say so: (MW) after its name.")
            return None
        self.findings.assume(f"{show(item.title)} is never above 1, so it is a share of capacity.")
        return tuple(value * capacity for value in values)

    def _add_renewable(self, item: Series) -> None:
        own = words(item.name)
        kinds = RENEWABLE_WORDS & {*own, *words(item.sheet.name)}
        node = self._node(own, RENEWABLE_WORDS | _OUTPUT_WORDS | LOAD_WORDS | {"farm"}) or self.network.only_node
        if twins := self._steady_plants(kinds):
            self._refuse(item, f"may belong to {listing(twins)}. Name it in that plant's column `available`.")
        elif _NO_LOAD.search(" ".join(_core(own, _OUTPUT_WORDS))) or _WHOLE & set(own) or self._odd_unit(item):
            self._refuse(item, f"may not be a renewable's output in MW. List it in a table `renewables`. {_AS_NOTE}")
        elif node is None:
            example = f"{item.name} {self.network.listed[0]}" if self.network.listed else item.name
            self._refuse(item, f"is at no known node. Put the node in its name, as in {show(example)}.")
        else:
            name = item.name if RENEWABLE_WORDS & set(own) else f"{item.sheet.name.strip(chr(39))} {item.name}".strip()
            values = self._output(item, None, may_be_share=True)
            self._add("renewables", item, {"name": name, "node": node, "available": values})
            self.findings.assume(
                f"{show(name)} is renewable output, not demand: it costs nothing and can be curtailed."
            )

    def _add_loads(self, demand: list[Series]) -> None:
        wholes = [item for item in demand if self._is_whole(item)]
        parts = [item for item in demand if item not in wholes]
        for item in wholes if parts else ():
            total, values = self.series.take(item, FLOW), [self.series.take(part, FLOW) for part in parts]
            if not total or any(len(part or ()) != len(total) for part in values):
                continue
            if np.allclose(total, np.sum(np.array(values), axis=0), rtol=2e-3, atol=0.5 * len(parts)):
                self.findings.assume(f"{show(item.title)} is the sum of the other loads, and is skipped.")
            else:
                titles = listing([part.title for part in parts])
                self._refuse(item, f"is not the sum of {titles}. Keep the columns that add up to demand. {_AS_NOTE}")
        loads = [item for item in parts or wholes if self._add_load(item, is_alone=len(parts or wholes) == 1)]
        if loads:
            self.findings.assume(
                f"Demand is {listing([item.title for item in loads])}, and is firm up to the price cap."
            )

    def _add_load(self, item: Series, is_alone: bool) -> bool:
        own = words(item.name)
        node = self._node(own, LOAD_WORDS)
        says_so = bool(LOAD_WORDS & set(own))
        is_odd = bool(_NO_LOAD.search(" ".join(own))) and not (is_alone and (says_so or "forecast" in own))
        is_placed = not self.network.listed or says_so or is_alone
        if item.role == "availability":
            self._refuse(item, f"is not the name of a plant or a renewable. Give it one's name. {_AS_NOTE}")
        elif not node and (is_odd or self._odd_unit(item) or not (says_so or item.role == "demand")):
            self._refuse(
                item,
                f"may not be a load in MW that adds to the others. If it is, list it in a table `loads`. {_AS_NOTE}",
            )
        elif not node and not (self.network.only_node and is_placed):
            self._refuse(
                item, f"is none of the nodes {listing(self.network.listed)}. Name it after its node. {_AS_NOTE}"
            )
        else:
            name = item.name if says_so else f"{node or item.name} load".strip()
            self._add(
                "loads",
                item,
                {"name": name, "node": node or self.network.only_node, "demand": self.series.take(item, FLOW)},
            )
            return True
        return False

    def _steady_plants(self, kinds: set[str]) -> list[str]:
        """The plants with no `available` whose row has a word such as wind."""
        return [
            entry.fields.get("name", "")
            for entry in self.parts.get("generators", ())
            if entry.row and "available" not in entry.fields and kinds & set(words(entry.row.cells))
        ]

    def _is_whole(self, item: Series) -> bool:
        own = words(item.name)
        return not self._node(own, LOAD_WORDS) and not _core(own, LOAD_WORDS | _FILLERS | _WHOLE)

    def _odd_unit(self, item: Series) -> bool:
        """Whether it ends in brackets that hold neither a unit nor a node."""
        text = split_header(item.name)[1] if item.name.endswith((")", "]")) else ""
        return bool(text) and not self._node(words(text), set()) and text.lower() not in ("forecast", "actual")

    def _node(self, own: list[str], fillers: set[str]) -> str | None:
        for key in (_core(own, set()), _core(own, _FILLERS), _core(own, fillers | _FILLERS)):
            if len(self.nodes.get(key, ())) == 1:
                return self.nodes[key][0]
        return None

    def _add(self, kind: str, item: Series, fields: dict[str, Any]) -> None:
        place = f"{item.sheet.source}, series {show(item.title)}"
        self.parts.setdefault(kind, []).append(Entry(fields, place, is_sound=None not in fields.values()))

    def _refuse(self, item: Series, problem: str) -> None:
        self.findings.fault(f"{item.sheet.source}: the series {show(item.title)} {problem}")


def _core(own: list[str], fillers: set[str]) -> tuple[str, ...]:
    """The words that matter, in any order. Numbers keep theirs, as 1-2 is not 2-1."""
    kept = [word for word in own if word not in fillers]
    return tuple(sorted(kept, key=lambda word: "" if word.isdigit() else word))
