"""Quick dispatch of single periods: the merit order where no limit binds, else a small warm LP.

The LP has a row only for the line and angle limits that were ever violated. Its results guide the search, and
nothing that is reported comes from them.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from bineq_env.data.market import Market
from bineq_env.data.network import Network
from bineq_env.errors import SolverError
from bineq_env.solver.highs.interface import Highs, Program

_DENSE_ENTRIES = 9000  # above this, BLAS would start threads and the sparse solve is as quick
_OPTIONS = {"presolve": "off", "simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 0}


class ShiftFactors:
    """Limited flows and angles as linear functions of the nodal injections."""

    def __init__(self, network: Network) -> None:
        self._free = ~network.is_reference
        incidence = network.line_incidence[self._free]
        flow = sparse.diags_array(-network.susceptance) @ incidence.T
        limited = np.isfinite(network.capacity)
        rows, base, limit = [flow[limited]], [network.shift_flow[limited]], [network.capacity[limited]]
        count = int(self._free.sum())
        if network.angle_limit < np.inf:
            rows.append(100.0 * sparse.eye_array(count))
            base.append(np.zeros(count))
            limit.append(np.full(count, 100.0 * network.angle_limit))
        self._watch, self.limit = sparse.csr_array(sparse.vstack(rows)), np.concatenate(limit)
        self.base = np.concatenate(base)
        self._dense = np.zeros((0, len(self._free))) if not len(self.limit) else None
        if self._dense is None:
            try:
                self._factors = splu(sparse.csc_array(-incidence @ flow))
            except RuntimeError:
                raise SolverError("The lines' susceptances cancel out, so flows are not determined.") from None
            self.base = self.base + self._watch @ self._factors.solve(incidence @ network.shift_flow)
            if len(self.limit) * count <= _DENSE_ENTRIES:
                self._dense = self.rows(np.arange(len(self.limit)))

    def rows(self, which: np.ndarray) -> np.ndarray:
        result = np.zeros((len(which), len(self._free)))
        result[:, self._free] = self._factors.solve(self._watch[which].toarray().T).T
        return result

    def overload(self, injection: np.ndarray) -> np.ndarray:
        flow = (
            self._watch @ self._factors.solve(injection[self._free]) if self._dense is None else self._dense @ injection
        )
        return np.abs(flow + self.base) - self.limit


class PeriodSolver:
    """One period. Sellers are the units' segments, the flexible takers and the backstop."""

    def __init__(self, market: Market, t: int, factors: ShiftFactors) -> None:
        fleet, flexible, network = market.fleet, market.flexible, market.network
        self._market, self._t, self._factors, self._fleet = market, t, factors, fleet
        self._nodes = len(network.nodes)
        self._size = np.ascontiguousarray(fleet.size[:, t])
        self._floor_cost = float(flexible.lower[:, t] @ flexible.price[:, t])
        self._demand = market.net_demand[:, t] - market.at_nodes(flexible.node, flexible.lower[:, t])
        self._node = np.concatenate([fleet.node[fleet.owner], flexible.node])
        self._cost = np.concatenate([fleet.cost, flexible.price[:, t]])
        self._room = np.concatenate([self._size, flexible.upper[:, t] - flexible.lower[:, t]])

        order = np.argsort(self._cost, kind="stable")
        order = order[(self._cost[order] > market.price_floor) & (self._cost[order] <= market.price_cap)]
        self._has_merit_order = network.island.max() == 0 and not network.links and len(order) == len(self._cost)
        always = np.full(len(flexible.node), len(fleet.node))
        self._ranked = np.append(fleet.owner, always)[order], self._room[order], self._cost[order], self._node[order]
        self._on = np.ones(len(fleet.node) + 1)
        self._lp: Highs | None = None
        self._loaded = np.full(len(fleet.node), -1.0)

    def copper_plate(self, on: np.ndarray) -> tuple[float, np.ndarray | None]:
        """The hourly cost above the minimum outputs if no limit binds, with its prices if indeed none does."""
        if not self._has_merit_order:
            return -np.inf, None
        owner, room, cost, node = self._ranked
        demand = self._demand - np.bincount(self._fleet.node, on * self._fleet.min_output, self._nodes)
        need = demand.sum()
        if need < 0:
            return self._floor_cost + need * self._market.price_floor, None
        self._on[:-1] = on
        used = room * self._on[owner]
        filled = used.cumsum()
        k = filled.searchsorted(need, side="right")
        if k == len(used):
            return self._floor_cost + used @ cost + (need - used.sum()) * self._market.price_cap, None
        used[k] -= filled[k] - need
        used = used[: k + 1]
        total = self._floor_cost + used @ cost[: k + 1]
        if len(self._factors.limit):
            injection = np.bincount(node[: k + 1], used, self._nodes) - demand
            if self._factors.overload(injection).max() > 1e-6:
                return total, None
        return total, np.full(self._nodes, cost[k])

    def solve(self, on: np.ndarray) -> tuple[float, np.ndarray]:
        """The hourly cost above the minimum outputs, and the prices."""
        lp = self._lp or self._build()
        changed = np.flatnonzero(on != self._loaded)
        if len(changed):
            self._loaded = on.copy()
            columns = np.concatenate([self._columns[g] for g in changed])
            running = on[self._owner[columns]]
            lp.set_bounds(columns, self._least[columns] * running, self._most[columns] * running)
        return self._optimise(lp)[:2]

    def convexified(
        self, on_cost: np.ndarray, least: np.ndarray, most: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """Dispatch as if each unit could run any share from `least` to `most`, at `on_cost` an hour at its minimum.

        Returns the prices, each unit's share of its capacity, and the hourly cost of the rest of the market when it
        buys from the units at those prices.
        """
        lp, fleet, market = self._lp or self._build(), self._fleet, self._market
        spent, made = on_cost.copy(), fleet.min_output.copy()
        average = spent / np.maximum(made, 1e-9)
        for k, g in enumerate(fleet.owner.tolist()):
            spent[g] += self._size[k] * fleet.cost[k]
            made[g] += self._size[k]
            average[g] = min(average[g], spent[g] / max(made[g], 1e-9))
        average = np.where(least > 0, market.price_floor, np.clip(average, market.price_floor, market.price_cap))
        columns = np.arange(len(self._owner), dtype=np.int32)
        cost = np.append(average, np.maximum(fleet.cost, average[fleet.owner]))
        lp.set_costs(columns, cost)
        lp.set_bounds(columns, self._least * least[self._owner], self._most * most[self._owner])
        total, prices, values = self._optimise(lp)
        lp.set_costs(columns, np.append(np.zeros(len(made)), fleet.cost))
        self._loaded = np.full(len(made), -1.0)
        output = np.bincount(self._owner, values[columns], len(made))
        return prices, output / np.maximum(made, 1e-9), total - cost @ values[columns] + prices[fleet.node] @ output

    def _build(self) -> Highs:
        market, fleet, network = self._market, self._fleet, self._market.network
        units, nodes = len(fleet.node), np.arange(self._nodes)
        self._owner = np.append(np.arange(units), fleet.owner)
        self._least = np.append(fleet.min_output, np.zeros(len(fleet.owner)))
        self._most = np.append(fleet.min_output, self._size)
        self._columns = [np.flatnonzero(self._owner == g).astype(np.int32) for g in range(units)]
        node = np.concatenate([fleet.node, self._node, nodes, nodes])
        sign = np.append(np.ones(len(node) - len(nodes)), -np.ones(len(nodes)))
        places = sparse.csr_array((sign, (node, np.arange(len(node)))), shape=(len(nodes), len(node)))
        self._injects = sparse.csr_array(sparse.hstack([places, network.link_incidence]))
        self._rows = (network.island == np.arange(network.island.max() + 1)[:, None]).astype(float)
        self._watched: set[int] = set()
        backstop = np.repeat([market.price_cap, -market.price_floor], len(nodes))
        cost = np.concatenate([np.zeros(units), self._cost, backstop, np.zeros(len(network.links))])
        lower = np.append(np.zeros(len(node)), network.link_limits[:, 0])
        upper = np.concatenate([np.zeros(units), self._room, np.full(len(backstop), np.inf), network.link_limits[:, 1]])
        demand = self._rows @ self._demand
        self._lp = Highs(
            Program(cost, lower, upper, sparse.csc_array(self._rows @ self._injects), demand, demand), _OPTIONS
        )
        return self._lp

    def _optimise(self, lp: Highs) -> tuple[float, np.ndarray, np.ndarray]:
        factors = self._factors
        while True:
            solution = lp.solve()
            if not solution.found:
                raise SolverError("HiGHS found no dispatch. Look for numbers of very different sizes in the input.")
            overload = factors.overload(self._injects @ solution.values - self._demand)
            new = [k for k in np.flatnonzero(overload > 1e-5).tolist() if k not in self._watched]
            if not new:
                return solution.objective + self._floor_cost, solution.duals @ self._rows, solution.values
            worst = np.array(sorted(new, key=lambda k: -overload[k] / factors.limit[k])[:12])
            rows = factors.rows(worst)
            rows[np.abs(rows) < 1e-9] = 0.0
            centre = rows @ self._demand - factors.base[worst]
            lp.add_rows(rows @ self._injects, centre - factors.limit[worst], centre + factors.limit[worst])
            self._rows = np.vstack([self._rows, rows])
            self._watched.update(worst.tolist())
