"""The unit commitment cases of the Power Grid Library, whose MODEL.tex is the specification."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bineq_env.data.record import Record, number
from bineq_env.data.scenario import MAX_BLOCKS, Amount, Count, Flag, Name, Number, Scenario
from bineq_env.errors import InputError
from bineq_env.formats.curves import Curve, price_limits
from bineq_env.formats.options import ReaderOptions

_NODE = "system"
_Hours = Annotated[int, Field(ge=0), BeforeValidator(number)]


class _Start(Record):
    lag: _Hours
    cost: Amount


class _Point(Record):
    mw: Number
    cost: Number


class _Thermal(Record):
    name: Name | None = None
    must_run: Flag
    power_output_minimum: Amount
    power_output_maximum: Amount
    ramp_up_limit: Amount
    ramp_down_limit: Amount
    ramp_startup_limit: Amount
    ramp_shutdown_limit: Amount
    time_up_minimum: _Hours
    time_down_minimum: _Hours
    power_output_t0: Amount
    unit_on_t0: Flag
    time_up_t0: _Hours
    time_down_t0: _Hours
    startup: tuple[_Start, ...] = Field(min_length=1)
    piecewise_production: tuple[_Point, ...] = Field(min_length=1, max_length=MAX_BLOCKS)


class _Renewable(Record):
    name: Name | None = None
    power_output_minimum: tuple[Amount, ...]
    power_output_maximum: tuple[Amount, ...]


class _Case(Record):
    time_periods: Count
    demand: tuple[Amount, ...]
    reserves: tuple[Amount, ...] = ()
    thermal_generators: dict[str, _Thermal]
    renewable_generators: dict[str, _Renewable] = Field(default_factory=dict)


def is_pglib_uc(data: Any) -> bool:
    return isinstance(data, dict) and ("thermal_generators" in data or "time_periods" in data) and "nodes" not in data


def read_pglib_uc(data: Any, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in the data of a pglib-uc file: one node, firm demand, and by default one long day."""
    options.allow(source, "a pglib-uc case", "periods", "price_cap", "price_floor")
    case = _Case.from_dict(data, source)
    generators = []
    for name, unit in case.thermal_generators.items():
        try:
            generators.append({"name": name, "node": _NODE, **_costs(unit), **_ramps(unit), **_state(unit)})
        except ValueError as error:
            raise InputError(f"{source}: thermal_generators.{name[:60]} {error}") from None
    market = {
        "name": Path(source).stem[:200],
        "description": "A pglib-uc case: one node and firm demand.",
        **options.split_days(case.time_periods, case.time_periods, source),
        "nodes": [_NODE],
        "generators": generators,
        "loads": [{"name": "demand", "node": _NODE, "demand": case.demand}],
        "renewables": [
            {
                "name": name,
                "node": _NODE,
                "available": plant.power_output_maximum,
                "must_take": plant.power_output_minimum if any(plant.power_output_minimum) else 0.0,
            }
            for name, plant in case.renewable_generators.items()
        ],
        "omitted": [f"spinning reserves (up to {max(case.reserves):.6g} MW)"] if any(case.reserves) else [],
    }
    return Scenario.from_dict(market | price_limits(market, options), source)


def _costs(unit: _Thermal) -> dict[str, Any]:
    low, high = unit.power_output_minimum, unit.power_output_maximum
    if low > high:
        raise ValueError(f"has power_output_minimum {low:g} above its maximum {high:g}. Lower it.")
    points = [(point.mw, point.cost) for point in unit.piecewise_production]
    if max(abs(points[0][0] - low), abs(points[-1][0] - high)) > 0.01:
        raise ValueError(f"has cost points that do not run from {low:g} to {high:g} MW. Make them span its output.")
    hottest, *colder = unit.startup
    if colder and hottest.lag > max(unit.time_down_minimum, 1):
        raise ValueError("has no start-up cost for its shortest stops. Make the first `lag` its time_down_minimum.")
    tiers = [{"time_off": start.lag, "cost": start.cost} for start in colder]
    return {**Curve.through(points, low, high).supply(), "startup_cost": hottest.cost, "startup_tiers": tiers}


def _ramps(unit: _Thermal) -> dict[str, float]:
    """Only the limits that can bind. The source's ramps also hold above the minimum in start and stop hours."""
    low, high = unit.power_output_minimum, unit.power_output_maximum
    limits = {
        "ramp_up": (unit.ramp_up_limit, high - low),
        "ramp_down": (unit.ramp_down_limit, high - low),
        "startup_ramp": (min(unit.ramp_startup_limit, low + unit.ramp_up_limit), high),
        "shutdown_ramp": (min(unit.ramp_shutdown_limit, low + unit.ramp_down_limit), high),
    }
    return {field: limit for field, (limit, widest) in limits.items() if limit < widest}


def _state(unit: _Thermal) -> dict[str, Any]:
    return {
        "min_up": max(unit.time_up_minimum, 1),
        "min_down": max(unit.time_down_minimum, 1),
        "must_run": unit.must_run,
        "initially_on": unit.unit_on_t0,
        "initial_periods": unit.time_up_t0 if unit.unit_on_t0 else unit.time_down_t0,
        "initial_output": unit.power_output_t0 if unit.unit_on_t0 else None,
    }
