"""The `info` of each agent. Vector environments and TorchRL need the same keys throughout, and only floats."""

from collections.abc import Sequence

from bineq_env.envs.operator import Announcement
from bineq_env.envs.roster import Roster
from bineq_env.settlement.choices import Course
from bineq_env.settlement.result import Settlement

INFO_KEYS = (
    *("deviation_gain", "offered_deviation_gain", "max_deviation_gain", "is_equilibrium", "audit_passed"),
    *("deviated", "repaired", "undelivered", "tripped", "profit", "compensation", "penalty"),
    *("welfare", "system_cost", "consumer_bill"),
)
_SUMMED = ("deviation_gain", "offered_deviation_gain", "profit", "compensation", "penalty")
_BLANK = dict.fromkeys(INFO_KEYS, 0.0)
Info = dict[str, float]


def first_infos(roster: Roster, today: Announcement | None) -> dict[str, Info]:
    if today is None:
        return {agent: _BLANK.copy() for agent in roster.acts_for}
    return _by_agent(roster, [_BLANK | audit for audit in today.audits])


def settled_infos(
    roster: Roster, today: Announcement, courses: Sequence[Course], settlement: Settlement
) -> dict[str, Info]:
    shared = {
        "welfare": settlement.welfare,
        "system_cost": settlement.system_cost,
        "consumer_bill": settlement.consumer_bill,
    }
    infos = [
        {
            **audit,
            "deviated": float(course.deviates),
            "repaired": float(course.repaired),
            "undelivered": float(name in settlement.undelivered),
            "tripped": float(name in settlement.tripped),
            "profit": earned.profit,
            "compensation": earned.compensation,
            "penalty": earned.penalty,
            **shared,
        }
        for audit, course, (name, earned) in zip(today.audits, courses, settlement.earnings.items())
    ]
    for name in roster.plants[len(infos) :]:
        market = {key: value for key, value in today.audits[0].items() if key not in _SUMMED}
        infos.append(_BLANK | market | shared | {"profit": settlement.storage_profits[name]})
    return _by_agent(roster, infos)


def _by_agent(roster: Roster, infos: list[Info]) -> dict[str, Info]:
    """An owner gets the sum of its plants' money, and a flag if any of them has it."""

    def joined(plants: tuple[int, ...]) -> Info:
        return {key: (sum if key in _SUMMED else max)([infos[g][key] for g in plants]) for key in INFO_KEYS}

    if roster.slots == 1:
        return dict(zip(roster.owner, infos))
    return {agent: infos[own[0]] if len(own) == 1 else joined(own) for agent, own in roster.acts_for.items()}
