"""What was assumed, whether the page is about a study, a simulation or a clearing."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bineq_env.settlement.terms import Terms
from bineq_env.studies.study import ShockEntry, Study


class Level(NamedTuple):
    """One rule, mix of agents or settlement: what the tables call it, what it is, and its own options."""

    title: str
    what: Any
    options: Mapping[str, Any]


@dataclass
class Setup:
    """`markets` has what is known of each scenario, with its `options`. A clearing has no players or settlements."""

    markets: Mapping[str, Mapping[str, Any]]
    rules: Sequence[Level]
    players: Sequence[Level] = ()  # `what` lists the kinds of agent
    settlements: Sequence[Level] = ()  # `what` is the terms
    shocks: Sequence[ShockEntry] = ()
    seeds: int = 1
    warm_up: int = 0

    @classmethod
    def of_study(cls, study: Study, markets: Mapping[str, Mapping[str, Any]]) -> "Setup":
        settlements = [Level(entry.title, Terms(**entry.options), {}) for entry in study.settlements]
        if "settlements" not in study.to_dict():  # the terms may then be among the options
            found = {name: _terms(market["options"]) for name, market in markets.items()}
            if all(terms == _terms(study.options) for terms in found.values()):
                settlements = [Level("", _terms(study.options), {})]
            else:
                settlements = [Level(f"in {name}", terms, {}) for name, terms in found.items()]
        return cls(
            markets,
            rules=[Level(title, entry.rule, options) for entry in study.rules for title, options in entry.variants()],
            players=[Level(mix.title, mix.kinds, mix.options) for mix in study.agents],
            settlements=settlements,
            shocks=study.shocks,
            seeds=len(study.seeds),
            warm_up=study.warm_up,
        )

    @classmethod
    def of_documents(cls, scenario: str, documents: Sequence[Mapping[str, Any]]) -> "Setup":
        """Of the outcomes of one day, or of one simulation."""
        first = documents[0]
        known = {key: first[key] for key in ("network", "price_cap", "price_floor", "demand_is_firm") if key in first}
        known["options"] = {
            key: value
            for key, value in first["options"].items()
            if all(part["options"].get(key) == value for part in documents)
        }
        rules = [
            Level(
                str(part["rule"]),
                str(part["rule"]),
                {k: v for k, v in part["options"].items() if k not in known["options"]},
            )
            for part in documents
        ]
        setup = cls({scenario: known}, rules)
        if first["kind"] == "simulation":
            seated = Counter(map(str, first["agents"].values()))
            setup.players = [Level(f"{number} \u00d7 {kind}", [kind], {}) for kind, number in seated.items()]
            setup.settlements = [Level("", _terms(first["options"]), {})]
        return setup

    @property
    def restarts(self) -> bool:
        """In some run, the operator may start a unit after the announcement."""
        return any(any(self.values(option)) for option in ("recommit", "forecast_error", "outage_rate"))

    def values(self, option: str) -> list[Any]:
        """All that an option is set to, anywhere."""
        places = [market["options"] for market in self.markets.values()]
        places += [level.options for level in (*self.rules, *self.players)]
        places += [dict(level.what) for level in self.settlements]
        return [options[option] for options in places if option in options]


def _terms(options: Mapping[str, Any]) -> Terms:
    return Terms(**{key: value for key, value in options.items() if key in Terms.model_fields})
