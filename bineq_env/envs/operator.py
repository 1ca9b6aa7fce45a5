"""The operator's side of an environment: announces days, and remembers those that it has cleared."""

from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.cache import BoundedCache
from bineq_env.data.market import Market
from bineq_env.data.scenario import Scenario
from bineq_env.data.unit import Markup
from bineq_env.envs.noise import with_noise
from bineq_env.envs.options import EnvOptions
from bineq_env.envs.spaces import Observer
from bineq_env.rules.protocol import Rule, apply_rule
from bineq_env.settlement.day import Day, Midnight
from bineq_env.solver.options import ClearingOptions


class Morning(NamedTuple):
    """All that a day's clearing depends on. `markups` is None when every offer is true."""

    scenario_day: int
    draw: int | None
    left: Midnight
    markups: tuple[Markup, ...] | None


class Announcement(NamedTuple):
    day: Day
    observations: np.ndarray
    audits: list[dict[str, float]]


class Operator:
    """Its caches are bounded, and hold nothing that could not be computed again with the same result."""

    def __init__(self, scenario: Scenario, rule: Rule, options: EnvOptions, clearing: ClearingOptions) -> None:
        self.scenario, self.rule, self.options, self.clearing = scenario, rule, options, clearing
        self.first_day = first = Market.of(scenario)
        self.observer = Observer(first)
        self._days: BoundedCache[Market] = BoundedCache(min(max(100_000 // first.extent, 1), 64))
        self._announcements: BoundedCache[Announcement] = BoundedCache(min(max(100_000 // first.extent, 4), 1024))
        window = first.extent if first.coupled else first.extent // first.periods
        self._redispatches: BoundedCache[Any] = BoundedCache(min(max(500_000 // window, 2 * first.periods), 8192))

    def announce(self, morning: Morning) -> Announcement:
        return self._announcements.get(morning, self._clear, morning)

    def _clear(self, morning: Morning) -> Announcement:
        truth, number = self.first_day, morning.scenario_day
        if number > 1:
            truth = self._days.get(number, Market.of, self.scenario, number, truth.network)
        if morning.draw is not None:
            truth = with_noise(truth, self.options.noise, morning.draw)
        if morning.left.levels:
            truth = truth.with_levels(morning.left.levels)
        offers = truth = truth.starting_from(morning.left.states)
        if morning.markups:
            cap = np.inf if self.options.offer_cap is None else self.options.offer_cap
            offers = truth.with_units(u.offering(m, cap) if any(m) else u for u, m in zip(truth.units, morning.markups))
        outcome = apply_rule(self.rule, offers, self.clearing)
        day, audit = Day(truth, outcome, self.options, self._redispatches), outcome.audit
        shared = {
            "max_deviation_gain": max(day.gains),
            "is_equilibrium": float(audit.is_equilibrium),
            "audit_passed": float(audit.passed),
        }
        audits = [
            {"deviation_gain": gain, "offered_deviation_gain": offered, **shared}
            for gain, offered in zip(day.gains, audit.deviation_gains.values())
        ]
        return Announcement(day, self.observer.table(day), audits)
