"""A unit's on/off plans as paths through a graph whose size is linear in the periods.

A node is a kind and the number of periods that have passed. At `on` the unit is free to stop, at `cold` more time
off changes nothing, and at `start` it has paid to start. Every arc goes forward in the order listed.
"""

from functools import lru_cache
from typing import NamedTuple

from bineq_env.data.unit import Plan, Unit

Node = tuple[str, int]
SOURCE: Node = ("source", 0)
SINK: Node = ("sink", 0)


class Arc(NamedTuple):
    tail: Node
    head: Node
    running: range
    cost: float


@lru_cache(maxsize=2048)
def arcs(unit: Unit) -> tuple[Arc, ...]:
    """The arcs that lie on some feasible plan, in topological order."""
    periods = len(unit.available)
    found: list[Arc] = []
    reached = {SOURCE}

    def add(tail: Node, kind: str, begin: int, end: int, running: bool, cost: float) -> None:
        end = min(end, periods)
        if tail in reached and not any((unit.must_off if running else unit.must_on)[begin:end]):
            head = SINK if end == periods else (kind, end)
            reached.add(head)
            found.append(Arc(tail, head, range(begin, end if running else begin), cost))

    def rest(tail: Node, t: int, already: int, least: int, cost: float) -> None:
        """Go off at t: to each warm start directly, and to all later ones through `cold`."""
        for length in range(least, min(unit.cold_after - already, periods - t)):
            add(tail, "start", t, t + length, False, cost + unit.startup_cost(already + length))
        add(tail, "cold", t, t + unit.cold_after - already, False, cost)

    if unit.state.on:
        add(SOURCE, "on", 0, 0, True, 0.0)
    else:
        rest(SOURCE, 0, unit.state.periods, 0, 0.0)
    for t in range(periods):
        add(("cold", t), "start", t, t, False, unit.startup_costs[-1][1])
        add(("cold", t), "cold", t, t + 1, False, 0.0)
        add(("start", t), "on", t, t + unit.min_up, True, 0.0)
        add(("on", t), "on", t, t + 1, True, 0.0)
        rest(("on", t), t, 0, unit.min_down, unit.shutdown_cost)

    useful, kept = {SINK}, []
    for arc in reversed(found):
        if arc.head in useful:
            useful.add(arc.tail)
            kept.append(arc)
    return tuple(reversed(kept))


def longest_path(unit: Unit, margins: list[float]) -> tuple[float, Plan]:
    """The best profit and plan, when a period on earns its margin."""
    best: dict[Node, float] = {SOURCE: 0.0}
    via: dict[Node, Arc] = {}
    for arc in arcs(unit):
        tail, head, running, cost = arc
        value = best[tail] - cost + sum(margins[running.start : running.stop])
        if head not in best or value > best[head]:
            best[head], via[head] = value, arc
    plan, node = [0] * len(margins), SINK
    while node != SOURCE:
        node, _, running, _ = via[node]
        plan[running.start : running.stop] = [1] * len(running)
    return best[SINK], tuple(plan)


def count_plans(unit: Unit) -> int:
    ways = {SOURCE: 1}
    for arc in arcs(unit):
        ways[arc.head] = ways.get(arc.head, 0) + ways[arc.tail]
    return ways[SINK]


def all_plans(unit: Unit) -> list[Plan]:
    """Every feasible plan. Check `count_plans` first."""
    ways = {SOURCE: [0]}
    for arc in arcs(unit):
        bits = sum(1 << t for t in arc.running)
        ways.setdefault(arc.head, []).extend(way | bits for way in ways[arc.tail])
    return sorted(tuple(way >> t & 1 for t in range(len(unit.available))) for way in ways[SINK])
