"""The base of every validated input object, and the wording of its errors."""

import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from bineq_env.errors import InputError, suggest

MAX_MAGNITUDE = 1e9
_MAX_LISTED = 10
# Spreadsheets write TRUE and FALSE in the language of their menus.
_YES = {"true", "t", "yes", "y", "on", "1", "1.0", "wahr", "ja", "vrai", "oui", "verdadero", "vero", "sí", "waar"}
_NO = {"false", "f", "no", "n", "off", "0", "0.0", "falsch", "nein", "faux", "non", "falso", "onwaar", "nee"}

_REMEDIES = {
    "missing": "is missing. Add it.",
    "greater_than": "is {input}. Make it greater than {gt:g}.",
    "greater_than_equal": "is {input}. Make it at least {ge:g}.",
    "less_than_equal": "is {input}. Make it at most {le:g}.",
    "int_from_float": "is {input}. Write a whole number.",
    "int_parsing": "is {input}. Write a whole number.",
    "int_type": "is {input}. Write a whole number.",
    "bool_parsing": "is {input}. Write true or false.",
    "bool_type": "is {input}. Write true or false.",
    "string_type": "is {input}. Write it as text, in quotes.",
    "string_too_short": "is empty. Give it a name.",
    "string_too_long": "is too long. Cut it to {max_length:,} characters.",
    "string_unicode": "is {input}, which is not valid Unicode. Type it again.",
    "too_long": "has more than {max_length:,} entries, which is the limit. Use fewer.",
    "dict_type": "is {input}. Write a table of named entries.",
    "tuple_type": "is {input}. Write a list.",
    "too_short": "is empty. Add at least one entry.",
    "model_type": "is {input}. Write a table of named fields.",
}


class Record(BaseModel):
    """An immutable set of fields that raises `InputError` when one is wrong."""

    model_config = ConfigDict(frozen=True, extra="forbid", validate_by_name=True, coerce_numbers_to_str=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_describe(error, type(self), fields, type(self).__name__)) from None

    # Otherwise pydantic builds nested records through __init__, and errors lose their place in the parent.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def from_dict(cls, data: Any, source: str | None = None) -> Self:
        """Validate plain data. `source` names the file in messages."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            raise InputError(_describe(error, cls, data, source or cls.__name__)) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain data as a file holds it, without the fields that have their default."""
        return self.model_dump(mode="json", by_alias=True, exclude_defaults=True)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed."""
        return type(self)(**{**dict(self), **changes})


def number(value: Any) -> float:
    """A finite float from a number, or from a text that spells one."""
    if type(value) is float and abs(value) <= MAX_MAGNITUDE:
        return value
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real | str):
        raise ValueError(f"is {show(value)}. Write a number.")
    try:
        result = float(value)
    except ValueError:
        raise ValueError(f"is {show(value)}. Write a number such as 12.5, with no unit or separator.") from None
    except OverflowError:
        result = np.inf
    if not abs(result) <= MAX_MAGNITUDE:
        raise ValueError(f"is {result:g}. Write a finite number between -1e9 and 1e9.")
    return result


def flag(value: Any) -> bool:
    """True or false from any usual spelling of yes and no."""
    word = str(value).strip().lower() if isinstance(value, Real | np.bool_ | str) else ""
    if word not in _YES and word not in _NO:
        raise ValueError(f"is {show(value)}. Write true or false.")
    return word in _YES


def label(value: Any) -> Any:
    """Text in the form that is compared: trimmed, with plain spaces and composed accents, and 101.0 as '101'."""
    if isinstance(value, int | float | np.integer) and not isinstance(value, bool):
        if not -1e18 < value < 1e18:
            raise ValueError(f"is {show(value)}. Write it as text, in quotes.")
        return str(int(value)) if value % 1 == 0 else str(value)
    return unicodedata.normalize("NFC", value).replace("\u00a0", " ").strip() if isinstance(value, str) else value


def series(value: Any) -> float | tuple[float, ...]:
    """One number, or a tuple of them."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return number(value)
    result = []
    for position, item in enumerate(value, 1):
        try:
            result.append(number(item))
        except ValueError as error:
            raise ValueError(f"entry {position} {error}") from None
    return tuple(result)


def show(value: Any) -> str:
    """A user's value, short enough for a message."""
    if value is None:
        return "empty"
    if isinstance(value, Mapping | list | tuple):
        return "a table" if isinstance(value, Mapping) else "a list"
    if isinstance(value, int) and abs(value) > 1e30:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def _describe(error: ValidationError, root: type[Record], data: Any, source: str) -> str:
    details = error.errors(include_url=False)
    # A list whose entries are all wrong is also reported as too short.
    parents = {detail["loc"][:n] for detail in details for n in range(len(detail["loc"]))}
    details = [d for d in details if d["type"] != "too_short" or d["loc"] not in parents]
    details.sort(key=lambda detail: detail["type"] != "extra_forbidden")
    lines = [line for detail in details[: _MAX_LISTED + 1] for line in _explain(detail, root, data).split("\n")]
    if len(lines) == 1:
        return f"{source}: {lines[0]}"
    listed = [*lines[:_MAX_LISTED], "... and more."] if len(lines) > _MAX_LISTED else lines
    return f"{source}:\n" + "\n".join(f"  - {line}" for line in listed)


def _explain(detail: ErrorDetails, root: type[Record], data: Any) -> str:
    kind, location, context = detail["type"], detail["loc"], detail.get("ctx", {})
    if kind == "extra_forbidden":
        fields = _record_at(root, location[:-1]).model_fields
        names = [field.alias or name for name, field in fields.items()]
        text = f"is not a known field. {suggest(location[-1], names)}"
    elif kind == "value_error":
        text = str(context["error"])
    elif kind in _REMEDIES:
        text = _REMEDIES[kind].format(input=show(detail["input"]), **context)
    else:
        text = f"is {show(detail['input'])}. {detail['msg']}."
    where = place(location, data) or ("" if kind == "value_error" else "the content")
    return f"{where} {text}".strip()


def _record_at(record: type[Record], location: Sequence[int | str]) -> type[Record]:
    for step in location:
        pending = [record.model_fields[step].annotation] if step in record.model_fields else []
        while pending:
            annotation = pending.pop()
            pending.extend(get_args(annotation))
            if isinstance(annotation, type) and issubclass(annotation, Record):
                record = annotation
    return record


def place(location: Sequence[int | str], data: Any) -> str:
    """A path such as generators['g1'].blocks[0].size, with names where entries have them."""
    path = ""
    for step in location:
        try:
            data = data[step]
        except (KeyError, IndexError, TypeError):
            data = None
        if isinstance(step, int):
            name = data.get("name") if isinstance(data, Mapping) else None
            name = str(name) if type(name) is int and abs(name) < 1e18 else name
            path += f"[{show(name)}]" if isinstance(name, str) and name else f"[{step}]"
        else:
            path += f".{step[:60]}" if path else step[:60]
    return path
