"""What a user can ask of a clearing."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field

from bineq_env.data.fields import Amount, Count, Positive
from bineq_env.data.record import Record, flag, number

PriceTie = Literal["last-mw", "next-mw", "least-compensation"]
THRESHOLDS = ("conduct_share", "conduct_margin", "impact_share", "impact_margin")
_MOST_LOOKAHEAD = 1000  # periods


class Progress(NamedTuple):
    """The state of a running solve. `objective` and `gap`, a share of production cost, are None until known."""

    stage: str
    seconds: float
    objective: float | None
    gap: float | None


def _mitigation(value: Any) -> Any:
    """Yes and no stand for the two choices."""
    try:
        return "conduct-and-impact" if flag(value) else "none"
    except ValueError:
        return value


Mitigation = Annotated[Literal["none", "conduct-and-impact"], BeforeValidator(_mitigation)]
Lookahead = Annotated[int, Field(ge=0, le=_MOST_LOOKAHEAD), BeforeValidator(number)]


class RuleSettings(Record):
    """What both a rule and the options of a clearing can state. None leaves it to the rule, or to the default."""

    mitigation: Mitigation | None = Field(default=None, description="tests of offers against reference costs")
    conduct_share: Amount | None = Field(default=None, description="most share by which an offer passes; by default 3")
    conduct_margin: Amount | None = Field(default=None, description="likewise per MWh; by default 100")
    impact_share: Amount | None = Field(default=None, description="most share by which it may add; by default 2")
    impact_margin: Amount | None = Field(default=None, description="likewise per MWh; by default 100")
    lookahead: Lookahead | None = Field(default=None, description="periods of the next day that the clearing sees")
    fast_start_hours: Amount | None = Field(
        default=None, description="longest minimum up and down time of a fast-start unit; by default 1"
    )


class ClearingOptions(RuleSettings):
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

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. Those that were never given stay so."""
        return type(self)(**{**{name: getattr(self, name) for name in self.model_fields_set}, **changes})

    def gives(self, name: str) -> bool:
        """Whether this option was stated, and so overrides a rule's own setting."""
        return name in self.model_fields_set and getattr(self, name) is not None

    def with_time_share(self, share: float) -> Self:
        return self.replace(time_limit=share * self.time_limit) if self.time_limit else self

    @property
    def exact(self) -> bool:
        """The method runs until it has a proof, or until the time limit."""
        return self.method in ("table", "compact", "kkt")
