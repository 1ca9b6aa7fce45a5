"""The days of one episode, from each morning to its settlement. Plants are known by their position."""

import copy
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, Self

from bineq_env.data.market import Market
from bineq_env.data.unit import Plan
from bineq_env.envs.bidding import Bids
from bineq_env.envs.chance import Chance
from bineq_env.envs.noise import surprise
from bineq_env.envs.operator import Announcement, Morning, Operator, plant_of
from bineq_env.errors import InputError
from bineq_env.settlement.choices import Course
from bineq_env.settlement.day import Midnight
from bineq_env.settlement.result import Settlement


class Played(NamedTuple):
    """A settled day, with the forecast and the offers that it was cleared on."""

    forecast: Market
    bids: Bids
    settlement: Settlement


class Episode:
    """`today` is None until the day is cleared. `played` is filled when it is settled, and `last` is the day before.

    After the final day, the morning and the announcement stay that day's.
    """

    today: Announcement | None
    bids: Bids
    _morning: Morning
    _error: int | None  # the draw of today's real time

    def __init__(self, operator: Operator, chance: Chance, days: int, bids_on: Callable[[Market], Bids]) -> None:
        self.operator, self.chance, self.days = operator, chance, days
        self.last: Played | None = None
        self.is_over = False
        self._as_forecast = False
        self._initial = Midnight(tuple(unit.state for unit in operator.first_day.units))
        self._begin(1, self._initial, bids_on)

    @property
    def forecast(self) -> Market:
        return self.operator.forecast(self._morning)

    @property
    def announced(self) -> Announcement:
        if self.today is None:
            raise InputError(f"Day {self.day} is not cleared yet. Call `announce(offers)` first, or use `outlook`.")
        return self.today

    @property
    def share_left(self) -> float:
        return 0.0 if self.is_over else (self.days + 1 - self.day) / self.days

    def clear(self, bids: Bids) -> None:
        """Plants that are left out keep the offer that they have made for today."""
        bids = {**self.bids, **bids}
        self.today, self.bids = self._announcement(self._morning, self._error, bids), bids

    def intended(self, g: int) -> Plan:
        """What a generator runs if it says no more after its bid."""
        day = self.announced.day
        return day.best_response(g) if g in self.bids and self.bids[g].deviates else day.schedule[g]

    def close_day(self, courses: Sequence[Course], settlement: Settlement, left: Midnight, tomorrow: Bids) -> None:
        last = Played(self.announced.day.truth, self.bids, settlement)
        self.played[:] = courses
        if self.day == self.days:
            self.is_over = True
        else:
            left = left if self.operator.options.carry_over else self._initial
            self._begin(self.day + 1, left, tomorrow)
        self.last = last

    def if_honest(self, members: Collection[int], courses: Sequence[Course]) -> Settlement | None:
        """Today had these plants offered the truth and followed, or None if they did.

        The morning, real time and the others' offers are the same. Of the others, a follower follows the new schedule,
        one whose strategy deviates responds to the new prices, and one that chose its own plan runs that again.
        """
        day = real = self.announced.day
        others = {g: bid for g, bid in self.bids.items() if g not in members}
        if any(plant_of(real.truth, g) != plant_of(real.outcome.market, g) for g in members):
            day = self._announcement(self._morning, self._error, others).day
        elif not any(courses[g].deviates for g in members if g < len(courses)):
            return None

        def plan(g: int) -> Plan:
            if g in members:
                return day.schedule[g]
            if courses[g].plan != real.course(g, self.intended(g)).plan:
                return courses[g].plan
            return day.best_response(g) if g in others and others[g].deviates else day.schedule[g]

        return day.settle([day.course(g, plan(g)) for g in range(len(courses))])[0]

    def drop_surprises(self) -> None:
        """From today on, real time is as forecast."""
        self._as_forecast = True
        if self.today is not None:
            self.clear({})

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.played, twin.chance = self.played.copy(), copy.deepcopy(self.chance)
        return twin

    def _begin(self, day: int, left: Midnight, bids: Bids | Callable[[Market], Bids]) -> None:
        options = self.operator.options
        draw, error = self.chance.day(options)
        morning = Morning((day - 1) % self.operator.scenario.days + 1, draw, left)
        if callable(bids):
            bids = bids(self.operator.forecast(morning))
        self.today = None if options.offers_first else self._announcement(morning, error, bids)
        self.day, self.bids, self._morning, self._error = day, bids, morning, error
        self.played: list[Course] = []

    def _announcement(self, morning: Morning, error: int | None, bids: Bids) -> Announcement:
        offers = tuple([(g, bids[g].offer) for g in sorted(bids) if not bids[g].offer.is_true]) if bids else ()
        today = self.operator.announce(morning, offers)
        if error is None or self._as_forecast:
            return today
        return today._replace(day=today.day.facing(surprise(today.day.truth, self.operator.options, error)))
