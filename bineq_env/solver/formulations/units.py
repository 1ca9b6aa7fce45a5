"""A unit's constraints. Every rule and method gets them from here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.unit import Unit
from bineq_env.solver.highs.interface import Program
from bineq_env.solver.highs.model import Expression, Model, total


class RampLimit(NamedTuple):
    """now x surplus[period] + before x surplus[period - 1] + the reserves of period `held` <= room.

    Surplus is output above the minimum. The room is `steady` MW if the unit stays on, `switching` MW if it starts
    (where `now` is 1) or stops (elsewhere), and else 0.
    """

    period: int
    now: int
    before: int
    held: int | None
    steady: float
    switching: float

    def switch(self, start: Sequence[Any], stop: Sequence[Any]) -> Expression:
        return (start if self.now > 0 else stop)[self.period]

    def room(self, on: Sequence[Any], start: Sequence[Any], stop: Sequence[Any]) -> Expression:
        return self.steady * (on[self.period] - start[self.period]) + self.switching * self.switch(start, stop)

    def change(self, surplus: Sequence[Any], reserves: Sequence[Any], initial: float) -> Expression:
        t, held = self.period, 0 if self.held is None else reserves[self.held]
        return self.now * surplus[t] + self.before * (surplus[t - 1] if t else initial) + held


def ramp_limits(unit: Unit) -> Iterator[RampLimit]:
    span = unit.capacity - unit.min_output
    up, down = min(unit.ramp_up, span), min(unit.ramp_down, span)
    starting, stopping = (min(limit - unit.min_output, span) for limit in (unit.startup_ramp, unit.shutdown_ramp))
    for t in range(len(unit.available) if unit.ramped else 0):
        if t == 0 and unit.state.on and unit.initial_output is None:
            continue
        if min(up, starting) < span:
            yield RampLimit(t, now=1, before=-1, held=t, steady=up, switching=starting)
        if min(down, stopping) < span:
            yield RampLimit(
                t,
                now=-1,
                before=1,
                held=t - 1 if t and unit.reserves_ramp_down else None,
                steady=down,
                switching=stopping,
            )
        if t and unit.reserves and stopping < span:
            yield RampLimit(t, now=0, before=1, held=t - 1, steady=span, switching=stopping)


def initial_surplus(unit: Unit) -> float:
    return 0.0 if unit.initial_output is None else unit.initial_output - unit.min_output


class Schedule:
    """On, start and stop variables under the minimum times, and what switching costs."""

    def __init__(self, model: Model, unit: Unit) -> None:
        periods = range(len(unit.available))
        self.on = [model.variable("on", int(unit.must_on[t]), 1 - unit.must_off[t], binary=True) for t in periods]
        self.start = [model.variable("start", 0, 1) for _ in periods]
        self.stop = [model.variable("stop", 0, 1) for _ in periods]
        on, start, stop = self.on, self.start, self.stop
        for t in periods:
            model.require("transition", on[t] - start[t] + stop[t] - (on[t - 1] if t else int(unit.state.on)) == 0)
            model.require("min_up", total(start[max(t + 1 - unit.min_up, 0) : t + 1]) - on[t] <= 0)
            model.require("min_down", total(stop[max(t + 1 - unit.min_down, 0) : t + 1]) + on[t] <= 1)
        coldest = unit.startup_costs[-1][1]
        self.switching_cost = total(coldest * start[t] + unit.shutdown_cost * stop[t] for t in periods)
        if len(unit.startup_costs) > 1:
            self.switching_cost -= self._warm_start_savings(model, unit)

    def _warm_start_savings(self, model: Model, unit: Unit) -> Expression:
        """Each start may be matched with one earlier stop, and then costs what that time off implies."""
        coldest = unit.startup_costs[-1][1]
        stops: dict[int, Any] = dict(enumerate(self.stop))
        first = [] if unit.state.on else [(-unit.state.periods, 1)]
        by_start: list[list[Any]] = [[] for _ in self.start]
        savings = []
        for (stopped, flag), least in [*((s, 0) for s in first), *((s, unit.min_down) for s in stops.items())]:
            matches = []
            for t in range(max(stopped + least, 0), min(stopped + unit.startup_costs[-1][0], len(by_start))):
                matches.append(model.variable("warm_start", 0, 1))
                by_start[t].append(matches[-1])
                savings.append((coldest - unit.startup_cost(t - stopped)) * matches[-1])
            if matches:
                model.require("one_start_per_stop", total(matches) - flag <= 0)
        for matches, start in zip(by_start, self.start):
            if matches:
                model.require("one_stop_per_start", total(matches) - start <= 0)
        return total(savings)


class Operation(Schedule):
    """A schedule with outputs, and with reserves by offer and period: the tight three-binary model."""

    def __init__(self, model: Model, unit: Unit) -> None:
        super().__init__(model, unit)
        self.segments: list[list[Any]] = []
        self.reserves = [[model.variable("reserve", 0, o.capacity) for _ in self.on] for o in unit.reserves]
        self.running_costs = []
        for t, available in enumerate(unit.available):
            self.segments.append([])
            costs = [unit.running_cost(unit.min_output, t) * self.on[t]]
            for floor, top, cost in unit.curves[t].segments:
                size = max(min(top, available) - floor, 0.0)
                power = model.variable("segment", 0, size)
                self.segments[t].append(power)
                costs.append(cost * unit.hours * power)
                for lost in self._switching_losses(unit, t, floor, size):
                    model.require("segment_limit", power - size * self.on[t] + lost <= 0)
            costs += [offer.cost * unit.hours * held[t] for offer, held in zip(unit.reserves, self.reserves)]
            self.running_costs.append(total(costs))
        surplus = [total(segments) for segments in self.segments]
        held = [total(reserve[t] for reserve in self.reserves) for t in range(len(surplus))]
        for t in range(len(surplus) if unit.reserves else 0):
            self._limit_reserves(model, unit, t, surplus[t] + held[t])
        for limit in ramp_limits(unit):
            # The other rows imply a limit that binds only at a start or a stop within the day.
            if limit.steady < unit.capacity - unit.min_output or not limit.period:
                room = limit.room(self.on, self.start, self.stop)
                model.require("ramp", limit.change(surplus, held, initial_surplus(unit)) - room <= 0)
        self.output = [unit.min_output * on + above for on, above in zip(self.on, surplus)]
        self.cost = total(self.running_costs) + self.switching_cost

    def _limit_reserves(self, model: Model, unit: Unit, t: int, offered: Expression) -> None:
        span = max(unit.available[t] - unit.min_output, 0.0)
        for lost in self._switching_losses(unit, t, unit.min_output, span):
            model.require("headroom", offered - span * self.on[t] + lost <= 0)
        for offer, reserve in zip(unit.reserves, self.reserves):
            if offer.capacity < span:
                model.require("reserve_limit", reserve[t] - offer.capacity * self.on[t] <= 0)

    def _switching_losses(self, unit: Unit, t: int, floor: float, size: float) -> list[Expression]:
        """The part of a segment that is out of reach near a start or a stop.

        For whole schedules, ramp rows could say as much. This has the tighter relaxation.
        """
        if not unit.ramped:
            return [0]

        def beyond(reach: float) -> float:
            return min(max(floor + size - reach, 0.0), size)

        starting, stopping = beyond(unit.startup_ramp), beyond(unit.shutdown_ramp)
        stop = self.stop[t + 1] if t + 1 < len(self.stop) else 0
        if unit.min_up == 1:
            return [
                starting * self.start[t] + max(stopping - starting, 0.0) * stop,
                stopping * stop + max(starting - stopping, 0.0) * self.start[t],
            ]
        earlier = range(1, min(unit.min_up - 1, t + 1))
        climbing = [(beyond(unit.startup_ramp + k * unit.ramp_up), self.start[t - k]) for k in earlier]
        return [starting * self.start[t] + stopping * stop + total(lost * v for lost, v in climbing if lost)]


class UnitProgram(NamedTuple):
    """A unit's least cost as an integer program, and its columns by period, with a row for each segment or offer."""

    program: Program
    on: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    segments: np.ndarray
    reserves: np.ndarray


def unit_program(unit: Unit, must_appear: bool = False) -> UnitProgram:
    """Units that differ only in name and node share one."""
    return _unit_program(replace(unit, name="", node=0), must_appear)


@lru_cache(maxsize=1024)
def _unit_program(unit: Unit, must_appear: bool) -> UnitProgram:
    day = Operation(model := Model(), unit)
    if must_appear:
        model.require("must_appear", total(day.on) >= 1)
    compiled, periods = model.minimise(day.cost), len(day.on)
    return UnitProgram(
        program=compiled.program(),
        on=compiled.columns(day.on),
        start=compiled.columns(day.start),
        stop=compiled.columns(day.stop),
        segments=compiled.columns(power for period in day.segments for power in period).reshape(periods, -1).T,
        reserves=compiled.columns(held for offer in day.reserves for held in offer).reshape(-1, periods),
    )


forget_unit_programs = _unit_program.cache_clear
