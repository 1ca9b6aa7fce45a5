"""An agent that makes the offers of an equilibrium."""

import json
import zlib
from collections import deque
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

import bineq_env as be

FORMAT = 1
# Other days than those of any run with an ordinary seed, and one search, since a study does this for every rule.
_OWN_SEARCH: dict[str, Any] = {"seed": 10**9, "starts": 1, "workers": 1, "tolerance": 1e-4}
# The last questions with their answers, which serve all seats and seeds.
_FOUND: deque[tuple[Any, dict[str, Any]]] = deque(maxlen=32)


class EquilibriumPlay:
    """Plays its generator's part in a `result` of `be.equilibrium`. Without one, it finds that of its market first.

    From a lottery over profiles, all such agents draw the same one, because the draw depends on the day's forecast.
    """

    name = "equilibrium"

    def __init__(self, result: be.Equilibrium | Mapping[str, Any] | None = None) -> None:
        self._given = result is not None
        self._chances: list[float] = []
        self._profiles: list[dict[str, be.Strategy]] = []
        if result is not None:
            self._take(result if isinstance(result, Mapping) else result.to_dict(), "equilibrium")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """From the file that `bineq equilibrium --out FILE.json` wrote."""
        try:
            document = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise be.InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
        except (ValueError, RecursionError):
            document = None
        agent = cls()
        agent._take(document, str(path))
        agent._given = True
        return agent

    def prepare(self, env: be.MarketEnv) -> None:
        if not self._given:
            question = env.rule, env.options, env.clearing_options, env.scenario
            if (found := next((answer for asked, answer in _FOUND if asked == question), None)) is None:
                _FOUND.append((question, found := be.equilibrium(env, **_OWN_SEARCH).to_dict()))
            self._take(found, "equilibrium")
        if strangers := self._profiles[0].keys() - {generator.name for generator in env.scenario.generators}:
            raise be.InputError(
                f"The equilibrium is of a market with the generator {min(strangers)!r}, which {env.scenario.name} "
                "lacks. Give one of this market, or seat `equilibrium` without a file."
            )

    def offer(self, outlook: be.Outlook) -> be.Strategy:
        if not self._profiles:
            raise be.InputError("The agent 'equilibrium' has no result yet. Give it one, or call `prepare(env)`.")
        signal = np.random.default_rng([outlook.day, zlib.crc32(np.array(outlook.demand).tobytes())])
        return self._profiles[signal.choice(len(self._chances), p=self._chances)].get(outlook.name, be.Strategy())

    def _take(self, document: Any, source: str) -> None:
        remedy = "Give the JSON that `bineq equilibrium` wrote."
        if not isinstance(document, Mapping) or document.get("kind") != "equilibrium":
            raise be.InputError(f"{source}: is not the result of an equilibrium. {remedy}")
        if document.get("format") != FORMAT:
            raise be.InputError(f"{source}: format is {document.get('format')!r:.40}, and this bineq reads {FORMAT}.")
        try:
            menu = {name: be.Strategy.from_dict(fields, source) for name, fields in document["menu"].items()}
            chances = [float(entry["chance"]) for entry in document["mix"]]
            self._profiles = [
                {
                    unit: menu[name]
                    for player, name in entry["strategies"].items()
                    for unit in document["players"][player]
                }
                for entry in document["mix"]
            ]
        except be.InputError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError):
            raise be.InputError(f"{source}: `menu`, `mix` or `players` is damaged. {remedy}") from None
        if not abs(sum(chances) - 1) < 1e-6 or min(chances) < 0:
            raise be.InputError(f"{source}: the chances in `mix` do not add up to 1. {remedy}")
        self._chances = [chance / sum(chances) for chance in chances]
