"""Find the least load that one state must shed, and where.

Most states are settled by one proportional dispatch: if it fits the lines, nothing sheds less. The dual simplex takes
nearly all the rest, and HiGHS what that cannot prove.
"""

import ctypes
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import llvmlite.binding
import numpy as np
from numba import types

from gridlife.adequacy.dispatch import LOAD_COST, Items, inject, shed_mw, total_cost
from gridlife.adequacy.dual_simplex import PROOF_TOLERANCE_MW, Simplex, prove, relieve
from gridlife.adequacy.network import Network, factorise, worst_line
from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exact, exact_inline

#: Less than this is rounding, so that capacity equal to load is no loss.
LEAST_LOSS_MW = 1e-6
#: `islands` is 0 once a line has changed. The others count states by what settled them.
ISLANDS, HIGHS_KEY, BY_PROPORTION, BY_RELIEF, BY_HIGHS = range(5)
_SUPPLY, _DEMAND, _PRICE = range(3)
_MOST_ROUNDS = 3

#: Compiled code reaches Python through one C function, and says by a key which workspace's solver it wants.
_SOLVERS: dict[int, Callable[[], None]] = {}
_CALLBACK = ctypes.CFUNCTYPE(None, ctypes.c_int64)(lambda key: _SOLVERS[key]())
llvmlite.binding.add_symbol("gridlife_solve_by_highs", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_solve_by_highs = types.ExternalFunction("gridlife_solve_by_highs", types.void(types.int64))


class DispatchWorkspace(NamedTuple):
    """This holds a state, with all that solving it needs."""

    net: Network
    items: Items
    lp: Simplex
    status: Integers
    #: By node: the load shed for each MW more that is taken there.
    prices: Floats
    by_island: Floats
    injections_mw: Floats
    kept_mw: Floats


def workspace_of(net: Network, items: Items, lp: Simplex) -> DispatchWorkspace:
    nodes = len(net.island)
    return DispatchWorkspace(
        net,
        items,
        lp,
        status=np.zeros(5, np.int64),
        prices=np.zeros(nodes),
        by_island=np.zeros((3, nodes)),
        injections_mw=np.zeros(nodes),
        kept_mw=np.zeros(len(items.cost)),
    )


@contextmanager
def highs_at_hand(workspace: DispatchWorkspace) -> Iterator[None]:
    """Let compiled code hand a state to HiGHS, which is loaded only if it does."""
    programmes: list[Any] = []
    faults: list[BaseException] = []

    def solve() -> None:
        try:
            if not programmes:
                from gridlife.adequacy.highs import WarmProgramme

                programmes.append(WarmProgramme(workspace.net, workspace.items))
            programmes[0].solve(workspace.prices)
        except BaseException as fault:  # none can pass through compiled code
            faults.append(fault)

    key = id(solve)
    _SOLVERS[key] = solve
    workspace.status[HIGHS_KEY] = key
    try:
        yield
    finally:
        del _SOLVERS[key]
    if faults:
        raise faults[0]


@exact_inline
def set_line(workspace: DispatchWorkspace, line: int, is_up: bool) -> None:
    workspace.net.is_up[line] = is_up
    workspace.status[ISLANDS] = 0


@exact
def least_shed_mw(workspace: DispatchWorkspace) -> float:
    """Return the least load that the state must shed, and fill the items' values and the prices."""
    if workspace.status[ISLANDS] == 0:
        workspace.status[ISLANDS] = factorise(workspace.net)
    if _dispatch_in_proportion(workspace) and _fits(workspace):
        workspace.status[BY_PROPORTION] += 1
    else:
        rows = relieve(
            workspace.net, workspace.items, workspace.lp, workspace.status[ISLANDS], workspace.by_island[_PRICE]
        )
        if rows > 0 and prove(workspace.items, workspace.lp, rows, workspace.prices):
            workspace.status[BY_RELIEF] += 1
        else:
            _solve_by_highs(workspace.status[HIGHS_KEY])
            workspace.status[BY_HIGHS] += 1
    total_mw = shed_mw(workspace.items)
    return total_mw if total_mw > LEAST_LOSS_MW else 0.0


@exact_inline
def _fits(workspace: DispatchWorkspace) -> bool:
    inject(workspace.items, workspace.items.value_mw, workspace.injections_mw)
    return worst_line(workspace.net, workspace.injections_mw) == -1


@exact_inline
def _dispatch_in_proportion(workspace: DispatchWorkspace) -> bool:
    """Let each island serve itself, and return whether that is the best that could be done with no limits on lines."""
    items = workspace.items
    island = workspace.net.island
    islands = workspace.status[ISLANDS]
    supply = workspace.by_island[_SUPPLY]
    demand = workspace.by_island[_DEMAND]
    price = workspace.by_island[_PRICE]
    for this_island in range(islands):
        supply[this_island] = demand[this_island] = 0.0
    for item in range(items.first_load):
        supply[island[items.node[item]]] += items.upper_mw[item]
    for item in range(items.first_load, items.first_link):
        demand[island[items.node[item]]] -= items.lower_mw[item]
    any_short = False
    for this_island in range(islands):
        served_mw = min(supply[this_island], demand[this_island])
        price[this_island] = LOAD_COST if served_mw < demand[this_island] else 0.0
        any_short |= served_mw < demand[this_island]
        supply[this_island] = served_mw / max(supply[this_island], 1e-300)
        demand[this_island] = served_mw / max(demand[this_island], 1e-300)
    for item in range(items.first_load):
        items.value_mw[item] = items.upper_mw[item] * supply[island[items.node[item]]]
    for item in range(items.first_load, items.first_link):
        items.value_mw[item] = items.lower_mw[item] * demand[island[items.node[item]]]
    for node in range(len(island)):
        workspace.prices[node] = price[island[node]]
    is_best = True
    for item in range(items.first_link, len(items.cost)):
        items.value_mw[item] = 0.0
        if item < items.first_store:
            is_best &= islands == 1 or not any_short
        else:
            is_best &= items.lower_mw[item] == 0.0 and not (any_short and items.upper_mw[item] > 0.0)
    return is_best


@exact
def share_fairly(workspace: DispatchWorkspace) -> None:
    """Spread an optimum's shedding in proportion to load, over each island's buses where a MW shed is a MW saved.

    If the lines forbid that, it takes the nearest spread that they allow. Buses that they cannot tell apart share
    the difference in proportion to load.
    """
    items = workspace.items
    island = workspace.net.island
    islands = workspace.status[ISLANDS]
    served = workspace.by_island[_SUPPLY]
    demand = workspace.by_island[_DEMAND]
    for this_island in range(islands):
        served[this_island] = demand[this_island] = 0.0
    for item in range(len(items.cost)):
        workspace.kept_mw[item] = items.value_mw[item]
    least_cost = total_cost(items)
    moved_mw = 0.0
    for spreading in (False, True):
        for load in range(items.first_load, items.first_link):
            this_island = island[items.node[load]]
            if abs(workspace.prices[items.node[load]] - LOAD_COST) > 1e-7 or items.lower_mw[load] == 0.0:
                continue
            if spreading:
                items.value_mw[load] = items.lower_mw[load] * served[this_island] / demand[this_island]
                moved_mw += abs(items.value_mw[load] - workspace.kept_mw[load])
            else:
                served[this_island] += items.value_mw[load]
                demand[this_island] += items.lower_mw[load]
    if moved_mw < LEAST_LOSS_MW or _fits(workspace):
        return
    for _ in range(_MOST_ROUNDS):
        rows = relieve(workspace.net, items, workspace.lp, islands, workspace.by_island[_PRICE])
        if rows == 0 or total_cost(items) > least_cost + PROOF_TOLERANCE_MW:
            break
        for item in range(len(items.cost)):
            workspace.kept_mw[item] = items.value_mw[item]
        _even_out(workspace, rows)
        if _fits(workspace):
            return
    for item in range(len(items.cost)):
        items.value_mw[item] = workspace.kept_mw[item]


@exact
def _even_out(workspace: DispatchWorkspace, rows: int) -> None:
    """Share the shedding among loads that bear alike on every row of the simplex: the islands and the full lines."""
    items = workspace.items
    marks = workspace.lp.ratios
    is_done = workspace.lp.alphas
    for load in range(items.first_load, items.first_link):
        marks[load] = 0.0
        for row in range(rows):
            marks[load] += workspace.lp.sensitivities[row, items.node[load]] * (1 + row * 0.6180339887 % 1)
        is_done[load] = abs(workspace.prices[items.node[load]] - LOAD_COST) > 1e-7 or items.lower_mw[load] == 0.0
    for load in range(items.first_load, items.first_link):
        if is_done[load] or items.value_mw[load] - items.lower_mw[load] < LEAST_LOSS_MW:
            continue
        served_mw = demand_mw = 0.0
        for spreading in (False, True):
            for other in range(items.first_load, items.first_link):
                if abs(marks[other] - marks[load]) < 1e-10 and not is_done[other]:
                    if spreading:
                        items.value_mw[other] = items.lower_mw[other] * served_mw / demand_mw
                        is_done[other] = True
                    else:
                        served_mw = served_mw + items.value_mw[other]
                        demand_mw = demand_mw + items.lower_mw[other]
