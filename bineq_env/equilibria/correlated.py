"""Coarse correlated equilibria: lotteries over profiles, against which no fixed strategy earns a player more."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy import sparse

from bineq_env.solver.highs.interface import Highs, Program

_NEGLIGIBLE = 1e-9
_EVENNESS = 1e-7  # weight of the largest chance, beside regrets scaled to 1


def least_regret(regrets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lottery with the least NashConv, from regrets by profile, player and strategy. Of several, the most even.

    Also returns the weight of each player's deviations in keeping NashConv from being lower.
    """
    profiles, players, choices = regrets.shape
    gains = regrets.reshape(profiles, -1).T / (np.abs(regrets).max() or 1.0)
    # The columns are the chances, each player's best gain, and the largest chance.
    matrix = np.block(
        [
            [gains, -np.repeat(np.eye(players), choices, axis=0), np.zeros((len(gains), 1))],
            [np.eye(profiles), np.zeros((profiles, players)), -np.ones((profiles, 1))],
            [np.ones((1, profiles)), np.zeros((1, players + 1))],
        ]
    )
    rows, columns = matrix.shape
    program = Program(
        cost=np.concatenate([np.zeros(profiles), np.full(players, 1 / _EVENNESS), [1.0]]),
        lower=np.zeros(columns),
        upper=np.full(columns, np.inf),
        matrix=sparse.csc_array(matrix),
        row_lower=np.append(np.full(rows - 1, -np.inf), 1.0),
        row_upper=np.append(np.zeros(rows - 1), 1.0),
    )
    solution = Highs(program, {"primal_feasibility_tolerance": 1e-10}).solve()
    chances = np.where(solution.values[:profiles] > _NEGLIGIBLE, solution.values[:profiles], 0.0)
    return chances / chances.sum(), _EVENNESS * np.abs(solution.duals[: len(gains)]).reshape(players, choices)


def candidates(threats: np.ndarray, usual: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Profiles made of the deviations that have weight, the heaviest first.

    If each player draws from its own weights, the weighted regret is 0 on average (Hart and Schmeidler, 1989). So one
    of these profiles has none, and is new to a lottery whose weighted regret is above 0.
    """
    ranked = ([int(choice) for choice in np.argsort(-row) if row[choice] > _NEGLIGIBLE] for row in threats)
    return product(*(choices or [fallback] for choices, fallback in zip(ranked, usual)))
