"""What `equilibrium` is asked."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bineq_env.data.fields import Amount, Count, Names
from bineq_env.data.record import Record, number
from bineq_env.envs.options import AGENT_OPTIONS, EnvOptions
from bineq_env.errors import InputError, suggest
from bineq_env.solver.options import ClearingOptions

MARKET_OPTIONS = EnvOptions.model_fields.keys() - {*AGENT_OPTIONS, "days"}


class EquilibriumOptions(Record):
    """The options of `equilibrium`, apart from those of the environment and the clearing."""

    generators: Names | None = Field(default=None, description="only these, and the firms that own them, are strategic")
    starts: Annotated[Count, Field(le=1000)] = Field(
        default=3, description="searches: one from true offers, and the rest from random strategies"
    )
    tolerance: Amount = Field(default=1e-6, description="share of production cost below which a gain moves nobody")
    max_rounds: Count = Field(default=10, description="of best responses, after which a search counts as cycling")
    max_profiles: Count = Field(default=2000, description="that one search may play before it settles for its best mix")
    seed: Annotated[int, Field(ge=0), BeforeValidator(number)] = Field(default=0, description="of the days and starts")


def split_options(options: dict[str, Any]) -> tuple[EquilibriumOptions, dict[str, Any]]:
    """The search's own options, and the keywords of the environment."""
    known = {*EquilibriumOptions.model_fields, "days", *MARKET_OPTIONS, *ClearingOptions.model_fields} - {"progress"}
    for name in sorted(options.keys() - known):
        raise InputError(f"{name!r} is not an option of equilibrium. {suggest(name, sorted(known))}")
    own = {name: value for name, value in options.items() if name in EquilibriumOptions.model_fields}
    return EquilibriumOptions.from_dict(own, "options"), {k: v for k, v in options.items() if k not in own}
