"""What agents see, as arrays."""

import numpy as np
from gymnasium import spaces

from bineq_env.data.market import Market
from bineq_env.envs.announced_fields import announced_layout, announced_table
from bineq_env.envs.episode import Episode
from bineq_env.envs.layout import LIMIT, Layout, Selection, slices
from bineq_env.envs.morning_fields import morning_layout, morning_table
from bineq_env.envs.options import EnvOptions
from bineq_env.envs.roster import Roster
from bineq_env.envs.scales import Scales
from bineq_env.errors import InputError, suggest


class Observer:
    """What is picked from the tables of a morning and of an announcement, for agents, for plants and for a critic."""

    def __init__(self, market: Market, options: EnvOptions, roster: Roster) -> None:
        self.scales, self.offers_first = Scales(market), options.offers_first
        self.morning, self.announced = morning_layout(market), announced_layout(market)
        seen = self.morning if options.offers_first else self.announced
        for name in options.observe or ():
            if name not in seen.sizes:
                raise InputError(
                    f"observe: with actions={options.actions!r}, {market.name} has no field {name!r}. "
                    + suggest(name, seen.sizes)
                )
        chosen = list(dict.fromkeys(options.observe or seen.sizes))

        def of_plants(layout: Layout, count: int) -> Selection:
            return Selection(layout, chosen if layout is seen else list(layout.sizes), [[g] for g in range(count)], 1)

        def of_all(layout: Layout, names: list[str], count: int) -> Selection:
            return Selection(layout, names, [range(count)], slots=count)

        self.agents = Selection(seen, chosen, list(roster.acts_for.values()), roster.slots)
        self.outlooks = of_plants(self.morning, len(roster.plants))
        self.views = of_plants(self.announced, len(market.units))
        self.state = [of_all(self.morning, list(self.morning.sizes), len(self.scales.capacity))]
        if not options.offers_first:
            more = [name for name in self.announced.sizes if name not in self.morning.sizes]
            self.state.append(of_all(self.announced, more, len(market.units)))
        sizes = {name: span.stop - span.start for part in self.state for name, span in part.fields.items()}
        self.state_fields = slices(sizes)
        self.state_space = spaces.Box(-LIMIT, LIMIT, (sum(sizes.values()),), np.float32)


class Scene:
    """An episode as it stands. Each table is made when somebody first looks, so make a new scene when it moves on."""

    def __init__(self, observer: Observer, episode: Episode) -> None:
        self._observer, self._episode = observer, episode
        self._before: np.ndarray | None = None
        self._after: np.ndarray | None = None

    def of_agents(self, which: int | slice = slice(None)) -> np.ndarray:
        return self._observer.agents.pick(self._morning if self._observer.offers_first else self._announced, which)

    def of_outlook(self, g: int) -> np.ndarray:
        return self._observer.outlooks.pick(self._morning, g)

    def of_view(self, g: int) -> np.ndarray:
        return self._observer.views.pick(self._announced, g)

    def state(self) -> np.ndarray:
        before, *after = self._observer.state
        return np.concatenate([before.pick(self._morning, 0), *(part.pick(self._announced, 0) for part in after)])

    @property
    def _morning(self) -> np.ndarray:
        if self._before is None:
            layout, scales, episode = self._observer.morning, self._observer.scales, self._episode
            self._before = morning_table(layout, scales, episode.forecast, episode.last, episode.share_left)
        return self._before

    @property
    def _announced(self) -> np.ndarray:
        if self._after is None:
            layout, today = self._observer.announced, self._episode.announced
            if not today.table:
                today.table.append(announced_table(layout, self._observer.scales, today.day))
            self._after = today.table[0].copy()
            self._after[:-1, layout.columns["days_left"]] = self._episode.share_left
        return self._after
