"""A Pyomo model that is built family by family, and the day's series as its parameters."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Param, VarList, quicksum

from bineq_env.data.market import Market
from bineq_env.solver.highs.compiler import Compiled

Expression = Any
total = quicksum


class Model:
    """Variables and constraints in named families. The names are those of docs/mathematics.md."""

    def __init__(self) -> None:
        self.pyomo = ConcreteModel()
        self._families: dict[str, Any] = {}

    def variable(self, family: str, lower: Expression = 0.0, upper: Expression = None, binary: bool = False) -> Any:
        variable = self._family(family, VarList).add()
        if binary:
            variable.domain = Binary
        variable.lower, variable.upper = lower, upper
        return variable

    def require(self, family: str, relation: Any) -> Any:
        """Add a constraint. One that holds whatever the variables are is skipped."""
        return None if relation is True else self._family(family, ConstraintList).add(relation)

    def parameters(self, name: str, values: np.ndarray) -> list[list[Any]]:
        """A table of numbers that `assign` can change after compiling."""
        rows, columns = values.shape
        parameter = Param(range(values.size), mutable=True, initialize=dict(enumerate(values.ravel().tolist())))
        self.pyomo.add_component(name, parameter)
        return [[parameter[r * columns + c] for c in range(columns)] for r in range(rows)]

    def assign(self, name: str, values: np.ndarray) -> None:
        self.pyomo.component(name).store_values(dict(enumerate(values.ravel().tolist())), check=False)

    def minimise(self, objective: Expression) -> Compiled:
        self.pyomo.objective = Objective(expr=objective)
        return Compiled(self.pyomo)

    def _family(self, name: str, kind: type) -> Any:
        if name not in self._families:
            self._families[name] = kind()
            self.pyomo.add_component(name, self._families[name])
        return self._families[name]


class Series:
    """What changes from one noisy day to the next: demand, the limits of loads and renewables, and requirements."""

    def __init__(self, model: Model, market: Market, periods: int) -> None:
        self._model = model
        self.net_demand, self.lower, self.upper, self.requirement = (
            model.parameters(name, values[:, :periods]) for name, values in self._tables(market)
        )

    def update(self, market: Market) -> None:
        for name, values in self._tables(market):
            self._model.assign(name, values)

    @staticmethod
    def _tables(market: Market) -> Iterable[tuple[str, np.ndarray]]:
        flexible = market.flexible
        tables = market.net_demand, flexible.lower, flexible.upper, market.requirements
        return zip(("net_demand", "least", "most", "required"), tables)


def structure(market: Market) -> tuple[Any, ...]:
    """All of a market but its `Series`. Markets that agree on it share compiled models."""
    flexible = market.flexible
    bounds = (market.hours, market.price_floor, market.price_cap, *(p.shortfall_cost for p in market.products))
    return (market.network, market.units, market.stores, bounds, flexible.node.tobytes(), flexible.price.tobytes())


def finite(limit: float) -> float | None:
    """Pyomo's spelling of a bound."""
    return limit if abs(limit) < np.inf else None
