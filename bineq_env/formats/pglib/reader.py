"""The unit commitment cases of the Power Grid Library, whose MODEL.tex is the specification."""

from pathlib import Path
from typing import Any

from bineq_env.data.scenario import MAX_SERIES_VALUES, Scenario
from bineq_env.errors import InputError
from bineq_env.formats.curves import price_limits, with_hard_reserves
from bineq_env.formats.options import ReaderOptions
from bineq_env.formats.pglib.records import Case, Renewable, read_case
from bineq_env.formats.pglib.units import generator_fields, loses_reserves_before_stops
from bineq_env.formats.unit_state import without_zero_times

_NODE = "system"
_PRODUCT = "spinning"
_MAX_NAMED = 10


def is_pglib_uc(data: Any) -> bool:
    return isinstance(data, dict) and ("thermal_generators" in data or "time_periods" in data) and "nodes" not in data


def read_pglib_uc(data: Any, source: str, options: ReaderOptions) -> Scenario:
    """The scenario in the data of a pglib-uc file: one node, firm demand, and by default one long day."""
    options.allow(source, "a pglib-uc case", "periods", "price_cap", "price_floor")
    case, extra_keys = read_case(data, source)
    _check_length(case.demand, "demand", case, source)
    if any(case.reserves):
        _check_length(case.reserves, "reserves", case, source)
    if case.time_periods * len(case.thermal_generators) > MAX_SERIES_VALUES:
        raise InputError(f"{source}: thermal_generators x time_periods is above {MAX_SERIES_VALUES:,}. Use fewer.")
    empty = [
        name
        for name, unit in case.thermal_generators.items()
        if unit.power_output_minimum == unit.power_output_maximum == 0
    ]
    left_out = f" Left out: thermal_generators of 0 MW ({_some(empty)})." if empty else ""
    market = {
        "name": Path(source).stem[:200],
        "description": f"A pglib-uc case: one node and firm demand.{left_out}",
        **options.split_days(case.time_periods, case.time_periods, source),
        "nodes": [_NODE],
        "generators": _generators(case, set(empty), source),
        "loads": [{"name": "demand", "node": _NODE, "demand": case.demand}],
        "renewables": [_renewable(name, plant, case, source) for name, plant in case.renewable_generators.items()],
        "omitted": _omitted(case, empty, extra_keys, options),
        "reserves": [{"name": _PRODUCT, "requirement": case.reserves}] if any(case.reserves) else [],
    }
    return Scenario.from_dict(with_hard_reserves(market | price_limits(market, options)), source)


def _generators(case: Case, empty: set[str], source: str) -> list[dict[str, Any]]:
    generators, offers = [], [_PRODUCT] if any(case.reserves) else []
    for name, unit in case.thermal_generators.items():
        if name in empty:
            continue
        try:
            fields = generator_fields(unit, case.time_periods)
        except ValueError as error:
            raise InputError(f"{source}: thermal_generators.{name[:60]} {error}") from None
        generators.append(without_zero_times({"name": name, "node": _NODE, **fields, "reserves": offers}, source))
    if not generators:
        raise InputError(f"{source}: thermal_generators has no unit with a power_output_maximum above 0. Add one.")
    return generators


def _renewable(name: str, plant: Renewable, case: Case, source: str) -> dict[str, Any]:
    place, least, most = f"renewable_generators.{name[:60]}", plant.power_output_minimum, plant.power_output_maximum
    _check_length(most, f"{place}.power_output_maximum", case, source)
    if any(least):
        _check_length(least, f"{place}.power_output_minimum", case, source)
    for period, (low, high) in enumerate(zip(least, most), 1):
        if low > high:
            raise InputError(
                f"{source}: {place} has power_output_minimum {low:g} above power_output_maximum {high:g} in period "
                f"{period}. Lower it."
            )
    return {"name": name, "node": _NODE, "available": most, "must_take": least if any(least) else 0.0}


def _check_length(series: tuple[float, ...], place: str, case: Case, source: str) -> None:
    if len(series) != case.time_periods:
        raise InputError(
            f"{source}: {place} has {len(series)} values, and time_periods is {case.time_periods}. "
            "Give one value for each period."
        )


def _omitted(case: Case, empty: list[str], extra_keys: list[str], options: ReaderOptions) -> list[str]:
    omitted = []
    slow = sum(map(loses_reserves_before_stops, case.thermal_generators.values()))
    if slow and any(case.reserves) and not options.no_reserves:
        omitted.append(
            f"reserves above power_output_minimum + ramp_down_limit in the last hour before a stop (units: {slow})"
        )
    units = ((name, case.thermal_generators[name]) for name in empty)
    costly = [
        name
        for name, unit in units
        if any(point.cost for point in unit.piecewise_production)
        or (unit.must_run and any(start.cost for start in unit.startup))
    ]
    if costly:
        omitted.append(f"fixed costs of units of 0 MW ({_some(costly)})")
    if extra_keys:
        omitted.append(f"keys that pglib-uc does not define ({_some(extra_keys)})")
    return omitted


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(f"`{name[:120]}`" for name in names[:_MAX_NAMED]) + more
