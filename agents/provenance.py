"""What a policy was trained on, and whether it may play somewhere else."""

from collections.abc import Iterable, Iterator
from math import isclose
from typing import Any, Self

import numpy as np

from bineq_agents.saving import Fields
from bineq_env import EnvOptions, InputError, MarketEnv, Outlook, View

_TRANSFER = "or try it as it is: policy@FILE?transfer, or Policy.load(FILE, transfer=True)"


class TrainedOn(Fields):
    """`generators` has the MW of each plant that it decided for, and `options` are all those of the environment."""

    scenario: str
    rule: str
    generators: dict[str, float]
    periods: int
    fields: dict[str, int]
    options: dict[str, Any]
    steps: int
    settings: dict[str, Any]

    @classmethod
    def of(cls, env: MarketEnv, learners: Iterable[str], steps: int, settings: dict[str, Any]) -> Self:
        capacities = {unit.name: unit.capacity for unit in env.scenario.generators}
        capacities = {store.name: float(np.max(store.power)) for store in env.scenario.storage} | capacities
        options = env.options.model_dump(mode="json")
        # Spelt out, so that an action keeps its meaning whatever the menu is where the policy plays.
        options["strategies"] = {name: strategy.to_dict() for name, strategy in env.options.menu.items()}
        return cls(
            scenario=env.scenario.name,
            rule=env.rule.name,
            generators={plant: capacities[plant] for name in learners for plant in env.plants[name]},
            periods=env.scenario.periods,
            fields={name: place.stop - place.start for name, place in env.observation_fields.items()},
            options=options,
            steps=steps,
            settings=settings,
        )

    def check(self, day: Outlook | View, options: EnvOptions, transfer: bool) -> None:
        """Refuse a day that the policy would misread, and unless `transfer`, a seat that it was not trained for."""
        start = f"The policy of {day.name} was trained"
        if (periods := periods_of(day)) != self.periods:
            raise InputError(
                f"{start} on {self.scenario}, whose days have {self.periods} periods. "
                f"Train it on a scenario with {periods} periods a day."
            )
        # An owner's action is passed on as it is, and any other is translated where that is possible.
        needed = ["observe", "owners", *(("actions", "firms", "menu") if options.owners else ())]
        needed += ["shifts"] * bool(options.shifts)
        needed += ["max_markup", "max_markdown"] * (options.actions in ("bid", "offer"))
        for name in needed:
            if (then := getattr(options, name)) != (now := getattr(day.options, name)):
                setting = "other `strategies`" if name == "menu" else f"{name}={then}, and here it is {now}"
                raise InputError(f"{start} with {setting}. Set it as in training.")
        if not transfer and (difference := next(self._other_seat(day), None)):
            raise InputError(f"{start} {difference}. Seat it as in training, train another, {_TRANSFER}.")

    def _other_seat(self, day: Outlook | View) -> Iterator[str]:
        if day.name not in self.generators:
            yield f"for {', '.join(self.generators)} in {self.scenario}"
        elif not getattr(day, "store", None) and not isclose(then := self.generators[day.name], day.unit.capacity):
            yield f"on {self.scenario}, where it has {then:g} MW and not {day.unit.capacity:g}"
        if isinstance(day, Outlook) and day.rule != self.rule:
            yield f"under the rule {self.rule}, and this is {day.rule}"


def periods_of(day: Outlook | View) -> int:
    return len(day.demand if isinstance(day, Outlook) else day.schedule)
