"""Pairs overlap, so their gains cannot just be added up."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from bineq_env.gaming.result import Deviation
from bineq_env.solver.highs.interface import Highs, Program


def best_pairing(singles: Sequence[Deviation], pairs: Sequence[Deviation]) -> tuple[Deviation, ...]:
    """The split into pairs and single generators with the highest total gain: a maximum-weight matching."""
    position = {single.player: k for k, single in enumerate(singles)}
    ends = np.array([[position[name] for name in pair.members] for pair in pairs], dtype=int).reshape(-1, 2)
    alone = np.array([single.gain for single in singles])[ends].sum(axis=1)
    extra = np.array([pair.gain for pair in pairs]) - alone
    useful = np.flatnonzero(extra > 1e-5 + 1e-7 * alone)
    if not (count := len(useful)):
        return tuple(singles)
    places = ends[useful].ravel(), np.repeat(np.arange(count), 2)
    matrix = sparse.csc_array((np.ones(2 * count), places), shape=(len(singles), count))
    rows = np.zeros(len(singles)), np.ones(len(singles))
    program = Program(-extra[useful], np.zeros(count), np.ones(count), matrix, *rows, np.ones(count, dtype=bool))
    chosen = [pairs[k] for k in useful[Highs(program, {"mip_rel_gap": 0.0}).solve().values > 0.5]]
    paired = {name for pair in chosen for name in pair.members}
    players = [*chosen, *(single for single in singles if single.player not in paired)]
    return tuple(sorted(players, key=lambda deviation: position[deviation.members[0]]))
