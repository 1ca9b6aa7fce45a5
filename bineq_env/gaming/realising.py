"""What moves that were chosen on the forecast bring in real time."""

from collections.abc import Sequence
from dataclasses import replace

from bineq_env.errors import NoEquilibriumError
from bineq_env.gaming.result import Deviation, Move
from bineq_env.gaming.trial import Line, Trial, after, least_sure


def realised(trial: Trial, planned: Deviation) -> Deviation:
    real = following = _play(trial, planned.members, ())
    try:
        real = _play(trial, planned.members, planned.moves) if planned.moves else following
    except NoEquilibriumError:
        trial.without_outcome += 1
    found = real.over(following, planned.player, planned.members, least_sure(planned.method, "forecast"))
    return replace(found, separately=planned.separately, from_link=planned.from_link, forecast_gain=planned.gain)


def _play(trial: Trial, members: Sequence[str], moves: Sequence[Move]) -> Line:
    """A member that meant to follow does so, even where a surprise has changed its next schedule."""
    env, line = trial.real_morning.fork(), Line()
    while env.agents:
        today = [move for move in moves if move.day == env.day]
        env.announce({move.generator: move.markup for move in today})
        made = []
        for move in today:
            view = env.view(move.generator)
            given = tuple(view.schedule)
            plan = view.unit.repair(given if move.plan == move.schedule else move.plan)
            made.append(move._replace(schedule=given, plan=plan))
        env = after(env, {move.generator: move.plan for move in made})
        assert env.settlement is not None
        earned = [env.settlement.earnings[name] for name in members]
        reward, compensation = sum(e.reward for e in earned), sum(e.compensation for e in earned)
        line = line.then(Line(reward, compensation, env.settlement.welfare, moves=tuple(made)))
    return line
