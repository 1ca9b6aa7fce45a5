"""Random days, and what real time makes of them."""

from dataclasses import replace

import numpy as np

from bineq_env.data.market import Market, Takers
from bineq_env.envs.options import EnvOptions
from bineq_env.settlement.real_time import Surprise


def with_noise(market: Market, size: float, draw: int) -> Market:
    """Scale demand and renewables by log-normal factors with mean 1 and relative deviation `size`.

    Half of the variance is shared by all loads (or all renewables) for the day, and half is each one's own by period.
    Reserve requirements and storage stay as they are stated.
    """
    random = np.random.default_rng(draw)
    sigma = np.sqrt(np.log1p(size**2))

    def scaled(takers: Takers) -> Takers:
        shock = (random.standard_normal() + random.standard_normal(takers.upper.shape)) / np.sqrt(2)
        factor = np.exp(sigma * shock - sigma**2 / 2)
        return takers._replace(lower=takers.lower * factor, upper=takers.upper * factor)

    return replace(market, loads=scaled(market.loads), renewables=scaled(market.renewables))


def surprise(forecast: Market, options: EnvOptions, draw: int) -> Surprise:
    """The forecast's error has the shape of noise. A failing unit trips in any period with the same chance."""
    real = with_noise(forecast, options.forecast_error, draw) if options.forecast_error else forecast
    random, count = np.random.default_rng([draw, 1]), len(forecast.units)
    fails, periods = random.random(count) < options.outage_rate, random.integers(forecast.periods, size=count)
    trips = {g: int(periods[g]) for g in np.flatnonzero(fails).tolist()}
    return Surprise(real.loads, real.renewables, trips, options.quick_start)
