"""Turns a linear Pyomo model into matrices, once.

Pyomo's own standard-form compiler bakes parameters in. This one keeps the entries that depend on mutable
parameters as expressions, so a new day costs a few evaluations and not a new model.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import Constraint, Objective, Var, minimize, value
from pyomo.repn import generate_standard_repn
from scipy import sparse

from bineq_env.solver.highs.interface import Program


class Linear(NamedTuple):
    """Expressions without parameters, as matrix @ columns + constant."""

    matrix: sparse.csr_array
    constant: np.ndarray


class _Numbers:
    """A vector of which some entries are Pyomo expressions."""

    def __init__(self, entries: list[Any]) -> None:
        self._mutable = [(k, entry) for k, entry in enumerate(entries) if not isinstance(entry, int | float)]
        for k, _ in self._mutable:
            entries[k] = 0.0
        self._fixed = np.array(entries, dtype=float)

    def evaluate(self) -> np.ndarray:
        result = self._fixed.copy()
        for k, entry in self._mutable:
            result[k] = value(entry)
        return result


class Compiled:
    """A Pyomo model with one objective to minimise, and the places of its variables and constraints.

    Bound variables to pin them: `fix()` is not read.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        variables = list(model.component_data_objects(Var, sort=False))
        self._column = {id(variable): k for k, variable in enumerate(variables)}
        self._integer = np.array([variable.is_integer() for variable in variables], dtype=bool)
        self._lower = _Numbers([-np.inf if (low := v.lower) is None else low for v in variables])
        self._upper = _Numbers([np.inf if (high := v.upper) is None else high for v in variables])

        self._row: dict[int, int] = {}
        starts = [0]
        indices, data, row_lower, row_upper = (list[Any]() for _ in range(4))
        for constraint in model.component_data_objects(Constraint, active=True, sort=False):
            low, body, high = constraint.to_bounded_expression()
            columns, coefficients, constant = self._terms(body)
            self._row[id(constraint)] = len(row_lower)
            indices += columns
            data += coefficients
            starts.append(len(indices))
            row_lower.append(-np.inf if low is None else low - constant)
            row_upper.append(np.inf if high is None else high - constant)
        self._pattern = np.array(indices, dtype=np.int32), np.array(starts, dtype=np.int32)
        self._data, self._row_lower, self._row_upper = _Numbers(data), _Numbers(row_lower), _Numbers(row_upper)

        (objective,) = model.component_data_objects(Objective, active=True)
        if objective.sense != minimize:
            raise ValueError("the objective must be minimised")
        self._cost_columns, coefficients, constant = self._terms(objective.expr)
        self._cost = _Numbers([*coefficients, constant])

    def program(self, relax: bool = False) -> Program:
        """The matrices at the parameters' present values. `relax` drops integrality."""
        *coefficients, offset = self._cost.evaluate()
        cost = np.zeros(len(self._column))
        cost[self._cost_columns] = coefficients
        matrix = sparse.csr_array((self._data.evaluate(), *self._pattern), shape=(len(self._row), len(cost))).tocsc()
        matrix.eliminate_zeros()
        return Program(
            cost,
            self._lower.evaluate(),
            self._upper.evaluate(),
            matrix,
            self._row_lower.evaluate(),
            self._row_upper.evaluate(),
            None if relax else self._integer,
            float(offset),
        )

    def columns(self, variables: Iterable[Any]) -> np.ndarray:
        return np.array([self._column[id(variable)] for variable in variables], dtype=np.int32)

    def rows(self, constraints: Iterable[Any]) -> np.ndarray:
        return np.array([self._row[id(constraint)] for constraint in constraints], dtype=np.int32)

    def linear(self, expressions: Iterable[Any]) -> Linear:
        starts, indices, data, constants = [0], list[int](), list[float](), []
        for expression in expressions:
            columns, coefficients, constant = self._terms(expression)
            indices += columns
            data += coefficients
            starts.append(len(indices))
            constants.append(constant)
        shape = len(constants), len(self._column)
        return Linear(sparse.csr_array((data, indices, starts), shape, float), np.array(constants, dtype=float))

    def _terms(self, expression: Any) -> tuple[list[int], list[Any], Any]:
        linear = generate_standard_repn(expression, compute_values=False, quadratic=False)
        if not linear.is_linear():
            raise ValueError(f"not linear: {expression}")
        return [self._column[id(v)] for v in linear.linear_vars], list(linear.linear_coefs), linear.constant
