"""What the owner of several plants knows."""

from dataclasses import dataclass

import numpy as np

from bineq_env.envs.outlook import Outlook
from bineq_env.envs.view import View


@dataclass(frozen=True, eq=False)
class Portfolio:
    """One agent's plants. `observation` is the environment's array for that agent.

    `outlooks` has each plant's morning by name. `views` has each generator's announcement, once the day is cleared.
    """

    name: str
    observation: np.ndarray
    outlooks: dict[str, Outlook]
    views: dict[str, View]
