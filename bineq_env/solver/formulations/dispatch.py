"""The dispatch of a given commitment as an LP. It is put together from arrays, so that it is quick at any size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from bineq_env.data.cache import BoundedCache
from bineq_env.data.clearing import Dispatch
from bineq_env.data.market import Market
from bineq_env.solver.formulations.outages import SecureHighs
from bineq_env.solver.formulations.surroundings import Surroundings, forget_periods, grid_key
from bineq_env.solver.highs.interface import Program

_MODELS: BoundedCache["DispatchModel"] = BoundedCache(16)


def dispatch_model(market: Market, length: int | None = None) -> "DispatchModel":
    """The model of the whole day if its periods are coupled, and else of `length` periods or one."""
    fleet, offers, length = market.fleet, market.holdings, length or (market.periods if market.coupled else 1)
    layout = (
        fleet.node,
        fleet.owner,
        offers.provider,
        offers.product,
        np.isfinite(market.ramps[:2]),
        _from_reserves(market),
    )
    key = grid_key(market), market.stores, length, *(array.tobytes() for array in layout)
    return _MODELS.get(key, DispatchModel, market, length)


def forget_dispatch_models() -> None:
    _MODELS.clear()
    forget_periods()


class DispatchModel:
    """In money per hour, so that its duals are prices. The day's numbers go in as bounds and costs.

    With the commitment known, the limits near a start or a stop only lower a unit's top output. So there are rows
    just for the headroom of units that offer reserves, and for the ramps between two periods on.
    """

    def __init__(self, market: Market, length: int, with_angles: bool = True) -> None:
        fleet, offers, units = market.fleet, market.holdings, len(market.units)
        self.around = around = Surroundings(market, length, with_angles)
        self.balance, base = around.balance, around.template
        owner = np.append(fleet.owner, offers.provider)
        columns = len(base.cost) + np.arange(len(owner) * length, dtype=np.int32).reshape(-1, length)
        self._segments, self._reserves = np.split(columns, [len(fleet.owner)])
        sold = self.balance[np.append(fleet.node[fleet.owner], len(market.network.nodes) + offers.product)].ravel()
        sales = sparse.csc_array((np.ones(len(sold)), sold, np.arange(len(sold) + 1)), (len(base.row_lower), len(sold)))
        base = base.with_columns(sales, *np.zeros((3, len(sold))))

        self._holding = np.unique(offers.provider)
        self._rising, self._falling = (np.flatnonzero(np.isfinite(ramp)) for ramp in market.ramps[:2])
        ends = np.cumsum([len(self._holding), len(self._rising), len(self._falling)])
        rows = len(base.row_lower) + np.arange(ends[-1] * length, dtype=np.int32).reshape(-1, length)
        self._headroom, self._up, self._down = np.split(rows, ends[:-1])
        self._template = base
        if count := rows.size:
            held = sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), shape=(units, len(owner)))
            made = (held * (np.arange(len(owner)) < len(fleet.owner))).tocsr()
            left = (made + (held - made) * _from_reserves(market)[:, None]).tocsr()
            same, before = sparse.eye_array(length), sparse.eye_array(length, k=-1)
            limits = [
                sparse.kron(held[self._holding], same, "csr"),
                sparse.kron(held[self._rising], same, "csr") - sparse.kron(made[self._rising], before, "csr"),
                sparse.kron(left[self._falling], before, "csr") - sparse.kron(made[self._falling], same, "csr"),
            ]
            matrix = sparse.hstack([sparse.csr_array((count, len(around.template.cost))), sparse.vstack(limits)], "csr")
            matrix.eliminate_zeros()
            self._template = base.with_rows(matrix, np.full(count, -np.inf), np.zeros(count))

    def program(self, market: Market, on: np.ndarray, periods: slice) -> Program:
        """The LP for the commitment `on` of these periods. Its objective leaves out the units' minimum outputs."""
        fleet, offers = market.fleet, market.holdings
        lp, energy = self.around.program(market, periods, self._template), self.balance[: len(market.network.nodes)]
        lp.row_lower[energy] -= market.at_nodes(fleet.node, on * fleet.min_output[:, None])
        lp.row_upper[energy] = lp.row_lower[energy]
        lp.cost[self._segments] = fleet.cost[:, periods]
        lp.upper[self._segments] = fleet.size[:, periods] * on[fleet.owner]
        if not (market.ramped or market.products):
            return lp
        top = top_output(market, on) if market.ramped else market.available[:, periods] * on
        reach = np.maximum(top[fleet.owner] - fleet.floor[:, periods], 0.0)
        lp.upper[self._segments] = np.minimum(lp.upper[self._segments], reach)
        lp.cost[self._reserves] = offers.cost[:, None]
        headroom = np.maximum(top - fleet.min_output[:, None], 0.0)
        lp.upper[self._reserves] = offers.capacity[:, None] * (headroom[offers.provider] > 0)
        lp.row_upper[self._headroom] = np.where(headroom > 0, headroom, np.inf)[self._holding]
        if market.ramped:
            up, down, initial = market.ramps.up, market.ramps.down, market.ramps.initial_output
            steady = on & np.column_stack([~np.isnan(initial), on[:, :-1]])
            known = np.zeros(on.shape)
            known[:, 0] = np.nan_to_num(initial - fleet.min_output)
            lp.row_upper[self._up] = np.where(steady, up[:, None] + known, np.inf)[self._rising]
            lp.row_upper[self._down] = np.where(steady, down[:, None] - known, np.inf)[self._falling]
        return lp

    def solver(self, market: Market, program: Program, options: Mapping[str, Any]) -> SecureHighs:
        return SecureHighs(program, options, market.network, self.around.flows)

    def backstop(self, market: Market, periods: slice) -> np.ndarray:
        """The columns whose costs are the limits of the prices."""
        around = self.around
        # Giving up a load that is worth the cap or more is the cap by another name.
        firm = around.flexible[len(market.renewables.names) :][market.firm[:, periods]]
        return np.concatenate([around.dumped.ravel(), around.emergency.ravel(), around.shortfall.ravel(), firm])

    def read(self, market: Market, on: np.ndarray, periods: slice, values: np.ndarray) -> Dispatch:
        fleet, loads, around = market.fleet, market.loads, self.around
        output = on * fleet.min_output[:, None]
        np.add.at(output, fleet.owner, values[self._segments] * on[fleet.owner])
        renewable, given_up = np.split(values[around.flexible], [len(market.renewables.names)])
        served, emergency = loads.upper[:, periods] - given_up, values[around.emergency]
        if emergency.any():
            # Buying emergency power for a load that is worth no more is the same as not serving it.
            for j, t in np.argwhere((loads.price[:, periods] == market.price_cap) & (emergency[loads.node] > 0)):
                shed = min(served[j, t], emergency[loads.node[j], t])
                served[j, t] -= shed
                emergency[loads.node[j], t] -= shed
        held = values[self._reserves], values[around.store_reserve], values[around.shortfall]
        reserve, store_reserve, shortfall = _as_required(market, periods, *held) if market.products else held
        angles = values[around.angles]
        return Dispatch(
            commitment=on,
            output=output,
            served=served,
            renewable=renewable,
            flows=market.network.flows(angles),
            link_flows=values[around.links],
            angles=angles,
            dumped=values[around.dumped],
            emergency=emergency,
            reserve=reserve,
            store_reserve=store_reserve,
            shortfall=shortfall,
            charge=values[around.charge],
            discharge=values[around.discharge],
            spill=values[around.spill],
            level=values[around.level],
        )


def _from_reserves(market: Market) -> np.ndarray:
    return np.array([unit.reserves_ramp_down for unit in market.units])


def top_output(market: Market, on: np.ndarray) -> np.ndarray:
    """By unit and period: the most MW of output and reserves that availability, starts and stops allow."""
    starting, stopping = market.ramps.startup, market.ramps.shutdown
    was_on = np.column_stack([[unit.state.on for unit in market.units], on[:, :-1]])
    top = np.where(was_on, market.available, np.minimum(market.available, starting[:, None]))
    top[:, :-1] = np.where(on[:, 1:], top[:, :-1], np.minimum(top[:, :-1], stopping[:, None]))
    return top * on


def _as_required(market: Market, periods: slice, *held: np.ndarray) -> list[np.ndarray]:
    """Reserves beyond a requirement cost and earn nothing. They are given back in proportion."""
    products = market.holdings.product, market.store_holdings.product, np.arange(len(market.products))
    needed = market.requirements[:, periods]
    bought = np.zeros(needed.shape)
    for product, power in zip(products, held):
        np.add.at(bought, product, power)
    share = np.divide(needed, bought, out=np.ones(needed.shape), where=bought > needed + 1e-9)
    return [power * share[product] for product, power in zip(products, held)]
