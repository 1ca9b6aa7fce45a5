"""MATLAB's operations on real matrices, within limits on memory and work. A number is a matrix of one cell."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from bineq_env.formats.tables import MAX_CELLS

MAX_WORK = 50_000_000  # cells computed in one file

Matrix = NDArray[np.float64]
Subscript = Matrix | None  # None is a lone colon

CONSTANTS = {"pi": math.pi, "Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan}
_BY_CELL: dict[str, Callable[[Matrix], Matrix]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
_FILLED = {"zeros": 0.0, "ones": 1.0}
FUNCTIONS = (*_BY_CELL, *_FILLED, "size")
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_WRITE_OUT = "Correct it, or in MATLAB or Octave write out the result with savecase(NEW, loadcase(OLD))."


class Refusal(Exception):
    """Why a statement is not evaluated, as a text that follows it. `at_start` blames its first line."""

    def __init__(self, problem: str, remedy: str = _WRITE_OUT, at_start: bool = False) -> None:
        super().__init__(f"{problem}. {remedy}")
        self.at_start = at_start


def scalar(value: float) -> Matrix:
    return np.full((1, 1), float(value))


class Arithmetic:
    """Every result's size is checked before it is computed."""

    def __init__(self) -> None:
        self._work = 0

    def reserve(self, rows: int, columns: int = 1, passes: int = 1) -> None:
        if max(rows, columns, rows * columns) > MAX_CELLS:
            raise Refusal(f"makes a matrix above the limit of {MAX_CELLS:,} cells")
        self._work += rows * columns * passes
        if self._work > MAX_WORK:
            raise Refusal(f"takes the file above the limit of {MAX_WORK:,} computed cells")

    def combine(self, left: Matrix, operator: str, right: Matrix) -> Matrix:
        misfit = Refusal(f"has `{operator}` between matrices of {_size(left)} and {_size(right)}, which do not fit")
        if operator == "*" and left.size != 1 and right.size != 1:
            if left.shape[1] != right.shape[0]:
                raise misfit
            self.reserve(len(left), right.shape[1], max(len(right), 1))
            return left @ right
        if (operator == "/" and right.size != 1) or (operator == "^" and (left.size, right.size) != (1, 1)):
            raise Refusal(f"has `{operator}` on a whole matrix, where only `.{operator}` is read")
        try:
            shape = np.broadcast_shapes(left.shape, right.shape)
        except ValueError:
            raise misfit from None
        self.reserve(*shape)
        result = _OPERATORS[operator[-1]](left, right)
        return _real(result, left, right) if operator[-1] == "^" else result

    def call(self, name: str, arguments: Sequence[Matrix]) -> Matrix:
        if name in _BY_CELL and len(arguments) == 1:
            self.reserve(arguments[0].size)
            return _real(_BY_CELL[name](arguments[0]), arguments[0])
        if name in _FILLED and len(arguments) in (1, 2) and sum(a.size for a in arguments) in (1, 2):
            sizes = [_whole(a, least=0).tolist() for a in arguments]
            if all(sizes):
                self.reserve(sizes[0][0], sizes[-1][-1])
                return np.full((sizes[0][0], sizes[-1][-1]), _FILLED[name])
        if name == "size" and len(arguments) == 1:
            return np.array([arguments[0].shape], dtype=float)
        if name == "size" and len(arguments) == 2 and arguments[1].tolist() in ([[1]], [[2]]):
            return scalar(arguments[0].shape[int(arguments[1].item()) - 1])
        raise Refusal(f"gives `{name}` arguments that are not read")

    def span(self, first: Matrix, step: Matrix, last: Matrix) -> Matrix:
        """MATLAB has its own rounding for a fractional range, so only whole numbers are taken."""
        if any(part.size != 1 or part.item() % 1 != 0 for part in (first, step, last)):
            raise Refusal("has a range that is not made of single whole numbers")
        start, stride, end = (int(part.item()) for part in (first, step, last))
        count = max((end - start) // stride + 1, 0) if stride else 0
        self.reserve(count)
        return first + step * np.arange(count)

    def join(self, parts: Sequence[Matrix], axis: int) -> Matrix:
        parts = [part for part in parts if part.size]
        if len({part.shape[1 - axis] for part in parts}) > 1:
            raise Refusal("joins matrices whose sizes do not fit")
        self.reserve(sum(part.size for part in parts))
        return np.concatenate(parts, axis) if parts else np.empty((0, 0))

    def select(self, matrix: Matrix, subscripts: Sequence[Subscript]) -> Matrix:
        rows, columns = self._cells(matrix, subscripts)
        part = matrix[np.ix_(rows, columns)]
        if len(subscripts) == 2:
            return part
        if (chosen := subscripts[0]) is None:
            return part.reshape(-1, 1)
        return part.reshape(chosen.shape) if matrix.size == 1 else part

    def store(self, matrix: Matrix, subscripts: Sequence[Subscript], value: Matrix) -> None:
        rows, columns = self._cells(matrix, subscripts)
        shape = len(rows), len(columns)
        # A row may fill a column of its length, but is not repeated to fill a block.
        if value.size != 1 and [n for n in value.shape if n != 1] != [n for n in shape if n != 1]:
            raise Refusal(f"puts a matrix of {_size(value)} in a place of {shape[0]} x {shape[1]}")
        matrix[np.ix_(rows, columns)] = value.item() if value.size == 1 else value.reshape(shape).copy()

    def _cells(self, matrix: Matrix, subscripts: Sequence[Subscript]) -> list[NDArray[np.int64]]:
        """The rows and the columns that the subscripts choose, from 0."""
        if len(subscripts) == 1 and 1 in matrix.shape and (subscripts[0] is None or 1 in subscripts[0].shape):
            subscripts = [None, *subscripts] if len(matrix) == 1 else [*subscripts, None]
        if len(subscripts) != 2:
            raise Refusal(f"does not give a row and a column for a matrix of {_size(matrix)}")
        cells = []
        for subscript, length, kind in zip(subscripts, matrix.shape, ("row", "column")):
            self.reserve(length if subscript is None else subscript.size)
            cells.append(np.arange(length) if subscript is None else _whole(subscript, least=1) - 1)
            if cells[-1].max(initial=-1) >= length:
                raise Refusal(f"uses {kind} {cells[-1].max() + 1} of a matrix of {_size(matrix)}")
        self.reserve(*map(len, cells))
        return cells


def _whole(matrix: Matrix, least: int) -> NDArray[np.int64]:
    values = matrix.ravel(order="F")
    if len(odd := values[(values % 1 != 0) | (values < least) | (values > MAX_CELLS)]):
        raise Refusal(f"has {odd[0]:g} where a whole number from {least} to {MAX_CELLS:,} belongs")
    return values.astype(np.int64)


def _real(result: Matrix, *operands: Matrix) -> Matrix:
    """Where NumPy makes a new NaN, MATLAB goes on with a complex number."""
    if (np.isnan(result) & (sum(np.isnan(operand) for operand in operands) == 0)).any():
        raise Refusal("has a result that is not a real number")
    return result


def _size(matrix: Matrix) -> str:
    return f"{matrix.shape[0]} x {matrix.shape[1]}"
