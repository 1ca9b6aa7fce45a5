"""Solves every profile, and lists the best outcome of each with what is proven about it."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from bineq_env.games.accounts import Options, tabulate
from bineq_env.games.outcome import Deviations, Outcome
from bineq_env.games.polynomials import Point, rational
from bineq_env.games.profiles.continua import search
from bineq_env.games.profiles.judging import Judge, Verdict
from bineq_env.games.profiles.stages import Profile, Stages
from bineq_env.games.statement import Game

# An objective this near to its bound is proven even if it is 0.
_RESOLUTION = 1e-12
# A budget is met to this share of itself.
_BUDGET_ROUNDING = Fraction(1, 10**12)


@dataclass(frozen=True, eq=False)
class _Finding:
    """A profile's best outcome within the budget. None of its outcomes is below `floor`."""

    profile: Profile
    best: Verdict | None
    floor: Fraction | float
    several: bool


class ProfileListing:
    """`doubts` has a sentence for each reason why the list may not be complete, once `outcomes` has started."""

    def __init__(self, game: Game, budget: float | None, deviations: Deviations, gap: float, deadline: float) -> None:
        self._game, self._budget, self._deviations = game, budget, deviations
        self._gap, self._deadline = gap, deadline
        self._most: Fraction | float = math.inf if budget is None else rational(budget) * (1 + _BUDGET_ROUNDING)
        self._stages = Stages(game, two_stage=deviations == "two-stage")
        self._judge = Judge(self._stages, two_stage=deviations == "two-stage")
        self.doubts: tuple[str, ...] = ()

    def settings(self) -> dict[str, set[tuple[int, ...]]]:
        stages = self._stages
        return {name: {tuple(c.binaries.values()) for c in own} for name, own in zip(stages.names, stages.choices)}

    def outcomes(self) -> Iterator[tuple[Outcome | None, bool]]:
        """The best outcome of each profile in turn, and then None. The flag says whether that answer is proven."""
        findings, finished = self._findings()
        unsettled = [finding for finding in findings if finding.best is None and finding.floor < math.inf]
        if unsettled:
            self.doubts += (f"{self._continuum(unsettled)} None of those tried fits, and another may.",)
        if not finished:
            self.doubts += ("The time ran out before every profile was solved.",)
        listed = sorted(((f.best, f) for f in findings if f.best is not None), key=lambda pair: pair[0].objective)
        doubtful = unsettled + [finding for best, finding in listed if finding.floor < best.objective]
        for best, finding in listed:
            bound = min([best.objective, *(other.floor for other in doubtful)]) if finished else -math.inf
            proven = bool(best.objective - bound <= self._gap * abs(best.objective) + _RESOLUTION)
            warnings = []
            if finding.several:
                warnings.append("This profile has more than one equilibrium in its continuous decisions or prices.")
            if not proven and (better := [other for other in doubtful if other.floor < best.objective]):
                warnings.append(f"{self._continuum(better)} One that was not tried may be better.")
            yield replace(self._outcome(best, float(bound), proven), warnings=tuple(warnings)), proven
            doubtful = [other for other in doubtful if other is not finding]
        yield None, not self.doubts

    def tested(self, outcome: Outcome, objective: float) -> Outcome:
        """These bounds are exact, so no later outcome changes them."""
        return outcome

    def _findings(self) -> tuple[list[_Finding], bool]:
        stages, findings = self._stages, list[_Finding]()
        # The last profiles have the most decisions to take, so a game that is too large shows at once.
        for profile in reversed(list(stages.profiles())):
            if time.monotonic() >= self._deadline:
                return findings, False
            stages.prepare(profile)
        for profile in stages.profiles():
            if time.monotonic() >= self._deadline:
                return findings, False
            if not stages.is_ruled_out(profile):
                findings.append(self._examine(profile))
        return findings, True

    def _examine(self, profile: Profile) -> _Finding:
        judge, verdicts, floors = self._judge, list[Verdict](), list[Fraction | float]()
        for face in self._stages.faces(profile):
            if judge.is_uniform(profile, face):
                verdicts.append(judge.verdict(profile, face.points[0]))
            else:
                tried, floor = search(judge, profile, face, self._most, self._deadline)
                verdicts, floors = verdicts + tried, [*floors, floor]
        fitting = [v for v in verdicts if v.compensation <= self._most and judge.meets_conditions(profile, v.point)]
        best = min(fitting, key=lambda verdict: (verdict.objective, verdict.compensation), default=None)
        floor = min([math.inf if best is None else best.objective, *floors])
        return _Finding(profile, best, floor, several=bool(floors) or self._shows_several(profile))

    def _shows_several(self, profile: Profile) -> bool:
        """Whether two equilibria differ in a variable that is in a payoff."""
        points = [point for face in self._stages.faces(profile) for point in face.points]
        used = {j for payoff in self._stages.payoffs(profile) for key in payoff for j in key}
        return any(point[j] != points[0][j] for point in points[1:] for j in used)

    def _continuum(self, findings: list[_Finding]) -> str:
        more = f" and {len(findings) - 1} more" * (len(findings) > 1)
        return (
            f"Under {self._stages.describe(findings[0].profile)}{more}, the continuous decisions or prices have a "
            "continuum of equilibria, of which only some were tried."
        )

    def _outcome(self, verdict: Verdict, bound: float, proven: bool) -> Outcome:
        stages, judge, profile = self._stages, self._judge, verdict.profile
        options, second_stages = {}, {}
        for player, (name, own) in enumerate(zip(stages.names, stages.choices)):
            worth = np.array(judge.worth(verdict, player), dtype=object)
            options[name] = Options([stages.option(choice) for choice in own], worth, profile[player], tie=0.0)
            for option, other in judge.deviations(profile, player) if judge.two_stage else ():
                second_stages[name, stages.option(own[option])] = self._array(other, judge.second_stage(other))
        point = self._array(profile, verdict.point)
        outcome = tabulate(self._game, point, options, self._deviations, self._budget)
        return replace(
            outcome,
            status="optimal" if proven else "feasible",
            objective=self._game._sense * float(verdict.objective) + 0.0,
            bound=self._game._sense * bound + 0.0,
            _second_stages=second_stages,
        )

    def _array(self, profile: Profile, point: Point) -> np.ndarray:
        values = {**point, **self._stages.binaries(profile)}
        return np.array([float(values.get(j, 0)) for j in range(len(self._stages.symbols))])
