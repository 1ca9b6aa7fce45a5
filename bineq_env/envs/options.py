"""The options of the environments."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from bineq_env.data.fields import Amount, Count, Name, Number
from bineq_env.data.record import number
from bineq_env.errors import InputError, suggest
from bineq_env.settlement.terms import Terms
from bineq_env.solver.options import ClearingOptions

QUICK_EFFORT = 0.05  # learners need many days more than they need a proof of each

Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(number)]


def _for_each_cost(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,) * 3


class EnvOptions(Terms):
    """Everything but the scenario, the rule and the options of the clearing."""

    days: Count | None = Field(
        default=None, description="per episode; by default the scenario's, whose days repeat beyond that"
    )
    actions: Literal["schedule", "choice", "offer"] = Field(default="schedule", description="the action space")
    carry_over: bool = Field(
        default=True, description="units and storage start a day as they ended the last, and not as at first"
    )
    noise: Share = Field(default=0.0, description="relative standard deviation of demand and renewables")
    noise_pool: Count | None = Field(
        default=None, description="draw noise from this many fixed days, so that clearings repeat"
    )
    firms: dict[Name, tuple[Name, ...]] = Field(
        default={}, description="the generators of each firm, which share their rewards"
    )
    max_markup: Annotated[tuple[Amount, Amount, Amount], BeforeValidator(_for_each_cost)] = Field(
        default=(1.0, 1.0, 1.0), description="share above cost; one number, or energy, no-load and start-up"
    )
    max_markdown: Annotated[tuple[Share, Share, Share], BeforeValidator(_for_each_cost)] = Field(
        default=(0.5, 0.5, 0.5), description="share below cost, likewise"
    )
    offer_cap: Number | None = Field(default=None, description="per MWh; energy is not marked up beyond it")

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
