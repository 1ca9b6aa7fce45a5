"""Ways of making an offer that mean the same for every unit and day, and the menu that has names."""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from bineq_env.data.fields import Amount, Flag, Number
from bineq_env.data.market import Market
from bineq_env.data.offer import TRUE_OFFER, Offer, brief
from bineq_env.data.record import Record, number
from bineq_env.data.unit import Unit

PEAK_SHARE = 1 / 3  # of the day's periods
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(number)]


class Strategy(Record):
    """Turns a unit and a day's forecast into an `Offer`. `Strategy()` tells the truth and follows.

    The peak is the third of the day with the highest demand net of renewables.
    """

    energy: Number = Field(default=0.0, description="mark-up on energy")
    peak_energy: Number | None = Field(default=None, description="in place of `energy` at the peak")
    no_load: Number = Field(default=0.0, description="mark-up on the no-load cost")
    startup: Number = Field(default=0.0, description="mark-up on the start-up costs")
    held: Number | None = Field(
        default=None, description="mark-up on energy and no-load while yesterday's run holds the unit on"
    )
    self_commit: Share = Field(default=0.0, description="share of the periods, by falling net demand")
    self_schedule: Share = Field(default=0.0, description="share of its capacity, in the self-committed periods")
    withheld: Share = Field(default=0.0, description="share of its range above the minimum output")
    min_output: Share = Field(default=0.0, description="share of the rest of that range that it adds to its minimum")
    min_up: Amount = Field(default=0.0, description="share that it adds to its minimum up time")
    ramp: Annotated[Share, Field(lt=1)] = Field(default=0.0, description="share of its ramp that it hides")
    deviates: Flag = Field(default=False, description="after the clearing, it runs the plan that pays best")

    @property
    def markups(self) -> tuple[list[float], list[float], list[float]]:
        """All that it may ask on energy, no-load and start-up."""
        energy, no_load = (self.energy, self.peak_energy, self.held), (self.no_load, self.held)
        return [share or 0.0 for share in energy], [share or 0.0 for share in no_load], [self.startup]

    def offer(self, unit: Unit, forecast: Market) -> Offer:
        if self == TRUTH:
            return TRUE_OFFER
        periods = forecast.periods
        energy, no_load = np.full(periods, self.energy), np.full(periods, self.no_load)
        if self.peak_energy is not None:
            energy[peak(forecast)] = self.peak_energy
        if self.held is not None and not unit.must_run:
            energy[list(unit.must_on)] = no_load[list(unit.must_on)] = self.held
        committed = _ranks(forecast) < round(self.self_commit * periods)
        span = max(max(unit.available) - unit.min_output, 0.0)
        left = (1 - self.withheld) * span
        ramp = (1 - self.ramp) * min(unit.ramp_up, unit.ramp_down, span)
        return Offer(
            energy=brief(energy),
            no_load=brief(no_load),
            startup=self.startup,
            self_commit=brief(committed),
            self_schedule=brief(committed * self.self_schedule * unit.capacity),
            withheld=brief(np.maximum(np.array(unit.available) - unit.min_output, 0.0) * self.withheld),
            min_output=unit.min_output + self.min_output * left if self.min_output * left else None,
            min_up=longer if (longer := round(unit.min_up * (1 + self.min_up))) > unit.min_up else None,
            ramp=ramp if self.ramp and ramp else None,
        )


TRUTH = Strategy()
MENU = {
    "truth": TRUTH,
    "energy+10%": Strategy(energy=0.1),
    "energy+25%": Strategy(energy=0.25),
    "energy+50%": Strategy(energy=0.5),
    "energy+100%": Strategy(energy=1.0),
    "energy-10%": Strategy(energy=-0.1),
    "peak+50%": Strategy(peak_energy=0.5),
    "fixed+100%": Strategy(no_load=1.0, startup=1.0),
    "fixed-50%": Strategy(no_load=-0.5, startup=-0.5),
    "self-commit": Strategy(self_commit=1.0),
    "self-commit-peak": Strategy(self_commit=PEAK_SHARE),
    "self-commit+50%": Strategy(self_commit=1.0, energy=0.5),
    "self-schedule": Strategy(self_commit=1.0, self_schedule=1.0),
    "withhold": Strategy(withheld=0.5),
    "inflexible": Strategy(min_output=0.5, min_up=1.0),
    "deviate": Strategy(deviates=True),
}


def peak(market: Market) -> np.ndarray:
    """Whether each period is in the peak."""
    return _ranks(market) < max(round(PEAK_SHARE * market.periods), 1)


def _ranks(market: Market) -> np.ndarray:
    """Each period's place by net demand, from 0 for the highest."""
    return np.argsort(np.argsort(-market.residual_demand, kind="stable"))
