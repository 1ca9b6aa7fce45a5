"""The welfare program in other integer variables, which count the units of like size together.

Branching on one unit hardly moves the bound, since a similar one takes its place. Branching on their total does.
A solver would drop a total that is merely defined by a row, so each takes the place of one of its terms.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bineq_env.data.market import Market
from bineq_env.solver.formulations.welfare import WelfareModel
from bineq_env.solver.highs.interface import Program

_LIKE = 1.1  # ratio of two capacities


class InTotals:
    """`program` has the same solutions as the one given. `original` maps its values to those of the model's columns."""

    def __init__(self, market: Market, model: WelfareModel, program: Program) -> None:
        assert program.integer is not None
        lower, upper, integer = program.lower.copy(), program.upper.copy(), program.integer.copy()
        is_open, totals, terms = program.lower < program.upper, list[int](), list[int]()
        for table in (model.on, model.start, model.stop):
            for members in _classes(market, model):
                for columns in table.reshape(-1, market.periods)[members].T:
                    columns = columns[is_open[columns]]
                    if len(columns) > 1:
                        *others, total = columns.tolist()
                        totals += [total] * len(others)
                        terms += others
                        lower[total], upper[total], integer[columns] = lower[columns].sum(), upper[columns].sum(), True
        size = len(lower)
        self.original = sparse.csr_array(
            sparse.eye_array(size) - sparse.csr_array((np.ones(len(terms)), (totals, terms)), shape=(size, size))
        )
        matrix, replaced = sparse.csc_array(program.matrix @ self.original), np.unique(totals).astype(int)
        matrix.eliminate_zeros()
        changed = replace(
            program, cost=program.cost @ self.original, matrix=matrix, lower=lower, upper=upper, integer=integer
        )
        self.program = changed.with_rows(self.original[replaced], program.lower[replaced], program.upper[replaced])

    def counted(self, columns: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The values of all the columns `on` here, from those in the model."""
        return 2 * values - self.original[columns][:, columns] @ values


def _classes(market: Market, model: WelfareModel) -> list[list[int]]:
    """Groups of like capacity, by rising cost."""
    first = np.array([group.members[0] for group in model.groups], dtype=int)
    capacity, classes = [market.units[g].capacity for g in first], list[list[int]]()
    for k in np.argsort(capacity, kind="stable").tolist():
        if not classes or capacity[k] > _LIKE * capacity[classes[-1][0]]:
            classes.append([])
        classes[-1].append(k)
    return [sorted(members, key=lambda k: market.average_costs[first[k]]) for members in classes]
