"""The fields of a pglib-uc file, under its own names."""

from difflib import get_close_matches
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bineq_env.data.components import MAX_BLOCKS
from bineq_env.data.fields import Amount, Count, Flag, Name, Number
from bineq_env.data.record import Record, number

_Hours = Annotated[int, Field(ge=0), BeforeValidator(number)]
_MISSPELT = 0.8  # likeness from which an unknown key is taken for a field that is absent


class Start(Record):
    lag: _Hours
    cost: Amount


class Point(Record):
    mw: Number
    cost: Number


class Thermal(Record):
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
    startup: tuple[Start, ...] = Field(max_length=MAX_BLOCKS)
    piecewise_production: tuple[Point, ...] = Field(max_length=MAX_BLOCKS)


class Renewable(Record):
    name: Name | None = None
    power_output_minimum: tuple[Amount, ...]
    power_output_maximum: tuple[Amount, ...]


class Case(Record):
    time_periods: Count
    demand: tuple[Amount, ...]
    reserves: tuple[Amount, ...] = ()
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = Field(default_factory=dict)


_TABLES: dict[str, type[Record]] = {"thermal_generators": Thermal, "renewable_generators": Renewable}
_LISTS: dict[str, type[Record]] = {"startup": Start, "piecewise_production": Point}


def read_case(data: Any, source: str) -> tuple[Case, list[str]]:
    """The case, and the keys that the format does not have, such as `thermal_generators.fuel`."""
    extras: set[str] = set()
    return Case.from_dict(_known(data, Case, "", extras), source), sorted(extras)


def _known(data: Any, record: type[Record], path: str, extras: set[str]) -> Any:
    """The data without its extra keys. A misspelt key stays, for validation to refuse."""
    if not isinstance(data, dict):
        return data
    fields = record.model_fields
    absent = [field for field in fields if field not in data and field != "name"]
    kept: dict[str, Any] = {}
    for key, value in data.items():
        if key not in fields and not (absent and get_close_matches(str(key)[:60].lower(), absent, 1, _MISSPELT)):
            extras.add(f"{path}{str(key)[:60]}")
        elif key in _TABLES and isinstance(value, dict):
            kept[key] = {name: _known(item, _TABLES[key], f"{key}.", extras) for name, item in value.items()}
        elif key in _LISTS and isinstance(value, list):
            kept[key] = [_known(item, _LISTS[key], f"{path}{key}.", extras) for item in value]
        else:
            kept[key] = value
    return kept
