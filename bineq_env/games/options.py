"""Each player's binary options, and the linear program that is left of its problem under each of them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from bineq_env.errors import InputError
from bineq_env.games.prices import PriceResponse
from bineq_env.games.regions import ZERO, Region, measure
from bineq_env.games.scaling import ScaledSymbols
from bineq_env.games.statement import Player

MAX_OPTIONS = 1024
MAX_ROWS = 10_000

_FEWER = (
    "Constraints among its binaries keep the game if they rule out only what it cannot do anyway. Ruling out more, "
    "or splitting it into players who then deviate separately, gives a different game."
)


@dataclass(frozen=True, eq=False)
class Piece:
    """Continuous decisions that a player optimises together, under some of its options.

    `slope` holds one affine form for each: the payoff of one more unit.
    """

    positions: np.ndarray
    region: Region
    slope: np.ndarray


@dataclass(frozen=True, eq=False)
class Option:
    """One setting of a player's binaries. It pays the affine form `lump`, and the best values of its pieces."""

    setting: np.ndarray
    lump: np.ndarray
    pieces: list[Piece]


@dataclass(frozen=True, eq=False)
class Menu:
    """A player in numbers. Payoffs are in multiples of `unit`, which keeps the solver's tolerances meaningful.

    `outside` holds the products of variables that are not the player's. No option changes them.
    """

    name: str
    binaries: np.ndarray
    constraints: np.ndarray
    equality: np.ndarray
    options: list[Option]
    outside: dict[tuple[int, int], float]
    unit: float

    @property
    def pieces(self) -> list[Piece]:
        return list(dict.fromkeys(piece for option in self.options for piece in option.pieces))


def read_menu(player: Player, symbols: ScaledSymbols, response: PriceResponse | None) -> Menu:
    """List the options that are feasible for a player. With `response`, they are judged at the prices they bring."""
    name = player.name
    binaries, continuous = symbols.where("binary", name), symbols.where("continuous", name)
    forms, equality = own_constraints(player, symbols, np.concatenate([binaries, continuous]))
    slope, lumps, outside, unit = _payoff(player, symbols, binaries, continuous)
    if response is not None:
        slope, lumps = response.substitute(name, continuous, slope, lumps, outside)

    touches = forms[:, continuous] != 0
    logical = ~touches.any(axis=1)
    settings = settings_of(name, forms[logical][:, [*binaries, -1]], equality[logical])

    # Decisions that share no row are separate LPs, and each depends on few of the binaries. Options share them.
    links = sparse.csr_array(np.vstack([touches, (slope[:, continuous] != 0) | np.eye(len(continuous), dtype=bool)]))
    count, group = connected_components(links.T @ links, directed=False) if len(continuous) else (0, np.empty(0))
    blocks = []
    for members in (np.flatnonzero(group == g) for g in range(count)):
        rows = np.flatnonzero(touches[:, members].any(axis=1))
        effects = settings @ np.vstack([forms[rows], slope[members]])[:, binaries].T
        _, first, kind = np.unique(effects + 0.0, axis=0, return_index=True, return_inverse=True)
        blocks.append((members, rows, settings[first], kind.ravel()))
    if (size := sum(len(rows) * len(distinct) for _, rows, distinct, _ in blocks)) > MAX_ROWS:
        raise InputError(
            f"The {len(settings)} options of {name!r} need optimality conditions for {size} constraints, and the "
            f"limit is {MAX_ROWS}. {_FEWER}"
        )

    choices = []
    for members, rows, distinct, kind in blocks:
        positions, pieces = continuous[members], []
        for setting in distinct:
            limit = -_fixed(forms[rows], binaries, setting)[:, -1]
            region = measure(forms[rows][:, positions], limit, equality[rows], [str(symbols[j]) for j in positions])
            pieces.append(region and Piece(positions, region, _fixed(slope[members], binaries, setting)))
        choices.append([pieces[k] for k in kind])

    options = []
    for setting, *parts in zip(settings, *choices):
        if all(parts):
            options.append(Option(setting, _fixed(np.append(setting, 1.0) @ lumps, binaries, setting), parts))
    if not options:
        raise no_option(name)
    return Menu(name, binaries, forms, equality, options, outside, unit)


def no_option(name: str) -> InputError:
    return InputError(f"No decisions of {name!r} meet its constraints. Look for a wrong bound or constraint.")


def own_constraints(player: Player, symbols: ScaledSymbols, own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bounds and constraints as forms that are at most 0, each scaled by its largest continuous coefficient."""
    bounds = []
    for j in own:
        for sign, bound, natural in zip((-1, 1), symbols.bounds(j), (0, 1)):
            if np.isfinite(bound) and (symbols[j].kind, bound) != ("binary", natural):
                bounds.append(np.zeros(len(symbols) + 1))
                bounds[-1][[j, -1]] = sign, -sign * bound
    forms, equality = symbols.forms(player._constraints, f"A constraint of {player.name!r}")
    forms = np.vstack([*bounds, forms])
    size = np.abs(forms[:, symbols.where("continuous", player.name)]).max(axis=1, initial=0)
    size = np.where(size > 0, size, np.abs(forms).max(axis=1))
    return forms / np.where(size > 0, size, 1)[:, None], np.append(np.zeros(len(bounds), dtype=bool), equality)


def _payoff(
    player: Player, symbols: ScaledSymbols, binaries: np.ndarray, continuous: np.ndarray
) -> tuple[np.ndarray, np.ndarray, dict[tuple[int, int], float], float]:
    """Split the payoff into y . slope + (x, 1) . lumps + outside, where each row is an affine form."""
    terms = symbols.read(player._payoff, f"The payoff of {player.name!r}")
    sizes = np.abs([*terms.linear.values(), *terms.products.values()])
    unit = float(2 ** np.floor(np.log2(np.quantile(sizes, 0.5, method="lower")))) if len(sizes) else 1.0
    slope, lumps = np.zeros((len(continuous), len(symbols) + 1)), np.zeros((len(binaries) + 1, len(symbols) + 1))
    slope_of, lump_of = dict(zip(continuous, slope)), dict(zip(binaries, lumps)) | {-1: lumps[-1]}
    outside = {}
    for (a, b), coefficient in (
        {(-1, -1): terms.constant} | {(j, -1): c for j, c in terms.linear.items()} | terms.products
    ).items():
        for rows, own, other in ((slope_of, a, b), (slope_of, b, a), (lump_of, a, b), (lump_of, b, a)):
            if own in rows:
                rows[own][other] += coefficient / unit
                break
        else:
            outside[a, b] = coefficient / unit
    return slope, lumps, outside, unit


def settings_of(name: str, forms: np.ndarray, equality: np.ndarray) -> np.ndarray:
    """The 0/1 vectors that meet the constraints among binaries alone, grown one decision at a time."""
    forms = np.vstack([forms, -forms[equality]])
    count = forms.shape[1] - 1
    settings = np.zeros((1, 0))
    for done in range(count + 1):
        least = settings @ forms[:, :done].T + np.minimum(forms[:, done:-1], 0).sum(axis=1) + forms[:, -1]
        settings = settings[(least <= ZERO).all(axis=1)]
        if len(settings) > (MAX_OPTIONS if done == count else 16 * MAX_OPTIONS):
            raise InputError(
                f"The {count} binary decisions of {name!r} give more than {MAX_OPTIONS} options, and the method "
                f"states conditions for each. {_FEWER}"
            )
        if done < count:
            settings = np.column_stack([np.repeat(settings, 2, axis=0), np.tile([0.0, 1.0], len(settings))])
    return settings


def _fixed(forms: np.ndarray, binaries: np.ndarray, setting: np.ndarray) -> np.ndarray:
    forms = forms.copy()
    forms[..., -1] += forms[..., binaries] @ setting
    forms[..., binaries] = 0
    return forms
