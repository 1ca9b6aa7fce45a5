"""MATLAB's arithmetic expressions, evaluated as they are parsed."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from bineq_env.data.record import show
from bineq_env.data.scenario import MAX_COMPONENTS
from bineq_env.formats.matpower.arithmetic import CONSTANTS, FUNCTIONS, Arithmetic, Matrix, Refusal, Subscript, scalar
from bineq_env.formats.matpower.scanner import OR_REWIND, Scanner

MAX_NESTING = 32
_LONGEST_PLAIN_ROW = 10_000  # A longer row is read number by number, and so meets the limit on steps.

# In 1./x the point belongs to the operator.
UNSIGNED = rf"(?:[0-9]++(?:\.(?![*/^'])[0-9]*+{OR_REWIND})?+|\.[0-9]++)(?:[eEdD][+-]?[0-9]++{OR_REWIND})?+"
NAME = re.compile(r"[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+", re.ASCII)
_NUMBER = re.compile(rf"{UNSIGNED}(?!\w)")
_PLAIN_ROW = re.compile(
    rf"(?:[+-]?+(?:{UNSIGNED}|[iI]nf|NaN|nan)(?:[ \t\v]*+,[ \t\v]*+|[ \t\v]++|(?=[;\n\]])){OR_REWIND})"
    rf"{{1,{_LONGEST_PLAIN_ROW}}}+(?=[;\n\]])"
)
_BETWEEN_ROWS = re.compile(r"[\s;]*+")
_ROW_END = re.compile(r"[ \t\v]*+(?:[;\n\]]|\Z)")
_BETWEEN_ITEMS = re.compile(r"[ \t\v]*+,|[ \t\v]++")
_UNCLOSED = re.compile(rf"\Z|{NAME.pattern}[ \t]*+=(?!=)")
_NEW_ITEM = re.compile(r"[ \t\v]++(?:[+-](?![ \t\v])|\()")
_LONE_COLON = re.compile(r":(?=[ \t\v]*+[,)])")
_TRANSPOSE = re.compile(r"\.?'")
_SIGN, _PRODUCT, _POWER = re.compile(r"[+-]"), re.compile(r"\.?[*/]"), re.compile(r"\.?\^")
_OPEN, _CLOSE, _COMMA, _COLON, _OPEN_MATRIX, _CLOSE_MATRIX = (re.compile(re.escape(mark)) for mark in "(),:[]")


class Expressions:
    """`variable` gives the matrix that a name holds, or None."""

    def __init__(self, scanner: Scanner, arithmetic: Arithmetic, variable: Callable[[str], Matrix | None]) -> None:
        self._scanner, self._arithmetic, self._variable = scanner, arithmetic, variable
        self._brackets: list[str] = []
        self._ends: list[Callable[[], int]] = []
        self._max_rows = MAX_COMPONENTS
        self._written: tuple[Matrix, list[int]] | None = None

    def evaluate(self, max_rows: int = MAX_COMPONENTS) -> tuple[Matrix, list[int]]:
        """The expression that starts here, and the line of each of its rows."""
        line, self._max_rows, self._written = self._scanner.line, max_rows, None
        value = self._range()
        self._check_rows(len(value))
        return self._written if self._written and self._written[0] is value else (value, [line] * len(value))

    def subscripts(self, matrix: Matrix) -> list[Subscript] | None:
        """The subscripts into a matrix, if a parenthesis opens here."""
        if not self._operator(_OPEN):
            return None
        found: list[Subscript] = []

        def end() -> int:
            # A vector's only subscript runs along it, whichever way it lies.
            is_only = not found and not self._has_second_subscript()
            return matrix.size if is_only else (*matrix.shape, 1)[min(len(found), 2)]

        self._ends.append(end)
        with self._inside("("):
            while not found or self._scanner.take(_COMMA):
                found.append(None if self._scanner.take(_LONE_COLON) else self._range())
            self._close()
        self._ends.pop()
        return found

    def unexpected(self) -> Refusal:
        rest = self._scanner.rest_of_line(self._scanner.position)
        return Refusal(f"is not understood from {show(rest)}" if rest else "is not complete")

    def _has_second_subscript(self) -> bool:
        """Whether a comma follows in the innermost subscripts."""
        text, depth = self._scanner.text, self._brackets[::-1].index("(")
        for position in range(self._scanner.position, len(text)):
            self._scanner.step()
            depth += (text[position] in "([") - (text[position] in ")]")
            if depth < 0 or (depth == 0 and text[position] == ","):
                return depth == 0
        return False

    def _range(self) -> Matrix:
        first = self._sum()
        if not self._scanner.take(_COLON):
            return first
        second = self._sum()
        if not self._scanner.take(_COLON):
            return self._arithmetic.span(first, scalar(1), second)
        return self._arithmetic.span(first, second, self._sum())

    def _sum(self) -> Matrix:
        value = self._product()
        while operator := self._operator(_SIGN):
            value = self._arithmetic.combine(value, operator, self._product())
        return value

    def _product(self) -> Matrix:
        value = self._signed(self._power)
        while operator := self._scanner.take(_PRODUCT):
            value = self._arithmetic.combine(value, operator, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Matrix]) -> Matrix:
        is_negative = False
        while sign := self._scanner.take(_SIGN):
            is_negative ^= sign == "-"
        return self._arithmetic.combine(scalar(-1), "*", operand()) if is_negative else operand()

    def _power(self) -> Matrix:
        """Powers and transposes run from left to right, and bind tighter than a leading sign."""
        value, was_signed = self._operand(), False
        while True:
            if self._scanner.skip(_TRANSPOSE):
                self._scanner.step()
                value = value.T
            elif operator := self._scanner.take(_POWER):
                if was_signed:  # MATLAB and Octave group a^-b^c differently.
                    raise Refusal("has a power of a power with a signed exponent, and no parentheses")
                self._scanner.skip()
                was_signed = bool(self._scanner.peek(_SIGN))
                value = self._arithmetic.combine(value, operator, self._signed(self._operand))
            else:
                return value

    def _operand(self) -> Matrix:
        if number := self._scanner.take(_NUMBER):
            return scalar(float(number.lower().replace("d", "e")))
        if name := self._scanner.take(NAME):
            return self._named(name)
        if self._scanner.take(_OPEN_MATRIX):
            with self._inside("["):
                return self._matrix()
        if not self._scanner.take(_OPEN):
            raise self.unexpected()
        with self._inside("group"):
            value = self._range()
            self._close()
        return value

    def _named(self, name: str) -> Matrix:
        if name == "end" and self._ends:
            return scalar(self._ends[-1]())
        if (matrix := self._variable(name)) is not None:
            subscripts = self.subscripts(matrix)
            return matrix if subscripts is None else self._arithmetic.select(matrix, subscripts)
        if name in CONSTANTS:
            return scalar(CONSTANTS[name])
        if name not in FUNCTIONS:
            raise Refusal(f"uses {show(name)}, which is neither assigned above nor a function that is read")
        if not self._operator(_OPEN):
            raise self.unexpected()
        with self._inside("group"):
            arguments = [self._range()]
            while self._scanner.take(_COMMA):
                arguments.append(self._range())
            self._close()
        return self._arithmetic.call(name, arguments)

    def _matrix(self) -> Matrix:
        scanner = self._scanner
        rows: list[Matrix] = []
        lines: list[int] = []
        while scanner.skip(_BETWEEN_ROWS) and not scanner.take(_CLOSE_MATRIX):
            line = scanner.line
            if plain := scanner.skip(_PLAIN_ROW):
                row = np.array([plain[0].lower().replace("d", "e").replace(",", " ").split()], dtype=float)
                scanner.count_row(row.size)
            elif scanner.peek(_UNCLOSED):
                raise Refusal("opens a matrix that is not closed", "End it with `];`.", at_start=True)
            elif not (row := self._row()).size:
                continue
            if rows and row.shape[1] != rows[0].shape[1]:
                problem = f"has {row.shape[1]} numbers in this row, and {rows[0].shape[1]} in the first"
                raise Refusal(problem, "Give every row the same number.")
            self._check_rows(len(lines) + len(row))
            rows.append(row)
            lines += [line] * len(row)
        self._written = self._arithmetic.join(rows, axis=0), lines
        return self._written[0]

    def _row(self) -> Matrix:
        items = []
        while not self._scanner.peek(_ROW_END):
            items.append(self._range())
            if not self._scanner.skip(_BETWEEN_ITEMS) and not self._scanner.peek(_ROW_END):
                raise self.unexpected()
        return self._arithmetic.join(items, axis=1)

    def _operator(self, pattern: re.Pattern[str]) -> str:
        """In a matrix, [a -b] and [a (b)] are two items, and [a - b] and [a-b] are one."""
        return "" if self._brackets[-1:] == ["["] and self._scanner.peek(_NEW_ITEM) else self._scanner.take(pattern)

    def _close(self) -> None:
        if not self._scanner.take(_CLOSE):
            raise self.unexpected()

    def _check_rows(self, count: int) -> None:
        if count > self._max_rows:
            problem = f"has more rows than the limit of {self._max_rows:,}"
            raise Refusal(problem, "Use a reduced network.", at_start=True)

    @contextmanager
    def _inside(self, bracket: str) -> Iterator[None]:
        if len(self._brackets) == MAX_NESTING:
            raise Refusal(f"nests brackets beyond the limit of {MAX_NESTING} levels")
        self._brackets.append(bracket)
        yield
        self._brackets.pop()
