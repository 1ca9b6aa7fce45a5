"""Each player's feasible options, and the exact set of continuous decisions that each leaves it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from bineq_env.errors import InputError
from bineq_env.games.algebra import Relation, Symbols
from bineq_env.games.formulas import Formula
from bineq_env.games.options import no_option, own_constraints, settings_of
from bineq_env.games.polynomials import ZERO, Exact, constant, rational, substitute, times, total, variable, variables
from bineq_env.games.profiles.pivoting import both_ways, highest
from bineq_env.games.regions import unbounded
from bineq_env.games.scaling import ScaledSymbols
from bineq_env.games.statement import Player

MAX_CONSTRAINTS = 60


@dataclass(frozen=True, eq=False)
class Choice:
    """One option. It leaves the decisions in `free` to choose, with `rows` at most 0 and `equalities` at 0.

    `pinned` holds the decisions that it leaves one value, such as the output of a firm that stays out.
    """

    binaries: dict[int, int]
    pinned: dict[int, Exact]
    free: list[int]
    rows: list[Exact]
    equalities: list[Exact]

    @property
    def limits(self) -> list[Exact]:
        return self.rows + both_ways(self.equalities)


class Rows:
    """Affine relations, and the bounds of the variables at `bounded`."""

    def __init__(self, relations: list[Relation], bounded: Iterable[int], symbols: Symbols, place: str) -> None:
        self._relations = [(Formula(relation.body, symbols, place), relation.equality) for relation in relations]
        self._bounds = [
            times(total([variable(j), constant(-rational(float(bound)))]), sign)
            for j in bounded
            for sign, bound in zip((-1, 1), symbols[j].variable.bounds)
            if bound is not None
        ]

    def at(self, binaries: Mapping[int, int]) -> tuple[list[Exact], list[Exact]]:
        """The forms that are at most 0, and those that are 0."""
        forms = [(formula.at(binaries), equality) for formula, equality in self._relations]
        return self._bounds + [f for f, equality in forms if not equality], [f for f, equality in forms if equality]


def list_settings(player: Player, symbols: ScaledSymbols) -> list[dict[int, int]]:
    """The values of the player's binaries that its constraints among binaries allow."""
    binaries, continuous = symbols.where("binary", player.name), symbols.where("continuous", player.name)
    forms, equality = own_constraints(player, symbols, np.concatenate([binaries, continuous]))
    logical = ~forms[:, continuous].any(axis=1)
    if (count := np.count_nonzero(~logical)) > MAX_CONSTRAINTS:
        raise InputError(
            f"{player.name!r} has {count} bounds and constraints on continuous decisions, and a game that is solved "
            f"profile by profile allows {MAX_CONSTRAINTS}. Leaving out those that others imply keeps the game."
        )
    settings = settings_of(player.name, forms[logical][:, [*binaries, -1]], equality[logical])
    return [dict(zip(binaries.tolist(), setting)) for setting in settings.astype(int).tolist()]


def list_choices(player: Player, symbols: Symbols, settings: list[dict[int, int]]) -> list[Choice]:
    continuous = symbols.where("continuous", player.name).tolist()
    constraints = Rows(player._constraints, continuous, symbols, f"A constraint of {player.name!r}")
    choices = []
    for setting in settings:
        choice = _tidied(setting, continuous, *constraints.at(setting))
        if highest({}, choice.limits, choice.free) is None:
            continue
        for j in choice.free:
            for sign, side in ((-1, "lower"), (1, "upper")):
                boxed = any(variables(row) == {j} and sign * row[j,] > 0 for row in choice.rows)
                if not boxed and highest(times(variable(j), sign), choice.limits, choice.free) is None:
                    raise unbounded(str(symbols[j]), side)
        choices.append(choice)
    if not choices:
        raise no_option(player.name)
    return choices


def _tidied(setting: dict[int, int], free: list[int], rows: list[Exact], equalities: list[Exact]) -> Choice:
    """Keep each decision's tightest bounds, and take out the decisions whose bounds meet."""
    pinned: dict[int, Exact] = {}
    while True:
        tightest: dict[tuple[int, int], Exact] = {}
        for row in rows + both_ways(equalities):
            if len(used := variables(row)) == 1:
                (j,) = used
                side, row = (j, 1 if row[j,] > 0 else -1), times(row, 1 / abs(row[j,]))
                tightest[side] = max(row, tightest.get(side, row), key=lambda form: form.get((), ZERO))
        met = {
            j: constant(row.get((), ZERO))
            for (j, sign), row in tightest.items()
            if sign < 0 and tightest.get((j, 1)) == times(row, -1)
        }
        if not met:
            break
        pinned |= met
        rows, equalities = ([substitute(form, met) for form in forms] for forms in (rows, equalities))
    # A false row with no variable stays, to show that the set is empty.
    others = [row for row in rows if len(variables(row)) > 1 or (not variables(row) and row.get((), ZERO) > 0)]
    free = [j for j in free if j not in pinned]
    return Choice(setting, pinned, free, [*tightest.values(), *others], [form for form in equalities if form])
