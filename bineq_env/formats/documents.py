"""JSON, YAML and TOML files as plain data, within limits and with nothing dropped."""

import json
import math
import re
import tomllib
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bineq_env.data.record import place, show
from bineq_env.errors import InputError, MarketWarning
from bineq_env.formats.text import MAX_BYTES, read_text

__all__ = ["LIMITS", "SYNTAXES", "check_format", "parse_document", "read_document"]

MAX_DEPTH = 32
SYNTAXES = {".json": "JSON", ".yaml": "YAML", ".yml": "YAML", ".toml": "TOML"}
# YAML and TOML are parsed many times slower than JSON.
LIMITS = {"JSON": MAX_BYTES, "YAML": 16 * 2**20, "TOML": 16 * 2**20}

_STRING = r'"(?:[^"\\]|\\.)*+"?'
_JSON_COMMENT = re.compile(rf"{_STRING}|//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_JSON_LAST_COMMA = re.compile(rf"{_STRING}|,(?=\s*+[\]}}])", re.DOTALL)
_HINTS = (
    ("\u00a0", "The line has a no-break space: type a plain one."),
    ("[\u201c\u201d\u2018\u2019]", "The line has curly quotes: type straight ones."),
    ("^ *\t", "The line is indented with a tab: use spaces."),
)


def read_document(path: str | Path, encoding: str | None = None) -> Any:
    """The dicts, lists, texts and finite numbers in a JSON, YAML or TOML file."""
    return parse_document(read_text(path, encoding), str(path))


def check_format(document: Mapping[str, Any], known: int, source: str) -> None:
    """Refuse a stored result unless it states the format `known`."""
    version = document.get("format")
    if isinstance(version, bool) or version != known:
        later = isinstance(version, int | float) and version > known
        remedy = "Upgrade bineq." if later else "Restore the file as bineq wrote it."
        raise InputError(f"{source}: format is {show(version)}, and this release reads format {known}. {remedy}")


def parse_document(text: str, source: str, keep_spelling: bool = False) -> Any:
    """Plain data from a text. The suffix of `source` gives the syntax, or else the text does.

    With `keep_spelling`, unquoted YAML such as 007 or 1.10 stays text, for a caller that knows names from numbers.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    syntax = SYNTAXES.get(Path(source.lower().removesuffix(".gz")).suffix) or _guess_syntax(text)
    if len(text) > LIMITS[syntax]:
        raise InputError(f"{source}: is above the limit of {LIMITS[syntax] // 2**20} MB for {syntax}. Use JSON.")
    try:
        if syntax == "YAML":
            data = _parse_yaml(text, source, keep_spelling)
        else:
            data = _parse_json(text, source) if syntax == "JSON" else _parse_toml(text, source)
    except RecursionError:
        raise _too_deep(source) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{source}: has a number with thousands of digits. Shorten it.") from None
    _check_values(data, [], data, source)
    return data


def _guess_syntax(text: str) -> str:
    first = re.search(r"^[ \t]*+([^#\s].*)", text, re.MULTILINE)
    line = first[1][:200] if first else ""
    if re.match(r"[\w\"-]+\s*=|\[+[A-Za-z_][\w.]*\]+\s*$", line):
        return "TOML"
    return "JSON" if line.startswith(("{", "[", "//", "/*")) else "YAML"


def _parse_json(text: str, source: str) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result = dict(pairs)
        if len(result) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            owner = f" in the entry named {show(result['name'])}" if "name" in result else ""
            raise InputError(f"{source}: the key {show(key)} appears twice{owner}. Keep one.")
        return result

    def blank(match: re.Match[str]) -> str:
        return match[0] if match[0].startswith('"') else re.sub(r"[^\n]", " ", match[0])

    with suppress(json.JSONDecodeError):
        return json.loads(text, object_pairs_hook=table)
    # Files edited by hand have comments and last commas, whose meaning is plain.
    text = _JSON_LAST_COMMA.sub(blank, _JSON_COMMENT.sub(blank, text))
    try:
        return json.loads(text, object_pairs_hook=table)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data" and text[error.pos :].strip() == "}":
            # Readers that stop at the end of the document let such files pass, so they are published.
            message = f"{source}, line {error.lineno}: has a closing brace after its end, which is not read. Delete it."
            warnings.warn(message, MarketWarning, stacklevel=2)
            return json.loads(text[: error.pos], object_pairs_hook=table)
        problem = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        if error.pos >= len(text.rstrip()):
            problem = "the file ends too early"
        raise _syntax_error(source, "JSON", text, error.lineno, problem) from None


def _parse_yaml(text: str, source: str, keep_spelling: bool) -> Any:
    from bineq_env.formats.yaml_data import YamlError, parse_yaml

    try:
        return parse_yaml(text, MAX_DEPTH, keep_spelling)
    except YamlError as error:
        raise _syntax_error(source, "YAML", text, error.line, str(error)) from None


def _parse_toml(text: str, source: str) -> Any:
    # The parser's time and memory grow with the square of a dotted key's length.
    part = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
    if re.search(rf"(?:^|[{{,\[])(?:{part}\.){{{4 * MAX_DEPTH}}}", text, re.MULTILINE):
        raise _too_deep(source)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        problem, _, position = str(error).rpartition(" (at ")
        line = int(found[0]) if (found := re.search(r"\d+", position)) else text.count("\n") + 1
        problem = problem.replace("Cannot overwrite a value", "a key appears twice. Keep one")
        raise _syntax_error(source, "TOML", text, line, problem[:200]) from None


def _syntax_error(source: str, syntax: str, text: str, line: int, problem: str) -> InputError:
    # Parsers often notice a fault one line after it.
    *earlier, content = text.split("\n", line)[:line]
    near = "\n".join([*earlier[-1:], content])
    hints = (hint for pattern, hint in _HINTS if re.search(pattern, near, re.MULTILINE))
    remedy = next(hints, f"Correct it near {show(content.strip())}." if content.strip() else "Correct it there.")
    return InputError(f"{source}, line {line}: cannot be read as {syntax}: {problem}. {remedy}")


def _too_deep(source: str) -> InputError:
    return InputError(f"{source}: is nested deeper than the limit of {MAX_DEPTH} levels. Check its brackets.")


def _check_values(value: Any, path: list[int | str], root: Any, source: str) -> None:
    if len(path) > MAX_DEPTH:
        raise _too_deep(source)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"{source}: {place(path, root) or 'the content'} is {value}. Write a finite number.")
    if isinstance(value, list):
        with suppress(TypeError, OverflowError):
            if math.isfinite(sum(value)):
                return
    if isinstance(value, list | dict):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            _check_values(item, [*path, key], root, source)
