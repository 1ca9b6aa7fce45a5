"""One player's best deviation: by self-schedules over one or more days, or by false offers."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import inf, prod
from typing import NamedTuple

import numpy as np

from bineq_env.data.unit import Markup
from bineq_env.envs.options import EnvOptions
from bineq_env.envs.parallel import MarketEnv
from bineq_env.errors import InputError
from bineq_env.gaming.climbing import climb
from bineq_env.gaming.options import Grid
from bineq_env.gaming.plans import SelfSchedules
from bineq_env.gaming.result import Deviation, Method
from bineq_env.gaming.trial import Line, Stopped, Trial, announced_day, least_sure

# The default grid, in shares of the largest mark-up allowed, or of the largest mark-down where negative.
_LEVELS = Grid(energy=(-1, -0.2, 0.1, 0.25, 0.5, 1), no_load=(-1, 1), startup=(-1, 1))
Axes = list[tuple[float, ...]]


class _Branch(NamedTuple):
    line: Line
    env: MarketEnv
    plans: dict[str, tuple[int, ...]]


def offer_grid(grid: Grid | None, options: EnvOptions) -> Axes:
    """The mark-ups to try on each cost, smallest first."""
    axes = []
    for cost, low, high in zip(Markup._fields, options.max_markdown, options.max_markup):
        shares = getattr(grid, cost) if grid else [x * (high if x > 0 else low) for x in getattr(_LEVELS, cost)]
        for share in shares:
            if not -low <= share <= high:
                raise InputError(
                    f"markups: {share:g} for {cost} is outside {-low:g} to {high:g}. "
                    "Change the grid, or `max_markup` and `max_markdown`."
                )
        axes.append(tuple(sorted({0.0, *shares}, key=lambda share: (abs(share), share))))
    return axes


class Player:
    """Keeps the best line found so far, so that an interrupted examination still has a result."""

    def __init__(self, trial: Trial, name: str, members: Sequence[str]) -> None:
        self._trial, self._name, self._members = trial, name, tuple(members)
        days = [SelfSchedules(trial, morning, members) for morning in trial.mornings]
        self._tolerance = sum(day.tolerance for day in days)
        self._following = Line()
        for day in days:
            self._following = self._following.then(day.following)
        self._best = self._following
        self._method: Method = "enumeration"

    def examine(self) -> Deviation:
        try:
            self._trial.check()
            self._offers() if self._trial.options.kind == "false-offers" else self._days()
        except Stopped:
            self._method = "interrupted"
        best, base = self._best, self._following
        amounts = best.reward - base.reward, base.reward, best.compensation - base.compensation
        rounded = (round(amount, 6) + 0.0 for amount in (*amounts, best.welfare - base.welfare))
        return Deviation(self._name, self._members, *rounded, self._method, best.moves)  # type: ignore[arg-type,call-arg]

    def _consider(self, line: Line) -> None:
        if line.beats(self._best, self._tolerance):
            self._best = line

    def _finish(self, before: Line, today: SelfSchedules) -> None:
        try:
            self._method = least_sure(self._method, today.explore())
        finally:
            self._consider(before.then(today.best))

    def _days(self) -> None:
        """Day by day, keep the best line into each state of the market: a state's future does not depend on its past.

        Past the limit of clearings, only the states with the highest reward so far go on, and that of following.
        """
        trial = self._trial
        layer = [(Line(), trial.mornings[0])]
        clearings = trial.options.max_clearings
        for k, morning in enumerate(trial.mornings[:-1]):
            followed_to = SelfSchedules(trial, morning, self._members).followed_to
            reached: dict[object, _Branch] = {}
            for before, env in layer:
                today = SelfSchedules(trial, env, self._members)
                self._method = least_sure(self._method, today.explore())
                for state, (line, plans) in today.endings.items():
                    line = before.then(line)
                    if state not in reached or line.beats(reached[state].line, self._tolerance):
                        reached[state] = _Branch(line, env, plans)
            kept = [reached.pop(followed_to)]
            width = -(-clearings // (len(trial.mornings) - 1 - k))
            if len(reached) > width:
                self._method = "search"
            kept += sorted(reached.values(), key=lambda branch: -branch.line.reward)[:width]
            clearings -= len(kept) - 1
            layer = [(line, after) for line, env, plans in kept if (after := trial.next_morning(env, plans))]
        for before, env in layer:
            self._finish(before, SelfSchedules(trial, env, self._members))

    def _offers(self) -> None:
        trial, morning = self._trial, self._trial.mornings[0]
        grid = offer_grid(trial.options.markups, morning.options)
        axes = [axis for name in self._members for axis in self._effective(name, grid)]

        def value(point: tuple[float, ...]) -> float:
            markups = {name: Markup(*point[3 * k : 3 * k + 3]) for k, name in enumerate(self._members)}
            env = trial.offering(markups)
            if env is None:
                return -inf
            today = SelfSchedules(trial, env, self._members, markups)
            self._finish(Line(), today) if trial.options.self_schedule else self._consider(today.following)
            return today.best.reward

        most = trial.options.max_clearings + 1  # the true offer is already cleared
        if prod(map(len, axes)) <= most:
            for point in product(*axes):
                value(point)
            self._method = "search" if self._method == "search" else "enumeration"
        else:
            self._method = "search"
            random = np.random.default_rng(trial.options.seed)
            climb([(0.0,) * len(axes)], lambda point: _nearby(point, axes, random), value, most)

    def _effective(self, name: str, grid: Axes) -> Axes:
        """Without mark-ups that give the same offer as a smaller one: those of a cost of 0, and those past the cap."""
        morning = self._trial.mornings[0]
        unit = announced_day(morning).truth.units[morning.possible_agents.index(name)]
        cap = inf if morning.options.offer_cap is None else morning.options.offer_cap
        axes = []
        for cost, shares in zip(Markup._fields, grid):
            offers = {unit.offering(Markup(**{cost: share}), cap): share for share in reversed(shares)}
            axes.append(tuple(share for share in shares if share in offers.values()))
        return axes


def _nearby(point: tuple[float, ...], axes: Axes, random: np.random.Generator) -> Iterator[tuple[float, ...]]:
    """Another mark-up on one cost: first for all members at once, and then for one."""
    for stride in (3, len(axes)):
        changes = sorted({(k % stride, share) for k, axis in enumerate(axes) for share in axis})
        for first, share in (changes[i] for i in random.permutation(len(changes))):
            yield tuple(share if k % stride == first and share in axes[k] else old for k, old in enumerate(point))
