"""The report's charts as functions. Each returns a matplotlib `Figure`, and none uses pyplot.

`commitment`, `prices` and `network` take an `Outcome`, a `Simulation`, or the document of either. The others take
tables, such as those of a `StudyResult`. `rgb_array` turns any figure into pixels.
"""

from bineq_env.plots.canvas import rgb_array
from bineq_env.plots.comparison import accounts, costs, differences, gaps, heatmap
from bineq_env.plots.curves import frontier, learning_curves
from bineq_env.plots.day import commitment, day_frame, earnings, prices
from bineq_env.plots.grid import network

__all__ = [
    "accounts",
    "commitment",
    "costs",
    "day_frame",
    "differences",
    "earnings",
    "frontier",
    "gaps",
    "heatmap",
    "learning_curves",
    "network",
    "prices",
    "rgb_array",
]
