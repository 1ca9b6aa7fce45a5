"""All optimal duals of an LP, described by complementary slackness with one optimal solution."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from bineq_env.solver.highs.interface import Program, Solution

_AT_BOUND = 1e-7
_PROBES = 3  # random directions: enough that unrelated duals never drift alike by chance
_ROUNDING = 1e-14  # a drift below this is none. Keeping a dual that cannot move only costs time.


class Face(NamedTuple):
    """The changes d of the duals that keep them optimal: lower <= d <= upper and row_lower <= matrix d <= row_upper.

    Only duals that bear on a price are kept. `prices` indexes d, and is -1 where a price cannot change. Duals of
    different `part` are independent, and those whose rows of `drift` are proportional always change in that proportion.
    `backstop` marks the rows that stand for the price floor and cap.
    """

    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    prices: np.ndarray
    part: np.ndarray
    drift: np.ndarray
    backstop: np.ndarray


def optimal_face(
    program: Program, solution: Solution, basis: np.ndarray, prices: np.ndarray, backstop: np.ndarray | None = None
) -> Face | None:
    """The face around a basic solution, or None where the duals of the rows `prices` are the only ones.

    `backstop` lists the columns whose costs are the price floor and cap.
    """
    values, activity = solution.values, program.matrix @ solution.values
    low, high = values <= program.lower + _AT_BOUND, values >= program.upper - _AT_BOUND
    row_low, row_high = activity <= program.row_lower + _AT_BOUND, activity >= program.row_upper - _AT_BOUND
    equality = program.row_lower == program.row_upper
    row_low, row_high = row_low | equality, row_high | equality
    basic = np.where(basis >= 0, basis, len(values) - 1 - basis)
    degenerate = np.append(low | high, row_low | row_high)[basic]
    if not degenerate.any():
        return None
    drift = _drift(program.matrix, basic, degenerate)
    moves = (np.abs(drift).max(axis=1) > _ROUNDING) & (row_low | row_high)
    if not moves[prices].any():
        return None

    duals, transposed = solution.duals, program.matrix.T
    moving, limiting = np.flatnonzero(moves), np.flatnonzero(~(low & high))
    matrix = transposed[limiting][:, moving]
    part, row_part = _parts(matrix)
    priced = part[np.isin(moving, prices)]
    kept, kept_rows = np.isin(part, priced), np.isin(row_part, priced)
    free, rows = moving[kept], limiting[kept_rows]
    place = np.full(len(duals), -1, dtype=np.int32)
    place[free] = np.arange(len(free))
    reduced = program.cost - transposed @ duals
    # Each limit is widened to admit no change at all, so that rounding cannot leave the face empty.
    return Face(
        lower=np.minimum(np.where(row_high, -np.inf, -duals), 0.0)[free],
        upper=np.maximum(np.where(row_low, np.inf, -duals), 0.0)[free],
        matrix=matrix[kept_rows][:, kept],
        row_lower=np.minimum(np.where(low, -np.inf, reduced), 0.0)[rows],
        row_upper=np.maximum(np.where(high, np.inf, reduced), 0.0)[rows],
        prices=place[prices],
        part=np.unique(part[kept], return_inverse=True)[1],
        drift=drift[free],
        backstop=low[rows] & np.isin(rows, [] if backstop is None else backstop),
    )


def side_by_side(faces: Sequence[Face | None], shapes: Sequence[tuple[int, ...]]) -> Face | None:
    """The faces of consecutive periods as one. `shapes` are those of their tables of prices."""
    present = [face for face in faces if face]
    if len(faces) == 1 or not present:
        return faces[0]
    prices, parts, first = [], [], 0
    for face, shape in zip(faces, shapes):
        prices.append(np.where(face.prices < 0, -1, face.prices + first) if face else np.full(shape, -1, np.int32))
        if face:
            parts.append(face.part + first)
            first += len(face.lower)
    stacked = ("lower", "upper", "row_lower", "row_upper", "drift", "backstop")
    return Face(
        matrix=sparse.csr_array(sparse.block_diag([face.matrix for face in present])),
        prices=np.hstack(prices),
        part=np.unique(np.concatenate(parts), return_inverse=True)[1],
        **{name: np.concatenate([getattr(face, name) for face in present]) for name in stacked},
    )


def _drift(matrix: sparse.csc_array, basic: np.ndarray, degenerate: np.ndarray) -> np.ndarray:
    """How the duals change when the basic variables that sit at a bound get random reduced costs.

    All other basic variables keep a reduced cost of 0 throughout the face, so these changes span it.
    """
    probes = np.random.default_rng(0).standard_normal((len(basic), _PROBES))
    with_slacks = sparse.hstack([matrix, sparse.eye_array(len(basic), format="csc")], format="csc")
    try:
        return splu(with_slacks[:, basic]).solve(probes * degenerate[:, None], "T")
    except RuntimeError:  # singular by rounding, so any dual may change in any way
        return probes


def _parts(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Labels of the columns and of the rows, equal where entries connect them."""
    rows, columns = matrix.shape
    starts = np.append(np.zeros(columns, dtype=matrix.indptr.dtype), matrix.indptr)
    graph = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, starts), shape=(columns + rows,) * 2)
    labels = connected_components(graph, directed=False)[1]
    return labels[:columns], labels[columns:]
