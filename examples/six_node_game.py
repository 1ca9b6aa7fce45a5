"""The six-node power market of Huppmann and Siddiqui (2018), section 4, stated as a general binary game.

For power markets, `bineq_env.clear` is the faster way. This shows that the general method gives the same answer.
"""

import json
from importlib.resources import files

from bineq_env import games


def build():
    """The game, and its welfare as an expression."""
    case = json.loads((files("bineq_scenarios") / "six-node.json").read_text())
    nodes, hours = case["nodes"], range(case["periods"])
    places = [(node, t) for node in nodes for t in hours]
    game = games.Game("six-node")
    price = game.price("price", places, bounds=(case["price_floor"], case["price_cap"]))
    supply, withdrawal, total_cost, utility = dict.fromkeys(places, 0), dict.fromkeys(places, 0), 0, 0

    for unit in case["generators"]:
        (block,) = unit["blocks"]
        plant = game.player(unit["name"])
        on, output = plant.binary("on", hours), plant.continuous("output", hours)
        cost, before = 0, int(unit["initially_on"])
        for t in hours:
            plant.subject_to(output[t] >= unit["min_output"] * on[t], output[t] <= block["size"] * on[t])
            cost += block["cost"] * output[t]
            cost += unit["startup_cost"] * on[t] * (1 - before) + unit["shutdown_cost"] * before * (1 - on[t])
            supply[unit["node"], t] += output[t]
            before = on[t]
        plant.maximize(sum(price[unit["node"], t] * output[t] for t in hours) - cost)
        total_cost += cost

    # One player buys for the consumers and runs the network.
    grid = game.player("grid")
    angle = grid.continuous("angle", places, bounds=(-case["angle_limit"], case["angle_limit"]))
    grid.subject_to(angle[nodes[0], t] == 0 for t in hours)
    for t in hours:
        for load in case["loads"]:
            served = grid.continuous(f"{load['name']}[{t}]", bounds=(0, load["demand"][t]))
            withdrawal[load["node"], t] += served
            utility += load["value"][t] * served
        for line in case["lines"]:
            flow = line["susceptance"] * (angle[line["from"], t] - angle[line["to"], t])
            grid.subject_to(flow <= line["capacity"], flow >= -line["capacity"])
            withdrawal[line["from"], t] += flow
            withdrawal[line["to"], t] -= flow
    grid.maximize(utility - sum(price[place] * withdrawal[place] for place in places))

    game.require(supply[place] == withdrawal[place] for place in places)
    game.maximize(utility - total_cost - game.compensation)
    return game, utility - total_cost


if __name__ == "__main__":
    game, welfare = build()
    outcome = games.solve(game)
    print(f"{outcome.status}: welfare {outcome.value(welfare):g} - compensation {outcome.compensation:g}", end=" ")
    print(f"= {outcome.objective:g}")
    print(outcome.players.round(6).to_string())
