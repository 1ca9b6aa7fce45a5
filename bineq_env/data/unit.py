"""A generator on one day: its costs, its state at dawn, and what that state obliges it to do."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bineq_env.data.components import Generator
from bineq_env.data.costs import Blocks, CostCurve, aligned
from bineq_env.data.reserves import Holding

Plan = tuple[int, ...]


class UnitState(NamedTuple):
    """On or off, for how many periods, and at which output (None: unknown, or of no consequence)."""

    on: bool
    periods: int
    output: float | None = None


class Markup(NamedTuple):
    """Shares added to the true costs in an offer. 0.5 offers 50% above cost."""

    energy: float = 0.0
    no_load: float = 0.0
    startup: float = 0.0


@dataclass(frozen=True)
class Unit:
    """One generator on one day. Absent ramp limits are infinite.

    Its reserves come on top of its output, and together they keep to `available`, `ramp_up`, `startup_ramp` and
    `shutdown_ramp`. `curves` has its costs in each period. They differ from `blocks` and `no_load_cost` only if its
    offer does so by the hour.
    """

    name: str
    node: int
    hours: float
    blocks: Blocks
    min_output: float
    no_load_cost: float
    startup_costs: tuple[tuple[int, float], ...]
    shutdown_cost: float
    min_up: int
    min_down: int
    ramp_up: float
    ramp_down: float
    startup_ramp: float
    shutdown_ramp: float
    must_run: bool
    available: tuple[float, ...]
    state: UnitState
    reserves: tuple[Holding, ...] = ()
    reserves_ramp_down: bool = False  # they keep to `ramp_down` too, and that can bind
    hourly: tuple[tuple[float, Blocks], ...] = ()  # no-load cost and blocks by period, if they vary
    self_committed: tuple[bool, ...] = ()  # by period, if any is. With the time owed they form a feasible plan.

    @classmethod
    def of(
        cls, generator: Generator, node: int, hours: float, available: Iterable[float], reserves: Sequence[Holding] = ()
    ) -> Self:
        g, top = generator, generator.capacity
        low = g.min_output if g.min_output < top - 1e-8 else top

        def limit(value: float | None, idle_from: float, least: float = 0.0) -> float:
            return math.inf if value is None or max(value, least) >= idle_from else max(value, least)

        # A must-run unit only stops for outages, which override its minimum times.
        min_up, min_down = (1, 1) if g.must_run else (g.min_up, g.min_down)
        tiers = [(0, g.startup_cost)]
        for tier in g.startup_tiers:
            if tier.cost > tiers[-1][1]:
                tiers.append((tier.time_off, tier.cost))
        unit = cls(
            name=g.name,
            node=node,
            hours=hours,
            blocks=tuple((block.size, block.cost) for block in g.blocks if block.size > 0),
            min_output=low,
            no_load_cost=g.no_load_cost,
            startup_costs=tuple(tiers),
            shutdown_cost=g.shutdown_cost,
            min_up=min_up,
            min_down=min_down,
            ramp_up=limit(g.ramp_up, top - low),
            ramp_down=limit(g.ramp_down, top - low),
            startup_ramp=limit(g.startup_ramp, top, low),
            shutdown_ramp=limit(g.shutdown_ramp, top, low),
            must_run=g.must_run,
            available=tuple(min(power, top) for power in available),
            state=UnitState(False, 0),
            reserves=tuple(reserves) if low < top else (),
            reserves_ramp_down=g.reserves_ramp_down and bool(reserves) and limit(g.ramp_down, top - low) < math.inf,
        )
        periods = 10**9 if g.initial_periods is None else g.initial_periods
        return unit.starting_from(UnitState(g.initially_on, periods, g.initial_output))

    def starting_from(self, state: UnitState) -> Self:
        return replace(self, state=self._canonical(*state))

    def extended(self, available: Sequence[float]) -> Self:
        """With more periods, which begin the next day. They have its average offer, and no self-commitment."""
        more = len(available)
        return replace(
            self,
            available=(*self.available, *(min(power, self.capacity) for power in available)),
            hourly=self.hourly and self.hourly + ((self.no_load_cost, self.blocks),) * more,
            self_committed=self.self_committed and self.self_committed + (False,) * more,
        )

    def offering(self, markup: Markup, cap: float = math.inf) -> Self:
        """The unit as the operator sees it. Negative costs, and energy costs above the cap, are not marked up."""

        def marked(cost: float, share: float) -> float:
            return cost + share * max(cost, 0.0)

        return replace(
            self,
            blocks=tuple((size, min(marked(cost, markup.energy), max(cost, cap))) for size, cost in self.blocks),
            no_load_cost=marked(self.no_load_cost, markup.no_load),
            startup_costs=tuple((lag, marked(cost, markup.startup)) for lag, cost in self.startup_costs),
        )

    @cached_property
    def capacity(self) -> float:
        return sum(size for size, _ in self.blocks)

    @cached_property
    def ramped(self) -> bool:
        """Whether a ramp limit can bind, which ties the outputs of different periods together."""
        return min(self.ramp_up, self.ramp_down, self.startup_ramp, self.shutdown_ramp) < math.inf

    @cached_property
    def cold_after(self) -> int:
        """Periods off after which more time changes nothing."""
        return max(self.min_down, self.startup_costs[-1][0])

    @cached_property
    def curve(self) -> CostCurve:
        return CostCurve.of(self.no_load_cost, self.blocks, self.min_output)

    @cached_property
    def curves(self) -> tuple[CostCurve, ...]:
        """By period, each with as many segments."""
        if not self.hourly:
            return (self.curve,) * len(self.available)
        return aligned([CostCurve.of(no_load, blocks, self.min_output) for no_load, blocks in self.hourly])

    @property
    def segments(self) -> tuple[tuple[float, float, float], ...]:
        return self.curve.segments

    @cached_property
    def must_off(self) -> tuple[bool, ...]:
        """Periods of outage, and those owed to the minimum down time."""
        owed = 0 if self.state.on or self.must_run else self.min_down - self.state.periods
        out = [t < owed or power <= 0 or power < self.min_output for t, power in enumerate(self.available)]
        # A stop that an outage forces must come early enough for the next self-committed period.
        for duty in (t for t, committed in enumerate(self.self_committed) if committed):
            for t in range(duty - 2, max(duty - self.min_down, 0) - 1, -1):
                out[t] = out[t] or out[t + 1]
        return tuple(out)

    @cached_property
    def must_on(self) -> tuple[bool, ...]:
        """Periods that are self-committed, or owed to `must_run`, the minimum up time or ramping down.

        An outage cancels what is owed.
        """
        if self.must_run:
            return tuple(not out for out in self.must_off)
        owed = self.min_up - self.state.periods if self.state.on else 0
        if self.initial_output is not None and self.initial_output > self.shutdown_ramp + 1e-7:
            owed = max(owed, 1, math.ceil((self.initial_output - self.shutdown_ramp) / self.ramp_down - 1e-9))
        committed = self.self_committed or (False,) * len(self.available)
        return tuple(t < min(owed, self._first_outage) or own for t, own in enumerate(committed))

    @cached_property
    def initial_output(self) -> float | None:
        """The output to ramp from. It is lowered where the unit could not otherwise follow its availability down."""
        if self.state.output is None:
            return None
        limits = [power + (t + 1) * self.ramp_down for t, power in enumerate(self.available[: self._first_outage])]
        if self._first_outage < len(self.available):
            limits.append(self.shutdown_ramp + (self._first_outage and self._first_outage * self.ramp_down))
        return min([self.state.output, *limits])

    @cached_property
    def _first_outage(self) -> int:
        return (*self.must_off, True).index(True)

    def running_cost(self, output: float, period: int | None = None) -> float:
        """No-load and energy cost of one period on. The `period` counts from 0, and matters for an hourly offer."""
        return (self.curve if period is None else self.curves[period]).cost(output) * self.hours

    def startup_cost(self, time_off: int) -> float:
        return next(cost for lag, cost in reversed(self.startup_costs) if lag <= time_off)

    def switching_cost(self, plan: Iterable[int]) -> float:
        """Start-up and shut-down costs of an on/off plan."""
        on, periods, cost = self.state.on, self.state.periods, 0.0
        for wanted in plan:
            if wanted != on:
                cost += self.shutdown_cost if on else self.startup_cost(periods)
                on, periods = not on, 0
            periods += 1
        return cost

    def repair(self, plan: Iterable[int]) -> Plan:
        """The plan that the unit really runs. Feasible plans are unchanged.

        Going forward in time, each switch waits until it is allowed: the minimum time is served, no outage
        would cut the new run short, and no self-commitment the new rest.
        """
        on, periods = self.state.on, max(self.min_up, self.min_down)
        result = []
        for t, wanted in enumerate(plan):
            if self.must_on[t] or self.must_off[t]:
                now = self.must_on[t]
            elif on:
                now = bool(wanted) or periods < self.min_up or any(self.self_committed[t : t + self.min_down])
            else:
                now = bool(wanted) and periods >= self.min_down and not any(self.must_off[t : t + self.min_up])
            on, periods = now, periods + 1 if now == on else 1
            result.append(int(now))
        return tuple(result)

    def reach(self, plan: Sequence[int]) -> np.ndarray:
        """By period, the most MW that it can make on this plan."""
        known = self.initial_output
        limit = self.startup_ramp if not self.state.on else math.inf if known is None else known + self.ramp_up
        tops = []
        for on, available in zip(plan, self.available):
            tops.append(min(available, limit) if on else 0.0)
            limit = tops[-1] + self.ramp_up if on else self.startup_ramp
        for t in range(len(plan) - 1, 0, -1):
            tops[t - 1] = min(tops[t - 1], tops[t] + self.ramp_down if plan[t] else self.shutdown_ramp)
        return np.array(tops)

    def state_after(self, plan: Sequence[int], last_output: float) -> UnitState:
        on, periods = self.state.on, self.state.periods
        for now in plan:
            on, periods = bool(now), periods + 1 if now == on else 1
        return self._canonical(on, periods, last_output)

    def _canonical(self, on: bool, periods: int, output: float | None) -> UnitState:
        """States that behave alike are equal, so that their clearings are shared."""
        if output is not None:
            output = min(max(round(output, 6), self.min_output), self.capacity) if on and self.ramped else None
        return UnitState(on, min(periods, self.min_up if on else self.cold_after), output)
