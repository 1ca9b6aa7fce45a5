"""The operator's side of an environment: forecasts and announces days, and remembers those that it has cleared."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from bineq_env.data.cache import BoundedCache
from bineq_env.data.market import Market
from bineq_env.data.offer import Offer, as_offered
from bineq_env.data.scenario import Scenario
from bineq_env.data.storage_offer import StorageOffer, store_as_offered
from bineq_env.data.store import Store
from bineq_env.data.unit import Unit
from bineq_env.envs.noise import with_noise
from bineq_env.envs.options import EnvOptions
from bineq_env.rules.protocol import Rule, apply_rule
from bineq_env.settlement.day import Day, Midnight
from bineq_env.solver.options import ClearingOptions

Offers = tuple[tuple[int, Offer | StorageOffer], ...]  # those that are not true, by the plant's position


def plant_of(market: Market, g: int) -> Unit | Store:
    """Plants are the units and then the stores."""
    return market.units[g] if g < len(market.units) else market.stores[g - len(market.units)]


class Morning(NamedTuple):
    """All but the offers that a day's clearing depends on."""

    scenario_day: int
    draw: int | None
    left: Midnight


class Announcement(NamedTuple):
    day: Day
    audits: list[dict[str, float]]
    table: list[np.ndarray]  # what is observed of it, once somebody has looked


class Operator:
    """Its caches are bounded, and hold nothing that could not be computed again with the same result."""

    def __init__(self, scenario: Scenario, rule: Rule, options: EnvOptions, clearing: ClearingOptions) -> None:
        self.scenario, self.rule, self.options, self.clearing = scenario, rule, options, clearing
        self.first_day = first = Market.of(scenario)
        self._days: BoundedCache[Market] = BoundedCache(min(max(100_000 // first.extent, 1), 64))
        self._forecasts: BoundedCache[Market] = BoundedCache(min(max(100_000 // first.extent, 2), 256))
        self._announcements: BoundedCache[Announcement] = BoundedCache(min(max(100_000 // first.extent, 4), 1024))
        window = first.extent if first.coupled else first.extent // first.periods
        self._redispatches: BoundedCache[Any] = BoundedCache(min(max(500_000 // window, 2 * first.periods + 4), 8192))

    def forecast(self, morning: Morning) -> Market:
        """The day with true offers, as far as anybody knows it before real time."""
        return self._forecasts.get(morning, self._forecast, morning)

    def announce(self, morning: Morning, offers: Offers) -> Announcement:
        return self._announcements.get((morning, offers), self._clear, morning, offers)

    def as_offered(self, truth: Market, g: int, offer: Offer | StorageOffer) -> Any:
        """The plant as the operator sees it."""
        if isinstance(offer, StorageOffer):
            return store_as_offered(truth.stores[g - len(truth.units)], offer)
        cap = np.inf if self.options.offer_cap is None else self.options.offer_cap
        return as_offered(truth.units[g], offer, truth.price_floor, cap)

    def _forecast(self, morning: Morning) -> Market:
        truth, number = self.first_day, morning.scenario_day
        if number > 1:
            truth = self._days.get(number, Market.of, self.scenario, number, truth.network)
        if morning.draw is not None:
            truth = with_noise(truth, self.options.noise, morning.draw)
        if morning.left.levels:
            truth = truth.with_levels(morning.left.levels)
        return truth.starting_from(morning.left.states)

    def _offered(self, truth: Market, offers: Offers) -> Market:
        if not offers:
            return truth
        plants, references, count = [*truth.units, *truth.stores], list(truth.units), len(truth.units)
        for g, offer in offers:
            plants[g] = self.as_offered(truth, g, offer)
            if isinstance(offer, Offer):
                references[g] = as_offered(truth.units[g], offer.at_true_costs(), truth.price_floor)
        units: Any = tuple(plants[:count])
        stores: Any = tuple(plants[count:])
        return replace(truth, units=units, stores=stores, references=tuple(references))

    def _clear(self, morning: Morning, offers: Offers) -> Announcement:
        truth = self.forecast(morning)
        outcome = apply_rule(self.rule, self._offered(truth, offers), self.clearing)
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
        return Announcement(day, audits, [])
