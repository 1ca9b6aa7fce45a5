"""A game from its payoff table."""

import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.errors import InputError, suggest
from bineq_env.games.lookup import Lookup
from bineq_env.games.statement import MAX_PROFILES, Game

MAX_STRATEGIES = 128

_SHAPES = (
    "Give one axis for each player and a tuple of payoffs in each cell, as in [[(3, 3), (0, 5)], [(5, 0), (1, 1)]], "
    "or an array for each player, as in {'row': A, 'column': B}. For a zero-sum game B is -A."
)


def from_table(
    payoffs: Any,
    *,
    players: Sequence[str] | None = None,
    strategies: Iterable[Any] | None = None,
    name: str = "game",
) -> Game:
    """The game in which each player picks one strategy, and is paid by a table. Players maximise.

    Args:
        payoffs: A mapping from each profile (a tuple with a strategy for each player) to the players' payoffs,
            or nested mappings with a level for each player; an array with an axis for each player and a last axis
            for their payoffs; a mapping from each player's name to its own array or mapping, or a list of NumPy
            arrays; a DataFrame of pairs; or a function that takes a strategy for each player and returns their
            payoffs. A profile's payoffs are in the players' order or, outside nested mappings, by name.
        players: Their names. The default is "player 1", "player 2" and so on.
        strategies: One list that all players share, a list for each, or a mapping from players to lists.
            The default is those in the profiles, or 0, 1, ... along an array's axes. A function needs them.
    """
    if isinstance(strategies, Mapping) and players is None:
        players = list(strategies)
    if isinstance(payoffs, pd.DataFrame):
        if not (payoffs.index.is_unique and payoffs.columns.is_unique):
            raise InputError("The table repeats a row or column label. Give each strategy its own name.")
        payoffs = {(row, column): cell for row, cells in payoffs.iterrows() for column, cell in cells.items()}
    if _is_nested(payoffs):
        payoffs = _flattened(payoffs)
    if callable(payoffs):
        if strategies is None or players is None:
            raise InputError("A payoff function needs players=[...] and strategies=[...], to list the profiles.")
        names = _names(players, None)
        menus = _menus(strategies, names)
        table = _tabulate(payoffs, names, menus)
    elif isinstance(payoffs, Mapping) and not (payoffs and all(isinstance(key, str) for key in payoffs)):
        names, menus, table = _from_profiles(payoffs, players, strategies)
    else:
        names, menus, table = _from_arrays(payoffs, players, strategies)

    game, axes = Game(name), []
    for player, menu in zip(map(game.player, names), menus):
        picks = [player.binary(str(strategy)) for strategy in menu]
        player.subject_to(sum(picks) == 1)
        axes.append(tuple(map(game._symbols.position, picks)))
    for k, player in enumerate(game.players.values()):
        player._payoff = Lookup(table[..., k], tuple(axes))
    return game


_Table = tuple[list[str], list[list[Any]], np.ndarray]


def _is_nested(payoffs: Any) -> bool:
    return (
        isinstance(payoffs, Mapping)
        and bool(payoffs)
        and all(isinstance(inner, Mapping) and not isinstance(key, tuple) for key, inner in payoffs.items())
    )


def _flattened(payoffs: Mapping[Any, Any]) -> dict[tuple[Any, ...], Any]:
    """By profile, from `payoffs[player][profile]` or from `payoffs[first strategy][second strategy]...`."""
    if all(isinstance(key, tuple) for inner in payoffs.values() for key in inner):
        profiles = dict.fromkeys(profile for inner in payoffs.values() for profile in inner)
        return {profile: {name: own.get(profile) for name, own in payoffs.items()} for profile in profiles}
    cells = {(key,): inner for key, inner in payoffs.items()}
    while cells and all(isinstance(inner, Mapping) for inner in cells.values()):
        cells = {(*profile, key): cell for profile, inner in cells.items() for key, cell in inner.items()}
    return cells


def _from_profiles(payoffs: Mapping[Any, Any], players: Any, strategies: Any) -> _Table:
    if not payoffs:
        raise InputError("The table is empty. Give the payoffs of each profile, as in {('give', 'keep'): (0, 5), ...}.")
    first, cell = next(iter(payoffs.items()))
    for profile in payoffs:
        if not isinstance(profile, tuple) or not profile or len(profile) != len(first):
            raise InputError(f"The table has the profile {profile!r}. Write a tuple with one strategy for each player.")
    if players is None and isinstance(cell, Mapping):
        players = list(cell)
    names = _names(players, len(first))
    seen = [list(dict.fromkeys(column)) for column in zip(*payoffs)]
    menus = _menus(seen if strategies is None else strategies, names)
    for player, used, menu in zip(names, seen, menus):
        for strategy in used:
            if strategy not in menu:
                raise InputError(
                    f"The table has the strategy {strategy!r} for {player!r}, which `strategies` lacks. "
                    f"{suggest(strategy, map(str, menu))}"
                )
    if missing := [profile for profile in itertools.product(*menus) if profile not in payoffs]:
        raise InputError(
            f"The table lacks {len(missing)} of {math.prod(map(len, menus))} profiles: "
            f"{', '.join(map(repr, missing[:4]))}{', ...' * (len(missing) > 4)}. "
            "Give their payoffs, or look for a misspelt strategy."
        )
    return names, menus, _tabulate(lambda *profile: payoffs[profile], names, menus)


def _from_arrays(payoffs: Any, players: Any, strategies: Any) -> _Table:
    if _is_one_array_each(payoffs):
        payoffs = dict(zip(_names(players, len(payoffs)), payoffs))
    if isinstance(payoffs, Mapping):
        names = _names(list(payoffs) if players is None else players, len(payoffs))
        if set(names) != set(payoffs):
            raise InputError(f"The arrays are for {list(payoffs)}, and the players are {names}. Use the same names.")
        if names != list(payoffs):
            raise InputError(f"The order of the arrays' axes is unclear: {list(payoffs)} or {names}. Use one order.")
        arrays = [_array(own) for own in payoffs.values()]
        if any(array.shape != arrays[0].shape or array.ndim != len(names) for array in arrays):
            raise InputError(f"The players' arrays have the shapes {[array.shape for array in arrays]}. {_SHAPES}")
        frames = [own for own in payoffs.values() if isinstance(own, pd.DataFrame)]
        labels = [[list(axis) for axis in frame.axes] for frame in frames]
        labels += [_menus(strategies, names)] if frames and strategies is not None else []
        if any(other != labels[0] for other in labels):
            raise InputError("The tables, or `strategies`, differ in their labels or their order. Make them the same.")
        table, strategies = np.stack(arrays, axis=-1), labels[0] if labels else strategies
    else:
        table = _array(payoffs)
        if table.ndim < 2 or table.shape[-1] != table.ndim - 1:
            raise InputError(f"The table has the shape {table.shape}. {_SHAPES}")
        # [A, B] of two 2 x 2 matrices has the shape of a table of pairs, and another meaning.
        if table.shape[0] == table.shape[-1] > 1 and not _shows_its_cells(payoffs, table.ndim - 1):
            raise InputError(f"The table could be one matrix for each player, or one of all payoffs. {_SHAPES}")
        names = _names(players, table.ndim - 1)
    menus = _menus([range(count) for count in table.shape[:-1]] if strategies is None else strategies, names)
    for player, menu, count in zip(names, menus, table.shape):
        if len(menu) != count:
            raise InputError(f"{player!r} has {len(menu)} strategies, and {count} in the table. Name each one.")
    for index in np.argwhere(~(np.abs(table) <= MAX_MAGNITUDE)):
        _payoffs(table[tuple(index[:-1])].tolist(), tuple(menu[k] for menu, k in zip(menus, index)), names)
    return names, menus, table


def _is_one_array_each(parts: Any) -> bool:
    if not isinstance(parts, list | tuple) or not parts:
        return False
    return all(isinstance(part, np.ndarray | pd.DataFrame) and part.ndim == len(parts) for part in parts)


def _shows_its_cells(table: Any, depth: int) -> bool:
    """Whether it is one array, or lists with a tuple for each profile."""
    if isinstance(table, np.ndarray):
        return True
    for _ in range(depth):
        table = table[0]
    return isinstance(table, tuple)


def _array(given: Any) -> np.ndarray:
    try:
        array = np.array(given.tolist() if isinstance(given, np.ndarray) and given.dtype == object else given)
    except ValueError:
        raise InputError(f"The table's rows differ in length. {_SHAPES}") from None
    if array.dtype.kind not in "biuf" and not all(isinstance(cell, Real) for cell in array.flat):
        raise InputError(f"The table holds something other than numbers. {_SHAPES}")
    return array.astype(float)


def _names(players: Any, count: int | None) -> list[str]:
    if players is None:
        return [f"player {k + 1}" for k in range(count or 0)]
    if not _is_list(players) or not (names := list(players)):
        raise InputError(f"players is {players!r}. Write a list of names, such as ['row', 'column'].")
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"players is {names!r}. Give each player its own name, as text.")
    if count not in (None, len(names)):
        raise InputError(f"There are {len(names)} names for the table's {count} players. Name each one.")
    return names


def _menus(strategies: Any, names: list[str]) -> list[list[Any]]:
    if isinstance(strategies, Mapping):
        if set(strategies) != set(names):
            raise InputError(f"strategies is for {list(strategies)}, and the players are {names}. Use the same names.")
        strategies = [strategies[name] for name in names]
    given = _few(strategies)
    if not any(map(_is_list, given)):
        given = [given] * len(names)
    if len(given) != len(names):
        raise InputError(f"strategies has {len(given)} lists for {len(names)} players. Give one list, or one for each.")
    menus = [_few(menu) for menu in given]
    for player, menu in zip(names, menus):
        if not 0 < len(menu) <= MAX_STRATEGIES:
            raise InputError(
                f"{player!r} must have 1 to {MAX_STRATEGIES} strategies. Leaving some out gives a different game."
            )
        if len(set(map(str, menu))) < len(menu):
            raise InputError(f"{player!r} has two strategies that read the same, in {menu[:20]}. Rename one.")
    if (count := math.prod(map(len, menus))) > MAX_PROFILES:
        raise InputError(
            f"The table has {count} profiles, and the limit is {MAX_PROFILES}. Payoffs that multiply at most two "
            "decisions can be stated unchanged with Game, which does not list the profiles."
        )
    return menus


def _is_list(given: Any) -> bool:
    # A set has no order to match with an axis.
    return isinstance(given, Iterable) and not isinstance(given, str | set | frozenset)


def _few(given: Any) -> list[Any]:
    if not _is_list(given):
        raise InputError(f"strategies holds {given!r}. Write a list, such as ['give', 'keep'], or one for each player.")
    return list(itertools.islice(given, MAX_STRATEGIES + 1))


def _tabulate(payoffs: Callable[..., Any], names: list[str], menus: list[list[Any]]) -> np.ndarray:
    rows = [_payoffs(payoffs(*profile), profile, names) for profile in itertools.product(*menus)]
    return np.array(rows, dtype=float).reshape(*map(len, menus), len(names))


def _payoffs(cell: Any, profile: tuple[Any, ...], names: list[str]) -> list[Any]:
    if isinstance(cell, Mapping | pd.Series):
        row = [cell[name] for name in names] if set(cell.keys()) == set(names) else []
    else:
        row = list(cell) if _is_list(cell) else [cell]
    if len(row) != len(names) or not all(isinstance(c, Real) and abs(float(c)) <= MAX_MAGNITUDE for c in row):
        raise InputError(
            f"The profile {profile!r} has the payoffs {cell!r}. "
            f"Give one number from -1e9 to 1e9 for each of {', '.join(map(repr, names))}."
        )
    return row
