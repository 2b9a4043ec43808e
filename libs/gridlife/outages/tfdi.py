"""Each component's TFDI and period: process 2 of Dechgummarn et al. 2023.

The TFDI is the Weibull shape of a component's outage times, counted from the start of its window.
"""

from itertools import product

import numpy as np

from gridlife.core.arrays import Floats, Integers

PERIODS = ("infant", "useful", "wear_out")
INFANT, USEFUL, WEAR_OUT = range(len(PERIODS))
#: The paper's bounds of the useful period, which stand in where too few components have a TFDI.
PAPER_BOUNDS = (0.851, 2.508)
_LEAST_COMPONENTS = 20


def useful_bounds(tfdi: Floats) -> tuple[float, float]:
    """Return the ends of the flat middle of sorted ln TFDI, which are the bends of the best line of three segments."""
    logs = np.log(tfdi[np.isfinite(tfdi)])
    if len(logs) < _LEAST_COMPONENTS:
        return PAPER_BOUNDS
    rank = np.linspace(0, 1, min(len(logs), 400))
    curve = np.quantile(logs, np.linspace(0, 1, 2 * len(rank) + 1)[1::2])

    # Every pair of bends is tried at once, each by least squares on a line and two hinges.
    bends = np.array(list(product(np.arange(2, 41) / 100, np.arange(60, 99) / 100)))
    lower_hinge = np.maximum(bends[:, :1] - rank, 0)
    upper_hinge = np.maximum(rank - bends[:, 1:], 0)
    bases = np.stack(np.broadcast_arrays(1.0, rank, lower_hinge, upper_hinge), axis=1)
    moments = (bases @ curve)[..., None]
    explained = (moments * np.linalg.solve(bases @ bases.transpose(0, 2, 1), moments)).sum(axis=(1, 2))
    best = bends[explained.argmax()]
    low, high = np.exp(np.interp(best, rank, curve))
    return float(low), float(high)


def periods_of(tfdi: Floats, bounds: tuple[float, float]) -> Integers:
    """Return each component's position in PERIODS. A component with no TFDI counts as useful, as in the paper."""
    low, high = bounds
    return np.select([tfdi < low, tfdi > high], [INFANT, WEAR_OUT], USEFUL)
