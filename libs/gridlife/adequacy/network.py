"""Solve DC power flow with any lines out, by a sparse LDLᵀ whose pattern is found once.

Buses are renumbered as nodes, in the order of elimination. Each island is tied to earth at one node.
"""

import heapq
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from gridlife.adequacy.grid import Branch
from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import exact, exact_inline

#: A flow may pass its rating by this.
FLOW_TOLERANCE_MW = 1e-7


class Network(NamedTuple):
    """This holds the lines, the factor's pattern, and the factor for the lines that are up."""

    from_node: Integers
    to_node: Integers
    susceptance: Floats
    rating_mw: Floats
    #: Column j of L is `rows[starts[j]:starts[j + 1]]`.
    starts: Integers
    rows: Integers
    #: The entry of L that each line adds to, and that each pair of entries in a column updates.
    line_entry: Integers
    pair_entry: Integers
    is_up: Flags
    lower: Floats
    inverse_pivots: Floats
    island: Integers
    angles: Floats
    flows_mw: Floats


def network_of(buses: int, lines: Sequence[Branch]) -> tuple[Network, Integers]:
    """Return the network, and each bus's node. The bus with the fewest neighbours goes first, which keeps L sparse."""
    neighbours: list[set[int]] = [set() for _ in range(buses)]
    for line in lines:
        neighbours[line.from_bus].add(line.to_bus)
        neighbours[line.to_bus].add(line.from_bus)
    waiting = sorted((len(others), bus) for bus, others in enumerate(neighbours))
    node_of: dict[int, int] = {}
    while waiting:
        degree, bus = heapq.heappop(waiting)
        if bus not in node_of and degree == len(neighbours[bus]):
            node_of[bus] = len(node_of)
            for other in neighbours[bus]:
                neighbours[other] = (neighbours[other] | neighbours[bus]) - {bus, other}
                heapq.heappush(waiting, (len(neighbours[other]), other))
    columns = [sorted(node_of[other] for other in neighbours[bus]) for bus in node_of]
    entries: dict[tuple[int, int], int] = {}
    for column, rows in enumerate(columns):
        for row in rows:
            entries[column, row] = len(entries)
    ends = [(node_of[line.from_bus], node_of[line.to_bus]) for line in lines]
    susceptance = np.array([1 / (line.reactance_pu or np.nan) for line in lines])
    network = Network(
        from_node=np.array([first for first, _ in ends], np.int64),
        to_node=np.array([second for _, second in ends], np.int64),
        susceptance=susceptance / (np.median(np.abs(susceptance)) if lines else 1),
        rating_mw=np.array([line.rating_mw for line in lines], np.float64),
        starts=np.cumsum([0, *map(len, columns)]),
        rows=np.array([row for _, row in entries], np.int64),
        line_entry=np.array([entries[min(pair), max(pair)] for pair in ends], np.int64),
        pair_entry=np.array([entries[pair] for rows in columns for pair in combinations(rows, 2)], np.int64),
        is_up=np.ones(len(lines), np.bool_),
        lower=np.zeros(len(entries)),
        inverse_pivots=np.zeros(buses),
        island=np.zeros(buses, np.int64),
        angles=np.zeros(buses),
        flows_mw=np.zeros(len(lines)),
    )
    return network, np.array([node_of[bus] for bus in range(buses)])


@exact_inline
def _root(parent: Integers, node: int) -> int:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@exact
def factorise(net: Network) -> int:
    """Number the islands and factor the matrix, for the lines that are up. Return the number of islands."""
    lower = net.lower
    pivots = net.inverse_pivots
    island = net.island
    for node in range(len(island)):
        island[node] = node
        pivots[node] = 0.0
    for entry in range(len(lower)):
        lower[entry] = 0.0
    for line in range(len(net.is_up)):
        if net.is_up[line]:
            first = net.from_node[line]
            second = net.to_node[line]
            susceptance = net.susceptance[line]
            lower[net.line_entry[line]] -= susceptance
            pivots[first] += susceptance
            pivots[second] += susceptance
            first = _root(island, first)
            second = _root(island, second)
            island[min(first, second)] = max(first, second)
    # A parent comes after its child, so going backwards finds it numbered.
    islands = 0
    for node in range(len(island) - 1, -1, -1):
        if island[node] == node:
            island[node] = islands
            pivots[node] += 1.0
            islands += 1
        else:
            island[node] = island[island[node]]
    pair = 0
    for column in range(len(pivots)):
        pivots[column] = 1 / pivots[column]
        stop = net.starts[column + 1]
        for entry in range(net.starts[column], stop):
            factor = lower[entry] * pivots[column]
            pivots[net.rows[entry]] -= factor * lower[entry]
            for later in range(entry + 1, stop):
                lower[net.pair_entry[pair]] -= factor * lower[later]
                pair += 1
            lower[entry] = factor
    return islands


@exact_inline
def solve_in_place(net: Network, values: Floats) -> None:
    """Turn the nodes' injections into their angles."""
    starts = net.starts
    rows = net.rows
    lower = net.lower
    for column in range(len(values)):
        pivot = values[column]
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            values[np.uint64(rows[entry])] -= lower[entry] * pivot
    for column in range(len(values) - 1, -1, -1):
        pivot = values[column] * net.inverse_pivots[column]
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            pivot -= lower[entry] * values[np.uint64(rows[entry])]
        values[column] = pivot


@exact
def worst_line(net: Network, injections_mw: Floats) -> int:
    """Fill the flows, and return the line furthest over its rating: -1 if none is, and -2 if they do not balance.

    The injections are used up.
    """
    angles = net.angles
    for node in range(len(angles)):
        angles[node] = injections_mw[node]
    solve_in_place(net, angles)
    worst = -1
    most_mw = FLOW_TOLERANCE_MW
    for line in range(len(net.is_up)):
        first = np.uint64(net.from_node[line])
        second = np.uint64(net.to_node[line])
        flow_mw = net.susceptance[line] * (angles[first] - angles[second]) * net.is_up[line]
        net.flows_mw[line] = flow_mw
        injections_mw[first] -= flow_mw
        injections_mw[second] += flow_mw
        if abs(flow_mw) - net.rating_mw[line] > most_mw:
            worst = line
            most_mw = abs(flow_mw) - net.rating_mw[line]
    # Nothing is taken on trust: the factor has no pivoting, and a series capacitor could spoil it.
    unbalanced_mw = 0.0
    for node in range(len(angles)):
        unbalanced_mw += abs(injections_mw[node])
    return worst if unbalanced_mw < 1e-5 else -2
