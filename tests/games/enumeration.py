"""Random small games, and their solution by brute force.

The oracle uses no duals, big-M values or code of the package. It lists the vertices of each player's polytope, and for
every profile and every choice of one face per player it finds the best point at which those faces are best responses.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linprog, minimize

from bineq_env import games

SHAPES = [
    [(1, 1), (1, 1), (1, 0)],
    [(2, 1), (1, 1)],
    [(1, 2), (1, 1)],
    [(2, 0), (1, 0), (1, 0)],
    [(2, 2), (1, 0)],
    [(1, 1), (1, 0), (0, 2)],
]


@dataclass
class Seat:
    """A player. With z all variables and then 1: rows @ z <= 0, equalities @ z == 0, and the payoff is z Q z."""

    x: list
    y: list
    rows: np.ndarray
    equalities: np.ndarray
    payoff: np.ndarray


@dataclass
class Spec:
    seats: list
    size: int
    price_bounds: tuple | None
    clearing: np.ndarray
    goal: np.ndarray
    square: np.ndarray | None
    weight: float

    @property
    def binaries(self):
        return [j for seat in self.seats for j in seat.x]


def random_spec(seed, market=None, quadratic=False):
    """Small whole numbers make ties, degenerate vertices and empty options common."""
    rng = np.random.default_rng(seed)
    shape = SHAPES[seed % len(SHAPES)]
    market = rng.choice(["none", "elastic", "balance"]) if market is None else market
    size = sum(map(sum, shape)) + (market != "none")
    unit, counter = np.eye(size + 1), itertools.count()
    places = [([next(counter) for _ in range(nx)], [next(counter) for _ in range(ny)]) for nx, ny in shape]
    binaries, continuous = ([j for place in places for j in place[k]] for k in (0, 1))

    def form(positions, spread):
        return rng.integers(-spread, spread + 1, len(positions)) @ unit[positions]

    seats = []
    for x, y in places:
        rows, equalities = [], []
        for j in y:
            rows += [form(x, 1) - unit[j] - rng.integers(0, 2) * unit[-1], form(x, 3) + unit[j] - 2 * unit[-1]]
        if len(y) == 2:
            (equalities if rng.random() < 0.3 else rows).append(form(x + y, 2) - rng.integers(0, 3) * unit[-1])
        if len(x) == 2 and rng.random() < 0.3:
            rows.append(unit[x].sum(axis=0) - unit[-1])
        payoff = np.zeros((size + 1, size + 1))
        for j in x + y:
            payoff[j] = form([k for k in range(size + 1) if k not in y], 4) * (rng.random(size + 1) < 0.7)
        payoff[-1] = form(list(range(size + 1)), 2)
        seats.append(Seat(x, y, np.reshape(rows, (-1, size + 1)), np.reshape(equalities, (-1, size + 1)), payoff))

    sold = unit[continuous].sum(axis=0) - rng.integers(0, 4) * unit[-1]
    clearing = {"none": [], "elastic": [sold + unit[size - 1]], "balance": [sold] if continuous else []}[market]
    goal = np.zeros((size + 1, size + 1))
    goal[-1], goal[binaries[0]] = form(list(range(size + 1)), 5), form(list(range(size)), 2)
    return Spec(
        seats,
        size,
        None if market == "none" else (-30, 30),
        np.reshape(clearing, (-1, size + 1)),
        goal,
        form(list(range(size + 1)), 2) if quadratic else None,
        float(rng.choice([0.5, 1, 3])),
    )


def state(spec, money=1.0, quantity=1.0):
    """The game through the public API, in other units if asked, and its variables in the order and units of z."""
    game, z = games.Game(), []
    for number, seat in enumerate(spec.seats):
        player = game.player(f"p{number}")
        z += [player.binary(f"x{j}") for j in seat.x] + [player.continuous(f"y{j}") / quantity for j in seat.y]
    if spec.price_bounds:
        z.append(game.price("price", bounds=tuple(b * money / quantity for b in spec.price_bounds)) * quantity / money)

    def linear(form):
        return sum(float(c) * v for c, v in zip(form, [*z, 1]) if c)

    def quadratic(matrix):
        return sum(v * linear(row) for v, row in zip([*z, 1], matrix))

    for seat, player in zip(spec.seats, game.players.values()):
        player.subject_to((linear(row) <= 0 for row in seat.rows), (linear(row) == 0 for row in seat.equalities))
        player.maximize(money * quadratic(seat.payoff))
    game.require(linear(row) == 0 for row in spec.clearing)
    curve = 0 if spec.square is None else linear(spec.square) ** 2
    game.minimize(money * (quadratic(spec.goal) + curve) + spec.weight * game.compensation)
    return game, z


def corners(spec, seat):
    """For each feasible option of a player: its vertices as full vectors z, and its faces as sets of them."""
    found = {}
    for setting in itertools.product((0, 1), repeat=len(seat.x)):
        base = np.append(np.zeros(spec.size), 1.0)
        base[seat.x] = setting
        rows, vertices = np.vstack([seat.rows, seat.equalities, -seat.equalities]), {}
        for active in itertools.combinations(rows, len(seat.y)):
            active, point = np.reshape(active, (len(seat.y), len(base))), base.copy()
            if abs(np.linalg.det(active[:, seat.y])) > 1e-9:
                point[seat.y] = np.linalg.solve(active[:, seat.y], -active @ base)
                if (rows @ point <= 1e-9).all():
                    vertices[tuple(point.round(9) + 0.0)] = point
        if vertices:
            points = np.array(list(vertices.values()))
            tight = [tuple(np.flatnonzero(abs(points @ row) < 1e-9)) for row in rows]
            faces = {tuple(range(len(points))), *((k,) for k in range(len(points))), *filter(None, tight)}
            found[setting] = points, sorted(faces)
    return found


def is_playable(spec):
    return all(corners(spec, seat) for seat in spec.seats)


def playable_specs(count, first=0, **kinds):
    specs = ((seed, random_spec(seed, **kinds)) for seed in itertools.count(first))
    return dict(itertools.islice(((seed, spec) for seed, spec in specs if is_playable(spec)), count))


def worth(seat, vertex):
    """The payoff of playing a vertex, as an affine form of everyone else's variables."""
    others = np.ones(len(vertex))
    others[[*seat.x, *seat.y, -1]] = 0
    form = others * ((seat.payoff + seat.payoff.T) @ vertex)
    form[-1] = vertex @ seat.payoff @ vertex
    return form


def incentives(spec, z):
    """For each player at the point z: its payoff, and the best payoff of each of its options."""
    z = np.append(z, 1.0)
    return [
        (
            z @ seat.payoff @ z,
            {s: max(worth(seat, v) @ z for v in points) for s, (points, _) in corners(spec, seat).items()},
        )
        for seat in spec.seats
    ]


def enumerate_game(spec, budget=None):
    """For each profile that has one: (objective, z) of the best quasi-equilibrium of each choice of faces."""
    menus, found = [corners(spec, seat) for seat in spec.seats], {}
    for settings in itertools.product(*menus):
        for faces in itertools.product(*(menu[s][1] for menu, s in zip(menus, settings))):
            if (best := _best_on_faces(spec, menus, settings, faces, budget)) is not None:
                found.setdefault(sum(settings, ()), []).append(best)
    return found


def optima(spec, budget=None):
    return {profile: min(value for value, _ in points) for profile, points in enumerate_game(spec, budget).items()}


def _best_on_faces(spec, menus, settings, faces, budget):
    # Unknowns: the weights of the faces' vertices, the price, and the compensations. z = mix @ (unknowns, 1).
    owners = [k for k, face in enumerate(faces) for _ in face]
    count = len(owners) + 1 + len(faces)
    unit, mix = np.eye(count + 1), np.zeros((spec.size + 1, count + 1))
    paid = unit[len(owners) + 1 : count]
    mix[-1, -1] = 1
    if spec.price_bounds:
        mix[spec.size - 1, len(owners)] = 1
    for k, (seat, setting, face) in enumerate(zip(spec.seats, settings, faces)):
        mix[seat.x, -1] = setting
        mix[np.ix_(seat.y, np.flatnonzero(np.equal(owners, k)))] = menus[k][setting][0][list(face)][:, seat.y].T

    equal, below = list(spec.clearing @ mix), [] if budget is None else [paid.sum(axis=0) - budget * unit[-1]]
    for k, (seat, setting, face) in enumerate(zip(spec.seats, settings, faces)):
        equal.append(unit[np.flatnonzero(np.equal(owners, k))].sum(axis=0) - unit[-1])
        earned = worth(seat, menus[k][setting][0][face[0]]) @ mix
        for other, (points, _) in menus[k].items():
            for number, vertex in enumerate(points):
                gain = worth(seat, vertex) @ mix - earned - paid[k] * (other != setting)
                (equal if other == setting and number in face else below).append(gain)
    equal, below = np.array(equal), np.reshape(below, (-1, count + 1))
    # Each term of the goal has a factor that the profile fixes.
    cost = mix[:, -1] @ spec.goal @ mix + spec.weight * paid.sum(axis=0)
    bounds = [(0, 1)] * len(owners) + [spec.price_bounds or (0, 0)] + [(0, None)] * len(faces)
    result = linprog(cost[:-1], below[:, :-1], -below[:, -1], equal[:, :-1], -equal[:, -1], bounds)
    if result.status != 0:
        return None
    point = np.append(result.x, 1.0)
    if spec.square is None:
        return cost @ point, (mix @ point)[:-1]

    # a^2 = max over t of 2 t a - t^2. Bisect on t, which is concave, with one LP at each step.
    axis, low, high = spec.square @ mix, -200.0, 200.0
    for _ in range(36):
        t = (low + high) / 2
        tilted = cost + 2 * t * axis
        result = linprog(tilted[:-1], below[:, :-1], -below[:, -1], equal[:, :-1], -equal[:, -1], bounds)
        point = np.append(result.x, 1.0)
        low, high = (t, high) if axis @ point > t else (low, t)
    return tilted @ point - t**2, None


def enumerate_gas(firms, intercept, moving):
    """By profile of a gas game: welfare, prices, profits and compensations, from one small QP for each question."""
    names, intercept = list(firms), np.array(list(intercept.values()), dtype=float)

    def supply(plans, residual, slope):
        """The competitive sales and costs of firms with given options, facing the price residual - slope x sales."""
        periods, bounds, costs, lumps, owners, limits = len(residual), [], [], [], [], []
        for k, (name, setting) in enumerate(plans):
            assets, first = list(firms[name].values()), len(bounds)
            bounds += [(max(asset[1] for asset in assets), None)] * periods
            costs += [sum(asset[0] for asset in assets)] * periods
            for (_, _, capacity, _, size_cost, smallest, largest), on in zip(assets, setting):
                limits += [(first + t, len(bounds), capacity) for t in range(periods)]
                bounds.append((smallest * on, largest * on))
                costs.append(size_cost)
            lumps.append(sum(asset[3] * on for asset, on in zip(assets, setting)))
            owners += [(k, t) for t in range(periods)] + [(k, None)] * len(assets)
        unit, costs = np.eye(len(costs)), np.array(costs, dtype=float)
        sold = np.array([[period == t for _, period in owners] for t in range(periods)], dtype=float)
        rows = np.array([unit[size] - unit[sale] for sale, size, _ in limits])
        capacities = np.array([capacity for *_, capacity in limits])
        v = minimize(
            lambda v: (costs @ v - residual @ sold @ v + slope * (sold @ v) @ (sold @ v) / 2) / 100,
            np.array([low for low, _ in bounds], dtype=float),
            jac=lambda v: (costs - (residual - slope * sold @ v) @ sold) / 100,
            bounds=bounds,
            constraints={"type": "ineq", "fun": lambda v: rows @ v + capacities, "jac": lambda v: rows},
            method="SLSQP",
            options={"ftol": 1e-14, "maxiter": 500},
        ).x
        mine = [v * [owner == k for owner, _ in owners] for k in range(len(plans))]
        return np.array([sold @ part for part in mine]), np.array([costs @ part for part in mine]) + lumps

    menus, found = [list(itertools.product((0, 1), repeat=len(firms[name]))) for name in names], {}
    for settings in itertools.product(*menus):
        sales, costs = supply(list(zip(names, settings)), intercept, 1)
        total = sales.sum(axis=0)
        prices, paid = intercept - total, []
        profits = sales @ prices - costs
        for k, name in enumerate(names):
            residual, best = prices + moving * sales[k], profits[k]
            for other in set(menus[k]) - {settings[k]}:
                (own,), (cost,) = supply([(name, other)], residual, moving)
                best = max(best, own @ (residual - moving * own) - cost)
            paid.append(best - profits[k])
        found[sum(settings, ())] = intercept @ total - total @ total / 2 - costs.sum(), prices, profits, np.array(paid)
    return found
