"""What users pass to `reset`, `announce` and `step`, as bids and courses by the plant's position."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from bineq_env.data.market import Market
from bineq_env.data.offer import Offer
from bineq_env.envs.bidding import Bid, Bids
from bineq_env.envs.episode import Episode
from bineq_env.envs.joint import by_plant
from bineq_env.envs.operator import plant_of
from bineq_env.envs.roster import Roster
from bineq_env.envs.spaces import TRUTHFUL, Actions
from bineq_env.errors import InputError, MarketWarning, suggest
from bineq_env.settlement.choices import Course

_RESET_OPTIONS = ("offers", "markups")
_PETTINGZOO_PROBE = "options"  # its API test passes this key, to see that options are accepted


class Reader:
    def __init__(self, roster: Roster, actions: Actions, offers_first: bool) -> None:
        self._roster, self._actions = roster, actions
        width = (actions.space().shape or (1,))[0]
        self._bid_width: int | None = width if offers_first else None
        self._plan_width: int | None = None if offers_first else width

    def check_complete(self, actions: Mapping[str, Any]) -> None:
        roster = self._roster
        if actions.keys() == roster.acts_for.keys():
            return
        for name in actions:
            if name not in roster.acts_for and name not in roster.index:
                roster.refuse(name, "actions")
        missing = {
            agent: None for name, agent in zip(roster.plants, roster.owner) if not {name, agent} & actions.keys()
        }
        if missing:
            raise InputError(f"actions has nothing for {', '.join(list(missing)[:5])}. Give every agent an action.")

    def first_bids(self, options: Mapping[str, Any], first_day: Market) -> Callable[[Market], Bids]:
        """The offers in the options of `reset`. What they come to depends on the forecast, which is yet to be drawn."""
        for name in options:
            if name not in (*_RESET_OPTIONS, _PETTINGZOO_PROBE):
                message = f"`reset` has no option {name!r}, and ignores it. {suggest(name, _RESET_OPTIONS)}"
                warnings.warn(message, MarketWarning, stacklevel=3)
            elif name in _RESET_OPTIONS and not isinstance(options[name], Mapping):
                raise InputError(f"{name} is {repr(options[name])[:80]}. Give a mapping by generator.")
        offers = by_plant(options.get("offers", {}), self._roster, self._bid_width, "offers")
        for name, markup in options.get("markups", {}).items():
            if (g := self._roster.position(name, "markups")) in offers or self._roster.is_store(g):
                raise InputError(f"markups: give the offer of {name} under 'offers' only.")
            offers[g] = Offer.of(self._actions.checked(markup, first_day, g))
        return partial(self._read_bids, offers)

    def bids(self, offers: Mapping[str, Any], forecast: Market) -> Bids:
        return self._read_bids(by_plant(offers, self._roster, self._bid_width, "offers"), forecast)

    def _read_bids(self, offers: Mapping[int, Any], forecast: Market) -> Bids:
        read = self._actions.bidding.read
        return {g: read(action, plant_of(forecast, g), forecast) for g, action in offers.items()}

    def courses(self, actions: Mapping[str, Any], episode: Episode) -> tuple[list[Course], Bids]:
        """What each generator runs today, and the offers for tomorrow."""
        day, roster = episode.announced.day, self._roster
        given, courses, tomorrow = by_plant(actions, roster, self._plan_width, "actions"), [], {}
        for g in range(len(roster.generators), len(roster.plants)):
            if g in given:
                raise InputError(f"{roster.plants[g]} is a storage, and has no plan. Pass its offer to `announce`.")
        read = self._actions.read
        for g in range(len(roster.generators)):
            plan, markup = read(given[g], day, g) if g in given else (episode.intended(g), TRUTHFUL)
            if markup is not TRUTHFUL:
                tomorrow[g] = Bid(Offer.of(markup))
            courses.append(day.course(g, plan))
        return courses, tomorrow
