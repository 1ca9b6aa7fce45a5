"""A search over a player's whole offers on one morning: the menu, then local changes, then the simplest form."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from bineq_env.data.offer import TRUE_OFFER, Offer, as_offered
from bineq_env.data.strategy import Strategy
from bineq_env.data.unit import Plan, Unit
from bineq_env.envs.bidding import Bid
from bineq_env.envs.parallel import MarketEnv
from bineq_env.gaming.alternatives import Alternatives, Change, size
from bineq_env.gaming.changes import Seen, best_by_hour, held_changes, local_changes, opening_changes
from bineq_env.gaming.climbing import climb
from bineq_env.gaming.grid import search_grid
from bineq_env.gaming.plans import SelfSchedules
from bineq_env.gaming.trial import Line, Trial, announced_day

Bids = tuple[Bid, ...]  # one for each member
_TO_SIMPLIFY = 0.15  # share of the clearings
_TILT = 0.01
_TO_OPEN = 0.5  # most share of a climb's clearings for its starts, beyond the menu
_TO_STRETCH = 0.3  # share of what is left after them
_STRETCH, _BISECTIONS = (1.02, 2.0), 7  # the least and the most factor, and the steps between them
_POINTS_A_CLEARING = 10  # ends a climb that only meets offers which it has already cleared


class Spent(Exception):
    """No clearing is left for this part of the search."""


class Purse:
    """The clearings that a player may still use."""

    def __init__(self, total: int) -> None:
        self.total = self.left = total
        self._kept = 0

    @property
    def free(self) -> int:
        return self.left - self._kept

    def pay(self) -> None:
        if self.free <= 0:
            raise Spent
        self.left -= 1

    @contextmanager
    def spending(self, most: float) -> Iterator[None]:
        """Ends its block when so many clearings are used."""
        kept, self._kept = self._kept, max(self._kept, self.left - ceil(most))
        try:
            with suppress(Spent):
                yield
        finally:
            self._kept = kept


class Attempt(NamedTuple):
    """Bids, the morning that they make, and the plans that the members then run."""

    line: Line
    bids: Bids
    env: MarketEnv
    plans: dict[str, Plan]


class OfferSearch:
    """Keeps the `best` attempt, and in `endings` the best that leaves each state to the next morning."""

    def __init__(self, trial: Trial, morning: MarketEnv, members: Sequence[str], purse: Purse) -> None:
        self._trial, self._morning, self._names, self._purse = trial, morning, members, purse
        self._forecast, options = announced_day(morning).truth, morning.options
        self.places = [morning.possible_agents.index(name) for name in members]
        grid = search_grid(trial.options.markups, options)
        limits = [(-low, high) for low, high in zip(options.max_markdown, options.max_markup)]
        self.members = [Alternatives(self._forecast, g, grid, limits) for g in self.places]
        if trial.options.self_schedule:
            for member in self.members:
                member.allow_overclaiming()
        self._random = np.random.default_rng([trial.options.seed, morning.day, *self.places])
        self.truth: Bids = (Bid(TRUE_OFFER),) * len(members)
        whole_menu = trial.options.kind == "any-offer"  # over two days, leaving a schedule is several-days
        self._menu = [self._bids(one) for one in options.menu.values() if whole_menu or not one.deviates]
        self._cleared: dict[tuple[Unit, ...], MarketEnv | None] = {self._offered(self.truth): morning}
        self._tried: dict[Bids, dict[object, Attempt]] = {}
        following = SelfSchedules(trial, morning, members)
        self.tolerance, self.followed_to = following.tolerance, following.followed_to
        self.best = Attempt(following.following, self.truth, morning, {})
        self._true_refund = following.following.compensation
        self.endings = {self.followed_to: self.best}

    def run(self) -> None:
        self.explore((1 - _TO_SIMPLIFY) * self._purse.total)
        self.simplify(self._purse.left)
        self.improve((1 - _TO_SIMPLIFY) * self._purse.left)
        self.simplify(self._purse.left)

    def explore(self, clearings: float) -> None:
        """The menu, other plain offers, the best of those for each hour, and a climb from the best so far."""
        with self._purse.spending(clearings):
            for bids in self._menu:
                self.attempt(bids)
            with self._purse.spending(_TO_OPEN * self._purse.free):
                self.try_being_held()
                for bids in self._openings():
                    self.attempt(bids)
            for changes in best_by_hour(self._plain_attempts()):
                self.attempt(self.changed(self.truth, changes))
            self.improve((1 - _TO_STRETCH) * self._purse.free)
            self.stretch(self._purse.free)
            self.improve(self._purse.free)

    def try_being_held(self) -> None:
        """Each member's high offers while it is held on. They are lowered until they pay, and then tighter limits."""
        truth = self._reward(self.truth)
        for k, member in enumerate(self.members):
            for plain, *others in held_changes(member):
                if self._reward(self.changed(self.truth, plain, only=k)) > truth + self.tolerance:
                    for changes in others:
                        self.attempt(self.changed(self.truth, changes, only=k))
                    break

    def improve(
        self, clearings: float, starts: Iterable[Bids] = (), value: Callable[[Bids], float] | None = None
    ) -> None:
        with self._purse.spending(clearings):
            known = () if value else tuple(self._tried)
            most = len(known) + _POINTS_A_CLEARING * self._purse.free
            climb([*known, *starts], self._neighbours, value or self._value, most)

    def stretch(self, clearings: float) -> None:
        """A gain often grows with an amount up to a cliff, such as a rival's offer or a threshold. Bisect for it."""
        with self._purse.spending(clearings):
            for k, member in enumerate(self.members):
                for amount in member.amounts(self.best.bids[k].offer):
                    bids, (factor, too_much), good = self.best.bids, _STRETCH, None
                    for _ in range(_BISECTIONS):
                        before = self.best.line.reward
                        self.attempt(_with(bids, k, member.scaled(bids[k].offer, *amount, factor)))
                        if self.best.line.reward > before + self.tolerance:
                            good = factor
                        elif good is None:
                            break
                        else:
                            too_much = factor
                        factor = (good + too_much) / 2

    def simplify(self, clearings: float) -> None:
        """Among equal rewards the smallest offer is the best, so it is enough to try the smaller ones."""
        with self._purse.spending(clearings):
            while (bids := next(self.simpler(self.best), None)) is not None:
                self.attempt(bids)

    def simpler(self, attempt: Attempt, also_tried: bool = False) -> Iterator[Bids]:
        bids, schedule = attempt.bids, announced_day(attempt.env).schedule
        forms = [_with(bids, k, TRUE_OFFER) for k in range(len(bids))]
        for k, (member, g) in enumerate(zip(self.members, self.places)):
            forms += [_with(bids, k, offer) for offer in member.simpler(bids[k].offer, schedule[g])]
        return (form for form in forms if _size(form) < _size(bids) and (also_tried or form not in self._tried))

    def changed(self, bids: Bids, changes: Sequence[Change], only: int | None = None) -> Bids:
        return tuple(
            Bid(member.changed(bid.offer, changes) if only in (None, k) else bid.offer)
            for k, (member, bid) in enumerate(zip(self.members, bids))
        )

    def attempt(self, bids: Bids) -> dict[object, Attempt]:
        """What the bids bring, by the state that they leave."""
        if bids not in self._tried:
            self._tried[bids] = self._settle(bids)
            for state, found in self._tried[bids].items():
                if state not in self.endings or found.line.beats(self.endings[state].line, self.tolerance):
                    self.endings[state] = found
                if found.line.beats(self.best.line, self.tolerance):
                    self.best = found
        return self._tried[bids]

    def _settle(self, bids: Bids) -> dict[object, Attempt]:
        offers, offered = {name: bid.offer for name, bid in zip(self._names, bids)}, self._offered(bids)
        self._trial.check()
        if offered not in self._cleared:
            self._purse.pay()
            self._cleared[offered] = self._trial.offering(self._morning, offers)
        env, may_leave = self._cleared[offered], self._trial.options.self_schedule
        # A schedule that cannot be delivered is left by force.
        if env is None or (announced_day(env).undeliverable and not may_leave and bids not in self._menu):
            return {}
        today = SelfSchedules(self._trial, env, self._names, offers)
        if any(deviating := [bid.deviates for bid in bids]):
            today.respond(deviating)
        if may_leave:
            today.explore()
        return {state: Attempt(line, bids, env, plans) for state, (line, plans) in today.endings.items()}

    def _offered(self, bids: Bids) -> tuple[Unit, ...]:
        """Offers that show the operator the same units, with the same references, share a clearing."""
        floor, cap = self._forecast.price_floor, self._morning.options.offer_cap
        return tuple(
            as_offered(member.unit, offer, floor, inf if cap is None else cap)
            for member, bid in zip(self.members, bids)
            for offer in (bid.offer, bid.offer.at_true_costs())
        )

    def _reward(self, bids: Bids) -> float:
        return max((found.line.reward for found in self.attempt(bids).values()), default=-inf)

    def _value(self, bids: Bids) -> float:
        return max(map(self._promise, self.attempt(bids).values()), default=-inf)

    def _promise(self, found: Attempt) -> float:
        """The reward, tilted. Refunds level all losses to 0, and a smaller refund is nearer to a profit."""
        line, runs = found.line, any(map(any, found.plans.values()))
        refund = line.compensation if runs else max(line.compensation, self._true_refund)
        return line.reward - _TILT * refund - self.tolerance * line.size

    def _bids(self, strategy: Strategy) -> Bids:
        return tuple(Bid(strategy.offer(member.unit, self._forecast), strategy.deviates) for member in self.members)

    def _openings(self) -> Iterator[Bids]:
        """Plain offers of all members at once, and then the best so far by one member alone."""
        for changes in opening_changes(self.members[0], Seen.of(announced_day(self._morning), self.places[0])):
            yield self.changed(self.truth, changes)
        for bids in sorted(self._tried, key=self._value, reverse=True):
            yield from (_with(self.truth, k, bid.offer) for k, bid in enumerate(bids))

    def _plain_attempts(self) -> Iterator[tuple[Offer, list[Seen]]]:
        """Those in which all members make the same offer."""
        for bids, found in self._tried.items():
            if found and len(set(bids)) == 1:
                day = announced_day(next(iter(found.values())).env)
                yield bids[0].offer, [Seen.of(day, g) for g in self.places]

    def _neighbours(self, bids: Bids) -> Iterator[Bids]:
        """By turns: a change to one member's offer, a nudge to it, and the same change for all members."""
        if not (found := self._tried.get(bids)):
            return
        day, count = announced_day(next(iter(found.values())).env), len(bids)
        changes = [local_changes(m, Seen.of(day, g), self._random) for m, g in zip(self.members, self.places)]
        nudges = [member.nudged(bid.offer) for member, bid in zip(self.members, bids)]
        for _ in range(_POINTS_A_CLEARING * self._purse.total):
            k = int(self._random.integers(count))
            yield self.changed(bids, next(changes[k]), only=k)
            yield self.changed(bids, next(changes[k]))
            if (offer := next(nudges[k], None)) is not None:
                yield _with(bids, k, offer)


def _with(bids: Bids, k: int, offer: Offer) -> Bids:
    return (*bids[:k], Bid(offer), *bids[k + 1 :])


def _size(bids: Bids) -> float:
    return sum(size(bid.offer) for bid in bids)
