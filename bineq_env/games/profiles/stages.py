"""A game as the profiles of its players' options, each with its payoffs and its continuous equilibria."""

import itertools
import math
from collections.abc import Iterator

from bineq_env.errors import InputError
from bineq_env.games.formulas import Formula
from bineq_env.games.lookup import Lookup
from bineq_env.games.outcome import option_name
from bineq_env.games.polynomials import ZERO, Exact, constant, derivative, rational, substitute, variables
from bineq_env.games.profiles.choices import Choice, Rows, list_choices, list_settings
from bineq_env.games.profiles.continuous import ContinuousGame, Face
from bineq_env.games.profiles.pivoting import is_falling
from bineq_env.games.scaling import ScaledSymbols
from bineq_env.games.statement import MAX_PROFILES, Game

# The number of each player's option.
Profile = tuple[int, ...]

MAX_CONTINUOUS_PROFILES = 1024
MAX_CONTINUOUS = 40
MAX_CASES = 20_000
MAX_READING = 20_000_000

_WHY = "Games with a table, a product of more than two variables, a curved payoff or two stages are solved by profile"
_SMALLER = "Fewer players, options or decisions would fit, but that is a different game."


class Stages:
    """With `two_stage`, the conditions that only choose among outcomes are kept out of the continuous games."""

    def __init__(self, game: Game, two_stage: bool) -> None:
        self.symbols = symbols = game._symbols
        self.names = list(game.players)
        prices = symbols.where("price").tolist()
        self._continuous = len(symbols.where("continuous")) + len(prices)
        _limit(self._continuous, MAX_CONTINUOUS, "continuous decisions and prices")
        scaled = ScaledSymbols(game)
        settings = [list_settings(player, scaled) for player in game.players.values()]
        count = math.prod(map(len, settings))
        _limit(count, MAX_CONTINUOUS_PROFILES if self._continuous else MAX_PROFILES, "profiles of binary decisions")
        self._formulas = [
            p._payoff if isinstance(p._payoff, Lookup) else Formula(p._payoff, symbols, f"The payoff of {name!r}")
            for name, p in game.players.items()
        ]
        self._goal = Formula(game._sense * game._goal(), symbols, "The operator's objective")
        length = sum(formula.length for formula in (*self._formulas, self._goal) if isinstance(formula, Formula))
        _limit(count * length, MAX_READING, "terms to read, over all profiles")
        self.choices = [list_choices(p, symbols, own) for p, own in zip(game.players.values(), settings)]

        market = [c for c in game._conditions if not two_stage or game._clears_second_stage(c)]
        self._market = Rows(market, prices, symbols, "A condition")
        self.conditions = Rows(game._conditions, [], symbols, "A condition")
        self._payoffs: dict[Profile, list[Exact]] = {}
        self._games: dict[Profile, ContinuousGame] = {}
        self._faces: dict[Profile, list[Face]] = {}
        self._cases = 0

    def profiles(self) -> Iterator[Profile]:
        return itertools.product(*(range(len(own)) for own in self.choices))

    def prepare(self, profile: Profile) -> None:
        """Refuse what cannot be solved under this profile, before the long work starts."""
        if profile in self._games or not self._continuous:
            return
        chosen = self.chosen(profile)
        for name, choice, payoff in zip(self.names, chosen, self.payoffs(profile)):
            if not is_falling({j: derivative(payoff, j) for j in choice.free}, strictly=False):
                raise InputError(
                    f"The payoff of {name!r} is not concave in its own continuous decisions under "
                    f"{self.describe(profile)}, so its optimality conditions do not give its best response "
                    "(assumption A1). Check the signs: a price must fall with sales, and a cost must curve upward."
                )
        game = ContinuousGame(self.symbols, chosen, self.payoffs(profile), self._market.at(self.binaries(profile)))
        self._games[profile] = game
        self._cases += game.cases
        if self._cases > MAX_CASES:
            raise InputError(
                f"The continuous game may have several equilibria under {self.describe(profile)}, so each set of "
                f"binding constraints must be tried. Over all profiles that is more than {MAX_CASES} sets. {_SMALLER}"
            )

    def chosen(self, profile: Profile) -> list[Choice]:
        return [own[k] for own, k in zip(self.choices, profile)]

    def binaries(self, profile: Profile) -> dict[int, int]:
        return {j: on for choice in self.chosen(profile) for j, on in choice.binaries.items()}

    def payoffs(self, profile: Profile) -> list[Exact]:
        """Each player's payoff, with its own pinned decisions put in."""
        if profile not in self._payoffs:
            binaries = self.binaries(profile)
            payoffs = [
                constant(rational(formula.read(binaries))) if isinstance(formula, Lookup) else formula.at(binaries)
                for formula in self._formulas
            ]
            self._payoffs[profile] = [
                substitute(payoff, choice.pinned) if choice.pinned else payoff
                for payoff, choice in zip(payoffs, self.chosen(profile))
            ]
        return self._payoffs[profile]

    def goal(self, profile: Profile) -> Exact:
        """What the operator minimises."""
        goal = self._goal.at(self.binaries(profile))
        for key, coefficient in goal.items():
            paid = [self.symbols[j] for j in key if self.symbols[j].kind == "compensation"]
            if paid and (coefficient < ZERO or len(paid) < len(key)):
                raise InputError(
                    f"The operator's objective may gain from paying {paid[0].owner!r} more, so compensation would not "
                    "be minimal (assumption A2). Add compensation to what is minimised; subtract it from what is "
                    "maximised. Its weight may depend on binaries only."
                )
        return goal

    def faces(self, profile: Profile) -> list[Face]:
        if not self._continuous:
            return [Face([{}])]
        if profile not in self._faces:
            self.prepare(profile)
            self._faces[profile] = list(self._games[profile].faces())
        return self._faces[profile]

    def is_ruled_out(self, profile: Profile) -> bool:
        """Whether the binaries alone break a condition."""
        rows, equalities = self.conditions.at(self.binaries(profile))
        return any(not variables(row) and row.get((), ZERO) > 0 for row in rows) or any(
            form and not variables(form) for form in equalities
        )

    def option(self, choice: Choice) -> str:
        return option_name((self.symbols[j] for j in choice.binaries), choice.binaries.values())

    def describe(self, profile: Profile) -> str:
        parts = [f"{name}: {self.option(choice)}" for name, choice in zip(self.names, self.chosen(profile))]
        return f"the profile ({'; '.join(parts)})"


def _limit(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"The game has {count} {what}. {_WHY}, and the limit for that is {limit}. {_SMALLER}")
