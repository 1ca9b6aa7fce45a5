"""The audit of an outcome: every claim in its tables is worked out again from the game as the user stated it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bineq_env.errors import InputError
from bineq_env.games.algebra import Relation
from bineq_env.games.outcome import Outcome, option_name, point_of
from bineq_env.games.responses import Calculator, Reading, Responder
from bineq_env.games.statement import Game

TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Audit:
    """What the audit found. `problems` has one sentence for each claim that does not hold.

    `players` has each player's true `payoff`, its `best_payoff` over all its decisions, the `compensation` that the
    outcome pays it, and the `deviation_gain` that is left.
    """

    players: pd.DataFrame
    problems: tuple[str, ...]

    @property
    def is_equilibrium(self) -> bool:
        """Whether the outcome is a feasible quasi-equilibrium with minimal compensation, as its tables say."""
        return not self.problems

    @property
    def max_deviation_gain(self) -> float:
        return float(self.players["deviation_gain"].max())


def audit(game: Game, outcome: Outcome) -> Audit:
    """Check an outcome against each player's best responses. It does not check that the outcome is the best one."""
    if not isinstance(game, Game) or not isinstance(outcome, Outcome):
        raise InputError("audit takes a Game and one Outcome. Call audit(game, solve(game)).")
    point_of(game, outcome)
    return Auditor(game).check(outcome)


class Auditor:
    """Audits any number of outcomes of one game."""

    def __init__(self, game: Game) -> None:
        self._game, self._calculator = game, Calculator(game)
        with game._symbols.borrowed():
            self._responders = {name: Responder(game, p, self._calculator) for name, p in game.players.items()}
        self._stage_faults: dict[bytes, list[str]] = {}

    def settings(self, name: str) -> set[tuple[int, ...]]:
        """The settings of a player's binaries that its constraints allow."""
        return set(self._responders[name].settings)

    def check(self, outcome: Outcome) -> Audit:
        point = point_of(self._game, outcome)
        if not np.isfinite(point).all():
            symbol = self._game._symbols[int(np.isfinite(point).argmin())]
            raise InputError(f"The outcome's {symbol} is not a finite number. Give it a value.")
        rows: dict[str, list[float]] = {}
        with self._game._symbols.borrowed():
            reprice = self._calculator.repricing() if outcome.deviations == "moving-prices" else None
            problems = list(self._infeasibilities(point, self._game._conditions))
            for name in self._responders:
                rows[name], found = self._check_player(name, outcome, point, reprice)
                problems += found
            problems += self._totals(outcome, point)
        columns = ["payoff", "best_payoff", "compensation", "deviation_gain"]
        table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="player"), columns=columns)
        return Audit(table, tuple(problems))

    def _infeasibilities(self, point: np.ndarray, conditions: list[Relation]) -> Iterator[str]:
        for symbol, number in zip(self._game._symbols, point):
            low, high = symbol.variable.bounds
            slack = TOLERANCE * (1 + abs(number))
            if (low is not None and number < low - slack) or (high is not None and number > high + slack):
                yield f"The value {number:.10g} for {symbol} is outside its bounds."
            elif symbol.kind == "binary" and number not in (0, 1):
                yield f"The value {number:.10g} for {symbol} is neither 0 nor 1."
        groups: dict[str, list[Relation]] = {"A condition": conditions}
        groups |= {f"A constraint of {name!r}": player._constraints for name, player in self._game.players.items()}
        for place, relations in groups.items():
            for relation, found in zip(relations, self._calculator.read([r.body for r in relations], point)):
                excess = abs(found.value) if relation.equality else found.value
                if excess > TOLERANCE * found.size:
                    sign = "==" if relation.equality else "<="
                    yield f"{place} is broken by {excess:.6g}: {str(relation.body)[:120]} {sign} 0."

    def _check_player(
        self, name: str, outcome: Outcome, point: np.ndarray, reprice: Callable[[np.ndarray], np.ndarray] | None
    ) -> tuple[list[float], list[str]]:
        responder, claimed = self._responders[name], outcome.players.loc[name]
        binaries = [self._game._symbols[j] for j in responder.binaries]
        chosen = tuple(int(on) for on in np.round(point[responder.binaries]))
        actual, paid = responder.payoff(point), float(claimed["compensation"])
        names = {setting: option_name(binaries, setting) for setting in responder.settings}
        worth, problems = {}, []
        for setting in responder.settings:
            if setting != chosen and outcome.deviations == "two-stage":
                after = self._second_stage(outcome, name, names[setting])
                problems += [
                    f"After {name!r} changes to {names[setting]!r}: {fault}"
                    for fault in self._second_stage_faults(point, name, setting, after)
                ]
                worth[setting] = responder.payoff(after)
            else:
                # Staying with the option is always judged at the outcome's prices: the player takes them as given.
                worth[setting] = responder.respond(point, setting, None if setting == chosen else reprice)
        best = max(reading.value for reading in (actual, *worth.values()))
        others = [reading for setting, reading in worth.items() if setting != chosen]
        rival = max(others, key=lambda reading: reading.value, default=None)
        slack = _slack(actual, rival or actual, worth.get(chosen, actual))
        margin = np.nan if rival is None else actual.value - rival.value
        needed = 0.0 if rival is None else max(-margin, 0.0)

        if chosen in worth and (gain := worth[chosen].value - actual.value) > slack:
            problems.append(f"{name!r} gains {gain:.6g} by changing its continuous decisions.")
        if paid < needed - slack:
            problems.append(f"{name!r} gains {needed - paid:.6g} by another option, after its compensation.")
        if paid > needed + slack:
            problems.append(f"{name!r} is paid {paid:.10g}, and needs only {needed:.10g}.")

        cases = {""} if rival is None else _cases(margin, slack, any(chosen))
        alternatives = {names[s] for s in worth if rival and s != chosen and worth[s].value >= rival.value - slack}
        listed = {option: row for (owner, option), *row in outcome.options.itertuples() if owner == name}
        holds = {
            "option": claimed["option"] == option_name(binaries, chosen),
            "payoff": abs(claimed["payoff"] - actual.value) <= slack,
            "alternative": claimed["alternative"] in (alternatives or {""}),
            "switch value": np.isclose(claimed["switch_value"], margin + needed, 0, slack, equal_nan=True),
            "incentive case": claimed["case"] in cases,
            "table of options": set(listed) == set(names.values())
            and all(
                abs(listed[names[s]][0] - reading.value) <= _slack(reading, actual)
                and listed[names[s]][1] == (s == chosen)
                for s, reading in worth.items()
            ),
        }
        problems += [f"The {claim} of {name!r} is reported wrongly." for claim, true in holds.items() if not true]
        gain = best - actual.value - paid
        return [actual.value, best, paid, gain if gain > slack else 0.0], problems

    def _second_stage(self, outcome: Outcome, name: str, option: str) -> np.ndarray:
        if (after := outcome._second_stages.get((name, option))) is None:
            raise InputError(
                f"The outcome does not say what follows the option {option!r} of {name!r}. "
                "Solve the game again with deviations='two-stage'."
            )
        return after

    def _second_stage_faults(
        self, point: np.ndarray, name: str, setting: tuple[int, ...], after: np.ndarray
    ) -> list[str]:
        """Why `after` is not a continuous equilibrium of the profile that the player's deviation brings."""
        game, expected = self._game, point.copy()
        expected[self._responders[name].binaries] = setting
        if (after != expected)[game._symbols.where("binary")].any():
            return ["The binaries are those of another profile."]
        if (key := after.tobytes()) not in self._stage_faults:
            faults = list(self._infeasibilities(after, list(filter(game._clears_second_stage, game._conditions))))
            for other, responder in self._responders.items():
                own = tuple(int(on) for on in after[responder.binaries])
                if responder.continuous.size and own in responder.settings:
                    actual, best = responder.payoff(after), responder.respond(after, own)
                    if (gain := best.value - actual.value) > _slack(actual, best):
                        faults.append(f"{other!r} gains {gain:.6g} by changing its continuous decisions.")
            self._stage_faults[key] = faults
        return self._stage_faults[key]

    def _totals(self, outcome: Outcome, point: np.ndarray) -> Iterator[str]:
        game = self._game
        goal, paid = self._calculator.read([game._goal(), game.compensation], point)
        if not abs(outcome.objective - goal.value) <= _slack(goal):
            yield f"The objective is {goal.value:.10g}, and is reported as {outcome.objective:.10g}."
        if not game._sense * (outcome.bound - goal.value) <= _slack(goal):
            yield f"The bound {outcome.bound:.10g} is beaten by the outcome itself."
        if not abs(outcome.compensation - paid.value) <= 1e-12 * abs(paid.value):
            yield f"Compensation sums to {paid.value:.10g}, and is reported as {outcome.compensation:.10g}."
        if outcome.budget is not None and paid.value > outcome.budget * (1 + TOLERANCE):
            yield f"Compensation of {paid.value:.10g} is over the budget of {outcome.budget:.10g}."


def _slack(*readings: Reading) -> float:
    return TOLERANCE * sum(reading.size for reading in readings) + 1e-10


def _cases(margin: float, slack: float, on: bool) -> set[str]:
    """The incentive cases that fit a margin known to within `slack`."""
    fits = {"I" if on else "II": margin > -slack, "III" if on else "IV": margin < slack, "V": abs(margin) <= slack}
    return {case for case, true in fits.items() if true}
