"""MATPOWER cases, versions 1 and 2, under MATPOWER's own DC model."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bineq_env.data.components import MAX_BLOCKS
from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.data.scenario import MAX_SERIES_VALUES, Scenario
from bineq_env.errors import InputError
from bineq_env.formats.curves import Curve, price_limits
from bineq_env.formats.matpower.columns import BRANCH, BUS, COST, DC_LINE, GEN
from bineq_env.formats.matpower.profile import read_profile
from bineq_env.formats.matpower.script import Variable, read_script
from bineq_env.formats.options import ReaderOptions

_COLUMNS = {"bus": BUS, "gen": GEN, "branch": BRANCH, "gencost": COST, "dcline": DC_LINE}
_LAST_NEEDED = {"bus": "GS", "gen": "PMIN", "branch": "BR_STATUS", "gencost": "NCOST", "dcline": "LOSS1"}
_ANGLE_LIMITS = slice(11, 13)
_RAMP_RATES = slice(16, 19)
_OPTIONS = ("all_on", "blocks", "profile", "periods", "price_cap", "price_floor", "decimal")
_ISOLATED = 4
_FULL_TURN = 360
_MAX_DEGREE = 10
_LABELS = {"version", "baseMVA", "areas", "area", "bus_name", "branch_name", "gen_name", "gentype", "genfuel"}
_EXTENSIONS = {
    "reserves": "reserve requirements",
    "if": "interface flow limits",
    "softlims": "soft limits",
    "storage": "storage",
    "dclinecost": "costs of DC lines",
    "contab": "contingencies",
    "A": "user constraints",
    "N": "user costs",
    "dcbus": "a DC grid",
    "busdc": "a DC grid",
}


def read_matpower(text: str, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in the text of a case file."""
    options.allow(source, "a MATPOWER case", *_OPTIONS)
    return Scenario.from_dict(_Case(text, source, options).market(), source)


@dataclass(frozen=True)
class _Row:
    where: str
    matrix: str
    number: int
    values: Sequence[float]

    def __getitem__(self, column: str) -> float:
        value = self.values[_COLUMNS[self.matrix][column] - 1]
        if not abs(value) <= MAX_MAGNITUDE and not (column.startswith("RATE_") and value > 0):
            raise self.error(f"has {column} {value:g}. Write a finite number between -1e9 and 1e9.")
        return value

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.where}: {self.matrix} row {self.number} {problem}")


class _Case:
    def __init__(self, text: str, source: str, options: ReaderOptions) -> None:
        self.source, self.options = source, options
        self.fields, self.version = _fields(text, source)
        self.factors = read_profile(options)
        self.buses: dict[float, str | None] = {}
        self.parts: dict[str, list[dict[str, Any]]] = {
            kind: [] for kind in ("lines", "links", "generators", "loads", "injections")
        }
        self.left_out: Counter[str] = Counter()
        self.omitted: list[str] = []
        self.curves: list[Curve] = []
        self.capped = 0

    def market(self) -> dict[str, Any]:
        length = len(self.factors) or 1
        horizon = self.options.split_days(length, length if length % 24 else 24, self.source)
        self._add_buses()
        self._add_branches()
        self._add_dc_lines()
        self._add_units()
        for name in dict.fromkeys(name.split(".")[0] for name in self.fields):
            if name not in _COLUMNS and name not in _LABELS:
                self.omitted.append(f"{_EXTENSIONS.get(name, 'extra data')} (field `{name[:60]}`)")
        return {
            "name": Path(self.source).stem[:200],
            "description": " ".join(self._description()),
            **horizon,
            **price_limits(self.parts, self.options),
            "nodes": [name for name in self.buses.values() if name],
            **self.parts,
            "omitted": self.omitted,
        }

    def _rows(self, matrix: str) -> list[_Row]:
        if matrix not in self.fields:
            return []
        values, lines = self.fields[matrix].numbers(), self.fields[matrix].row_lines
        needed = _COLUMNS[matrix][_LAST_NEEDED[matrix]]
        if len(values) and values.shape[1] < needed:
            raise InputError(
                f"{self.source}, line {lines[0]}: {matrix} has {values.shape[1]} columns. Give it at least {needed}."
            )
        rows = enumerate(zip(lines, values.tolist()), 1)
        return [_Row(f"{self.source}, line {line}", matrix, k, row) for k, (line, row) in rows]

    def _node(self, row: _Row, column: str) -> str | None:
        """The node at a bus number, or None if the bus is isolated."""
        if row[column] not in self.buses:
            raise row.error(f"has {column} {row[column]:.10g}, which is not a bus. Use a number from the bus matrix.")
        return self.buses[row[column]]

    def _ends(self, row: _Row, kind: str) -> dict[str, str] | None:
        start, end = self._node(row, "F_BUS"), self._node(row, "T_BUS")
        if row["BR_STATUS"] <= 0 or start is None or end is None:
            self.left_out[f"{kind} out of service"] += 1
            return None
        if start == end:
            raise row.error(f"has bus {start} as both F_BUS and T_BUS. Change one, or remove the row.")
        return {"from": start, "to": end}

    def _add_buses(self) -> None:
        rows = self._rows("bus")
        if len(rows) * len(self.factors) > MAX_SERIES_VALUES:
            raise InputError(f"{self.source}: buses x periods is above {MAX_SERIES_VALUES:,}. Shorten the profile.")
        for row in rows:
            if row["BUS_I"] in self.buses or row["BUS_I"] % 1:
                raise row.error(f"has the number {row['BUS_I']:.10g}. Give each bus its own whole number.")
            node = self.buses[row["BUS_I"]] = None if row["BUS_TYPE"] == _ISOLATED else str(int(row["BUS_I"]))
            if node is None:
                self.left_out["isolated buses"] += 1
                continue
            size = abs(row["PD"])
            power = [size * factor for factor in self.factors] or size
            if row["PD"] > 0:
                self.parts["loads"].append({"name": f"d{node}", "node": node, "demand": power})
            elif row["PD"] < 0:
                self.parts["injections"].append({"name": f"d{node}", "node": node, "power": power})
            if row["GS"]:
                self.parts["injections"].append({"name": f"shunt{node}", "node": node, "power": -row["GS"]})

    def _add_branches(self) -> None:
        base = self.fields["baseMVA"].numbers().ravel().tolist()
        if len(base) != 1 or not 0 < base[0] < MAX_MAGNITUDE:
            raise InputError(f"{self.source}, line {self.fields['baseMVA'].line}: make baseMVA one number above 0.")
        shortest = []
        for row in self._rows("branch"):
            if not (ends := self._ends(row, "branches")):
                continue
            reactance = row["BR_X"] * (row["TAP"] or 1)
            if reactance == 0:
                raise row.error(
                    "has no reactance, so the DC model gives it no finite flow. "
                    "Merge its two buses, or give it a small reactance."
                )
            susceptance, shift = base[0] / reactance, math.radians(row["SHIFT"])
            line = {"susceptance": susceptance, "phase_shift": shift, **self._flow_limits(row, susceptance, shift)}
            if self.options.contingencies and (rating := _emergency_rating(row)):
                line["emergency_capacity"] = rating
            self.parts["lines"].append({"name": f"l{row.number}", **ends, **line})
            if abs(susceptance) > MAX_MAGNITUDE:
                shortest.append((row, self.parts["lines"][-1]))
        if shortest:
            self._cap_susceptances(shortest)

    def _cap_susceptances(self, shortest: list[tuple[_Row, dict[str, Any]]]) -> None:
        """Outside every loop, a branch's flow does not depend on its susceptance."""
        from scipy.cluster.hierarchy import DisjointSet  # slow to import, and seldom needed

        joined = DisjointSet(self.buses.values())
        for line in self.parts["lines"]:
            if abs(line["susceptance"]) <= MAX_MAGNITUDE:
                joined.merge(line["from"], line["to"])
        for row, line in shortest:
            if not joined.merge(line["from"], line["to"]):
                raise row.error(
                    f"has BR_X {row['BR_X']:g} and lies in a loop, where above {MAX_MAGNITUDE:g} MW per radian is too "
                    "much to compute with. Merge its two buses, or raise its reactance."
                )
            line["susceptance"] = math.copysign(MAX_MAGNITUDE, line["susceptance"])
        self.capped = len(shortest)

    def _flow_limits(self, row: _Row, susceptance: float, shift: float) -> dict[str, float]:
        """In the DC model a limit on the angle difference is a limit on the flow."""
        if row["RATE_A"] < 0:
            raise row.error(f"has RATE_A {row['RATE_A']:g}. Write a limit above 0, or 0 for none.")
        high = row["RATE_A"] or math.inf
        low, angles = -high, row.values[_ANGLE_LIMITS]
        if self.version == 2 and len(angles) == 2 and any(angles):
            if not angles[0] < angles[1]:
                raise row.error(f"has ANGMIN {angles[0]:g} and ANGMAX {angles[1]:g}. Make the first the lower.")
            if angles[0] > -_FULL_TURN or angles[1] < _FULL_TURN:
                # As in MATPOWER, the open side of a one-sided limit is a full turn.
                bounds = (math.radians(min(max(angle, -_FULL_TURN), _FULL_TURN)) for angle in angles)
                least, most = sorted(susceptance * (bound - shift) for bound in bounds)
                low, high = max(low, least), min(high, most)
        if low <= -MAX_MAGNITUDE and high >= MAX_MAGNITUDE:
            return {}
        low, high = max(low, -MAX_MAGNITUDE), min(high, MAX_MAGNITUDE)
        if not low < high:
            raise row.error("has no flow that keeps within RATE_A, ANGMIN and ANGMAX at its SHIFT. Widen a limit.")
        return {"capacity": max(-low, high)} if math.isclose(-low, high) else {"capacity": high, "min_flow": low}

    def _add_dc_lines(self) -> None:
        gaining = two_way = 0
        for row in self._rows("dcline"):
            if ends := self._ends(row, "DC lines"):
                if row["PMIN"] > row["PMAX"]:
                    raise row.error(f"has PMIN {row['PMIN']:g} above PMAX {row['PMAX']:g}. Lower it.")
                link = {"name": f"dc{row.number}", **ends, "capacity": row["PMAX"], "min_flow": row["PMIN"]}
                self.parts["links"].append(link)
                if row["LOSS0"]:
                    loss = {"name": f"dc{row.number}-loss", "node": ends["to"], "power": -row["LOSS0"]}
                    self.parts["injections"].append(loss)
                if row["LOSS1"] >= 1:
                    raise row.error(f"has LOSS1 {row['LOSS1']:g}. Write the share that is lost, such as 0.02.")
                link["efficiency"] = 1 - max(row["LOSS1"], 0)
                gaining += row["LOSS1"] < 0
                two_way += row["LOSS1"] > 0 > row["PMIN"]
        if gaining:
            self.omitted.append(f"a negative LOSS1 on DC lines (lines: {gaining})")
        if two_way:
            self.omitted.append(f"the gain that LOSS1 gives a reversed DC flow, which loses instead (lines: {two_way})")

    def _add_units(self) -> None:
        units, costs = self._rows("gen"), self._rows("gencost")
        if len(costs) not in (len(units), 2 * len(units)):
            raise InputError(
                f"{self.source}: gencost has {len(costs)} rows for {len(units)} generators. Give it one row for "
                "each, or two with reactive costs."
            )
        ramps, idle_cost = False, 0.0
        for name, unit, cost in zip(self._unit_names(len(units)), units, costs):
            node = self._node(unit, "GEN_BUS")
            if unit["GEN_STATUS"] <= 0 or node is None:
                self.left_out["generators out of service"] += 1
                continue
            curve = self._curve(unit, cost)
            self._add_unit(name, node, curve, cost)
            ramps |= any(unit.values[_RAMP_RATES])
            idle_cost += curve.cost_at_zero() if unit["PMAX"] <= 0 else 0
        if abs(idle_cost) > 1e-6:
            self.omitted.append(f"fixed costs of units that produce no real power ({idle_cost:.6g} per hour)")
        if ramps and len(self.factors) > 1:
            self.omitted.append("the ramp rates for regulation and reserves (RAMP_AGC, RAMP_10, RAMP_30)")

    def _unit_names(self, count: int) -> list[str]:
        names = [row[0].strip() for row in self.fields["gen_name"].texts() if row] if "gen_name" in self.fields else []
        usable = len(set(names)) == len(names) == count and all(names)
        return names if usable else [f"g{k}" for k in range(1, count + 1)]

    def _curve(self, unit: _Row, cost: _Row) -> Curve:
        low, high, model, count = unit["PMIN"], unit["PMAX"], cost["MODEL"], cost["NCOST"]
        if low > high:
            raise unit.error(f"has PMIN {low:g} above PMAX {high:g}. Lower it.")
        if model not in (1, 2):
            raise cost.error(f"has MODEL {model:g}. Write 1 for piecewise linear or 2 for a polynomial.")
        size, most = (2 * count, MAX_BLOCKS) if model == 1 else (count, _MAX_DEGREE + 1)
        if count % 1 or not 0 <= size <= len(cost.values) - 4 or count > most:
            raise cost.error(f"has NCOST {count:g}. Make it the number of terms or points in the row, at most {most}.")
        terms = cost.values[4 : 4 + int(size)]
        if not all(abs(term) <= MAX_MAGNITUDE for term in terms):
            raise cost.error("has a cost that is not a finite number between -1e9 and 1e9. Correct it.")
        try:
            if model == 1:
                return Curve.through(list(zip(terms[::2], terms[1::2])), low, high)
            return Curve.of_polynomial(terms or [0.0], low, high, self.options.blocks)
        except ValueError as error:
            raise cost.error(str(error)) from None

    def _add_unit(self, name: str, node: str, curve: Curve, cost: _Row) -> None:
        """Output above 0 MW is a generator, and output below it is a load that responds to the price."""
        self.curves.append(curve)
        low, high = curve.outputs[0], curve.outputs[-1]
        if high > 0:
            for column in ("STARTUP", "SHUTDOWN"):
                if cost[column] < 0:
                    raise cost.error(f"has {column} {cost[column]:g}. Make it at least 0.")
            state = {"initially_on": True, "must_run": self.options.all_on}
            switching = {"startup_cost": cost["STARTUP"], "shutdown_cost": cost["SHUTDOWN"]}
            self.parts["generators"].append({"name": name, "node": node, **curve.supply(), **switching, **state})
        elif high < 0:
            self.parts["injections"].append({"name": f"{name}-fixed", "node": node, "power": high})
        elif low == 0:
            self.left_out["generators with no real power"] += 1
        for k, (size, value) in enumerate(curve.demand(), 1):
            self.parts["loads"].append({"name": f"{name}-load{k}", "node": node, "demand": size, "value": value})

    def _description(self) -> Iterator[str]:
        yield "A MATPOWER case under MATPOWER's DC model, without losses, voltages or reactive power."
        if any(link["efficiency"] < 1 for link in self.parts["links"]):
            yield "Only DC lines have losses."
        if self.options.contingencies:
            yield "After an outage a line keeps to the first of RATE_C, RATE_B and its usual limits that is not 0."
        yield "Every unit stays on." if self.options.all_on else "Every unit starts on and may switch off."
        error = sum(curve.cost_error for curve in self.curves)
        if price_error := max((curve.slope_error for curve in self.curves), default=0):
            most = max(len(curve.slopes) for curve in self.curves if curve.slope_error)
            yield (
                f"Polynomial costs are cut into up to {most} blocks each: total cost is off by at most "
                f"{_round_up(error)} per hour, and a unit's marginal cost by at most {_round_up(price_error)} per MWh."
            )
        elif error > 1e-6:
            yield f"Cost curves are made convex, which lowers total cost by at most {_round_up(error)} per hour."
        if consumers := sum(curve.outputs[0] < 0 for curve in self.curves):
            yield f"Output below 0 MW is a load, whose value counts in welfare and not in cost (units: {consumers})."
        if self.capped:
            yield f"Susceptances are capped at {MAX_MAGNITUDE:g}, which changes no flow (branches: {self.capped})."
        if self.left_out:
            yield f"Left out: {', '.join(f'{what} ({count})' for what, count in self.left_out.items())}."


def _emergency_rating(row: _Row) -> float | None:
    """Cases leave the ratings that they do not know at 0, so that is not taken for unlimited."""
    for column in ("RATE_C", "RATE_B"):
        if row[column] < 0:
            raise row.error(f"has {column} {row[column]:g}. Write a limit above 0, or 0 for none.")
        if row[column]:
            return min(row[column], MAX_MAGNITUDE)
    return None


def _fields(text: str, source: str) -> tuple[dict[str, Variable], int]:
    """The case's fields without their prefix, and its version."""
    returned, values = read_script(text, source)
    is_struct = len(returned) == 1 or (not returned and "bus" not in values)
    prefix = f"{returned[0] if returned else 'mpc'}." if is_struct else ""
    fields = {}
    for name, value in values.items():
        is_field_name = name in _COLUMNS or name in _LABELS
        if name.startswith(prefix) and (is_struct or is_field_name or not value.is_read):
            fields[name.removeprefix(prefix)] = value
        elif not value.is_read and (is_field_name or "." in name):
            # Other names are working values. These look like data under a mistyped name.
            raise InputError(f"{source}, line {value.line}: {name[:60]} is not part of the case. Remove it.")
    for name in ("baseMVA", "bus", "gen", "branch", "gencost"):
        if name not in fields:
            why = "A market needs costs: add them." if name == "gencost" else "Add it, or give a MATPOWER case."
            raise InputError(f"{source}: has no {prefix}{name}. {why}")
    if "version" not in fields:
        # MATPOWER's own test. Where version 2 has angle limits, a solved version 1 case has flows.
        return fields, 2 if is_struct and fields["gen"].numbers().shape[1] >= 21 else 1
    stated = fields["version"].texts()
    if stated not in ([["1"]], [["2"]]):
        raise InputError(f"{source}, line {fields['version'].line}: this version is unknown. Save it as version '2'.")
    return fields, int(stated[0][0])


def _round_up(bound: float) -> str:
    """Three digits, and never less than the bound."""
    if not 1e-12 < bound < 1e300:
        return f"{max(bound, 1e-12):g}"
    step = 10.0 ** (math.floor(math.log10(bound)) - 2)
    return f"{math.ceil(bound / step - 1e-9) * step:.10g}"
