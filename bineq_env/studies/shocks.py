"""Shocks to a scenario: the ranges that users state, and one shock out of them."""

from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator

from bineq_env.data.components import Generator
from bineq_env.data.record import Record, label, number, show
from bineq_env.data.scenario import Scenario
from bineq_env.data.topology import splitting_lines
from bineq_env.errors import InputError, suggest

FACTORS = ("demand", "wind", "fuel")
OUTAGES = ("units_out", "lines_out")
DIGITS = 4
MAX_FACTOR = 100


def _span(value: Any) -> tuple[float, float]:
    ends = [number(end) for end in (value if isinstance(value, list | tuple) else (value, value))]
    if len(ends) != 2 or not 0 <= ends[0] <= ends[1] <= MAX_FACTOR:
        raise ValueError(f"is {value!s:.40}. Write a factor from 0 to {MAX_FACTOR} such as 1.2, or [low, high].")
    return ends[0], ends[1]


def _outage(value: Any) -> int | tuple[str, ...]:
    if isinstance(value, list | tuple) and all(isinstance(label(name), str) for name in value):
        return tuple(dict.fromkeys(map(label, value))) or 0
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and value >= 0:
        return int(value)
    raise ValueError(f"is {show(value)}. Write how many are out, or a list of names such as [g1, g2].")


Span = Annotated[Any, PlainValidator(_span), PlainSerializer(list)]
Outage = Annotated[Any, PlainValidator(_outage), PlainSerializer(lambda v: v if isinstance(v, int) else list(v))]


class Shock(NamedTuple):
    """Factors, and the names of what is out. They hold for the whole run, and leave reserve requirements as stated."""

    demand: float = 1.0
    wind: float = 1.0
    fuel: float = 1.0
    units_out: tuple[str, ...] = ()
    lines_out: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = [f"{name} \u00d7 {getattr(self, name):g}" for name in FACTORS if getattr(self, name) != 1]
        out = ", ".join((*self.units_out, *self.lines_out))
        return ", ".join(parts + [f"{out} out"] * bool(out)) or "no shock"

    def apply(self, scenario: Scenario) -> Scenario:
        if self == Shock():
            return scenario
        lines = [line for line in scenario.lines if line.name not in self.lines_out]
        contingencies = scenario.contingencies
        if contingencies and contingencies != "all":
            # No dispatch survives the loss of a line that has become the only one between two parts.
            gone = {*self.lines_out, *splitting_lines(lines)}
            contingencies = tuple(name for name in contingencies if name not in gone)
        return scenario.replace(
            loads=[load.replace(demand=_scaled(load.demand, self.demand)) for load in scenario.loads],
            renewables=[
                r.replace(available=_scaled(r.available, self.wind), must_take=_scaled(r.must_take, self.wind))
                for r in scenario.renewables
            ],
            generators=[self._unit(generator) for generator in scenario.generators],
            storage=[storage for storage in scenario.storage if storage.name not in self.units_out],
            lines=lines,
            contingencies=contingencies,
        )

    def _unit(self, g: Generator) -> Generator:
        if g.name in self.units_out:
            # It is off already, so that the outage is not charged as a shut-down.
            return g.replace(available=0, initially_on=False, initial_output=None, initial_periods=None)
        return g.replace(
            blocks=[block.replace(cost=_scaled(block.cost, self.fuel)) for block in g.blocks],
            no_load_cost=_scaled(g.no_load_cost, self.fuel),
            startup_cost=_scaled(g.startup_cost, self.fuel),
            startup_tiers=[tier.replace(cost=_scaled(tier.cost, self.fuel)) for tier in g.startup_tiers],
        )


def _scaled(values: Any, factor: float) -> Any:
    return values if factor == 1 else np.round(np.asarray(values) * factor, 9).tolist()


class Ranges(Record):
    """The shocks that may happen. A factor is one number or [low, high], and an outage is names or a count."""

    demand: Span = Field(default=(1.0, 1.0), description="factor on every load")
    wind: Span = Field(default=(1.0, 1.0), description="factor on every renewable")
    fuel: Span = Field(default=(1.0, 1.0), description="factor on energy, no-load and start-up costs")
    units_out: Outage = Field(default=0, description="generators that cannot run; names may also be of storage")
    lines_out: Outage = Field(default=0, description="AC lines that are removed")

    def check(self, scenario: Scenario, where: str) -> None:
        """Refuse what the scenario cannot undergo."""
        for field, known in zip(OUTAGES, candidates(scenario)):
            out = getattr(self, field)
            if isinstance(out, int) and out > len(known):
                raise InputError(f"{where}{field} is {out}, and {scenario.name} has only {len(known)}. Lower it.")
            if field == "units_out":
                known += [storage.name for storage in scenario.storage]
            for name in () if isinstance(out, int) else out:
                if name not in known:
                    remedy = suggest(name, known) if known else "Remove it."
                    raise InputError(f"{where}{field} names {name!r}, which {scenario.name} does not have. {remedy}")

    def draw(self, scenario: Scenario, seed: int) -> Shock:
        """Each field has its own stream, so a seed that draws high demand does so in every shock."""
        streams = [np.random.default_rng([seed, k, 1]) for k in range(len(Shock._fields))]
        factors = [between(getattr(self, name), random.random()) for name, random in zip(FACTORS, streams)]
        outages = []
        for field, known, random in zip(OUTAGES, candidates(scenario), streams[len(FACTORS) :]):
            out = getattr(self, field)
            outages.append(pick(known, out, random) if isinstance(out, int) else out)
        return Shock._make([*factors, *outages])


def candidates(scenario: Scenario) -> tuple[list[str], list[str]]:
    """What a count of outages draws from, in the order of OUTAGES."""
    return [generator.name for generator in scenario.generators], [line.name for line in scenario.lines]


def between(span: tuple[float, float], share: float) -> float:
    low, high = span
    return float(min(max(round(low + share * (high - low), DIGITS), low), high))


def pick(names: list[str], count: int, random: np.random.Generator) -> tuple[str, ...]:
    return tuple(names[k] for k in sorted(random.permutation(len(names))[:count]))
