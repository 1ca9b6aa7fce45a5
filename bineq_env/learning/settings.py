"""The settings of training."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from bineq_env.data.fields import Amount, Count, Name, Positive
from bineq_env.data.record import Record, number
from bineq_env.data.strategy import Share
from bineq_env.learning.suite import STEPS
from bineq_env.learning.task import FIRST_TEST_SEED

# A few thousand days are too few to learn from every hour of the forecast and of the day before.
SUMMARY_FIELDS = ("demand_summary", "fleet_on", "requirement", "stored", "state")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


Width = Annotated[Count, Field(le=4096)]


class TrainingSettings(Record):
    """Those of PPO. The defaults are made for days that are costly to clear."""

    steps: Count | None = Field(
        default=None, description=f"days to play, rounded up to whole rollouts; by default the task's, or {STEPS}"
    )
    seed: Annotated[int, Field(ge=0, le=FIRST_TEST_SEED - 1), BeforeValidator(number)] = Field(
        default=0, description="of the days and the network; higher seeds are kept for tests"
    )
    inputs: Annotated[tuple[Name, ...], Field(min_length=1), BeforeValidator(_listed)] | None = Field(
        default=None, description="the observation fields that the network reads, or all; by default the summaries"
    )
    layers: Annotated[tuple[Width, ...], Field(min_length=1, max_length=16), BeforeValidator(_listed)] = Field(
        default=(32,), description="the width of each hidden layer"
    )
    rollout: Annotated[Count, Field(ge=2, le=100_000)] = Field(default=64, description="days between updates")
    epochs: Count = Field(default=10, description="passes over each rollout")
    learning_rate: Positive = Field(default=0.01, description="of the optimiser Adam")
    discount: Share = Field(default=0.3, description="the weight of tomorrow, PPO's gamma")
    entropy: Amount = Field(default=0.05, description="the weight of the bonus for exploring")
