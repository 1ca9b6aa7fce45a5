"""How a day is settled."""

from typing import Literal

from pydantic import Field

from bineq_env.data.fields import Amount
from bineq_env.data.record import Record

Mode = Literal["announced", "two-settlement", "ex-post"]


class Terms(Record):
    settlement: Mode = Field(default="announced", description="which prices pay for what really runs")
    recommit: bool = Field(default=False, description="the operator may switch followers around the deviations")
    deviation_penalty: Amount = Field(
        default=0.0, description="charged for each period in which a unit's state deviates"
    )
