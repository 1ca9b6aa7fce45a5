"""One period of the dynamic program over the table. A label is a way to run the day so far."""

from typing import NamedTuple

import numpy as np

from bineq_env.solver.kernel.compiling import entry, index, inner

KIND_SHIFT = 16  # a state's rank is its kind above this many bits, and the periods that it still owes below


class Labels(NamedTuple):
    """`accounts` holds each unit's claim so far, for each state that its deviation may be in."""

    commitment: np.ndarray
    cost: np.ndarray
    value: np.ndarray  # the part of its bound that the past decides
    locked: np.ndarray  # the units that cannot switch next
    states: np.ndarray  # labels x units
    accounts: np.ndarray  # labels x accounts


class Step(NamedTuple):
    """The period's rows and transitions. Those of states and accounts have a column for off and one for on."""

    commitment: np.ndarray
    cost: np.ndarray
    margins: np.ndarray
    ahead: np.ndarray  # by row: a bound on what it and later rows pay
    after: np.ndarray  # and on what later rows pay
    tolls: np.ndarray  # 2 (start, stop) x bytes of a commitment x 256
    following: np.ndarray
    switching_cost: np.ndarray
    rank: np.ndarray
    locked: np.ndarray  # by state, in the next period
    potential: np.ndarray  # by state: what later switching costs beyond its tolls
    claimants: np.ndarray
    first_account: np.ndarray  # by claimant, with one entry more
    next_account: np.ndarray
    account_cost: np.ndarray  # infinite where the move is not allowed
    charged: np.ndarray  # 1 where the unit's real profit is set against the account
    shares: np.ndarray  # of the accounts in the bound, times the weight
    floors: np.ndarray  # pairs of accounts, of which the first is worth at least the second less its `lead`
    lead: np.ndarray
    weight: float


class Candidates(NamedTuple):
    """Labels extended by rows. Each becomes the label `heir`, or is worse than that by at least `slack`."""

    parent: np.ndarray
    row: np.ndarray
    bound: np.ndarray
    heir: np.ndarray
    slack: np.ndarray


@entry
def find_candidates(
    step: Step,
    old: Labels,
    groups: np.ndarray,
    order: np.ndarray,
    cutoff: float,
    scratch: Labels,
    found: Candidates,
    count: int,
) -> tuple[int, int, float]:
    """Add all extensions by the rows in `order` whose bound is below the cutoff, while there is room and time.

    `groups` holds the ranges of labels that share a commitment. Both they and their labels ascend in value.
    Returns the rows done, the new count, and the work in nominal nanoseconds.
    """
    work = 0.0
    for done in range(len(order)):
        if count + len(old.cost) > len(found.row) or work > 5e7:
            return done, count, work
        k = order[done]
        room = cutoff - step.ahead[k]
        for group in range(len(groups)):
            begin = groups[group, 0]
            if old.value[begin] >= room:
                break
            switched, left = old.commitment[begin] ^ step.commitment[k], room
            for byte in range(step.tolls.shape[1]):
                left -= step.tolls[0, byte, (switched & step.commitment[k]) >> 8 * byte & 255]
                left -= step.tolls[1, byte, (switched & ~step.commitment[k]) >> 8 * byte & 255]
            work += 5
            for i in range(begin, groups[group, 1]):
                if old.value[i] >= left:
                    break
                work += 2
                if not switched & old.locked[i]:
                    work += 50 + 4 * old.accounts.shape[1] + len(step.lead)
                    _extend(step, old, i, k, scratch, index(0))
                    if scratch.value[0] + step.after[k] < cutoff:
                        found.parent[count], found.row[count] = i, k
                        found.bound[count] = scratch.value[0] + step.after[k]
                        count += 1
    return len(order), count, work


@entry
def keep_undominated(
    step: Step, old: Labels, found: Candidates, done: int, new: Labels, count: int
) -> tuple[int, int, float]:
    """Make labels of the candidates from `done` on, which are sorted by commitment and then by bound.

    Stops early for want of room or time. Returns the candidates done, the new count of labels, and the work.
    """
    work, rivals = 0.0, count
    while done < len(found.row) and count < len(new.cost) and work < 5e7:
        _extend(step, old, index(found.parent[done]), index(found.row[done]), new, count)
        if rivals < count and new.commitment[rivals] != new.commitment[count]:
            rivals = count
        while rivals and new.commitment[rivals - 1] == new.commitment[count]:
            rivals -= 1
        heir, slack = rivals, -1.0
        while heir < count:
            slack = _advantage(step, new, heir, count)
            if slack >= 0:
                break
            heir += 1
        work += 50 + 4 * old.accounts.shape[1] + len(step.lead) + (heir - rivals) * (10 + old.accounts.shape[1] / 2)
        found.heir[done], found.slack[done] = heir, max(slack, 0.0)
        done, count = done + 1, count + (heir == count)
    return done, count, work


@inner
def _extend(step: Step, old: Labels, i: int, k: int, new: Labels, j: int) -> None:
    commitment, before, accounts = step.commitment[k], old.accounts[i], new.accounts[j]
    cost, potential, locked = old.cost[i] + step.cost[k], 0.0, 0
    for g in range(old.states.shape[1]):
        on = commitment >> g & 1
        cost += step.switching_cost[old.states[i, g], on]
        new.states[j, g] = state = step.following[old.states[i, g], on]
        potential += step.potential[state]
        locked |= step.locked[state] << g
    for a in range(len(accounts)):
        accounts[a] = -np.inf
    for c in range(len(step.claimants)):
        g = step.claimants[c]
        on, margin = commitment >> g & 1, step.margins[k, g]
        profit = on * margin - step.switching_cost[old.states[i, g], on]
        for a in range(step.first_account[c], step.first_account[c + 1]):
            claim = before[a] - step.charged[a] * profit
            idle, running = step.next_account[a, 0], step.next_account[a, 1]
            accounts[idle] = max(accounts[idle], claim - step.account_cost[a, 0])
            accounts[running] = max(accounts[running], claim + margin - step.account_cost[a, 1])
    for pair in range(len(step.lead)):
        a, other = step.floors[pair, 0], step.floors[pair, 1]
        accounts[a] = max(accounts[a], accounts[other] - step.lead[pair])
    expected = 0.0
    for a in range(len(accounts)):
        expected += step.shares[a] * accounts[a] if step.shares[a] else 0.0
    new.commitment[j], new.cost[j], new.locked[j], new.value[j] = commitment, cost, locked, cost + potential + expected


@inner
def _advantage(step: Step, labels: Labels, i: int, j: int) -> float:
    """At least how much better label i ends than label j, however the day goes on. Negative if that is unknown."""
    for g in range(labels.states.shape[1]):
        mine, theirs = step.rank[labels.states[i, g]], step.rank[labels.states[j, g]]
        if mine > theirs or mine >> KIND_SHIFT != theirs >> KIND_SHIFT:
            return -1.0
    advantage, first, second = labels.cost[j] - labels.cost[i], labels.accounts[i], labels.accounts[j]
    for c in range(len(step.claimants)):
        worst = -np.inf
        for a in range(step.first_account[c], step.first_account[c + 1]):
            difference = first[a] - second[a]
            worst = difference if difference > worst else worst  # skips states that neither can be in
        advantage -= step.weight * worst
    return advantage + 1e-12 * abs(labels.cost[j])
