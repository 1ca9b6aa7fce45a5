"""Three firms invest in gas fields and pipelines, and sell at one market over two periods.

The game is from the supplement to Huppmann and Siddiqui (2018). At fixed prices it has no equilibrium without
compensation. It has one if each firm sees the price that its deviation would bring.
"""

from bineq_env import games

INTERCEPT = {1: 130, 2: 90}

# Each asset: cost per unit, minimum, capacity, and for its expansion: lump sum, cost per unit, least and greatest size.
FIRMS = {
    "firm 1": {"field": (20, 10, 30, 20, 20, 20, 30), "pipeline": (10, 0, 20, 15, 20, 15, 30)},
    "firm 2": {"field": (25, 10, 20, 10, 15, 10, 20), "pipeline": (10, 0, 20, 10, 10, 10, 20)},
    "firm 3": {"field": (40, 0, 0, 30, 20, 10, 20)},
}


def build(firms=FIRMS, intercept=INTERCEPT):
    """The game, and its welfare as an expression."""
    game = games.Game("gas market")
    price = game.price("price", intercept)
    sold, total_cost = dict.fromkeys(intercept, 0), 0

    for name, assets in firms.items():
        firm = game.player(name)
        sales, cost = firm.continuous("sales", intercept), 0
        for asset, (unit_cost, minimum, capacity, lump, size_cost, smallest, largest) in assets.items():
            expand, size = firm.binary(asset), firm.continuous(f"{asset} size")
            firm.subject_to(size >= smallest * expand, size <= largest * expand)
            firm.subject_to([sales[t] >= minimum, sales[t] <= capacity + size] for t in intercept)
            cost += lump * expand + size_cost * size + unit_cost * sum(sales.values())
        firm.maximize(sum(price[t] * sales[t] for t in intercept) - cost)
        sold = {t: sold[t] + sales[t] for t in intercept}
        total_cost += cost

    game.require(price[t] == intercept[t] - sold[t] for t in intercept)
    welfare = sum(intercept[t] * sold[t] - sold[t] ** 2 / 2 for t in intercept) - total_cost
    game.maximize(welfare - game.compensation)
    return game, welfare


if __name__ == "__main__":
    game, welfare = build()
    for deviations in ("fixed-prices", "moving-prices"):
        outcome = games.solve(game, deviations=deviations)
        equilibria = games.rank(game, budget=0, deviations=deviations)
        print(f"\n{deviations}: welfare {outcome.value(welfare):g}, compensation {outcome.compensation:g}")
        print(f"prices {outcome.prices.round(6).tolist()}, pure Nash equilibria: {len(equilibria)}")
        print(outcome.players.round(6).to_string())
