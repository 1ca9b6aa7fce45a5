"""The options of the environments."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bineq_env.data.fields import Amount, Count, Flag, Name, Names, Number
from bineq_env.data.record import number, show
from bineq_env.data.strategy import MENU, TRUTH, Share, Strategy
from bineq_env.errors import InputError, suggest
from bineq_env.settlement.terms import Terms
from bineq_env.solver.options import ClearingOptions

QUICK_EFFORT = 0.05  # learners need many days more than they need a proof of each


def _for_each_cost(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,) * 3


def _scale(value: Any) -> Any:
    try:
        if value == "auto" or (value := number(value)) > 0:
            return value
    except ValueError:
        pass
    raise ValueError(f"is {show(value)}. Write an amount of money above 0, or 'auto'.")


def _by_name(value: Any) -> Any:
    """Names stand for the strategies of the default menu."""
    if isinstance(value, Mapping):
        return value
    menu: dict[str, Any] = {}
    for entry in value if isinstance(value, list | tuple) else [value]:
        if not isinstance(entry, Mapping) and str(entry) not in MENU:
            raise ValueError(f"has no {entry!r}. {suggest(entry, MENU)}")
        menu |= entry if isinstance(entry, Mapping) else {entry: MENU[entry]}
    return menu


# These change what agents see and how they speak, and leave the market as it is.
AGENT_OPTIONS = (
    *("actions", "observe", "reward", "reward_scale"),
    *("shifts", "mask_in_observation", "owners", "storage_agents"),
)


class EnvOptions(Terms):
    """Everything but the scenario, the rule and the options of the clearing."""

    days: Count | None = Field(
        default=None, description="per episode; by default the scenario's, whose days repeat beyond that"
    )
    actions: Literal["schedule", "choice", "offer", "strategy", "bid"] = Field(
        default="schedule", description="the action space"
    )
    shifts: Count | None = Field(
        default=None, description="a plan is given as shifts of the schedule's starts and stops by up to these periods"
    )
    observe: Names | None = Field(default=None, description="the fields of an observation; by default all")
    mask_in_observation: Flag = Field(
        default=False, description="an observation is a dict of `observation` and `action_mask`"
    )
    reward: Literal["profit", "gain"] = Field(
        default="profit", description="`gain` is profit less that of honest play on the same day"
    )
    reward_scale: Annotated[float | Literal["auto"], BeforeValidator(_scale)] = Field(
        default=1.0, description="rewards are divided by this; `auto` brings each agent's to the order of 1"
    )
    carry_over: bool = Field(
        default=True, description="units and storage start a day as they ended the last, and not as at first"
    )
    noise: Share = Field(default=0.0, description="relative standard deviation of demand and renewables")
    noise_pool: Count | None = Field(
        default=None, description="draw noise from this many fixed days, so that clearings repeat"
    )
    forecast_error: Share = Field(
        default=0.0, description="relative standard deviation of real demand and renewables from their forecast"
    )
    outage_rate: Share = Field(default=0.0, description="chance that a unit fails during a day")
    quick_start: Amount = Field(
        default=2.0, description="hours; units with minimum times up to this can be started in real time"
    )
    firms: dict[Name, tuple[Name, ...]] = Field(
        default={}, description="the plants of each firm, which share their rewards"
    )
    owners: Flag = Field(default=False, description="each firm is one agent, which acts for all of its plants")
    storage_agents: Flag = Field(default=False, description="each storage bids, as an agent or for its firm")
    max_markup: Annotated[tuple[Amount, Amount, Amount], BeforeValidator(_for_each_cost)] = Field(
        default=(1.0, 1.0, 1.0), description="share above cost; one number, or energy, no-load and start-up"
    )
    max_markdown: Annotated[tuple[Share, Share, Share], BeforeValidator(_for_each_cost)] = Field(
        default=(0.5, 0.5, 0.5), description="share below cost, likewise"
    )
    offer_cap: Number | None = Field(default=None, description="per MWh; energy is not marked up beyond it")
    strategies: Annotated[dict[Name, Strategy], BeforeValidator(_by_name)] | None = Field(
        default=None, description="the menu: names from the default one, or strategies by name"
    )

    @property
    def offers_first(self) -> bool:
        """A step begins before the clearing."""
        return self.actions in ("strategy", "bid")

    @property
    def has_surprises(self) -> bool:
        return bool(self.forecast_error or self.outage_rate)

    @property
    def menu(self) -> dict[str, Strategy]:
        """The truth comes first. The default menu has what fits within the limits on mark-ups."""
        if self.strategies is None:
            return {name: strategy for name, strategy in MENU.items() if self._allows(strategy)}
        return {"truth": TRUTH, **self.strategies}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | ({"settlement": self.settlement} if self.has_surprises else {})

    def _allows(self, strategy: Strategy) -> bool:
        limits = zip(strategy.markups, self.max_markdown, self.max_markup)
        return all(-low <= share <= high for shares, low, high in limits for share in shares)

    @model_validator(mode="before")
    @classmethod
    def _settle_surprises_twice(cls, data: Any) -> Any:
        surprising = isinstance(data, Mapping) and (data.get("forecast_error") or data.get("outage_rate"))
        return {"settlement": "two-settlement", **data} if surprising else data

    @model_validator(mode="after")
    def _check_strategies(self) -> Self:
        for name, strategy in (self.strategies or {}).items():
            if not self._allows(strategy):
                raise ValueError(f"strategies: {name!r} passes `max_markup` or `max_markdown`. Change one of them.")
            if name == "truth" and strategy != TRUTH:
                raise ValueError("strategies: 'truth' is the name of the true offer. Give yours another name.")
        return self

    @model_validator(mode="after")
    def _check_actions(self) -> Self:
        needs = {
            "shifts": ("schedule", "offer"),
            "mask_in_observation": ("strategy", "choice"),
            "storage_agents": ("strategy", "bid"),
        }
        for name, (one, other) in needs.items():
            if getattr(self, name) and self.actions not in (one, other):
                raise ValueError(f"`{name}` has no meaning with actions={self.actions!r}. Use {one!r} or {other!r}.")
        if self.mask_in_observation and self.owners:
            raise ValueError("`mask_in_observation` is for single plants. With `owners`, call `action_masks()`.")
        return self

    @model_validator(mode="after")
    def _check_firms(self) -> Self:
        owned = [name for members in self.firms.values() for name in members]
        for name in owned:
            if owned.count(name) > 1:
                raise ValueError(f"firms lists {name!r} more than once. Give each generator one owner.")
        return self


def split_options(options: dict[str, Any]) -> tuple[EnvOptions, ClearingOptions]:
    """Sort keywords into the two kinds.

    `seed` belongs to `reset`, and clearings are quick and take one core unless told.
    """
    known = [*EnvOptions.model_fields, *(name for name in ClearingOptions.model_fields if name != "seed")]
    for name in options:
        if name not in known:
            remedy = "Pass it to `reset`." if name == "seed" else suggest(name, known)
            raise InputError(f"{name!r} is not an option of the environment. {remedy}")
    clearing = {name: value for name, value in options.items() if name in ClearingOptions.model_fields}
    rest = {name: value for name, value in options.items() if name not in clearing}
    return EnvOptions.from_dict(rest, "options"), ClearingOptions.from_dict(
        {"cores": 1, "effort": QUICK_EFFORT, **clearing}, "options"
    )
