"""Turns the fields of an options record into flags, so that a command takes them all with one parameter.

    def clear(scenario: ScenarioArgument, options: Annotated[Options, SOLVER]) -> None: ...

`options` then holds the fields whose flags were given. Their defaults and checks stay in the record.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import wraps
from pkgutil import resolve_name
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, Union, get_args, get_origin

from typer import Option

if TYPE_CHECKING:
    from pydantic.fields import FieldInfo

Options = dict[str, Any]
Command = Callable[..., None]

_METAVARS = {int: "N", float: "X"}


@dataclass(frozen=True)
class Flag:
    """Where a flag differs from what its field's name, type and description give."""

    metavar: str | None = None
    help: str | None = None
    name: str | None = None
    panel: str | None = None
    kind: Any = None  # the type on the command line; list[str] makes a flag repeatable
    parse: Callable[[Any], Any] | None = None  # from that type, by default text, to what the field takes


@dataclass(frozen=True)
class Group:
    """The flags of one record, named as module:Class so that it is only imported when a command needs it."""

    record: str
    panel: str
    flags: Mapping[str, Flag] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()

    def without(self, *names: str) -> Self:
        """A name such as module:NAMES stands for that list of them."""
        return replace(self, left_out=(*self.left_out, *names))

    def reworded(self, **helps: str) -> Self:
        """For a command in which some defaults differ."""
        changed = {name: replace(self.flags.get(name, Flag()), help=text) for name, text in helps.items()}
        return replace(self, flags={**self.flags, **changed})

    def members(self) -> Iterator["_Member"]:
        fields = resolve_name(self.record).model_fields
        left_out = {name for entry in self.left_out for name in (resolve_name(entry) if ":" in entry else [entry])}
        for name, info in fields.items():
            if name not in left_out and not info.exclude:
                yield _member(name, info, self.flags.get(name, Flag()), self.panel, fields)


@dataclass(frozen=True)
class _Member:
    parameter: inspect.Parameter
    parse: Callable[[Any], Any]


def with_flags(command: Command) -> Command:
    """The command as Typer needs it: each parameter that is annotated with groups gives way to their flags."""
    parameters, gathered = [], {}
    for parameter in inspect.signature(command).parameters.values():
        if groups := [note for note in get_args(parameter.annotation) if isinstance(note, Group)]:
            gathered[parameter.name] = [member for group in groups for member in group.members()]
            parameters += [member.parameter for member in gathered[parameter.name]]
        else:
            parameters.append(parameter.replace(kind=parameter.KEYWORD_ONLY))

    @wraps(command)
    def run(**values: Any) -> None:
        options: dict[str, Options] = {name: {} for name in gathered}
        for name, members in gathered.items():
            for member in members:
                if (value := values.pop(member.parameter.name)) not in (member.parameter.default, []):
                    options[name][member.parameter.name] = member.parse(value)
        command(**values, **options)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _member(name: str, info: "FieldInfo", flag: Flag, panel: str, siblings: Mapping[str, Any]) -> _Member:
    types, choices = _allowed(info.annotation)
    spelling = flag.name or _flag_name(name)
    kind: Any = str
    unset, parse = None, flag.parse
    if flag.kind or flag.parse:
        kind = flag.kind or str
    elif types == {bool} and not choices:
        kind, unset = bool, info.default
        spelling += "" if info.default is False else f"/--no-{spelling.removeprefix('--')}"
    elif types in ({int}, {float}) and not choices:
        (kind,) = types
    elif types - {str, int, float, bool}:
        parse = _structured
    option = Option(
        spelling,
        help=flag.help or _help(info, choices, siblings),
        metavar=None if kind is bool else flag.metavar or _METAVARS.get(kind, "NAME" if choices else "TEXT"),
        rich_help_panel=flag.panel or panel,
        show_default=False,
    )
    annotation = Annotated[kind | None, option]
    parameter = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=unset, annotation=annotation)
    return _Member(parameter, parse or (lambda value: value))


def _allowed(annotation: Any) -> tuple[set[Any], list[str]]:
    """The types and the fixed words that a field takes, apart from None."""
    types: set[Any] = set()
    choices: list[str] = []
    pending = [annotation]
    while pending:
        origin, arguments = get_origin(current := pending.pop(0)), get_args(current)
        if origin is Annotated:
            pending.append(arguments[0])
        elif origin in (Union, UnionType):
            pending += arguments
        elif origin is Literal:
            choices += map(str, arguments)
        elif current is not NoneType:
            types.add(origin or current)
    return types, choices


def _structured(text: str) -> Any:
    """A table from a=1,b=2 and a list from 1,2. The record converts and checks the entries."""
    parts = [part.strip() for part in text.split(",")]
    pairs = [part.partition("=") for part in parts]
    table = {key.strip(): value.strip() for key, equals, value in pairs if equals}
    if len(table) == len(parts):
        return table
    return parts if len(parts) > 1 else text


def _help(info: "FieldInfo", choices: list[str], siblings: Mapping[str, Any]) -> str:
    text = re.sub(
        r"`(\w+)`", lambda word: _flag_name(word[1]) if word[1] in siblings else word[1], info.description or ""
    )
    text = text[:1].upper() + text[1:]
    if choices:
        words = [f"{word} (default)" if word == info.default else word for word in choices]
        listed = " or ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
        return f"{text}: {listed}." if text else f"{listed}."
    if type(info.default) in (int, float):
        return f"{text}. Default {info.default:g}."
    return f"{text} (default)." if info.default is True else f"{text}."


def _flag_name(name: str) -> str:
    return "--" + name.replace("_", "-")
