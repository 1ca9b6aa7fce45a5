"""How a day is settled."""

from typing import Literal

from pydantic import Field

from bineq_env.data.record import Record
from bineq_env.data.scenario import Amount

Mode = Literal["announced", "two-settlement", "ex-post"]


class Terms(Record):
    settlement: Mode = Field("announced", description="which prices pay for what really runs")
    recommit: bool = Field(False, description="the operator may switch followers around the self-schedules")
    deviation_penalty: Amount = Field(0.0, description="charged for each period in which a unit's state deviates")
