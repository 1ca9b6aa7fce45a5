"""Three firms decide whether to build a plant, and how much to sell. Each knows that its sales lower the price.

Who builds depends on what a firm expects of its rivals when it changes its mind: that they keep their sales, or
that they adjust them.
"""

from bineq_env import games

# The price in EUR/MWh is INTERCEPT - SLOPE * total sales in MW.
INTERCEPT, SLOPE = 120, 1

# Marginal cost in EUR/MWh, capacity in MW, and the plant's fixed cost in EUR/h.
FIRMS = {"hydro": (10, 25, 600), "coal": (20, 80, 500), "gas": (35, 80, 200)}


def build(firms=FIRMS, intercept=INTERCEPT, slope=SLOPE):
    """The game, and its price as an expression."""
    game = games.Game("Cournot with entry")
    sales = {name: game.player(name).continuous("sales", bounds=(0, None)) for name in firms}
    total = sum(sales.values())
    # An expression, and not game.price, which the firms would take as given.
    price = intercept - slope * total
    for name, (marginal_cost, capacity, fixed_cost) in firms.items():
        firm = game.players[name]
        built = firm.binary("build")
        firm.subject_to(sales[name] <= capacity * built)
        firm.maximize((price - marginal_cost) * sales[name] - fixed_cost * built)
    consumer_surplus = slope * total**2 / 2
    game.maximize(consumer_surplus + sum(firm.payoff for firm in game.players.values()) - game.compensation)
    return game, price


if __name__ == "__main__":
    game, price = build()
    for deviations, meaning in [("fixed-prices", "rivals keep their sales"), ("two-stage", "rivals adjust")]:
        equilibria = games.rank(game, budget=0, deviations=deviations)
        print(f"\nIf {meaning}: {equilibria}")
        for outcome in equilibria:
            print(f"\nprice {outcome.value(price):.2f} EUR/MWh, welfare {outcome.objective:.2f} EUR/h")
            table = outcome.players[["option", "payoff", "switch_value"]]
            print(table.assign(sales=outcome.decisions[:, "sales"]).round(2).to_string())
