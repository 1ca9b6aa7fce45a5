"""What a unit tells the operator, and the unit that the operator then sees."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field

from bineq_env.data.costs import Blocks
from bineq_env.data.fields import Amount, Count, Number, Positive, Series, Sizes
from bineq_env.data.record import Record, flag
from bineq_env.data.unit import Markup, Plan, Unit
from bineq_env.errors import InputError

_BY_PERIOD = ("energy", "no_load", "self_commit", "self_schedule", "withheld")


def _flags(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(value, list | tuple):
        return flag(value)
    try:
        return tuple(map(flag, value))
    except ValueError:
        raise ValueError("needs 1 or 0 for each period, and not the periods' numbers. Or write true.") from None


class Offer(Record):
    """All that a unit tells the operator before a clearing. `Offer()` is the truth.

    The first five fields take one value for the day, or one for each period. Mark-ups are shares above true cost.
    """

    energy: Series = Field(default=0.0, description="mark-up on energy; 0.25 offers 25% above cost")
    no_load: Series = Field(default=0.0, description="mark-up on the no-load cost")
    self_commit: Annotated[bool | tuple[bool, ...], BeforeValidator(_flags)] = Field(
        default=False, description="it must run, and pays for its start and its minimum output itself"
    )
    self_schedule: Sizes = Field(default=0.0, description="MW that it sells at any price; this self-commits it")
    withheld: Sizes = Field(default=0.0, description="MW of available capacity that it does not offer")
    startup: Number = Field(default=0.0, description="mark-up on the start-up costs")
    min_output: Amount | None = Field(default=None, description="MW, in place of its true minimum output")
    min_up: Count | None = Field(default=None, description="periods, in place of its true minimum up time")
    ramp: Positive | None = Field(default=None, description="MW per period, in place of its true ramps up and down")

    @classmethod
    def of(cls, given: "Offer | Markup") -> "Offer":
        return given if isinstance(given, Offer) else cls(**given._asdict())

    @property
    def is_true(self) -> bool:
        values = self.__dict__.values()
        return self.min_output is None and not any(any(v) if isinstance(v, tuple) else v for v in values)

    def at_true_costs(self) -> Self:
        return self.model_copy(update=dict.fromkeys(Markup._fields, 0.0))

    def check_fits(self, unit: Unit) -> None:
        periods = len(unit.available)
        for field in _BY_PERIOD:
            if isinstance(values := getattr(self, field), tuple) and len(values) != periods:
                raise InputError(
                    f"The offer of {unit.name}: {field} has {len(values)} values. Give one, or one for each of the "
                    f"{periods} periods."
                )
        if (self.min_output or 0.0) > unit.capacity * (1 + 1e-9):
            raise InputError(
                f"The offer of {unit.name}: min_output is {self.min_output:g}. Make it at most its capacity, "
                f"{unit.capacity:g} MW."
            )

    def __str__(self) -> str:
        """In words that follow the unit's name."""
        costs = (("energy", self.energy), ("no-load", self.no_load), ("start-up", self.startup))
        marked = [f"{cost} {_in_periods(shares, '{:+.6g}%', 100)}" for cost, shares in costs if np.any(shares)]
        limits = (("minimum output", self.min_output, "MW"), ("minimum up time", self.min_up, "periods"))
        limits += (("ramp", self.ramp, "MW a period"),)  # type: ignore[assignment]
        parts = [f"offers {', '.join(marked)}"] if marked else []
        parts += [f"self-commits{_in_periods(self.self_commit, '') or ' all day'}"] if np.any(self.self_commit) else []
        for verb, power in (("self-schedules", self.self_schedule), ("withholds", self.withheld)):
            parts += [f"{verb} {_in_periods(power, '{:.6g} MW')}"] if np.any(power) else []
        parts += [f"claims a {what} of {value:.6g} {unit}" for what, value, unit in limits if value is not None]
        return ", ".join(parts) or "offers the truth"


TRUE_OFFER = Offer()


def as_offered(unit: Unit, offer: Offer, price_floor: float, offer_cap: float = math.inf) -> Unit:
    """The unit as the operator sees it. What it cannot do of a self-commitment or a self-schedule is left out."""
    return unit if offer.is_true else _as_offered(unit, offer, price_floor, offer_cap)


@lru_cache(maxsize=1024)
def _as_offered(unit: Unit, offer: Offer, price_floor: float, offer_cap: float) -> Unit:
    periods = len(unit.available)
    energy, no_load, wanted, power, withheld = (
        np.broadcast_to(getattr(offer, field), periods).tolist() for field in _BY_PERIOD
    )
    claimed = _with_limits(unit, offer, withheld)
    marked = {
        shares: claimed.offering(Markup(*shares, offer.startup), offer_cap) for shares in set(zip(energy, no_load))
    }
    if len(marked) == 1:
        offered = marked[energy[0], no_load[0]]
    else:
        mean = Markup(sum(energy) / periods, sum(no_load) / periods, offer.startup)
        hourly = tuple((marked[shares].no_load_cost, marked[shares].blocks) for shares in zip(energy, no_load))
        offered = replace(claimed.offering(mean, offer_cap), hourly=hourly)
    wanted = [bool(on or megawatts) for on, megawatts in zip(wanted, power)]
    return _self_committing(offered, wanted, power, price_floor) if any(wanted) else offered


def brief(values: Sequence[float] | np.ndarray) -> Any:
    """Values by period as a field of an offer: one where all are the same, so that equal offers compare equal."""
    listed = [value or type(value)() for value in np.asarray(values).tolist()]  # with no -0.0
    return listed[0] if len(set(listed)) == 1 else tuple(listed)


def price_taking(unit: Unit, price_floor: float) -> list[float]:
    """By period, the MW that an offered unit sells at any price."""
    first_blocks = (curve.blocks[0] for curve in unit.curves)
    return [
        committed * max(unit.min_output, size if cost == price_floor else 0.0)
        for committed, (size, cost) in zip(unit.self_committed, first_blocks)
    ]


def _with_limits(unit: Unit, offer: Offer, withheld: Sequence[float]) -> Unit:
    if not any(withheld) and offer.min_output is None and offer.min_up is None and offer.ramp is None:
        return unit
    top, state = unit.capacity, unit.state
    low = unit.min_output if offer.min_output is None else offer.min_output
    low = low if low < top - 1e-8 else top
    min_up = unit.min_up if offer.min_up is None or unit.must_run else offer.min_up
    if state.on:  # the operator knows what a run under way owes
        state = state._replace(periods=max(min_up - max(unit.min_up - state.periods, 0), 0))
    up, down = (
        limit if (limit := offer.ramp or true) < top - low else math.inf for true in (unit.ramp_up, unit.ramp_down)
    )
    starting, stopping = (
        limit if (limit := max(true, low)) < top else math.inf for true in (unit.startup_ramp, unit.shutdown_ramp)
    )
    claimed = replace(
        unit,
        available=tuple(max(round(power - less, 9), 0.0) for power, less in zip(unit.available, withheld)),
        min_output=low,
        min_up=min_up,
        ramp_up=up,
        ramp_down=down,
        startup_ramp=starting,
        shutdown_ramp=stopping,
        reserves_ramp_down=unit.reserves_ramp_down and down < math.inf,
    )
    return claimed.starting_from(state)


def _self_committing(unit: Unit, wanted: Sequence[bool], power: Sequence[float], price_floor: float) -> Unit:
    """Its own plan costs the operator nothing, so only what the operator adds to it is counted and refunded."""
    plan = _covering(unit, wanted)
    committed = tuple(bool(on and (asked or not owed)) for on, asked, owed in zip(plan, wanted, unit.must_on))
    if not any(committed):
        return unit
    hourly, own_switching = [], unit.switching_cost(plan) / unit.hours
    for curve, own, asked, reach in zip(unit.curves, committed, power, unit.reach(plan).tolist()):
        no_load, blocks, taken = curve.no_load_cost, curve.blocks, min(asked, reach)
        if own and taken > unit.min_output:
            no_load, blocks = -taken * price_floor, ((taken, price_floor), *_above(blocks, taken, price_floor))
        elif own:
            no_load -= curve.cost(unit.min_output)
        if own:
            no_load, own_switching = no_load - own_switching, 0.0
        hourly.append((no_load, blocks))
    return replace(unit, hourly=tuple(hourly), self_committed=committed)


def _covering(unit: Unit, wanted: Sequence[bool]) -> Plan:
    """The shortest plan that runs when wanted: runs last their minimum time, and too short rests are bridged."""
    plan = unit.repair(wanted)
    for t in range(len(plan)):
        ahead = (s for s in range(t + 1, min(t + unit.min_down, len(plan))) if wanted[s])
        stops = not plan[t] and (plan[t - 1] if t else unit.state.on)
        if stops and (duty := next(ahead, None)) is not None and not any(unit.must_off[t : duty + 1]):
            plan = unit.repair([*plan[:t], *[1] * (duty - t), *wanted[duty:]])
    return plan


def _above(blocks: Blocks, output: float, least_cost: float) -> Blocks:
    tops = np.cumsum([size for size, _ in blocks]).tolist()
    rest = ((min(size, top - output), max(cost, least_cost)) for (size, cost), top in zip(blocks, tops))
    return tuple(block for block in rest if block[0] > 1e-9)


def _in_periods(values: float | Sequence[float], form: str, scale: float = 1.0) -> str:
    """Such as '+50% in 1-7, 24'. Periods count from 1, and those with a value of 0 are left out."""
    if not isinstance(values, Sequence) or len(set(values)) == 1:
        return form.format(scale * np.ravel(values)[0])
    spans: dict[float, list[list[int]]] = {}
    for t, value in enumerate(values, 1):
        own = spans.setdefault(value, [])
        if own and own[-1][1] == t - 1:
            own[-1][1] = t
        else:
            own.append([t, t])
    return " and ".join(
        f"{form.format(scale * value)} in {', '.join(f'{a}-{b}' if b > a else f'{a}' for a, b in own)}"
        for value, own in spans.items()
        if value
    )
