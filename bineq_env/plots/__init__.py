"""The report's charts as functions. Each returns a matplotlib `Figure`, and none uses pyplot.

`commitment`, `prices`, `network`, `reserves` and `storage` take an `Outcome`, a `Simulation`, or the document of
either, and `dispatch` an `Outcome` or its document. The others take tables, such as those of a `StudyResult`.
`rgb_array` turns any figure into pixels.
"""

from bineq_env.plots.canvas import rgb_array
from bineq_env.plots.comparison import accounts, costs, differences, gaps, heatmap
from bineq_env.plots.curves import frontier, learning_curves
from bineq_env.plots.day import commitment, day_frame, earnings, prices
from bineq_env.plots.grid import network
from bineq_env.plots.operation import dispatch, reserves, storage

__all__ = [
    "accounts",
    "commitment",
    "costs",
    "day_frame",
    "differences",
    "dispatch",
    "earnings",
    "frontier",
    "gaps",
    "heatmap",
    "learning_curves",
    "network",
    "prices",
    "reserves",
    "rgb_array",
    "storage",
]
