"""The cheapest way through the table, one row in each period, when every cost is linear."""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.compiling import entry, inner

PAIRS_PER_CORNER = 0.25  # of rows, that take as long as one corner of the cube and one unit


class Rows(NamedTuple):
    """The table's rows, as `Listed` has them, but with bit g of a commitment saying that unit g is on."""

    commitment: np.ndarray
    cost: np.ndarray
    margins: np.ndarray
    loose: np.ndarray


class Tolls(NamedTuple):
    """By period and unit. A row pays its cost, (`favoured` - `own` if on) x each margin, and `running` if on."""

    favoured: np.ndarray
    own: np.ndarray  # by unit only
    running: np.ndarray
    start: np.ndarray
    stop: np.ndarray


class Walk(NamedTuple):
    """By row: what it pays, and the least that is paid before and after it. `path` is the cheapest row by period."""

    paid: np.ndarray
    before: np.ndarray
    after: np.ndarray
    path: np.ndarray


@entry
def cheapest_walk(
    rows: Rows, first: np.ndarray, dawn: int, tolls: Tolls, cube: np.ndarray, walk: Walk, with_before: bool
) -> float:
    """Period t has the rows from first[t] to first[t + 1]. `cube` is room for `_carry`."""
    periods = len(walk.path)
    for t in range(periods):
        for k in range(first[t], first[t + 1]):
            paid = rows.cost[k]
            for g in range(len(tolls.own)):
                on = rows.commitment[k] >> g & 1
                paid += (tolls.favoured[t, g] - on * tolls.own[g]) * rows.margins[k, g] + on * tolls.running[t, g]
            walk.paid[k], walk.after[k] = paid, 0.0
    for t in range(periods - 1, 0, -1):
        source, target = (first[t], first[t + 1]), (first[t - 1], first[t])
        _carry(rows.commitment, walk.paid, walk.after, source, target, tolls.stop[t], tolls.start[t], cube)
    total, previous = 0.0, dawn
    for t in range(periods):
        least = np.inf
        for k in range(first[t], first[t + 1]):
            if t == 0 or walk.paid[k] + walk.after[k] < least:
                switching = switching_toll(previous, rows.commitment[k], tolls.start[t], tolls.stop[t])
                if t == 0:
                    walk.before[k] = switching
                if switching + walk.paid[k] + walk.after[k] < least:
                    least, walk.path[t] = switching + walk.paid[k] + walk.after[k], k
        total, previous = least if t == 0 else total, rows.commitment[walk.path[t]]
    for t in range(1, periods if with_before else 0):
        source, target = (first[t - 1], first[t]), (first[t], first[t + 1])
        _carry(rows.commitment, walk.paid, walk.before, source, target, tolls.start[t], tolls.stop[t], cube)
    return total


@inner
def switching_toll(old: int, new: int, start: np.ndarray, stop: np.ndarray) -> float:
    toll = 0.0
    for g in range(len(start)):
        toll += ((new & ~old) >> g & 1) * start[g] + ((old & ~new) >> g & 1) * stop[g]
    return toll


@inner
def _carry(
    commitment: np.ndarray,
    paid: np.ndarray,
    least: np.ndarray,
    source: tuple[int, int],
    target: tuple[int, int],
    rise: np.ndarray,
    fall: np.ndarray,
    cube: np.ndarray,
) -> None:
    """The least way from a source row to each target row.

    Switching costs add up, so the undecided units can switch in turn on the cube of their states. Where that has far
    more corners than there are rows, all pairs of rows are tried.
    """
    varying, undecided = 0, 0
    for begin, end in (source, target):
        for k in range(begin, end):
            varying |= commitment[k] ^ commitment[begin]
    for g in range(len(rise)):
        undecided += varying >> g & 1
    pairs = (source[1] - source[0]) * (target[1] - target[0])
    if 2 << undecided > len(cube) or pairs + 2000 < PAIRS_PER_CORNER * (undecided << undecided):
        _carry_by_pairs(commitment, paid, least, source, target, rise, fall, cube)
        return
    settled = switching_toll(commitment[source[0]] & ~varying, commitment[target[0]] & ~varying, rise, fall)
    corners = _corner(varying, varying) + 1
    for corner in range(corners):
        cube[corner] = np.inf
    for k in range(source[0], source[1]):
        corner = _corner(commitment[k], varying)
        cube[corner] = min(cube[corner], least[k] + paid[k])
    # Each pass switches the lowest bit and moves it to the top, which keeps all reads and writes in sequence.
    half, now, then = corners // 2, 0, corners
    for g in range(len(rise)):
        if varying >> g & 1:
            _switch(cube[now:], cube[then : then + half], cube[then + half :], rise[g], fall[g])
            now, then = then, now
    for k in range(target[0], target[1]):
        least[k] = cube[now + _corner(commitment[k], varying)] + settled


@inner
def _carry_by_pairs(
    commitment: np.ndarray,
    paid: np.ndarray,
    least: np.ndarray,
    source: tuple[int, int],
    target: tuple[int, int],
    rise: np.ndarray,
    fall: np.ndarray,
    by_byte: np.ndarray,
) -> None:
    for g in range(len(rise)):
        base, bit = g // 8 * 512, 1 << g % 8
        by_byte[base] = by_byte[base + 256] = 0.0
        for lower in range(base, base + bit):
            by_byte[lower + bit], by_byte[lower + bit + 256] = by_byte[lower] + rise[g], by_byte[lower + 256] + fall[g]
    nearest = source[0]
    for k in range(target[0], target[1]):
        best = least[nearest] + paid[nearest] + switching_toll(commitment[nearest], commitment[k], rise, fall)
        for i in range(source[0], source[1]):
            way, switched, base = least[i] + paid[i], commitment[i] ^ commitment[k], 0
            rising = switched & commitment[k]
            while switched and way < best:
                way += by_byte[base + (rising & 255)] + by_byte[base + 256 + ((switched ^ rising) & 255)]
                switched, rising, base = switched >> 8, rising >> 8, base + 512
            if way < best:
                best, nearest = way, i
        least[k] = best


@inner
def _switch(pairs: np.ndarray, off: np.ndarray, on: np.ndarray, rise: float, fall: float) -> None:
    for k in range(len(off)):
        stay_off, stay_on = pairs[2 * k], pairs[2 * k + 1]
        off[k] = stay_off if stay_off < stay_on + fall else stay_on + fall
        on[k] = stay_on if stay_on < stay_off + rise else stay_off + rise


@inner
def _corner(commitment: int, varying: int) -> int:
    """The varying bits, moved together."""
    corner, place = 0, 0
    while varying:
        lowest = varying & -varying
        corner |= (commitment & lowest != 0) << place
        varying, place = varying ^ lowest, place + 1
    return corner
