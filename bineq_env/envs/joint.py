"""An owner's action: those of its plants side by side, with unused places so that all agents have one space."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from bineq_env.data.record import Record
from bineq_env.data.unit import Markup
from bineq_env.envs.bidding import wrong_action
from bineq_env.envs.roster import Roster
from bineq_env.envs.spaces import Decision
from bineq_env.errors import InputError


def widened(space: spaces.Space[Any], slots: int) -> spaces.Space[Any]:
    if slots == 1:
        return space
    if isinstance(space, spaces.Box):
        return spaces.Box(-1.0, 1.0, (slots * space.shape[0],), np.float32)
    return spaces.MultiDiscrete(np.tile(space.n if isinstance(space, spaces.Discrete) else space.nvec, slots))  # type: ignore[attr-defined]


def by_plant(actions: Mapping[str, Any], roster: Roster, width: int | None, where: str) -> dict[int, Any]:
    """Actions by agent or by plant, as actions by the plant's position.

    `width` is the number of values in one plant's action, or None where the action space does not apply.
    """
    if roster.slots == 1 and actions.keys() <= roster.index.keys() and dict not in map(type, actions.values()):
        return dict(zip(map(roster.index.__getitem__, actions), actions.values()))  # the usual case, kept quick
    found: dict[int, Any] = {}
    for name, action in actions.items():
        if name in roster.acts_for:
            own = _of_agent(name, action, roster, width)
        else:
            if name not in roster.index:
                roster.refuse(name, where)
            own = {roster.index[name]: action}
        for g in own:
            if g in found:
                raise InputError(f"{where} has something for {roster.plants[g]} and for its firm. Give one of them.")
        found |= own
    return found


def _of_agent(name: str, action: Any, roster: Roster, width: int | None) -> dict[int, Any]:
    members = roster.acts_for[name]
    if isinstance(action, Mapping):
        own = {roster.plants[g]: g for g in members}
        for plant in action:
            if plant not in own:
                raise InputError(f"{name} acts for {', '.join(own)}, and not for {plant!r}.")
        return {own[plant]: part for plant, part in action.items()}
    if isinstance(action, str | Record | Markup | Decision) or roster.slots == 1:
        return dict.fromkeys(members, action)
    try:
        values = np.asarray(action)
    except ValueError:
        values = np.empty(0)
    if width and values.shape == (roster.slots * width,):
        return dict(zip(members, values.reshape(roster.slots, width)))
    if len(members) == 1:
        return {members[0]: action}
    listed = f"{roster.slots * width} values, or " if width else ""
    raise wrong_action(name, action, f"{listed}a mapping from its plants to their actions")
