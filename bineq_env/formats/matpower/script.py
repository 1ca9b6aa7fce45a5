"""The assignments in a MATLAB file. No code is run, and a statement that is not understood is never skipped."""

import re
from dataclasses import dataclass

import numpy as np

from bineq_env.data.record import show
from bineq_env.data.scenario import MAX_COMPONENTS, MAX_NODES
from bineq_env.errors import InputError
from bineq_env.formats.matpower.arithmetic import Arithmetic, Matrix, Refusal, scalar
from bineq_env.formats.matpower.columns import INDEX_FUNCTIONS
from bineq_env.formats.matpower.expressions import NAME, UNSIGNED, Expressions
from bineq_env.formats.matpower.scanner import OR_REWIND, STRING, Scanner, unquote

_FUNCTION = re.compile(r"function\b\s*+(\w++|\[[\w\s,]*+\])\s*+=\s*+\w++(?:[ \t]*+\([\w\s,]*+\))?")
_BETWEEN = re.compile(r"[\s;,]*+")
_STATEMENT_END = re.compile(r"[ \t\v]*+(?:[;,\n]|\Z)")
_ENDING = re.compile(r"(?:(?:endfunction|end|return)\b[\s;]*+)*+\Z")
_EQUALS = re.compile(r"=(?!=)")
_COLUMN_NAMES = re.compile(
    rf"\[([\w~, \t\v]{{1,2000}}+)\][ \t\v]*+=[ \t\v]*+({'|'.join(INDEX_FUNCTIONS)})\b(?:\(\))?", re.ASCII
)
_ALL_COLUMN_NAMES = re.compile(r"define_constants\b")
_TEXTS = re.compile(
    rf"{STRING}|\[[\s;,]*+(?:(?:{STRING})[\s;,]*+{OR_REWIND})++\]"
    rf"|\{{(?:[\s;,]++|{STRING}|[+-]?+{UNSIGNED}(?=[\s;,}}]){OR_REWIND})*+\}}"
)
_TEXT_ROW = re.compile(rf"""(?:[^;\n'"]++|{STRING}{OR_REWIND})++""")
_TEXT_ITEM = re.compile(rf"""{STRING}|[^\s,'"]+""")
_MAX_FIELD_DEPTH = 8


@dataclass
class Variable:
    """Numbers, with the line on which each row was written, or else the MATLAB source of texts."""

    source: str
    name: str
    line: int
    value: Matrix | str
    row_lines: list[int]
    is_read: bool = False

    def numbers(self) -> Matrix:
        if isinstance(self.value, str):
            raise InputError(f"{self.source}, line {self.line}: {self.name} holds text. Write numbers.")
        return self.value

    def texts(self) -> list[list[str]]:
        if not isinstance(self.value, str):
            return [[f"{number:.15g}" for number in row] for row in self.value.tolist()]
        body = self.value[1:-1] if self.value[0] in "[{" else self.value
        rows = [items for row in _TEXT_ROW.findall(body) if (items := list(map(unquote, _TEXT_ITEM.findall(row))))]
        return [["".join(row)] for row in rows] if self.value[0] == "[" else rows


def read_script(text: str, source: str) -> tuple[list[str], dict[str, Variable]]:
    """The names that the file's function returns, if it has one, and the last value of each variable."""
    script = _Script(text, source)
    scanner = script.scanner
    scanner.skip(_BETWEEN)
    header = scanner.skip(_FUNCTION)
    while scanner.skip(_BETWEEN) and not scanner.peek(_ENDING):
        start, line = scanner.position, scanner.line
        try:
            with np.errstate(all="ignore"):  # As in MATLAB, 1/0 is Inf. The reader checks what it uses.
                script.statement()
        except Refusal as refusal:
            where = f"{source}, line {line if refusal.at_start else scanner.line}"
            raise InputError(f"{where}: the statement {show(scanner.rest_of_line(start))} {refusal}") from None
    return re.findall(r"\w+", header[1]) if header else [], script.variables


class _Script:
    def __init__(self, text: str, source: str) -> None:
        self.scanner, self.source = Scanner(text), source
        self.variables: dict[str, Variable] = {}
        self._structs: set[str] = set()
        self._arithmetic = Arithmetic()
        self._expressions = Expressions(self.scanner, self._arithmetic, self._read)

    def statement(self) -> None:
        scanner, line = self.scanner, self.scanner.line
        if match := scanner.skip(_COLUMN_NAMES):
            names, columns = match[1].replace(",", " ").split(), INDEX_FUNCTIONS[match[2]]
            if len(names) > len(columns):
                raise Refusal(f"takes {len(names)} names from {match[2]}, which has {len(columns)}")
            self._name_columns(dict(zip(names, columns.values())), line)
        elif scanner.skip(_ALL_COLUMN_NAMES):
            for columns in INDEX_FUNCTIONS.values():
                self._name_columns(columns, line)
        else:
            self._assignment(line)
        if not scanner.peek(_STATEMENT_END):
            raise self._expressions.unexpected()

    def _assignment(self, line: int) -> None:
        scanner, expressions = self.scanner, self._expressions
        name = scanner.take(NAME)
        known = self.variables.get(name)
        target = known.value if known and not isinstance(known.value, str) else None
        subscripts = None if target is None else expressions.subscripts(target)
        if not name or not scanner.take(_EQUALS):
            raise Refusal("is not an assignment to a name, or to cells of a matrix that is assigned above")
        if target is not None and subscripts is not None:
            self._arithmetic.store(target, subscripts, expressions.evaluate()[0])
        elif texts := scanner.take(_TEXTS):
            self._define(Variable(self.source, name, line, texts, []))
        else:
            value, lines = expressions.evaluate(MAX_NODES if name.split(".")[-1] == "bus" else MAX_COMPONENTS)
            self._arithmetic.reserve(len(value), max(value.shape[1], 1))
            # A copy, because cells are later changed in place.
            self._define(Variable(self.source, name, line, value.copy(), lines))

    def _name_columns(self, columns: dict[str, int], line: int) -> None:
        self.scanner.step(max(len(columns), 1))
        for name, number in columns.items():
            self._define(Variable(self.source, name, line, scalar(number), [line], is_read=True))

    def _define(self, variable: Variable) -> None:
        # Rows of plain numbers are read without looking names up.
        if variable.name in ("Inf", "inf", "NaN", "nan"):
            raise Refusal(f"gives {variable.name} another meaning", "Choose another name.")
        parts = variable.name.split(".", _MAX_FIELD_DEPTH)
        parents = {".".join(parts[:k]) for k in range(1, len(parts))}
        if variable.name in self._structs or any(self._holds_data(parent) for parent in parents):
            raise Refusal("uses one name both for a value and for a struct", at_start=True)
        for parent in parents:
            self.variables.pop(parent, None)
        self._structs |= parents
        self.variables[variable.name] = variable

    def _holds_data(self, name: str) -> bool:
        """An empty matrix may become a struct, as in `mpc = [];`."""
        return name in self.variables and len(self.variables[name].value) > 0

    def _read(self, name: str) -> Matrix | None:
        if (variable := self.variables.get(name)) is None:
            return None
        if isinstance(variable.value, str):
            raise Refusal(f"computes with {show(name)}, which holds text")
        variable.is_read = True
        return variable.value
