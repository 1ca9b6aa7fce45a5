"""Which of a plant's actions are worth trying today."""

from collections.abc import Hashable, Iterable

import numpy as np
from gymnasium import spaces

from bineq_env.envs.episode import Episode
from bineq_env.envs.operator import plant_of
from bineq_env.envs.spaces import CHOICES, Actions
from bineq_env.errors import InputError


def action_mask(episode: Episode, actions: Actions, members: tuple[int, ...], slots: int) -> np.ndarray:
    """One flag for each value of each entry of the action. The unused places of a small firm allow only 0."""
    space = actions.space()
    if isinstance(space, spaces.Box):
        raise InputError(f"actions={actions.kind!r} is continuous, and has no mask. Use 'strategy' or 'choice'.")
    sizes = [space.n] if isinstance(space, spaces.Discrete) else space.nvec  # type: ignore[attr-defined]
    unused = np.concatenate([np.arange(size) == 0 for size in sizes])
    own = [_of_plant(episode, actions, g) if not actions.shifts else np.ones_like(unused) for g in members]
    return np.concatenate(own + [unused] * (slots - len(members)))


def _of_plant(episode: Episode, actions: Actions, g: int) -> np.ndarray:
    if actions.kind == "strategy":
        forecast, operator = episode.forecast, episode.operator
        bids = (actions.bidding.read(name, plant_of(forecast, g), forecast) for name in actions.bidding.menu)
        return _first_of_each((operator.as_offered(forecast, g, bid.offer), bid.deviates) for bid in bids)
    day = episode.announced.day
    if actions.kind == "choice":
        return _first_of_each(day.course(g, actions.read(k, day, g)[0]).plan for k in range(len(CHOICES)))
    unit = day.truth.units[g]
    return ~np.column_stack([unit.must_on, unit.must_off]).ravel()


def _first_of_each(meanings: Iterable[Hashable]) -> np.ndarray:
    first: dict[Hashable, int] = {}
    return np.array([first.setdefault(meaning, k) == k for k, meaning in enumerate(meanings)])
