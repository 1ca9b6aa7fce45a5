"""Many days with seated agents."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bineq_env.envs.parallel import MarketEnv
from bineq_env.envs.seating import Agent, Seating, needed_actions, play_day, seat
from bineq_env.errors import MarketWarning
from bineq_env.formats import load_scenario
from bineq_env.rules.outcome import plain
from bineq_env.rules.protocol import Rule, Source
from bineq_env.rules.tables import spell
from bineq_env.rules.topology import shape

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Simulation:
    """The record of an episode. `agents` holds the agents by generator, with all that they have learnt."""

    agents: dict[str, Agent]
    _document: dict[str, Any]

    def __repr__(self) -> str:
        document = self._document
        return f"<Simulation of {document['scenario']!r} under {document['rule']!r}: {len(document['days'])} days>"

    @property
    def days(self) -> "DataFrame":
        """A row for each day: realised totals, the parties' accounts, and the announcement's figures."""
        import pandas as pd

        rows = [
            {
                **{key: value for key, value in day.items() if isinstance(value, int | float)},
                "deviators": len(day["deviators"]),
                **day["accounts"],
                **{f"announced_{key}": v for key, v in day["announced"].items() if not isinstance(v, dict)},
            }
            for day in self._document["days"]
        ]
        return pd.DataFrame(rows).set_index("day")

    @property
    def generators(self) -> "DataFrame":
        """A row for each day and generator. `reward` is the unit's own, whatever firm it is in."""
        import pandas as pd

        return pd.DataFrame(
            {
                "day": day["day"],
                "generator": name,
                **row,
                "schedule": spell(row["schedule"]),
                "commitment": spell(row["commitment"]),
            }
            for day in self._document["days"]
            for name, row in day["generators"].items()
        )

    def to_dict(self) -> dict[str, Any]:
        """The record as plain data, which is what `bineq simulate --json` prints."""
        return self._document


def simulate(
    scenario: Source,
    rule: str | Rule = "binary-equilibrium",
    agents: Seating = "best-response",
    *,
    seed: int = 0,
    on_day: Callable[[int, int], Any] | None = None,
    **options: Any,
) -> Simulation:
    """Play one episode of `parallel_env(scenario, rule, **options)`, with an `effort` of 1 unless told.

    `agents` is a name for all, a text such as "follow,g9=q-learning", or a mapping from generators to names or agents.
    `on_day(done, days)` is called after each day, and ends the episode early by returning True.
    """
    scenario = load_scenario(scenario)
    seated = seat(agents, [generator.name for generator in scenario.generators])
    if "actions" not in options and (kind := needed_actions(seated)):
        options["actions"] = kind
    env = MarketEnv(scenario, rule, **{"effort": 1.0, **options})
    env.reset(seed)
    days: list[dict[str, Any]] = []
    while env.agents:
        rewards = play_day(env, seated)[1]
        assert env.settlement is not None
        days.append({"day": len(days) + 1, **env.settlement.to_dict()})
        days[-1]["rewards"] = dict(zip(rewards, plain(list(rewards.values()))))
        if on_day and on_day(len(days), env.days) is True:
            break

    notes = [
        f"{what} on {count} of {len(days)} days."
        for key, what in (
            ("dumped", "Power is dumped at the price floor"),
            ("emergency", "Emergency power is bought at the price cap"),
            ("unserved", "Firm demand is not served"),
            ("shortfall", "Reserves fall short of the requirement"),
        )
        if (count := sum(day[key] > 1e-5 for day in days))
    ]
    for note in notes:
        warnings.warn(f"{scenario.name}: {note}", MarketWarning, stacklevel=2)
    document = {
        **{"format": FORMAT, "kind": "simulation", "scenario": scenario.name, "rule": env.rule.name, "seed": int(seed)},
        "options": {**env.options.to_dict(), **env.outcome.options.to_dict(), "days": env.days},
        "agents": {name: getattr(agent, "name", type(agent).__name__) for name, agent in seated.items()},
        "days": days,
        "warnings": [*notes, *env.outcome.market.omitted],
        "network": shape(env.outcome.market),
    }
    return Simulation(seated, document)
