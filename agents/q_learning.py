"""Tabular Q-learning."""

from typing import Annotated, Any

from pydantic import Field

from bineq_agents.learner import Learner, Money, OfferSettings, Share, Tally
from bineq_agents.moves import OFFERS, markup_of, rounding
from bineq_agents.saving import Fields
from bineq_env import Decision, View

_PARTS_OF_DAY = 4


class QSettings(OfferSettings):
    discount: Annotated[float, Field(ge=0, lt=1)] = 0.8
    step: Annotated[float, Field(gt=0, le=1)] = 0.2
    exploration: Share = 0.0
    curiosity: Annotated[float, Field(ge=0, le=1e9)] = 3.0


class Row(Fields):
    """One state: a value and a number of updates for each action. Offers vary fastest."""

    values: list[Money]
    updates: list[Tally]
    visits: Tally = 0


class Memory(Fields):
    table: dict[str, Row] = Field(default_factory=dict)


class QLearning(Learner[QSettings, Memory]):
    """Learns the value of each move, with tomorrow's offer, in each of a few states.

    The state is whether the unit is on at dawn, its schedule by quarter of the day, whether it is compensated, whether
    it is tempted at the announced prices, and its standing offer. In a state it first tries each action. Then, on visit
    n with K actions, it explores with the chance `curiosity` x K / n, and at least `exploration`. An action's k-th
    update has the step 1 / k, and at least `step`. Tomorrow counts by `discount`, where today can change it.
    """

    name = "q-learning"
    _settings_type, _memory_type = QSettings, Memory

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._offer = 0
        self._chosen: tuple[Row, list[int]] | None = None

    def act(self, view: View) -> Decision:
        plans, offers = self._plans(view), self._offer_count
        state = _state(view, self._offer if view.day > 1 else 0)
        count = len(plans) * offers
        row = self.memory.table.get(state) or Row(values=[0.0] * count, updates=[0] * count)
        move, self._offer = divmod(self._choose(row, view), offers)
        if self.settings.learning:
            self.memory.table[state] = row
            # Moves that come to the same plan today teach the same lesson.
            self._chosen = row, [k * offers + self._offer for k, plan in enumerate(plans) if plan == plans[move]]
        return Decision(plans[move], markup_of(OFFERS[self._offer], view))

    def learn(self, view: View, action: Any, reward: float, next_view: View | None) -> None:
        if not self._chosen:
            return
        (row, alike), self._chosen = self._chosen, None
        discount = self.settings.discount if view.options.carry_over or self.settings.offers else 0.0
        # The state has no clock, so the end of an episode is no end. An unknown tomorrow is taken to be like today.
        tomorrow = self.memory.table.get(_state(next_view, self._offer)) if next_view else None
        known = _known(tomorrow) or _known(row)
        target = reward + discount * (max(known.values()) if known else reward / (1 - discount))
        row.visits += 1
        for k in alike:
            row.updates[k] += 1
            row.values[k] += max(1 / row.updates[k], self.settings.step) * (target - row.values[k])

    @property
    def _offer_count(self) -> int:
        return len(OFFERS) if self.settings.offers else 1

    def _choose(self, row: Row, view: View) -> int:
        settings, count, known = self.settings, len(row.values), _known(row)
        if settings.learning:
            if len(known) < count:
                return row.updates.index(0)
            if view.random.random() < max(settings.curiosity * count / (row.visits + 1), settings.exploration):
                return int(view.random.integers(count))
        good = max(known.values(), default=0.0) - rounding(view)
        return next((k for k, value in known.items() if value >= good), 0)

    def _memory_fits(self) -> bool:
        count = len(self.settings.moves or ()) * self._offer_count
        return all(len(row.values) == len(row.updates) == count > 0 for row in self.memory.table.values())


def _known(row: Row | None) -> dict[int, float]:
    return {k: value for k, value in enumerate(row.values) if row.updates[k]} if row else {}


def _state(view: View, offer: int) -> str:
    given = view.schedule
    size = -(-len(given) // _PARTS_OF_DAY)
    parts = (given[t : t + size] for t in range(0, len(given), size))
    schedule = "".join("1" if all(part) else "~" if any(part) else "0" for part in parts)
    flags = ("paid",) * (view.compensation > 0) + ("tempted",) * (view.deviation_gain > 0)
    return " ".join(("on" if view.unit.state.on else "off", schedule, *flags, *(f"offer-{offer}",) * bool(offer)))
