"""What each player could gain at one continuous equilibrium, and what that equilibrium is worth to the operator."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from bineq_env.errors import InputError
from bineq_env.games.polynomials import (
    ZERO,
    Exact,
    Point,
    constant,
    evaluate,
    substitute,
    term_values,
    variables,
)
from bineq_env.games.profiles.continuous import Face
from bineq_env.games.profiles.pivoting import both_ways, highest
from bineq_env.games.profiles.stages import Profile, Stages

# A gain below this share of the payoffs' terms comes from rounding in the game's numbers, and is a tie.
_TIE = Fraction(1, 10**12)
# The square of the parameter of a segment.
_SQUARE = (-1, -1)

_Hull = dict[int, Exact]
# A payoff, and the size of its terms.
_Valued = tuple[Fraction, Fraction]


@dataclass(frozen=True, eq=False)
class Verdict:
    """One continuous equilibrium, with its total compensation and what the operator minimises."""

    profile: Profile
    point: Point
    compensation: Fraction
    objective: Fraction


class Judge:
    def __init__(self, stages: Stages, two_stage: bool) -> None:
        self._stages, self.two_stage = stages, two_stage
        self._accounts = {kind: stages.symbols.where(kind).tolist() for kind in ("payoff", "compensation")}
        self._second_stages: dict[Profile, Point] = {}
        self._best_replies: dict[tuple[int, Profile], _Valued] = {}

    def verdict(self, profile: Profile, point: Point) -> Verdict:
        stages, accounts = self._stages, {}
        for player, payoff in enumerate(stages.payoffs(profile)):
            earned = _valued(payoff, point)
            accounts[self._accounts["payoff"][player]] = earned[0]
            accounts[self._accounts["compensation"][player]] = self._gain(profile, point, player, earned)
        paid = sum((accounts[j] for j in self._accounts["compensation"]), ZERO)
        return Verdict(profile, point, paid, evaluate(stages.goal(profile), point | accounts))

    def worth(self, verdict: Verdict, player: int) -> list[Fraction]:
        """What each option would pay the player. An option that ties pays as the chosen one does."""
        earned = _valued(self._stages.payoffs(verdict.profile)[player], verdict.point)
        worth = [earned[0]] * len(self._stages.choices[player])
        for option, other in self.deviations(verdict.profile, player):
            worth[option] += _margin(self._deviation(other, player, verdict.point), earned)
        return worth

    def _gain(self, profile: Profile, point: Point, player: int, earned: _Valued) -> Fraction:
        others = (self._deviation(other, player, point) for _, other in self.deviations(profile, player))
        if point:
            return max([ZERO, *(_margin(other, earned) for other in others)])
        # With binaries alone, all profiles in which the rivals do the same share one best reply.
        if (key := (player, profile[:player] + profile[player + 1 :])) not in self._best_replies:
            self._best_replies[key] = max([earned, *others])
        return _margin(self._best_replies[key], earned)

    def deviations(self, profile: Profile, player: int) -> Iterator[tuple[int, Profile]]:
        for option in range(len(self._stages.choices[player])):
            if option != profile[player]:
                yield option, (*profile[:player], option, *profile[player + 1 :])

    def meets_conditions(self, profile: Profile, point: Point) -> bool:
        rows, equalities = self._stages.conditions.at(self._stages.binaries(profile))
        return all(evaluate(form, point) <= 0 for form in rows + both_ways(equalities))

    def is_uniform(self, profile: Profile, face: Face) -> bool:
        """Whether all points of the face provably get the same compensation and objective."""
        if len(face.points) == 1:
            return True
        stages, hull = self._stages, face.hull()
        watched = [(terms, hull) for terms in (stages.goal(profile), *stages.payoffs(profile))]
        if self.two_stage:
            rows, equalities = stages.conditions.at(stages.binaries(profile))
            watched += [(form, hull) for form in equalities]
            if not stages.symbols.where("price").size:
                watched += [(form, hull) for form in rows]
        else:
            watched += [(payoff, held) for _, payoff, held in self._deviations_on(profile, hull)]
        return not any(_moves(substitute(terms, forms)) for terms, forms in watched)

    def is_convex_segment(self, profile: Profile, face: Face) -> bool:
        """Whether the face is a segment along which compensation and the objective are provably convex."""
        if len(face.points) != 2 or self.two_stage:
            return False
        hull, paid = face.hull(), set(self._accounts["compensation"])
        if any(len(key) > 1 and paid.issuperset(key) for key in self._stages.goal(profile)):
            return False
        unpaid = self._unpaid_goal(profile, hull)
        if any(len(key) > 2 for key in unpaid) or unpaid.get(_SQUARE, ZERO) < 0:
            return False
        # Compensation is the greatest gain from any plan, and a maximum of convex functions is convex.
        own = [substitute(payoff, hull).get(_SQUARE, ZERO) for payoff in self._stages.payoffs(profile)]
        return all(
            substitute(payoff, held).get(_SQUARE, ZERO) >= own[player]
            for player, payoff, held in self._deviations_on(profile, hull)
        )

    def floor(self, profile: Profile, face: Face) -> Fraction | float:
        """No point of the face has a lower objective: that without compensation, if it is the same at all."""
        unpaid = self._unpaid_goal(profile, face.hull())
        return -float("inf") if _moves(unpaid) else unpaid.get((), ZERO)

    def _unpaid_goal(self, profile: Profile, hull: _Hull) -> Exact:
        accounts = dict(zip(self._accounts["payoff"], self._stages.payoffs(profile)))
        accounts |= {j: {} for j in self._accounts["compensation"]}
        return substitute(substitute(self._stages.goal(profile), accounts), hull)

    def _deviations_on(self, profile: Profile, hull: _Hull) -> Iterator[tuple[int, Exact, _Hull]]:
        """Each deviation's player and payoff, and the variables of the face that it holds fixed."""
        for player in range(len(profile)):
            for option, other in self.deviations(profile, player):
                own = self._stages.choices[player][option].free
                yield player, self._stages.payoffs(other)[player], {j: f for j, f in hull.items() if j not in own}

    def second_stage(self, profile: Profile) -> Point:
        """The continuous equilibrium that follows a profile. Any other must pay each player the same."""
        if profile not in self._second_stages:
            stages = self._stages
            faces = stages.faces(profile)
            paid = [[substitute(payoff, face.hull()) for payoff in stages.payoffs(profile)] for face in faces]
            if not faces or any(other != paid[0] for other in paid) or any(map(_moves, paid[0])):
                found = "equilibria with different payoffs" if faces else "no equilibrium that meets the conditions"
                raise InputError(
                    f"deviations='two-stage' needs to know what follows each profile, and {stages.describe(profile)} "
                    f"has {found}. deviations='fixed-prices' does not, but it asks a different question: there, "
                    "rivals keep their continuous decisions when a player deviates."
                )
            self._second_stages[profile] = faces[0].points[0]
        return self._second_stages[profile]

    def _deviation(self, profile: Profile, player: int, point: Point) -> _Valued:
        payoff, choice = self._stages.payoffs(profile)[player], self._stages.choices[player][profile[player]]
        if self.two_stage:
            return _valued(payoff, self.second_stage(profile))
        if not choice.free:
            return _valued(payoff, point)
        held = {j: constant(point[j]) for j in variables(payoff) if j not in choice.free}
        best = highest(substitute(payoff, held), choice.limits, choice.free)
        assert best is not None, "A concave payoff has a maximum on a compact set."
        return _valued(payoff, point | best)


def _valued(payoff: Exact, point: Point) -> _Valued:
    values = term_values(payoff, point)
    return (values[0], abs(values[0])) if len(values) == 1 else (sum(values, ZERO), sum(map(abs, values), ZERO))


def _margin(other: _Valued, earned: _Valued) -> Fraction:
    margin = other[0] - earned[0]
    return margin if margin and abs(margin) > _TIE * (other[1] + earned[1]) else ZERO


def _moves(terms: Exact) -> bool:
    """Whether it depends on a parameter of a face."""
    return any(j < 0 for j in variables(terms))
