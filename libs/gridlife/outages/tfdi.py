"""Each component's TFDI and period: process 2 of Dechgummarn et al. 2023.

The TFDI is the Weibull shape of a component's outage times, counted from the start of its window.
"""

from itertools import product

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.lifedata.fitting import plotting_positions

PERIODS = ("infant", "useful", "wear_out")
#: The paper's bounds of the useful period, which stand in where too few components have a TFDI.
PAPER_BOUNDS = (0.851, 2.508)
_LEAST_COMPONENTS = 20


def weibull_shapes(which: Integers, times: Floats, components: int) -> tuple[Floats, Floats]:
    """Every component's shape at once, by median rank regression and by maximum likelihood.

    Rows are in order of component and time. Times of zero are left out, and NaN stands where two different times lack.
    """
    which, logs = which[times > 0], np.log(times[times > 0])
    counts = np.bincount(which, minlength=components)
    ends = np.cumsum(counts)

    def mean(values: Floats) -> Floats:
        return np.bincount(which, values, components) / np.maximum(counts, 1)

    logs = logs - logs[ends[which] - 1]  # from each component's last outage, so that no power overflows
    centre = mean(logs)
    centred = logs - centre[which]
    variance = mean(centred**2)
    fits = variance > 0
    rank = np.arange(len(which)) - (ends - counts)[which] + 1
    plotted = plotting_positions(rank, counts[which])
    by_ranks = mean(centred * plotted) / np.where(fits, variance, np.nan)

    shape = np.where(fits, 1.28 / np.sqrt(np.where(fits, variance, 1)), 1)
    for _ in range(100):
        weights = np.exp(shape[which] * logs)
        total = np.where(fits, mean(weights), 1)
        first = mean(weights := weights * logs) / total
        change = (first - centre - 1 / shape) / (mean(weights * logs) / total - first**2 + 1 / shape**2) * fits
        shape = np.clip(shape - change, shape / 2, shape * 2)
        if np.abs(change / shape).max(initial=0) < 1e-5:  # the next step would be about its square
            break
    return by_ranks, np.where(fits, shape, np.nan)


def useful_bounds(tfdi: Floats) -> tuple[float, float]:
    """The ends of the flat middle of sorted ln TFDI: the two bends of the best line of three segments."""
    logs = np.log(tfdi[np.isfinite(tfdi)])
    if len(logs) < _LEAST_COMPONENTS:
        return PAPER_BOUNDS
    rank = np.linspace(0, 1, min(len(logs), 400))
    curve = np.quantile(logs, np.linspace(0, 1, 2 * len(rank) + 1)[1::2])

    bends = np.array(list(product(np.arange(2, 41) / 100, np.arange(60, 99) / 100)))
    hinges = np.maximum(bends[:, :1] - rank, 0), np.maximum(rank - bends[:, 1:], 0)
    bases = np.stack(np.broadcast_arrays(1.0, rank, *hinges), axis=1)
    moments = (bases @ curve)[..., None]
    explained = (moments * np.linalg.solve(bases @ bases.transpose(0, 2, 1), moments)).sum(axis=(1, 2))
    best = bends[explained.argmax()]
    low, high = np.exp(np.interp(best, rank, curve))
    return float(low), float(high)


def periods_of(tfdi: Floats, bounds: tuple[float, float]) -> Integers:
    """Positions in PERIODS. A component with no TFDI counts as useful, as in the paper."""
    return np.where(tfdi < bounds[0], 0, np.where(tfdi > bounds[1], 2, 1))
