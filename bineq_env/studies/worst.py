"""The search for the day on which a rule does worst."""

import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, product
from math import comb, prod
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from bineq_env.data.fields import Count
from bineq_env.data.market import Market
from bineq_env.data.scenario import SERIES_FIELDS, Scenario
from bineq_env.errors import InputError, NoEquilibriumError, suggest
from bineq_env.formats import load_scenario
from bineq_env.rules.outcome import Outcome, plain
from bineq_env.rules.parts import RuleParts
from bineq_env.rules.protocol import Rule, Source, apply_rule, find_rule
from bineq_env.solver.options import ClearingOptions
from bineq_env.studies.shocks import FACTORS, OUTAGES, Ranges, Shock, between, candidates, pick

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
Point = tuple[int, Shock]  # a day of the scenario, and its shock


def _paid(outcome: Outcome) -> float:
    return float(np.maximum(outcome._clearing.payments, 0).sum())


MEASURES: dict[str, Callable[[Outcome], float]] = {
    "exploitability": lambda outcome: sum(outcome.audit.deviation_gains.values()),
    "compensation": _paid,
    "cost": lambda outcome: outcome.system_cost + _paid(outcome),
}


class Search(Ranges):
    """What to maximise, and over which shocks. Here a count of outages is the most that may be out."""

    measure: Literal["exploitability", "compensation", "cost"] = "exploitability"
    evaluations: Annotated[Count, Field(le=100_000)] = Field(default=100, description="most days to clear")


@dataclass(frozen=True, repr=False)
class WorstCase:
    """The worst day found. `scenario` is that one day with its shock applied, and `outcome` is its clearing.

    It is the worst that there is only if `exhaustive`. `unshocked` is the measure on the same day without a shock.
    """

    scenario: Scenario
    outcome: Outcome
    measure: str
    value: float
    unshocked: float | None
    day: int
    shock: Shock
    exhaustive: bool
    _rule: str
    _values: dict[Point, float | None]

    def __repr__(self) -> str:
        return f"<WorstCase of {self.outcome.rule!r}: {self.measure} {self.value:,.2f}, day {self.day}, {self.shock}>"

    @property
    def history(self) -> "DataFrame":
        """Every day tried, in order. `value` is missing where no outcome fitted the budget."""
        import pandas as pd

        rows = [(day, *shock, value) for (day, shock), value in self._values.items()]
        return pd.DataFrame(rows, columns=["day", *Shock._fields, "value"])

    def command(self, path: object) -> str:
        """The command line that reproduces `outcome` from the saved scenario."""
        options = {key: value for key, value in self.outcome.options.to_dict().items() if key != "cores"}
        flags = [word for key, value in options.items() for word in (f"--{key.replace('_', '-')}", str(value))]
        return shlex.join(["bineq", "clear", str(path), "--rule", self._rule, *flags])

    def to_dict(self) -> dict[str, Any]:
        """Plain data, which is what `bineq worst-case --json` prints."""
        return {
            **{"format": FORMAT, "kind": "worst-case", "rule": self.outcome.rule, "measure": self.measure},
            **{"value": self.value, "unshocked": self.unshocked, "day": self.day},
            "shock": {key: list(v) if isinstance(v, tuple) else v for key, v in self.shock._asdict().items()},
            **{"evaluations": len(self._values), "exhaustive": self.exhaustive},
            "no_outcome": sum(value is None for value in self._values.values()),
            "outcome": self.outcome.to_dict(),
        }


def worst_case(
    scenario: Source,
    rule: str | Rule = "binary-equilibrium",
    *,
    on_step: Callable[[int, int], Any] | None = None,
    **options: Any,
) -> WorstCase:
    """Search a scenario's days, within ranges of shocks, for the one on which a measure of the rule is highest.

    `measure` is "exploitability" (what all generators could gain by deviating), "compensation" (paid out) or "cost"
    (the value of all demand, less welfare, plus compensation paid). `demand`, `wind` and `fuel` are factors or
    (low, high). `units_out` and `lines_out` are names, or the most that may be out. `evaluations` limits the clearings.
    Other keywords go to `clear`, and its `seed` also seeds this search. `on_step(done, most)` returns True to stop.
    """
    known = [*Search.model_fields, *ClearingOptions.model_fields]
    for name in options.keys() - set(known):
        raise InputError(f"{name!r} is not an option of the worst-case search. {suggest(name, known)}")
    search = Search.from_dict({key: options.pop(key) for key in Search.model_fields if key in options}, "worst case")
    clearing, scenario, found = ClearingOptions(**options), load_scenario(scenario), find_rule(rule)
    search.check(scenario, "worst case: ")
    values: dict[Point, float | None] = {}

    def evaluate(point: Point) -> tuple[float | None, Scenario, Outcome | None]:
        day = point[1].apply(one_day(scenario, point[0]))
        day = day.replace(description=f"Day {point[0]} of {scenario.name}, with {point[1]}. {day.description}"[:30_000])
        try:
            outcome = apply_rule(found, Market.of(day), clearing)
        except NoEquilibriumError:
            return None, day, None
        return plain(MEASURES[search.measure](outcome)), day, outcome

    space = _Space(scenario, search, np.random.default_rng(clearing.seed), values)
    most, best = int(min(space.size, search.evaluations)), None
    for point in space.proposals():
        if point in values:
            continue
        value, day, outcome = evaluate(point)
        values[point] = value
        if outcome and value is not None and (best is None or value > best[0]):
            best = value, point, day, outcome
        if (on_step and on_step(len(values), most) is True) or len(values) == most:
            break
    if best is None:
        message = f"{scenario.name}: none of the {len(values)} days tried has an outcome within the budget. Raise it."
        raise NoEquilibriumError(message, proven=False)
    value, point, day, outcome = best
    calm = point[0], Shock()
    unshocked = values[calm] if calm in values else evaluate(calm)[0]
    name = rule if isinstance(rule, str) else f"{type(found).__module__}:{type(found).__name__}"
    name = found.spec if isinstance(found, RuleParts) else name
    exhaustive = len(values) == space.size
    return WorstCase(day, outcome, search.measure, value, unshocked, *point, exhaustive, name, values)


def one_day(scenario: Scenario, day: int) -> Scenario:
    if scenario.days == 1:
        return scenario
    periods = slice((day - 1) * scenario.periods, day * scenario.periods)

    def cut(item: Any, fields: tuple[str, ...]) -> Any:
        today = {f: getattr(item, f)[periods] for f in fields if isinstance(getattr(item, f), tuple)}
        if "energy" in today:  # a store may be smaller on this day than what it first holds
            today["initial_energy"] = min(item.initial_energy, max(today["energy"]))
        return item.replace(**today)

    parts = {kind: [cut(item, fields) for item in getattr(scenario, kind)] for kind, fields in SERIES_FIELDS.items()}
    return scenario.replace(days=1, **parts)


class _Space:
    """The measures jump wherever the commitment changes, so the search samples widely before it climbs."""

    def __init__(
        self, scenario: Scenario, search: Search, random: np.random.Generator, values: dict[Point, float | None]
    ) -> None:
        self.days, self.search, self.random, self.values = scenario.days, search, random, values
        self.spans = {name: getattr(search, name) for name in FACTORS}
        self.varying = [name for name, (low, high) in self.spans.items() if low < high]
        outages = [(field, getattr(search, field), names) for field, names in zip(OUTAGES, candidates(scenario))]
        self.free = {field: (out, names) for field, out, names in outages if isinstance(out, int) and out}
        self.mildest = Shock._make(
            [min(max(1.0, low), high) for low, high in self.spans.values()]
            + [() if isinstance(out, int) else out for _, out, _ in outages]
        )
        choices = (sum(comb(len(names), k) for k in range(most + 1)) for most, names in self.free.values())
        self.size = np.inf if self.varying else self.days * prod(choices)

    def proposals(self) -> Iterator[Point]:
        """May repeat itself. Later proposals depend on the values found for earlier ones."""
        budget = self.search.evaluations
        if self.size <= budget:
            subsets = [[s for k in range(n + 1) for s in combinations(names, k)] for n, names in self.free.values()]
            for day, *chosen in product(range(1, self.days + 1), *subsets):
                yield day, self._changed(self.mildest, dict(zip(self.free, chosen)))  # type: ignore[misc]
            return
        yield 1, self.mildest
        corners = list(product((0.0, 1.0), repeat=len(self.varying)))[: budget // 6]
        count = max(budget // 2 - len(corners), 1)
        strata = [(self.random.permutation(count) + self.random.random(count)) / count for _ in self.varying]
        for k, shares in enumerate([*corners, *np.reshape(strata, (len(self.varying), count)).T]):
            factors = {name: between(self.spans[name], share) for name, share in zip(self.varying, shares)}
            outages = {field: self._outage(field) for field in self.free}
            yield k % self.days + 1, self._changed(self.mildest, factors | outages)
        for _ in range(50 * budget):
            # Mostly from the worst day so far, and with steps of every size, since a jump may be near or far.
            leaders = sorted(self.values, key=lambda point: -(self.values[point] or 0))
            rank = self.random.geometric(0.2 + 0.7 * len(self.values) / budget) - 1
            yield self._neighbour(leaders[min(rank, len(leaders) - 1)], 10 ** self.random.uniform(-1.5, 0))

    def _neighbour(self, point: Point, step: float) -> Point:
        (day, shock), changes = point, dict[str, Any]()
        moves = [*self.varying, *self.free, *["day"] * (self.days > 1)]
        for move in self.random.permutation(moves)[: self.random.integers(1, 3)].tolist():
            if move == "day":
                day = int(self.random.integers(self.days)) + 1
            elif move in self.free:
                changes[move] = self._outage(move, getattr(shock, move))
            else:
                low, high = self.spans[move]
                share = (getattr(shock, move) - low) / (high - low) + self.random.normal(0, step)
                changes[move] = between((low, high), share)
        return day, self._changed(shock, changes)

    def _outage(self, field: str, before: tuple[str, ...] | None = None) -> tuple[str, ...]:
        """A new set of names, or `before` with one name changed."""
        most, names = self.free[field]
        kept = pick(list(before), most - 1, self.random) if before is not None else ()
        added = pick(names, int(self.random.random() < 0.8) * (most if before is None else 1), self.random)
        return tuple(name for name in names if name in kept or name in added)

    @staticmethod
    def _changed(shock: Shock, changes: dict[str, Any]) -> Shock:
        return shock._replace(**changes)
