"""What `exploit` is asked, and the environment that the question implies."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from bineq_env.data.fields import Count, Name, Number
from bineq_env.data.record import Record, number
from bineq_env.envs.options import AGENT_OPTIONS, EnvOptions
from bineq_env.errors import InputError, suggest
from bineq_env.solver.options import ClearingOptions

Kind = Literal[
    "fixed-prices", "moving-prices", "false-offers", "several-days", "coalitions", "any-offer", "two-day-offers"
]
KINDS: tuple[Kind, ...] = get_args(Kind)
"""The names of the kinds of gaming that `exploit` can search."""
SEARCHES = ("any-offer", "two-day-offers")  # over whole offers: slow, and never exact
DEFAULT_KINDS = tuple(kind for kind in KINDS if kind not in SEARCHES)
OFFERING = ("false-offers", *SEARCHES)
_MOVING = ("moving-prices", "coalitions")
_SURPRISES = ("forecast_error", "outage_rate")
_ONLY_FOR = {"days": ("several-days",), "markups": OFFERING, "self_schedule": OFFERING}


def _as_list(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    return (value,) if isinstance(value, str | int | float) else value


Shares = Annotated[tuple[Number, ...], Field(max_length=1000), BeforeValidator(_as_list)]


class Grid(Record):
    """The mark-ups to try on each cost. The true cost is always tried."""

    energy: Shares = ()
    no_load: Shares = ()
    startup: Shares = ()


def _for_each_cost(value: Any) -> Any:
    return value if isinstance(value, Mapping | Grid) else dict.fromkeys(Grid.model_fields, value)


class ExploitOptions(Record):
    """The options of `exploit`, apart from those of the environment and the clearing."""

    kind: Kind = Field(default="fixed-prices", description="the kind of gaming, one of `KINDS`")
    day: Count = Field(default=1, description="on which the deviation begins; everybody follows until then")
    days: Annotated[Count, Field(le=366)] | None = Field(default=None, description="of several-days; by default 2")
    generators: Annotated[tuple[Name, ...], Field(min_length=1), BeforeValidator(_as_list)] | None = Field(
        default=None, description="examine only these, and the firms that own them"
    )
    markups: Annotated[Grid, BeforeValidator(_for_each_cost)] | None = Field(
        default=None, description="of the offers; one list of shares, or a list each for energy, no_load and startup"
    )
    self_schedule: bool = Field(
        default=False, description="after a false offer, the player may also leave its schedule"
    )
    max_plans: Count = Field(default=1000, description="most plans that are settled for a player on one announcement")
    max_clearings: Count = Field(
        default=100, description="most clearings for a player; two-day-offers has as many for each day"
    )
    foresight: bool = Field(
        default=False, description="the player knows real time in advance, and not only its forecast"
    )
    seed: Annotated[int, Field(ge=0), BeforeValidator(number)] = Field(
        default=0, description="of the noise and the search"
    )

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        for name, kinds in _ONLY_FOR.items():
            if getattr(self, name) and self.kind not in kinds:
                raise ValueError(f"{name} has no meaning for the kind {self.kind!r}. Drop it, or use {kinds[0]!r}.")
        return self

    @property
    def span(self) -> int:
        """The days over which the gain is counted."""
        return (self.days or 2) if self.kind in ("several-days", "two-day-offers") else 1


def takes(kind: str, option: str, value: Any) -> bool:
    """Whether an option with this value has a meaning for a kind of gaming."""
    if option == "settlement" and kind in ("fixed-prices", *_MOVING):
        return (value == "announced") == (kind == "fixed-prices")
    return kind in _ONLY_FOR.get(option, (kind,))


def split_options(kind: str, options: dict[str, Any]) -> tuple[ExploitOptions, dict[str, Any]]:
    """The question, and the keywords of the environment in which it is answered."""
    if kind not in KINDS:
        raise InputError(f"There is no kind of gaming {kind!r}. {suggest(kind, KINDS)}")
    known = {*ExploitOptions.model_fields, *EnvOptions.model_fields, *ClearingOptions.model_fields} - {*AGENT_OPTIONS}
    for name in sorted(options.keys() - known):
        raise InputError(f"{name!r} is not an option of exploit. {suggest(name, sorted(known))}")
    own = {name: value for name, value in options.items() if name in ExploitOptions.model_fields}
    ask = ExploitOptions.from_dict({"kind": kind, **own}, "options")
    rest = {name: value for name, value in options.items() if name not in own}

    surprises = EnvOptions.from_dict({name: rest[name] for name in _SURPRISES if name in rest}, "options").has_surprises
    if ask.foresight and not surprises:
        raise InputError("foresight has no meaning while real time is as forecast. Give forecast_error or outage_rate.")
    usual = "ex-post" if kind in _MOVING else "announced"
    settlement = rest.setdefault("settlement", "two-settlement" if surprises and kind != "fixed-prices" else usual)
    if kind in _MOVING and settlement == "announced":
        raise InputError(f"{kind} needs prices that respond. Use the settlement ex-post or two-settlement.")
    if kind == "fixed-prices" and settlement != "announced":
        raise InputError(f"fixed-prices means the settlement announced. For {settlement!r}, use moving-prices.")
    actions = "offer" if kind in OFFERING else "schedule"
    return ask, {"effort": 1.0, **rest, "actions": actions, "days": ask.day + ask.span - 1}
