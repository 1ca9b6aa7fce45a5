"""Which lines hold a network together."""

from collections import defaultdict
from collections.abc import Sequence

from bineq_env.data.components import Line


def splitting_lines(lines: Sequence[Line]) -> set[str]:
    """The names of the lines that lie on no loop, by Tarjan's depth-first search for bridges."""
    neighbours = defaultdict(list)
    for line in lines:
        neighbours[line.from_node].append((line.to_node, line.name))
        neighbours[line.to_node].append((line.from_node, line.name))
    order: dict[str, int] = {}
    earliest: dict[str, int] = {}  # the first node in `order` that a node's subtree has a line to
    found = set()
    for root in (node for node in neighbours if node not in order):
        order[root] = earliest[root] = len(order)
        path = [(root, "", iter(neighbours[root]))]
        while path:
            node, arrival, onward = path[-1]
            for other, name in onward:
                if other not in order:
                    order[other] = earliest[other] = len(order)
                    path.append((other, name, iter(neighbours[other])))
                    break
                if name != arrival:
                    earliest[node] = min(earliest[node], order[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    earliest[parent] = min(earliest[parent], earliest[node])
                    if earliest[node] > order[parent]:
                        found.add(arrival)
    return found
