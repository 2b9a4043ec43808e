"""Find branches whose loss together is worth a look: those that split a grid, and neighbours."""

from collections import defaultdict
from itertools import combinations, islice

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order

from gridlife.adequacy.elements import elements_of
from gridlife.adequacy.grid import Branch, Grid
from gridlife.core.arrays import Integers

_MOST_PAIRS = 4000


def cuts_of(grid: Grid) -> Integers:
    """Return the cuts of one or two branches, as rows of two elements.

    A single branch stands twice in its row, and counts only if it has load on both sides.
    Each branch outside a spanning tree gets a random mark, and each in it the XOR of the marks that cross below it.
    A branch whose mark is zero is then a cut, and so are any two with equal marks.
    """
    ends = {
        k: (element.from_bus, element.to_bus)
        for k, element in enumerate(elements_of(grid))
        if isinstance(element, Branch)
    }
    if not ends:
        return np.zeros((0, 2), np.int64)
    graph = coo_array((np.ones(len(ends)), np.transpose(list(ends.values()))), (len(grid.bus_ids),) * 2).tocsr()
    order, parents = breadth_first_order(graph, int(np.argmax(grid.load_shares)), directed=False)
    # By bus: the tree's branch to its parent, and the XOR of the marks that leave its subtree.
    above: dict[int, int] = {}
    below = np.zeros(len(grid.bus_ids), np.int64)
    by_mark = defaultdict(list)
    random = np.random.default_rng(0)
    for element, (first, second) in ends.items():
        if parents[first] == second:
            child = first
        elif parents[second] == first:
            child = second
        else:
            child = None
        if child is None or child in above:
            mark = random.integers(1, 2**62)
            below[[first, second]] ^= mark
            by_mark[mark].append(element)
        else:
            above[child] = element
    load = grid.load_shares.copy()
    for bus in order[:0:-1].tolist():
        if below[bus] or load[bus] > 0:
            by_mark[below[bus]].append(above[bus])
        below[parents[bus]] ^= below[bus]
        load[parents[bus]] += load[bus]
    singles = [(element, element) for element in by_mark.pop(np.int64(0), [])]
    pairs = (pair for alike in sorted(by_mark.values(), key=len) for pair in combinations(alike, 2))
    return np.array([*singles, *islice(pairs, _MOST_PAIRS)], np.int64).reshape(-1, 2)


def neighbours_of(grid: Grid) -> Integers:
    """Return pairs of branches that meet at a bus, the likeliest to be out first. They overload what is left there."""
    elements = elements_of(grid)
    at_bus = defaultdict(list)
    for k, element in enumerate(elements):
        if isinstance(element, Branch):
            at_bus[element.from_bus].append(k)
            at_bus[element.to_bus].append(k)
    pairs = sorted({pair for neighbours in at_bus.values() for pair in combinations(neighbours[:30], 2)})
    pairs.sort(key=lambda pair: -elements[pair[0]].outages.unavailability * elements[pair[1]].outages.unavailability)
    return np.array(pairs[:_MOST_PAIRS], np.int64).reshape(-1, 2)
