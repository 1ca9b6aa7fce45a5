"""YAML as plain data, built from the parser's events so that limits apply before anything grows.

Scalars follow YAML 1.2: `no`, `12:30` and dates are text, 1e3 is a number, and 010 is ten.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

MAX_ALIASED_VALUES = 2_000_000

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_NOT_FINITE = {".nan": "nan", ".inf": "inf", "+.inf": "inf", "-.inf": "-inf"}
_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,400}(\.[0-9]*)?|(\.[0-9]+))([eE][+-]?[0-9]+)?")
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map"))}


class YamlError(Exception):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(problem)
        self.line = line


def parse_yaml(text: str, max_depth: int, keep_spelling: bool) -> Any:
    """The one document in a text. With `keep_spelling`, 007 and 1.10 stay text, since they may be names."""
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(events, max_depth, keep_spelling)
        data = None
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                value = builder.build(event, 0)
                if data is not None and value is not None:
                    raise _error(event, "a second document starts here. Keep one to a file")
                data = value if data is None else data
        return data
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise YamlError(line, f"{error.problem} {error.context or ''}".strip()) from None
    except yaml.reader.ReaderError as error:
        position = text.find(chr(error.character)) if isinstance(error.character, int) else -1
        raise YamlError(text.count("\n", 0, max(position, 0)) + 1, "it has a control character") from None


def _error(event: Any, problem: str) -> YamlError:
    return YamlError(event.start_mark.line + 1, problem)


class _Builder:
    def __init__(self, events: Iterator[Any], max_depth: int, keep_spelling: bool) -> None:
        self.events, self.max_depth, self.keep_spelling = events, max_depth, keep_spelling
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliased = 0

    def build(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if depth > self.max_depth:
            raise _error(event, f"it is nested deeper than the limit of {self.max_depth} levels")
        if event.tag not in _PLAIN_TAGS:
            raise _error(event, f"the tag {event.tag[:60]!r} is not plain data")
        before = self.values
        self.values += 1
        if isinstance(event, yaml.ScalarEvent):
            self.values += len(event.value) // 50
            quoted = event.style or event.tag in ("!", "tag:yaml.org,2002:str")
            value = event.value if quoted else self._scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise _error(event, f"the alias *{event.anchor[:60]} has no finished anchor before it")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise _error(event, f"its aliases expand past the limit of {MAX_ALIASED_VALUES:,} values")
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key in self._until(yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise _error(key, "a key must be a plain name")
            value = self.build(next(self.events), depth)
            if key.value == "<<" and not key.style:
                for parent in value if isinstance(value, list) else [value]:
                    if not isinstance(parent, dict):
                        raise _error(key, "`<<` can merge only tables")
                    inherited = parent | inherited
            elif key.value in own:
                raise _error(key, f"the key {key.value[:60]!r} appears twice. Keep one")
            else:
                own[key.value] = value
        return inherited | own

    def _scalar(self, text: str) -> Any:
        word = text.lower()
        if word in _WORDS:
            return _WORDS[word]
        if word in _NOT_FINITE:
            return float(_NOT_FINITE[word])
        if not (match := _NUMBER.fullmatch(text)):
            return text
        value = float(text) if any(match.groups()) else int(text)
        altered = repr(value) != text
        return text if altered and self.keep_spelling else value
