"""The landscape of a market without ramps, where a move only touches the periods that it changes."""

from collections.abc import Sequence

import numpy as np

from bineq_env.data.clearing import switching_costs
from bineq_env.data.market import Market
from bineq_env.solver.formulations.paths import longest_path
from bineq_env.solver.goal import Goal
from bineq_env.solver.search.landscape import Change, Landscape, pack, unpack
from bineq_env.solver.search.periods import PeriodSolver, ShiftFactors
from bineq_env.solver.search.profits import BestProfits

_CACHED_NUMBERS = 20_000_000


class _Period:
    """One period under one commitment. Until `margins` is known, `cost` is only a lower bound."""

    __slots__ = ("cost", "earned", "margins")

    cost: float
    earned: float
    margins: np.ndarray


class PeriodLandscape(Landscape):
    """Rejects most moves on bounds: from the present prices, then the merit order, then the present best plans."""

    def __init__(self, market: Market, goal: Goal) -> None:
        super().__init__(market, goal)
        factors = ShiftFactors(market.network)
        self.solvers = [PeriodSolver(market, t, factors) for t in range(market.periods)]
        self._best_profits = BestProfits(market.units)
        self._priced = not goal.ignores_prices
        self._sizes = np.ascontiguousarray(market.fleet.size.T) * market.hours
        self._segment_node = market.fleet.node[market.fleet.owner]
        self._min_energy = market.fleet.min_output * market.hours
        self._bounded: dict[tuple[int, int], float] = {}
        self._solved: dict[tuple[int, int], _Period] = {}
        self._capacity = _CACHED_NUMBERS // (len(market.units) + 50)
        size = len(market.units) + len(market.network.nodes)
        self._merit_work, self._lp_work = 3 + size / 100, 15 + size / 10
        self._path_work = 6 + market.size / 200

    def reset(self, plans: Sequence[int]) -> None:
        market = self.market
        commitment = unpack(plans, market.periods)
        self.plans = list(plans)
        self._on = commitment.T.astype(float, order="C")
        self._keys = pack(commitment.T)
        self._switching = switching_costs(market, commitment)
        self._periods = []
        for t, key in enumerate(self._keys):
            self._periods.append(self._solved.get((t, key)) or self._solve(t, key, self._on[t]))
        self._margins = np.array([period.margins for period in self._periods])
        self.cost = sum(period.cost for period in self._periods) + float(self._switching.sum())
        self._favoured, self._favoured_cost = self._on.copy(), self._switching.copy()
        self.compensation, best = self._claims(self._margins, self._on, self._switching)
        self._refresh_favoured(best)

    def attempt(self, changes: Sequence[Change], allowed: float) -> bool:
        self.work += 1
        periods, keys, margins = self._periods, self._keys, self._margins
        flips: dict[int, list[int]] = {}
        switching = 0.0
        for g, plan, cost in changes:
            switching += cost - self._switching.item(g)
            differing = plan ^ self.plans[g]
            while differing:
                t = differing.bit_length() - 1
                differing ^= 1 << t
                flips.setdefault(t, []).append(g)

        # By duality, a period's cost rises by at least the margins given up at its present prices.
        rise, found, unknown = switching, {}, []
        for t, units in flips.items():
            key, least = keys[t], 0.0
            for g in units:
                least += margins.item(t, g) if key >> g & 1 else -margins.item(t, g)
                key ^= 1 << g
            period = self._solved.get((t, key))
            if period:
                found[t] = key, period
                least = period.cost - periods[t].cost
            else:
                least = max(least, self._bounded.get((t, key), -np.inf) - periods[t].cost)
                unknown.append((t, key, least))
            rise += least
        ceiling = self.energy(self.cost, self.compensation) + allowed
        hope = self._hope(len(flips))
        if self._hopeless(rise, hope, ceiling):
            return False

        on = self._on.copy()
        for t, units in flips.items():
            for g in units:
                on[t, g] = 1.0 - on[t, g]
        congested = []
        for t, key, least in unknown:
            period = None if (t, key) in self._bounded else self._try_merit_order(t, key, on[t])
            if period:
                found[t] = key, period
            better = max(least, (period.cost if period else self._bounded[t, key]) - periods[t].cost)
            if not period:
                congested.append((t, key, better))
            rise += better - least
            if self._hopeless(rise, hope, ceiling):
                return False
        for t, key, least in congested:
            found[t] = key, (period := self._solve(t, key, on[t]))
            rise += period.cost - periods[t].cost - least
            if self._hopeless(rise, hope, ceiling):
                return False

        if self.goal.pays == "deviation" and self._priced:
            # Each unit can still run the plan that it favours now.
            claims = self.compensation + switching
            for t, (_, period) in found.items():
                claims += (period.margins - periods[t].margins) @ self._favoured[t] - period.earned + periods[t].earned
            if self.energy(self.cost + rise, claims) >= ceiling:
                return False
        margins, costs = margins.copy(), self._switching.copy()
        for t, (_, period) in found.items():
            margins[t] = period.margins
        for g, _, cost in changes:
            costs[g] = cost
        compensation, best = self._claims(margins, on, costs)
        if self.energy(self.cost + rise, compensation) >= ceiling:
            return False

        for t, (key, period) in found.items():
            keys[t], periods[t] = key, period
        for g, plan, _ in changes:
            self.plans[g] = plan
        self._on, self._margins, self._switching = on, margins, costs
        self.cost, self.compensation = self.cost + rise, compensation
        self._refresh_favoured(best)
        return True

    def _claims(self, margins: np.ndarray, on: np.ndarray, switching: np.ndarray) -> tuple[float, np.ndarray | None]:
        if not self._priced:
            return 0.0, None
        profit = (margins * on).sum(axis=0) - switching
        if self.goal.pays == "deviation":
            self.work += self._path_work
            best = self._best_profits(margins)
            return float((best - profit).sum()), best
        self.work += 1
        paid = on.any(axis=0) if self.goal.pays == "active-loss" else 1.0
        return float((np.maximum(-profit, 0.0) * paid).sum()), None

    def _refresh_favoured(self, best: np.ndarray | None) -> None:
        if best is None:
            return
        stale = best > (self._margins * self._favoured).sum(axis=0) - self._favoured_cost + 1e-4
        for g in np.flatnonzero(stale).tolist():
            margins = self._margins[:, g]
            profit, self._favoured[:, g] = longest_path(self.market.units[g], margins.tolist())
            self._favoured_cost[g] = margins @ self._favoured[:, g] - profit
            self.work += len(margins) / 4

    def _try_merit_order(self, t: int, key: int, on: np.ndarray) -> _Period | None:
        self.work += self._merit_work
        cost, prices = self.solvers[t].copper_plate(on)
        if prices is not None:
            return self._store(t, key, on, cost, prices)
        if len(self._bounded) > self._capacity:
            self._bounded.clear()
        self._bounded[t, key] = float(cost * self.market.hours + on @ self.market.fleet.min_cost)
        return None

    def _solve(self, t: int, key: int, on: np.ndarray) -> _Period:
        self.work += self._lp_work
        return self._store(t, key, on, *self.solvers[t].solve(on))

    def _store(self, t: int, key: int, on: np.ndarray, cost: float, prices: np.ndarray) -> _Period:
        fleet, period = self.market.fleet, _Period()
        gains = np.maximum(prices[self._segment_node] - fleet.cost, 0.0) * self._sizes[t]
        period.margins = (
            np.bincount(fleet.owner, gains, len(on)) + prices[fleet.node] * self._min_energy - fleet.min_cost
        )
        period.cost = float(cost * self.market.hours + on @ fleet.min_cost)
        period.earned = float(period.margins @ on)
        if len(self._solved) > self._capacity:
            self._solved.clear()
        self._solved[t, key] = period
        return period
