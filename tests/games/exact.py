"""Badly scaled random games, and their solution in rational arithmetic: no tolerance and no solver is involved."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tests.games.enumeration import random_spec
from tests.games.rational import exactly, lowest


def wild_spec(seed, orders):
    """A random game whose coefficients are spread over `orders` orders of magnitude, each by a power of two."""
    spec, rng = random_spec(seed), np.random.default_rng([seed, orders])
    reach = round(orders * math.log2(10) / 2)

    def spread(array):
        return array * 2.0 ** rng.integers(-reach, reach + 1, np.shape(array))

    def spread_limits(rows, seat):
        rows = rows.copy()
        rows[:, [*seat.x, -1]] = spread(rows[:, [*seat.x, -1]])
        return rows

    seats = [replace(seat, payoff=spread(seat.payoff)) for seat in spec.seats]
    if rng.random() < 0.5:
        seats = [replace(seat, rows=spread_limits(seat.rows, seat)) for seat in seats]
    clearing = spread(spec.clearing) if rng.random() < 0.5 else spec.clearing
    bounds = spec.price_bounds and tuple(b * 2.0 ** int(rng.integers(reach + 1)) for b in spec.price_bounds)
    return replace(spec, seats=seats, clearing=clearing, price_bounds=bounds, goal=spread(spec.goal))


def exact_optima(spec, budget=None):
    """The least objective of each profile that has a quasi-equilibrium, or None if a player cannot play."""
    menus, found = [_menu(spec, seat) for seat in spec.seats], {}
    if not all(menus):
        return None
    for settings in itertools.product(*menus):
        for faces in itertools.product(*(menu[s][2] for menu, s in zip(menus, settings))):
            if (value := _best_on_faces(spec, menus, settings, faces, budget)) is not None:
                found[sum(settings, ())] = min(float(value), found.get(sum(settings, ()), math.inf))
    return found


def _menu(spec, seat):
    """For each feasible option: its vertices, the payoff of each as a form in the others' variables, and its faces."""
    rows, payoff, menu = exactly(np.vstack([seat.rows, seat.equalities, -seat.equalities])), exactly(seat.payoff), {}
    for setting in itertools.product((0, 1), repeat=len(seat.x)):
        base = np.array([0] * spec.size + [1], dtype=object)
        base[seat.x] = setting
        vertices = {}
        for active in itertools.combinations(rows, len(seat.y)):
            point = base.copy()
            if (y := _cramer([row[seat.y] for row in active], [-row @ base for row in active])) is not None:
                point[seat.y] = y
                if all(row @ point <= 0 for row in rows):
                    vertices[tuple(point)] = point
        if points := list(vertices.values()):
            worth = np.array([(payoff + payoff.T) @ point for point in points])
            worth[:, seat.x + seat.y] = 0
            worth[:, -1] = [point @ payoff @ point for point in points]
            tight = [tuple(k for k, point in enumerate(points) if row @ point == 0) for row in rows]
            faces = {tuple(range(len(points))), *((k,) for k in range(len(points))), *filter(None, tight)}
            menu[setting] = points, worth, sorted(faces)
    return menu


def _cramer(matrix, right):
    if len(right) < 2:
        return None if right and not matrix[0][0] else [r / matrix[0][0] for r in right]
    (a, b), (c, d), (e, f) = *matrix, right
    return [(e * d - b * f) / (a * d - b * c), (a * f - e * c) / (a * d - b * c)] if a * d != b * c else None


def _best_on_faces(spec, menus, settings, faces, budget):
    # Unknowns, all at least 0: the steps from each face's first vertex to its others, the price above its floor, and
    # the compensations. z = mix @ (unknowns, 1).
    chosen = [[menu[s][0][k] for k in face] for menu, s, face in zip(menus, settings, faces)]
    steps = [(k, point - points[0]) for k, points in enumerate(chosen) for point in points[1:]]
    unit = np.eye(len(steps) + len(faces) + 2, dtype=int).astype(object)
    price, paid, one = unit[len(steps)], unit[len(steps) + 1 : -1], unit[-1]
    mix = np.zeros((spec.size + 1, len(unit)), dtype=object)
    mix[:, -1], mix[-1, -1] = sum(points[0] for points in chosen), 1
    for column, (_, step) in enumerate(steps):
        mix[:, column] = step
    below = [] if budget is None else [paid.sum(axis=0) - Fraction(budget) * one]
    if spec.price_bounds:
        floor, cap = map(Fraction, spec.price_bounds)
        mix[spec.size - 1] = price + floor * one
        below.append(price - (cap - floor) * one)
    below += [sign * _times(exactly(row), mix) for row in spec.clearing for sign in (1, -1)]
    for k, (menu, setting, face) in enumerate(zip(menus, settings, faces)):
        below.append(sum(unit[column] for column, (owner, _) in enumerate(steps) if owner == k) - one)
        for other, (_, worth, _) in menu.items():
            for number, form in enumerate(worth):
                gain = _times(form - menu[setting][1][face[0]], mix) - paid[k] * (other != setting)
                below += [gain, -gain] if other == setting and number in face else [gain]
    # Each term of the goal has a factor that the profile fixes.
    return lowest(_times(_times(mix[:, -1], exactly(spec.goal)), mix) + Fraction(spec.weight) * paid.sum(axis=0), below)


def _times(vector, matrix):
    return np.array([sum(a * b for a, b in zip(vector, column) if a and b) for column in matrix.T], dtype=object)
