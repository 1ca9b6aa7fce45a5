"""Offers as actions: the spaces of a step that begins before the clearing, and the limits on every offer."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from bineq_env.data.market import Market
from bineq_env.data.offer import Offer
from bineq_env.data.storage_offer import StorageOffer, reference_price
from bineq_env.data.store import Store
from bineq_env.data.strategy import Strategy
from bineq_env.data.unit import Markup, Unit
from bineq_env.envs.options import EnvOptions
from bineq_env.errors import InputError, suggest

# The entries of a bid. The first four are mark-ups. The rest do nothing at 0 and below.
BID_FIELDS = (
    *("energy", "peak_energy", "no_load", "startup"),
    *("self_commit", "self_schedule", "withheld", "min_output", "min_up", "ramp"),
)
_MOST_HIDDEN_RAMP = 0.9


class Bid(NamedTuple):
    """An offer, and whether the unit means to leave its schedule for its best response."""

    offer: Offer
    deviates: bool = False


class StorageBid(NamedTuple):
    """A storage has no plan of its own to leave for."""

    offer: StorageOffer
    deviates: bool = False


Bids = Mapping[int, Bid | StorageBid]  # by the plant's position


class Bidding:
    """An `Offer`, a `Markup`, a `Strategy` or its name is accepted in place of an action."""

    def __init__(self, options: EnvOptions) -> None:
        self._options, self.menu = options, options.menu
        self._listed = list(self.menu.values())

    def space(self) -> spaces.Space[Any]:
        if self._options.actions == "strategy":
            return spaces.Discrete(len(self.menu))
        return spaces.Box(-1.0, 1.0, (len(BID_FIELDS),), np.float32)

    def read(self, action: Any, unit: Unit | Store, forecast: Market) -> Bid | StorageBid:
        if isinstance(unit, Store):
            return StorageBid(self._for_store(action, unit, forecast))
        if isinstance(action, Offer | Markup):
            offer, deviates = Offer.of(action), False
        else:
            strategy = self._strategy(action, unit.name)
            offer, deviates = strategy.offer(unit, forecast), strategy.deviates
        offer.check_fits(unit)
        for field, low, high in zip(Markup._fields, self._options.max_markdown, self._options.max_markup):
            shares = getattr(offer, field)
            for share in shares if isinstance(shares, tuple) else (shares,):
                if not -low <= share <= high:
                    raise InputError(
                        f"{unit.name} marks {field} up by {share:g}, outside {-low:g} to {high:g}. "
                        "Change the offer, or `max_markup` and `max_markdown`."
                    )
        return Bid(offer, deviates)

    def _for_store(self, action: Any, store: Store, forecast: Market) -> StorageOffer:
        if isinstance(action, Offer | Markup):
            raise wrong_action(store.name, action, "a StorageOffer or a strategy, since it is a storage")
        if not isinstance(action, StorageOffer):
            action = StorageOffer.of(self._strategy(action, store.name), store, forecast)
        action.check_fits(store)
        for field, share in zip(("discharge", "charge"), self._options.max_markup):
            asked, most = np.max(getattr(action, field)), share * reference_price(forecast)
            if asked > most * (1 + 1e-9):
                raise InputError(
                    f"{store.name} asks a spread of {asked:g} per MWh on {field}, above {most:g}. "
                    "Change the offer, or `max_markup`."
                )
        return action

    def _strategy(self, action: Any, name: str) -> Strategy:
        if isinstance(action, Strategy):
            return action
        if isinstance(action, str):
            if action not in self.menu:
                raise InputError(f"{name}: there is no strategy {action!r}. {suggest(action, self.menu)}")
            return self.menu[action]
        if self._options.actions == "bid":
            return self._from_bid(action, name)
        if self._options.actions != "strategy":
            raise wrong_action(name, action, "an Offer, a Strategy or a strategy's name")
        choice = action.item() if isinstance(action, np.ndarray | np.generic) and action.size == 1 else action
        if not isinstance(choice, int) or not 0 <= choice < len(self._listed):
            raise wrong_action(name, action, f"a whole number from 0 to {len(self._listed) - 1}, or an Offer")
        return self._listed[choice]

    def _from_bid(self, action: Any, name: str) -> Strategy:
        values = dict(zip(BID_FIELDS, box_values(action, len(BID_FIELDS), name)))
        least, most = self._options.max_markdown, self._options.max_markup
        costs = {"energy": 0, "peak_energy": 0, "no_load": 1, "startup": 2}
        markups = {field: values[field] * (most[k] if values[field] > 0 else least[k]) for field, k in costs.items()}
        claims = {field: max(value, 0.0) for field, value in values.items() if field not in costs}
        return Strategy.from_dict(markups | claims | {"ramp": claims["ramp"] * _MOST_HIDDEN_RAMP}, name)


def box_values(action: Any, size: int, name: str) -> list[float]:
    try:
        values = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (size,) or np.isnan(values).any():
        raise wrong_action(name, action, f"{size} numbers from -1 to 1")
    return np.clip(values, -1.0, 1.0).tolist()


def wrong_action(name: str, action: Any, expected: str) -> InputError:
    return InputError(f"The action of {name} is {repr(action)[:80]}. Give {expected}.")
