"""The toll on each year's spending that brings a fleet within its budgets, by Dantzig and Wolfe's decomposition.

Under tolls, each row's best rule is its own affair. An option of the programme is such a rule for every row of a block.
"""

import numpy as np
from scipy import sparse

from gridlife.core.arrays import Floats, Integers
from gridlife.plan.following import follow
from gridlife.plan.problem import Problem, Rules, only_forced
from gridlife.plan.programme import OVERSPENDING_COST, Programme

_BLOCKS, _MOST_ROUNDS, _SAMPLED_ROWS = 32, 300, 2000
_GOLDEN = 0.6180339887498949


class Tolls:
    """A large fleet is stood for by a sample. It keeps its options, so that a search for nearby budgets is short."""

    def __init__(self, problem: Problem, effort: float) -> None:
        self._problem, self._discounts = problem, problem.discounts[0, : len(problem.budgets)]
        worth = problem.units * problem.prices.max(axis=1)
        self._rows, weights = sample_of(worth, int(_SAMPLED_ROWS * max(effort, 0.5)))
        self.is_sampled, blocks = len(self._rows) < len(worth), min(_BLOCKS, len(self._rows))
        places = np.arange(len(self._rows))
        self._summed = sparse.csr_array((weights * problem.units[self._rows], (places % blocks, places)))
        self._programme = Programme(
            np.ones(blocks, np.int64), self._discounts, worth.sum() / blocks / len(self._discounts)
        )
        #: Each tolls that were tried, with the fleet's cost and spending under them.
        self._tried: list[tuple[Floats, float, Floats]] = []
        self._least_spending = self._offer(only_forced(problem, self._rows))[1]
        self._try(np.zeros(len(problem.budgets)))

    def _offer(self, rules: Rules) -> tuple[float, Floats]:
        followed = follow(self._problem, rules)
        costs, spending = self._summed @ followed.mean_costs, self._summed @ followed.spending(self._problem, rules)
        self._programme.add(np.arange(len(costs)), costs, spending)
        return float(costs.sum()), spending.sum(axis=0)

    def _try(self, tolls: Floats) -> None:
        self._tried.append((tolls, *self._offer(Rules.of(self._problem, self._rows, tolls))))

    def _bound(self, budgets: Floats, leeway: Floats) -> tuple[float, Floats]:
        """No rules within those budgets cost less, by Lagrange. With the tolls that show it."""
        tolls, costs, spending = (np.array(column) for column in zip(*self._tried, strict=True))
        charges = tolls * (spending - np.where(np.isfinite(budgets), budgets, 0))
        charges += np.minimum(OVERSPENDING_COST * self._discounts - tolls, 0) * leeway
        best = int(np.argmax(bounds := costs + charges.sum(axis=1)))
        return float(bounds[best]), tolls[best]

    def search(self, budgets: Floats, tolerance: float) -> tuple[Rules, Floats, Floats]:
        """Rules for all rows that come near to the budgets, their spending in the sample, and the best tolls."""
        leeway = np.maximum(self._least_spending - budgets, 0)
        self._programme.limit(budgets, leeway)
        for number in range(_MOST_ROUNDS + 1):
            shares, (bound, best) = self._programme.solve(), self._bound(budgets, leeway)
            if shares.cost - bound <= tolerance * abs(shares.cost) or number == _MOST_ROUNDS:
                break
            # The programme's tolls swing widely. Steps from the best so far settle sooner.
            self._try(shares.tolls if number % 4 == 3 else (shares.tolls + best) / 2)
        return self._shared_out(shares.amounts.reshape(len(self._tried) + 1, -1)), shares.spending, best

    def _shared_out(self, weights: Floats) -> Rules:
        """Each block's units take its options in their proportions. Rounding is spread evenly over the rows."""
        problem, used = self._problem, np.flatnonzero(weights.any(axis=1))
        summed = weights[used].cumsum(axis=0)
        rows = np.arange(len(problem.units))
        block_of, offsets = np.searchsorted(self._rows, rows) % weights.shape[1], rows * _GOLDEN % 1
        ends = np.floor((summed / summed[-1])[:, block_of] * problem.units + offsets).astype(np.int64)
        parts = []
        for option, units in zip(used.tolist(), np.diff(ends, axis=0, prepend=0), strict=True):
            own = np.flatnonzero(units)
            rules = Rules.of(problem, own, self._tried[option - 1][0]) if option else only_forced(problem, own)
            parts.append(rules.for_units(units[own]))
        return Rules.joined(parts)


def sample_of(worth: Floats, count: int) -> tuple[Integers, Floats]:
    """About so many rows, evenly spread and the dearer the likelier, with how many rows each stands for."""
    chances = np.ones(len(worth))
    if len(worth) > count:
        chances = np.minimum(count * (worth / (worth.sum() or 1) + 1 / len(worth)) / 2, 1)
    rows = np.flatnonzero(np.arange(len(worth)) * 2**0.5 % 1 < chances)
    return rows, 1 / chances[rows]
