"""Count the rainflow cycles of a series, whole or in chunks."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridlife.core.arrays import Floats, Integers, Records
from gridlife.core.compiled import allocating, as_int, exact, read_only
from gridlife.core.errors import InputError
from gridlife.fatigue import counting
from gridlife.fatigue.counting import COUNT, END, FROM, START, TO

_BLOCK = 4096


def rainflow(series: ArrayLike) -> pd.DataFrame:
    """Count the cycles of a series by ASTM E1049-85, section 5.4.4, without binning.

    Args:
        series: finite numbers in order of time, such as a junction's temperature. A list, an array or a Series.

    Returns:
        A row for each cycle, in the order in which they close: `range` and `mean` in the series' own unit, `count`
        (1, or 0.5 for the half cycles of the residue), and `start` and `end`, the positions of its two reversals,
        counted from 0 whatever the index of a Series. A reversal on a plateau lies at the plateau's last sample,
        except that the series always starts at 0. A constant series has no cycles.

    Example:
        >>> cycles = gridlife.rainflow([-2, 1, -3, 5, -1, 3, -4, 4, -2])
        >>> cycles.groupby("range")["count"].sum().to_dict()
        {3.0: 0.5, 4.0: 1.5, 6.0: 0.5, 8.0: 1.0, 9.0: 0.5}

    References:
        ASTM E1049-85, Standard practices for cycle counting in fatigue analysis, section 5.4.4.
    """
    return RainflowCounter()._count(series, final=True)


class RainflowCounter:
    """`rainflow` for a series that arrives in chunks.

    The frames from each `feed`, followed by the one from `finish`, are the whole series' count.
    """

    def __init__(self) -> None:
        self._counter = np.zeros(1, counting.COUNTER)
        self._stack = np.empty((2, 0))
        self._position = 0

    def feed(self, chunk: ArrayLike) -> pd.DataFrame:
        """Return the cycles that this chunk closes."""
        return self._count(chunk, final=False)

    def finish(self) -> pd.DataFrame:
        """Return the cycles that are still open. The counter is then ready for a new series."""
        return self._count([], final=True)

    def _count(self, chunk: ArrayLike, final: bool) -> pd.DataFrame:
        series = _finite_series(chunk, self._position)
        depth = int(self._counter["depth"][0])
        # Room for the worst case costs nothing: pages that are never touched are never mapped.
        room = depth + len(series) + 1
        stack = np.empty((2, room))
        stack[:, :depth] = self._stack
        sizes = np.empty((3, room))
        positions = np.empty((2, room), np.int64)
        cycle_count = _count(self._counter, stack, series, self._position, final, sizes, positions)
        self._stack = stack[:, : self._counter["depth"][0]].copy()
        self._position = 0 if final else self._position + len(series)
        columns = (*sizes[:, :cycle_count], *positions[:, :cycle_count])
        return pd.DataFrame(dict(zip(("range", "mean", "count", "start", "end"), columns, strict=True)), copy=False)


def _finite_series(values: ArrayLike, position: int) -> Floats:
    try:
        series = np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"rainflow needs a series of numbers: {error}.") from None
    if series.ndim != 1:
        raise InputError(f"rainflow needs a one-dimensional series, not one of shape {series.shape}.")
    finite = np.isfinite(series)
    if not finite.all():
        at = int(np.argmin(finite))
        raise InputError(
            f"rainflow: sample {position + at} is {series[at]}. Fill the gap, or count each side of it apart."
        )
    return read_only(series)


@allocating
def _count(
    counters: Records, stack: Floats, series: Floats, position: int, final: bool, sizes: Floats, positions: Integers
) -> int:
    counter = counters[0]
    if counter.depth == 0 and len(series):
        counting.begin(counter, stack, series[0], float(position))
    block = np.empty(_BLOCK + 1)
    points = np.empty((2, _BLOCK + 8))
    cycles = np.empty((5, stack.shape[1]))
    cycle_count = as_int(0)
    for first in range(0, len(series), _BLOCK):
        length = min(_BLOCK, len(series) - first)
        block[0] = counter.last
        for i in range(length):
            block[i + 1] = series[np.uint64(first + i)]
        reversals = counting.find_reversals(counter, block[: length + 1], position + first - 1.0, 1.0, points)
        closed = counting.push(counter, stack, points, reversals, cycles, as_int(0))
        cycle_count = _describe(cycles, closed, sizes, positions, cycle_count)
    if final:
        closed = counting.finish(counter, stack, points, cycles, as_int(0))
        cycle_count = _describe(cycles, closed, sizes, positions, cycle_count)
    return cycle_count


@exact
def _describe(cycles: Floats, closed: int, sizes: Floats, positions: Integers, cycle_count: int) -> int:
    for i in range(closed):
        row = np.uint64(cycle_count + i)
        sizes[0, row] = abs(cycles[FROM, i] - cycles[TO, i])
        sizes[1, row] = 0.5 * (cycles[FROM, i] + cycles[TO, i])
        sizes[2, row] = cycles[COUNT, i]
        positions[0, row], positions[1, row] = cycles[START, i], cycles[END, i]
    return cycle_count + closed
