"""Count rainflow cycles by ASTM E1049, in compiled steps that work on one block of samples at a time.

Points (reversals, and the stack) are arrays with the rows VALUE and TIME. Cycles are an array with the
rows FROM, TO, START, END and COUNT. The caller owns every buffer, and sees that it is long enough.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gridlife.core.arrays import Floats, Record
from gridlife.core.compiled import as_int, exact, exact_inline

VALUE, TIME = range(2)
FROM, TO, START, END, COUNT = range(5)

#: What a counter remembers between blocks, beside its stack. `direction` is 1 rising, -1 falling, or 0.
COUNTER = np.dtype([("last", "f8"), ("last_time", "f8"), ("direction", "i8"), ("depth", "i8")])

_ZERO = np.uint64(0)
_ONE = np.uint64(1)
_TWO = np.uint64(2)
_TOP_BIT = np.uint64(63)


@exact
def begin(counter: Record, stack: Floats, value: float, time: float) -> None:
    """Start a new series at its first sample."""
    counter.last = value
    counter.last_time = time
    counter.direction = 0
    counter.depth = 1
    stack[VALUE, 0] = value
    stack[TIME, 0] = time


@exact_inline
def _slopes(series: Floats, first: int, width: int) -> tuple[np.uint64, np.uint64]:
    """Bit j says whether the step from sample first + j rises, and whether it is flat."""
    rises = flats = _ZERO
    for j in range(width):
        at = np.uint64(first + j)
        rises |= np.uint64(series[at + _ONE] > series[at]) << np.uint64(j)
        flats |= np.uint64(series[at + _ONE] == series[at]) << np.uint64(j)
    return rises, flats


@exact
def find_reversals(counter: Record, series: Floats, time_before: float, step: float, points: Floats) -> int:
    """Write the reversals of `series`, whose first sample is the last of the block before.

    Real weather turns at random, which defeats branch prediction, so 64 slopes are judged at once as bits.
    """
    steps = len(series) - 1
    first = 0
    if counter.direction == 0:
        while first < steps and series[first + 1] == series[first]:
            first += 1
        if first < steps:
            counter.direction = 1 if series[first + 1] > series[first] else -1
    reversal_count = _ZERO
    if first < steps:
        was_rising = np.uint64(counter.direction > 0)
        for word in range(first, steps, 64):
            width = min(64, steps - word)
            rises, flats = _slopes(series, word, 64) if width == 64 else _slopes(series, word, width)
            # A plateau keeps the direction that led into it: the carry of an addition runs along it.
            entered_rising = ((rises << _ONE) | was_rising) & flats
            rising = rises | (((flats + entered_rising) ^ flats) & flats)
            turns = (rising ^ ((rising << _ONE) | was_rising)) & (~_ZERO >> np.uint64(64 - width))
            was_rising = (rising >> np.uint64(width - 1)) & _ONE
            while turns:
                at = np.uint64(word) + trailing_zeros(turns)
                points[VALUE, reversal_count] = series[at]
                points[TIME, reversal_count] = time_before + np.int64(at) * step
                reversal_count += _ONE
                turns &= turns - _ONE
        counter.direction = 1 if was_rising else -1
    counter.last = series[steps]
    counter.last_time = time_before + steps * step
    return as_int(reversal_count)


@exact_inline
def _enclosed(values: Floats, first: int, width: int) -> np.uint64:
    """Bit j says whether the range from point first + j lies inside the ranges on both its sides."""
    bits = _ZERO
    for j in range(width):
        at = np.uint64(first + j)
        a = values[at - _ONE]
        b = values[at]
        c = values[at + _ONE]
        d = values[at + _TWO]
        reaches_b = (d == b) | ((d > b) == (b > c))
        bits |= np.uint64((abs(a - b) > abs(b - c)) & reaches_b) << np.uint64(j)
    return bits


@exact
def close_enclosed(points: Floats, length: int, spare: Floats, cycles: Floats, closed: int) -> tuple[int, int]:
    """Take out the full cycles that their two neighbours enclose, and copy the other points to `spare`.

    The stack would count the same cycles, but at a mispredicted branch each. Return the number of points
    left and of cycles written. Only the order of the cycles differs from the standard's.
    """
    values = points[VALUE]
    spare[VALUE, 0], spare[TIME, 0] = values[0], points[TIME, 0]
    kept = _ONE
    written = np.uint64(closed)
    carried = _ZERO
    for word in range(1, length, 64):
        width = min(64, length - 2 - word)
        starts = _enclosed(values, word, 64) if width == 64 else _enclosed(values, word, width)
        others = ~(starts | (starts << _ONE) | carried) & (~_ZERO >> np.uint64(64 - min(64, length - word)))
        carried = starts >> _TOP_BIT
        while starts:
            at = np.uint64(word) + trailing_zeros(starts)
            cycles[FROM, written], cycles[TO, written] = values[at], values[at + _ONE]
            cycles[START, written], cycles[END, written] = points[TIME, at], points[TIME, at + _ONE]
            cycles[COUNT, written] = 1.0
            written += _ONE
            starts &= starts - _ONE
        while others:
            at = np.uint64(word) + trailing_zeros(others)
            spare[VALUE, kept], spare[TIME, kept] = values[at], points[TIME, at]
            kept += _ONE
            others &= others - _ONE
    return as_int(kept), as_int(written)


@exact_inline
def _write_cycle(stack: Floats, at: int, count: float, cycles: Floats, closed: int) -> None:
    first = np.uint64(at)
    row = np.uint64(closed)
    cycles[FROM, row], cycles[TO, row] = stack[VALUE, first], stack[VALUE, first + _ONE]
    cycles[START, row], cycles[END, row] = stack[TIME, first], stack[TIME, first + _ONE]
    cycles[COUNT, row] = count


@exact
def push(counter: Record, stack: Floats, points: Floats, length: int, cycles: Floats, closed: int) -> int:
    """Push points on the stack by the standard's three-point rule.

    Return `closed` plus the number of cycles written.
    """
    depth = counter.depth
    for i in range(length):
        value = points[VALUE, i]
        while depth >= 2:
            top = stack[VALUE, np.uint64(depth - 1)]
            if abs(value - top) < abs(top - stack[VALUE, np.uint64(depth - 2)]):
                break
            holds_start = depth == 2
            _write_cycle(stack, depth - 2, 0.5 if holds_start else 1.0, cycles, closed)
            closed += 1
            if holds_start:
                stack[VALUE, 0], stack[TIME, 0] = top, stack[TIME, 1]
            depth -= 1 if holds_start else 2
        stack[VALUE, np.uint64(depth)], stack[TIME, np.uint64(depth)] = value, points[TIME, i]
        depth += 1
    counter.depth = depth
    return closed


@exact
def finish(counter: Record, stack: Floats, points: Floats, cycles: Floats, closed: int) -> int:
    """End the series: its last sample is a reversal, and the residue counts as half cycles."""
    points[VALUE, 0] = counter.last
    points[TIME, 0] = counter.last_time
    closed = push(counter, stack, points, abs(counter.direction), cycles, closed)
    for at in range(counter.depth - 1):
        _write_cycle(stack, at, 0.5, cycles, closed)
        closed += 1
    counter.depth = counter.direction = 0
    return closed
