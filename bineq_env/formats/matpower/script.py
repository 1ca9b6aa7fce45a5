"""The literal assignments in a MATLAB file. Any other statement is refused: none is run and none is skipped."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bineq_env.data.record import show
from bineq_env.data.scenario import MAX_COMPONENTS
from bineq_env.errors import InputError

_STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_NUMBER = r"[+-]?+(?:(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++)?+|[iI]nf|NaN|nan)"
_CONTINUED = "\v"  # Stands for `...` and its line end: a space to the parser, a line to the line count.
_NOISE = re.compile(rf"{_STRING}|%.*|#.*|\.\.\..*\n?")
_FUNCTION = re.compile(r"function\b\s*+(\w++|\[[\w\s,]*+\])\s*+=\s*+\w++(?:[ \t]*+\([\w\s,]*+\))?")
_ASSIGNMENT = re.compile(
    rf"""([A-Za-z][\w.]*+)[ \t\v]*+=[ \t\v]*+
    (?:\[(?P<matrix>(?:[^\[\]'"]++|{_STRING})*+)\]
      |\{{(?P<cells>(?:[^{{}}'"]++|{_STRING})*+)\}}
      |(?P<scalar>{_NUMBER}|{_STRING}))
    [ \t\v]*+(?=[;,\n]|\Z)""",
    re.VERBOSE,
)
_BETWEEN = re.compile(r"[\s;,]*+")
_ENDING = re.compile(r"(?:(?:endfunction|end|return)\b[\s;]*+)*+\Z")
_ROW = re.compile(rf"""(?:[^;\n'"]++|{_STRING})++""")
_ITEM = re.compile(rf"""{_STRING}|[^\s,'"]+""")
_NUMBER_ROW = re.compile(rf"\s*+(?:{_NUMBER}(?:\s*+,\s*+|\s++|\Z))*+")


@dataclass(frozen=True)
class Literal:
    """The text of one assigned value, inside its brackets."""

    source: str
    name: str
    line: int
    body: str

    def texts(self) -> list[list[str]]:
        """Its rows, with the quotes taken off."""
        return [[_unquote(item) for item in _ITEM.findall(row)] for _, row in self._rows()]

    def numbers(self, max_rows: int = MAX_COMPONENTS) -> tuple[NDArray[np.float64], list[int]]:
        """Its matrix, and the line of each row."""
        found = self._rows()
        if len(found) > max_rows:
            raise InputError(
                f"{self.source}, line {self.line}: {self.name} has {len(found):,} rows, above the limit of "
                f"{max_rows:,}. Use a reduced network."
            )
        rows: list[list[str]] = []
        lines = []
        for line, row in found:
            if not _NUMBER_ROW.fullmatch(row):
                odd = next((item for item in _ITEM.findall(row) if not re.fullmatch(_NUMBER, item)), row.strip())
                raise InputError(
                    f"{self.source}, line {line}: {self.name} has {show(odd)}, which is not a plain number. "
                    "Write its value."
                )
            rows.append(row.lower().replace("d", "e").replace(",", " ").split())
            lines.append(line)
            if len(rows[-1]) != len(rows[0]):
                raise InputError(
                    f"{self.source}, line {line}: this row of {self.name} has {len(rows[-1])} numbers, and the "
                    f"first has {len(rows[0])}. Give every row the same number."
                )
        return np.array(rows, dtype=float) if rows else np.empty((0, 0)), lines

    def _rows(self) -> list[tuple[int, str]]:
        rows, line, position = [], self.line, 0
        for match in _ROW.finditer(self.body):
            line += _count_lines(self.body, position, match.start())
            position = match.start()
            if match[0].strip():
                rows.append((line, match[0]))
        return rows


def parse_matlab(text: str, source: str) -> tuple[list[str], dict[str, Literal]]:
    """The names that the file's function returns, if it has one, and the last value assigned to each name."""
    text = _without_comments(text.replace("\r\n", "\n").replace("\r", "\n").replace(_CONTINUED, " "))
    text = text.replace("\u00a0", " ")
    position = _skip(text, 0)
    returned = []
    if header := _FUNCTION.match(text, position):
        returned, position = re.findall(r"\w+", header[1]), _skip(text, header.end())
    values, line, counted = {}, 1, 0
    while not _ENDING.match(text, position):
        line, counted = line + _count_lines(text, counted, position), position
        match = _ASSIGNMENT.match(text, position)
        if not match:
            raise _not_understood(source, line, text[position:])
        values[match[1]] = Literal(source, match[1], line, match[match.lastgroup or 0])
        position = _skip(text, match.end())
    return returned, values


def _not_understood(source: str, line: int, rest: str) -> InputError:
    statement = rest[:200].splitlines()[0].strip()
    if re.match(r"[\w.]+\s*=\s*\[[^\]=]*+(?:=|\Z)", rest):
        return InputError(f"{source}, line {line}: the matrix that starts here is not closed. End it with `];`.")
    return InputError(
        f"{source}, line {line}: the statement {show(statement)} does more than assign plain numbers or texts, and "
        "nothing in a case file is run. In MATLAB or Octave, write out the result with savecase(NEW, loadcase(OLD))."
    )


def _without_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for k, line in enumerate(lines):
        depth += line.strip() in ("%{", "#{")
        if depth:
            depth -= line.strip() in ("%}", "#}")
            lines[k] = ""
    kept = {"%": "", "#": "", ".": _CONTINUED}
    return _NOISE.sub(lambda match: kept.get(match[0][0], match[0]), "\n".join(lines))


def _skip(text: str, position: int) -> int:
    match = _BETWEEN.match(text, position)
    return match.end() if match else position


def _count_lines(text: str, start: int, end: int) -> int:
    return text.count("\n", start, end) + text.count(_CONTINUED, start, end)


def _unquote(item: str) -> str:
    return item[1:-1].replace(item[0] * 2, item[0]) if item[0] in "'\"" else item
