"""How a user states a game. Whatever is outside the class is refused at the line that states it."""

from collections.abc import Iterable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Binary, ConcreteModel, Reals, Var

from bineq_env.data.record import MAX_MAGNITUDE
from bineq_env.errors import InputError
from bineq_env.games.algebra import AFFINE_REMEDY, Kind, Relation, Symbol, Symbols, relations
from bineq_env.games.formulas import Formula

Bounds = tuple[float | None, float | None]

MAX_VARIABLES = 5000
# For a game that is solved profile by profile.
MAX_PROFILES = 16_384


class Player:
    """One player's decisions, constraints and payoff. `Game.player` creates it.

    `payoff` and `compensation` are variables for the operator's objective and for `Outcome.value`.
    """

    def __init__(self, game: "Game", name: str) -> None:
        self.name = name
        self._game = game
        self._constraints: list[Relation] = []
        self._payoff: Any = None
        self.payoff = game._declare("payoff", name, "payoff")
        self.compensation = game._declare("compensation", name, "compensation")

    def __repr__(self) -> str:
        return f"Player({self.name!r})"

    @property
    def decisions(self) -> Mapping[str, Any]:
        """The player's variables by name. In a game from a table, each strategy is a binary."""
        own = (symbol for symbol in self._game._symbols if symbol.owner == self.name)
        return {symbol.label: symbol.variable for symbol in own if symbol.kind in ("binary", "continuous")}

    def binary(self, name: str, index: Iterable[Any] | None = None) -> Any:
        """A yes/no decision as a Pyomo variable, or one for each member of `index`."""
        return self._game._declare("binary", self.name, name, index)

    def continuous(self, name: str, index: Iterable[Any] | None = None, *, bounds: Bounds = (None, None)) -> Any:
        """A continuous decision. Its bounds and the constraints together must keep it in a finite range."""
        return self._game._declare("continuous", self.name, name, index, bounds)

    def subject_to(self, *constraints: Any) -> None:
        """Add affine constraints on the player's own decisions: comparisons, or lists or generators of them."""
        place = f"A constraint of {self.name!r}"
        added = relations(constraints, place)
        for relation in added:
            for symbol in self._game._affine(relation, place):
                if symbol.owner != self.name:
                    raise InputError(
                        f"{place} uses {symbol}. A player's feasible set may depend on its own decisions only. "
                        "If the constraint only serves to work out a payoff, as a threshold does, write that payoff "
                        "with products of binaries or with games.from_table: that keeps the game. Game.require, with "
                        "or without a price, states a different game: a deviating player ignores the condition and "
                        "takes the price as given, so equilibria can be lost or gained."
                    )
        self._constraints += added

    def maximize(self, payoff: Any) -> None:
        """Set the payoff: sums of products, each of any binaries and at most two continuous decisions or prices.

        It must be concave in the player's own continuous decisions, which is checked when the game is solved.
        """
        place = f"The payoff of {self.name!r}"
        if self._payoff is not None:
            raise InputError(f"{place} is already set. State it once, as one sum.")
        self._game._refuse_accounts(self._game._positions(payoff, place), place)
        self._payoff = payoff

    def minimize(self, cost: Any) -> None:
        """Set the payoff to minus `cost`."""
        self._game._symbols.check(cost, f"The cost of {self.name!r}")
        self.maximize(-cost)


class Game:
    """Players, prices, the conditions that clear the market, and the operator's objective.

    Without an objective the operator minimises total compensation.
    """

    def __init__(self, name: str = "game") -> None:
        self.name = name
        self._model = ConcreteModel()
        self._symbols = Symbols()
        self._names: set[tuple[str | None, str]] = set()
        self._players: dict[str, Player] = {}
        self._conditions: list[Relation] = []
        self._objective: Any = None
        self._players_in_view = 0
        self._sense = 1.0  # Times the objective, it is what is minimised.

    def __repr__(self) -> str:
        return f"Game({self.name!r}, {len(self._players)} players)"

    @property
    def players(self) -> Mapping[str, Player]:
        return MappingProxyType(self._players)

    @property
    def compensation(self) -> Any:
        """The sum of the compensation of the players added so far, for the operator's objective."""
        return sum(player.compensation for player in self._players.values())

    def player(self, name: str) -> Player:
        """Add a player."""
        _check_name(name, "A player")
        if name in self._players:
            raise InputError(f"There is already a player {name!r}. Use another name, or game.players[{name!r}].")
        self._players[name] = Player(self, name)
        return self._players[name]

    def price(self, name: str, index: Iterable[Any] | None = None, *, bounds: Bounds = (None, None)) -> Any:
        """A variable that the operator sets and the players take as given.

        Its bounds are rules of the game. It needs them unless the conditions keep it in a finite range.
        """
        return self._declare("price", None, name, index, bounds)

    def require(self, *conditions: Any) -> None:
        """Add affine conditions on decisions and prices that the outcome must meet, such as market clearing.

        They bind the operator. A player that deviates ignores them.
        """
        added = relations(conditions, "A condition")
        for relation in added:
            self._affine(relation, "A condition")
        self._conditions += added

    def minimize(self, objective: Any) -> None:
        """Set the operator's objective F + G: not falling in any compensation, and convex in a linear game."""
        self._aim(objective, 1.0)

    def maximize(self, objective: Any) -> None:
        """Set the operator's objective: not rising in any compensation, and concave in a linear game."""
        self._aim(objective, -1.0)

    def _aim(self, objective: Any, sense: float) -> None:
        self._positions(objective, "The operator's objective")
        self._objective, self._sense, self._players_in_view = objective, sense, len(self._players)

    def _goal(self) -> Any:
        return self.compensation if self._objective is None else self._objective

    def _positions(self, expression: Any, place: str) -> list[int]:
        """The variables of a payoff or an objective, which is refused if no method can take it."""
        self._symbols.check(expression, place)
        if self._symbols.is_quadratic(expression):
            return self._symbols.read(expression, place).positions
        return sorted(Formula(expression, self._symbols, place).positions)

    def _clears_second_stage(self, condition: Relation) -> bool:
        """Whether a condition helps to settle prices after any profile. The others only choose among outcomes."""
        kinds = {symbol.kind for symbol in self._affine(condition, "A condition")}
        return bool(self._symbols.where("price").size and kinds - {"binary"})

    def _declare(
        self, kind: Kind, owner: str | None, name: str, index: Any = None, bounds: Bounds = (None, None)
    ) -> Any:
        _check_name(name, "A variable")
        place = f"The price {name!r}" if owner is None else f"The variable {name!r} of {owner!r}"
        members = _members(index, place)
        if members is None:
            labels = [name]
        else:
            labels = [f"{name}[{','.join(map(str, m)) if isinstance(m, tuple) else m}]" for m in members]
        names = {(owner, label) for label in (name, *labels)}
        if names & self._names:
            raise InputError(f"{place} exists already. Use another name.")
        if kind == "binary" and any(label == "-" or " + " in label for label in labels):
            raise InputError(f"{place} reads like an option, which is '-' or names joined by ' + '. Rename it.")
        if len(set(labels)) < len(labels):
            raise InputError(f"{place} has a repeated member in its index. List each once.")
        if len(self._symbols) + len(labels) > MAX_VARIABLES:
            raise InputError(
                f"{place} takes the game past {MAX_VARIABLES} variables, which is more than can be solved."
            )
        sets = () if members is None else (members,)
        variable = Var(*sets, domain=Binary if kind == "binary" else Reals, bounds=_bounds(bounds, place))
        self._model.add_component(unique_component_name(self._model, f"{owner or 'price'}.{name}"), variable)
        self._names |= names
        for label, scalar in zip(labels, variable.values()):
            self._symbols.add(Symbol(scalar, kind, owner, label))
        return variable

    def _affine(self, relation: Relation, place: str) -> list[Symbol]:
        terms = self._symbols.read(relation.body, place)
        for a, b in terms.products:
            raise InputError(
                f"{place} multiplies {self._symbols[a]} by {self._symbols[b]}. It must be affine. {AFFINE_REMEDY}"
            )
        self._refuse_accounts(terms.positions, place)
        return [self._symbols[j] for j in terms.positions]

    def _refuse_accounts(self, positions: list[int], place: str) -> None:
        for symbol in (self._symbols[j] for j in positions):
            if symbol.kind in ("payoff", "compensation"):
                raise InputError(
                    f"{place} uses the {symbol.kind} of {symbol.owner!r}, which only the operator's objective may. "
                    "Write a payoff out in decisions and prices. To limit total compensation, use solve(budget=...)."
                )


def _check_name(name: Any, what: str) -> None:
    if not isinstance(name, str) or not name:
        raise InputError(f"{what} is named {name!r}. Give it a name that is text and not empty.")


def _members(index: Any, place: str) -> list[Any] | None:
    if index is None:
        return None
    if isinstance(index, str) or not isinstance(index, Iterable):
        raise InputError(f"{place} has the index {index!r}. Give a list or a range, such as range(3).")
    members = [member for member, _ in zip(index, range(MAX_VARIABLES + 1))]
    if len({len(m) if isinstance(m, tuple) else 1 for m in members}) > 1 or not all(
        isinstance(part, str | Real) for m in members for part in (m if isinstance(m, tuple) else (m,))
    ):
        raise InputError(f"{place} has an index that mixes shapes. List names, numbers, or tuples of one length.")
    return members


def _bounds(bounds: Any, place: str) -> Bounds:
    if isinstance(bounds, tuple | list) and len(bounds) == 2:
        low, high = (None if b == infinite else b for b, infinite in zip(bounds, (-float("inf"), float("inf"))))
        numbers = all(b is None or (isinstance(b, Real) and abs(float(b)) <= MAX_MAGNITUDE) for b in (low, high))
        if numbers and (low is None or high is None or low <= high):
            return low, high
    raise InputError(f"{place} has the bounds {bounds!r}. Write (lower, upper), each None or from -1e9 to 1e9.")
