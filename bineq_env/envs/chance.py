"""An environment's random numbers."""

import numpy as np

from bineq_env.envs.options import EnvOptions

_REAL_TIME = 2**31  # beyond every agent's number


class Chance:
    """All streams follow from `random`. Days do not depend on what agents do or draw, nor forecasts on real time."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random
        self._entropy = int(random.integers(2**62))
        self._streams: dict[int, np.random.Generator] = {}

    def day(self, options: EnvOptions) -> tuple[int | None, int | None]:
        """The draws of a forecast and of its real time."""
        noise = int(self.random.integers(options.noise_pool or 2**62)) if options.noise else None
        return noise, int(self.stream(_REAL_TIME).integers(2**62)) if options.has_surprises else None

    def stream(self, number: int) -> np.random.Generator:
        if number not in self._streams:
            self._streams[number] = np.random.default_rng([self._entropy, number])
        return self._streams[number]
