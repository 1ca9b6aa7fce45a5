"""What a user can ask of a clearing."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from bineq_env.data.fields import Amount, Count, Positive
from bineq_env.data.record import Record, number

PriceTie = Literal["last-mw", "next-mw", "least-compensation"]


class Progress(NamedTuple):
    """The state of a running solve. `objective` and `gap`, a share of production cost, are None until known."""

    stage: str
    seconds: float
    objective: float | None
    gap: float | None


class ClearingOptions(Record):
    """The options of `clear`. Without `time_limit`, equal options give equal results on any number of cores."""

    compensation_weight: Amount = Field(default=1.0, description="the objective is welfare - weight x compensation")
    budget: Amount | None = Field(default=None, description="most compensation; 0 asks for a pure Nash equilibrium")
    price_tie: PriceTie = Field(default="last-mw", description="which prices to take where several support a dispatch")
    method: Literal["auto", "table", "compact", "kkt", "search"] = Field(default="auto", description="how to solve")
    time_limit: Positive | None = Field(default=None, description="seconds to use, in place of `effort`")
    gap: Amount = Field(default=1e-6, description="share of production cost within which a result counts as optimal")
    effort: Positive = Field(default=1.0, description="scales the work of `auto` and `search`")
    seed: Annotated[int, Field(ge=0), BeforeValidator(number)] = Field(default=0, description="of the search")
    cores: Count | None = Field(default=None, description="most cores for the search; by default all")
    progress: Callable[[Progress], Any] | None = Field(
        default=None,
        exclude=True,
        description="called about ten times a second; returning True stops with the best so far",
    )

    @property
    def exact(self) -> bool:
        """The method runs until it has a proof, or until the time limit."""
        return self.method in ("table", "compact", "kkt")
