"""State one hour's choice of injections, as a linear programme.

An item injects between two bounds at a node, at a cost. Supply costs nothing. A load injects from minus its demand
up to zero at a cost of 1, so that cost is what is shed. A DC link takes at a second node what it gives at the first.
"""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exact_inline

#: Storage gives way to load, and never charges from other storage.
LOAD_COST = 1.0
DISCHARGE_COST = 1e-3
CHARGE_COST = 5e-4


class Items(NamedTuple):
    """These are the programme's variables, in order: supply, loads, links, discharging and charging."""

    node: Integers
    #: -1 for all but links.
    other_node: Integers
    cost: Floats
    lower_mw: Floats
    upper_mw: Floats
    value_mw: Floats
    first_load: int
    first_link: int
    first_store: int


def items_of(supply: Integers, loads: Integers, links: Integers, stores: Integers) -> Items:
    """Build the items from their nodes. `links` has a row for each link, with both its ends."""
    counts = [len(supply), len(loads), len(links), len(stores), len(stores)]
    node = np.concatenate([supply, loads, links[:, 1], stores, stores]).astype(np.int64)
    first_load, first_link, first_store = np.cumsum(counts[:3]).tolist()
    other_node = np.full(len(node), -1)
    other_node[first_link:first_store] = links[:, 0]
    cost = np.repeat([0, LOAD_COST, 0, DISCHARGE_COST, CHARGE_COST], counts)
    lower_mw, upper_mw, value_mw = np.zeros((3, len(node)))
    return Items(node, other_node, cost, lower_mw, upper_mw, value_mw, first_load, first_link, first_store)


@exact_inline
def inject(items: Items, values_mw: Floats, by_node_mw: Floats) -> None:
    """Fill each node's net injection, given the items' values."""
    for node in range(len(by_node_mw)):
        by_node_mw[node] = 0.0
    for item in range(len(values_mw)):
        by_node_mw[np.uint64(items.node[item])] += values_mw[item]
    for link in range(items.first_link, items.first_store):
        by_node_mw[items.other_node[link]] -= values_mw[link]


@exact_inline
def at_item(items: Items, by_node: Floats, item: int) -> float:
    """Return what a unit of the item's injection comes to, for a quantity that is linear in the nodes' injections."""
    other = items.other_node[item]
    return float(by_node[np.uint64(items.node[item])] - (by_node[other] if other >= 0 else 0.0))


@exact_inline
def shed_mw(items: Items) -> float:
    total = 0.0
    for load in range(items.first_load, items.first_link):
        total += items.value_mw[load] - items.lower_mw[load]
    return total


@exact_inline
def total_cost(items: Items) -> float:
    total = 0.0
    for item in range(items.first_load, len(items.cost)):
        total += items.cost[item] * items.value_mw[item]
    return total
