"""The options of the readers, as keywords or as the end of a scenario string: FOLDER?start=2020-07-06&days=7."""

import datetime
import os
from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from bineq_env.data.components import MAX_BLOCKS
from bineq_env.data.fields import Count, Flag, Number
from bineq_env.data.record import Record, label, number, series, show
from bineq_env.errors import InputError

__all__ = ["ANY_SOURCE", "ReaderOptions", "split_options"]

ANY_SOURCE = ("no_reserves", "contingencies")
_BARE = ("all_on", "no_reserves")


def _date(value: Any) -> datetime.date:
    if isinstance(value, datetime.date):
        return datetime.date(value.year, value.month, value.day)
    try:
        return datetime.date.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError(f"is {show(value)}. Write a date as year-month-day, such as 2020-07-06.") from None


def _profile(value: Any) -> str | tuple[float, ...]:
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, str):
        if value.strip("0123456789.,+-eE "):
            return value
        value = value.split(",")
    factors = series(value)
    return factors if isinstance(factors, tuple) else (factors,)


def _encoding(value: Any) -> Any:
    try:
        b"test".decode(value)
    except (LookupError, TypeError, ValueError):
        raise ValueError(f"is {show(value)}. Name a text encoding, such as cp1252, cp1251 or gbk.") from None
    return value


def _contingencies(value: Any) -> str | tuple[str, ...]:
    if isinstance(value, str):
        if (word := value.strip().lower()) in ("all", "none"):
            return word if word == "all" else ()
        names = value.split(",")
    else:
        names = list(value) if isinstance(value, Iterable) else [value]
    names = [label(name) for name in names]
    if not all(name and isinstance(name, str) for name in names):
        raise ValueError(f"is {show(value)}. Write `all`, `none`, or names of lines with commas between.")
    return tuple(names)


class ReaderOptions(Record):
    """What a file leaves open. An option that the file's reader does not use is an error."""

    all_on: Flag = Field(False, description="keep every unit on, as a DC-OPF does")
    blocks: Annotated[int, Field(ge=1, le=MAX_BLOCKS), BeforeValidator(number)] | None = Field(
        None, description="blocks that replace each polynomial cost"
    )
    profile: Annotated[str | tuple[float, ...], BeforeValidator(_profile)] | None = Field(
        None, description="hourly factors on every load: numbers, or a file of them"
    )
    periods: Count | None = Field(None, description="periods per day")
    start: Annotated[datetime.date, BeforeValidator(_date)] | None = Field(None, description="first day")
    end: Annotated[datetime.date, BeforeValidator(_date)] | None = Field(None, description="last day")
    days: Count | None = Field(None, description="number of days, in place of `end`")
    start_hour: Literal["ramp", "minimum"] = Field("ramp", description="what a unit gives in its first and last hour")
    no_reserves: Flag = Field(False, description="leave out the reserves")
    contingencies: Annotated[Literal["all"] | tuple[str, ...], BeforeValidator(_contingencies)] | None = Field(
        None, description="lines whose loss the dispatch must survive: `all`, `none` or their names"
    )
    price_cap: Number | None = Field(None, description="price of emergency power, per MWh")
    price_floor: Number | None = Field(None, description="price of dumped power, per MWh")
    encoding: Annotated[str, BeforeValidator(_encoding)] | None = Field(
        None, description="code page of text that is not UTF-8 and has no byte-order mark"
    )
    decimal: Literal["point", "comma"] | None = Field(None, description="decimal mark, for numbers such as 1,250")

    def allow(self, source: str, kind: str, *names: str) -> None:
        """Refuse the options that were given and are not among `names`."""
        unused = sorted(self.model_fields_set - {*names, "encoding", *ANY_SOURCE})
        if unused:
            raise InputError(
                f"{source}: the option `{unused[0]}` does not apply to {kind}. "
                f"Remove it. This reader takes: {', '.join([*names, 'encoding', *ANY_SOURCE])}."
            )

    def split_days(self, length: int, default: int, source: str) -> dict[str, int]:
        """The `periods` and `days` of a scenario whose series have this length."""
        periods = self.periods or default
        if length % periods:
            raise InputError(f"{source}: {length} periods do not make whole days of {periods}. Change `periods`.")
        return {"periods": periods, "days": length // periods}


def split_options(source: str) -> tuple[str, dict[str, str]]:
    """The place that a scenario string names, and the options after its question mark."""
    where, mark, query = source.rpartition("?")
    if not mark or os.path.exists(source) or not where:  # noqa: PTH110  (Path.exists raises on an overlong name)
        return source, {}
    options = {}
    for part in filter(None, query.split("&")):
        key, equals, value = part.partition("=")
        key = key.strip().lower().replace("-", "_")
        if key in options:
            raise InputError(f"{source}: the option `{key}` is given twice. Keep one.")
        if not equals and key not in _BARE:
            raise InputError(f"{source}: there is no such file, and {show(part)} is not an option such as days=7.")
        options[key] = value.strip() if equals else "true"
    return where, options
