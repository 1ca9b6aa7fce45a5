"""Four firms decide whether to enter a market in which each entrant lowers the others' profit.

The game has several pure Nash equilibria. The operator ranks them by the firms' total profit.
"""

from bineq_env import games

ENTRY_COST = {"north": 20, "south": 35, "east": 45, "west": 65}
MONOPOLY_PROFIT, LOSS_PER_RIVAL = 100, 40


def build():
    game = games.Game("market entry")
    enters = {name: game.player(name).binary("enter") for name in ENTRY_COST}
    for name, firm in game.players.items():
        rivals = sum(enters[other] for other in enters if other != name)
        firm.maximize(enters[name] * (MONOPOLY_PROFIT - LOSS_PER_RIVAL * rivals - ENTRY_COST[name]))
    game.maximize(sum(firm.payoff for firm in game.players.values()) - game.compensation)
    return game


if __name__ == "__main__":
    game = build()
    equilibria = games.rank(game, budget=0)
    print(f"Pure Nash equilibria (the list is {'complete' if equilibria.complete else 'not complete'}):")
    print(equilibria.table.to_string())
    print("\nThe best three outcomes when firms can be paid to comply:")
    print(games.rank(game, 3).table.to_string())
