"""The small menus from which learners choose. An entry means the same on every day, however long the day is."""

from collections.abc import Callable, Sequence
from itertools import chain, product

from bineq_env import Markup, View

Plan = tuple[int, ...]
_SHORT_DAY = 3


def _shifted(view: View, choose: Callable[[Sequence[int]], int]) -> Plan:
    given = view.schedule
    return tuple(choose(given[max(t - 1, 0) : t + 2]) for t in range(len(given)))


def _off_at_peak(view: View) -> Plan:
    peak = max(range(len(view.prices)), key=view.prices.__getitem__)
    return tuple(on * (t != peak) for t, on in enumerate(view.schedule))


MOVES: dict[str, Callable[[View], Plan]] = {
    "follow": lambda view: view.schedule,
    "best-respond": lambda view: view.best_response,
    "off": lambda view: (0,) * len(view.schedule),
    "on": lambda view: (1,) * len(view.schedule),
    "shorter": lambda view: _shifted(view, min),
    "longer": lambda view: _shifted(view, max),
    "off-at-peak": _off_at_peak,
}
# Energy, no-load and start-up, as shares of the largest mark-up allowed, or of the largest mark-down where negative.
OFFERS = ((0, 0, 0), (0.1, 0, 0), (0.25, 0, 0), (1, 0, 0), (0, 1, 1), (0.25, 1, 1), (-0.2, 0, 0), (0, -1, -1))


def default_moves(periods: int) -> tuple[str, ...]:
    """Following and every plan on a short day, and the named moves on a longer one."""
    return ("follow", *map("".join, product("01", repeat=periods))) if periods <= _SHORT_DAY else tuple(MOVES)


def plan_of(move: str, view: View) -> Plan:
    """What the unit really runs today for a named move, or for a plan such as '0110'."""
    return view.unit.repair(MOVES[move](view) if move in MOVES else map(int, move))


def markup_of(shares: Sequence[float], view: View) -> Markup:
    limits = zip(shares, view.options.max_markdown, view.options.max_markup)
    return Markup(*(share * (high if share > 0 else low) for share, low, high in limits))


def reward_for_following(view: View) -> float:
    in_firm = any(view.name in members for members in view.options.firms.values())
    return view.anticipate(view.schedule) if in_firm else view.payoff(view.schedule)


def rounding(view: View) -> float:
    """Differences in reward below this are not worth acting on."""
    prices = chain(view.prices, *view.reserve_prices.values()) if view.unit.reserves else view.prices
    return 1e-6 + 1e-7 * view.unit.capacity * view.unit.hours * sum(map(abs, prices))
