"""The frontier between welfare and compensation."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field

from bineq_env.data.fields import Amount, Count, Name
from bineq_env.data.record import Record
from bineq_env.errors import InputError, NoEquilibriumError
from bineq_env.rules.outcome import plain
from bineq_env.rules.parts import fixes_schedule
from bineq_env.rules.protocol import Rule, Source, apply_rule, find_rule, market_of
from bineq_env.solver.options import ClearingOptions

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
COLUMNS = ("weight", "budget", "status", "welfare", "compensation", "gap", "efficient")
LIGHTEST, HEAVIEST = 0.01, 20.0
_MOST = 1_000
Point = dict[str, Any]


class Sweep(Record):
    """Which clearings trace a frontier. With neither `weights` nor `budgets`, the weights are found."""

    rule: Name = "binary-equilibrium"
    day: Count = 1
    weights: tuple[Amount, ...] = Field(default=(), max_length=_MOST)
    budgets: tuple[Amount, ...] = Field(default=(), max_length=_MOST)
    evaluations: Annotated[Count, Field(ge=2, le=_MOST)] = Field(default=12, description="most weights to find")


@dataclass(frozen=True, repr=False)
class Frontier:
    """The outcomes of one day over weights on compensation, or over budgets for it."""

    _document: dict[str, Any]

    def __repr__(self) -> str:
        document = self._document
        return f"<Frontier of {document['rule']!r} on {document['scenario']!r}: {len(document['points'])} points>"

    @property
    def points(self) -> "DataFrame":
        """A row for each clearing. `gap` is in money, and `efficient` says that no other row beats this one."""
        import pandas as pd

        numbers = dict.fromkeys(("weight", "budget", "welfare", "compensation", "gap"), float)
        return pd.DataFrame(self._document["points"], columns=COLUMNS).astype(numbers)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, which is what `bineq frontier --json` prints."""
        return self._document


def frontier(
    scenario: Source,
    rule: str | Rule = "binary-equilibrium",
    *,
    weights: Sequence[float] = (),
    budgets: Sequence[float] = (),
    day: int = 1,
    evaluations: int = 12,
    on_step: Callable[[int, int], Any] | None = None,
    **options: Any,
) -> Frontier:
    """Clear one day at each of the `weights`, and for the most welfare within each of the `budgets`.

    With neither, it starts from the weights 0.01 and 20 and tries the weight at which two neighbours tie, until no new
    point appears or `evaluations` are used. Weights reach only the frontier's convex hull, and budgets reach the rest.
    Other keywords go to `clear`. `on_step(done, most)` returns True to stop.
    """
    asked = {"day": day, "weights": weights, "budgets": budgets, "evaluations": evaluations}
    sweep, found = Sweep.from_dict(asked, "frontier"), joint_rule(rule)
    for name, plural in (("compensation_weight", "weights"), ("budget", "budgets")):
        if name in options:
            raise InputError(f"frontier: `{name}` is what it varies. Give `{plural}`.")
    clearing, market = ClearingOptions(**options), market_of(scenario, sweep.day)

    def solve(weight: float, budget: float | None = None) -> Point:
        point: Point = dict.fromkeys(COLUMNS) | {"weight": weight, "budget": budget}
        try:
            outcome = apply_rule(found, market, clearing.replace(compensation_weight=weight, budget=budget))
        except NoEquilibriumError as error:
            return point | {"status": "infeasible" if error.proven else "unknown"}
        amounts = outcome.welfare, outcome.compensation, outcome.bound - outcome.objective
        return point | {"status": outcome.status} | dict(zip(("welfare", "compensation", "gap"), map(plain, amounts)))

    # Under a budget, a slight weight picks the least compensation among equal welfares.
    given = [(weight, None) for weight in sweep.weights] + [(1e-6, budget) for budget in sweep.budgets]
    points, most = [], len(given) or sweep.evaluations
    for point in (solve(*setting) for setting in given) if given else _between_neighbours(solve):
        points.append(point)
        if (on_step and on_step(len(points), most) is True) or len(points) == most:
            break
    solved = [point for point in points if point["welfare"] is not None]
    for point in points:
        point["efficient"] = point["welfare"] is not None and not any(_beats(other, point) for other in solved)
    points.sort(key=lambda point: (point["budget"] is not None, point["weight"], -(point["budget"] or 0)))
    head = {"format": FORMAT, "kind": "frontier", "scenario": market.name, "day": sweep.day, "rule": found.name}
    return Frontier(head | {"options": clearing.to_dict(), "points": points})


def joint_rule(rule: str | Rule) -> Rule:
    found = find_rule(rule)
    if fixes_schedule(found):
        raise InputError(
            f"The rule {found.name!r} fixes the schedule first, so it has one point and no frontier. "
            "Use binary-equilibrium, no-loss or no-loss-active."
        )
    return found


def _between_neighbours(solve: Callable[[float], Point]) -> Iterator[Point]:
    yield (light := solve(LIGHTEST))
    yield (heavy := solve(HEAVIEST))
    pending = deque([(light, heavy)])
    while pending:
        a, b = pending.popleft()
        if a["welfare"] is None or b["welfare"] is None or _same(a, b):
            continue
        saved = a["compensation"] - b["compensation"]
        tie = round((a["welfare"] - b["welfare"]) / saved, 6) if saved > 0 else -1.0
        # Points that are not optimal can be out of order, and then there is no tie between their weights.
        ordered = a["weight"] < tie < b["weight"]
        if not ordered and a["status"] == b["status"] == "optimal":
            continue
        yield (middle := solve(tie if ordered else round((a["weight"] * b["weight"]) ** 0.5, 6)))
        if not _same(middle, a) and not _same(middle, b):
            pending += [(a, middle), (middle, b)]


def _same(a: Point, b: Point) -> bool:
    return all(a[key] is not None and abs(a[key] - b[key]) <= 1e-4 for key in ("welfare", "compensation"))


def _beats(a: Point, b: Point) -> bool:
    return a["welfare"] >= b["welfare"] - 1e-4 and a["compensation"] <= b["compensation"] + 1e-4 and not _same(a, b)
