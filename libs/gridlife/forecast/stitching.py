"""Work out the damage of a year of stitched days, without their samples.

A day is its own damage plus an outline: its first, lowest, highest and last temperature. Rainflow over the outlines
then adds the cycles that span days and seasons. That is 4 points a day in place of 1,440.
"""

from typing import NamedTuple

import numpy as np

from gridlife.converters.kernel import wear
from gridlife.converters.kernel.circuit import SWITCH
from gridlife.core.arrays import Floats, Integers, Record
from gridlife.core.compiled import as_int, ordered
from gridlife.core.quantities import SECONDS_PER_DAY
from gridlife.fatigue import counting
from gridlife.fatigue.counting import TIME, VALUE
from gridlife.fatigue.models import PowerLaw

OUTLINE_POINTS = 4
#: The fields of a switch that weigh a cycle. Models store them in this order, and older models lack the last three.
LAW_FIELDS = (*PowerLaw._fields[:5], "heating_cap_s", "swing_below_mean", *PowerLaw._fields[5:], "heating_floor_s")


class DayWear(NamedTuple):
    """This is one part's wear on each of some days."""

    #: Of the day alone.
    damage: Floats
    #: By day, value or time, and point.
    outlines: Floats
    #: LAW_FIELDS, or nothing for a part that cycles do not wear.
    law: Floats


def outlines_of(temperature_c: Floats) -> Floats:
    """Return each day's outline, given a row of samples for each day."""
    samples = temperature_c.shape[1]
    points = np.zeros((len(temperature_c), OUTLINE_POINTS), np.int64)
    points[:, 1] = temperature_c.argmin(axis=1)
    points[:, 2] = temperature_c.argmax(axis=1)
    points[:, 3] = samples - 1
    points.sort(axis=1)
    return np.stack([np.take_along_axis(temperature_c, points, axis=1), points * (SECONDS_PER_DAY / samples)], axis=1)


def stitched_damage(wear_of: DayWear, days: Integers) -> Floats:
    """Return the damage of each row of `days`, which are places in `wear_of`. A row ends at its first -1."""
    damage = np.asarray(wear_of.damage, np.float64)
    rows = days.reshape(-1, days.shape[-1])
    if len(wear_of.law) == 0:
        return np.asarray(np.append(damage, 0)[days].sum(axis=-1))
    switch = np.zeros(1, SWITCH)
    for name, value in zip(LAW_FIELDS, wear_of.law, strict=False):
        switch[name] = value
    outlines = np.array(wear_of.outlines, np.float64)
    counter = np.zeros(1, counting.COUNTER)
    tally = np.zeros(1, wear.TALLY)
    scratch = np.empty((9 + wear.WEIGHING_ROWS, OUTLINE_POINTS * rows.shape[1] + 2))

    def count(within: Floats, rows: Integers) -> Floats:
        totals = np.zeros(len(rows))
        _count(switch[0], counter[0], tally[0], scratch, outlines, within, np.ascontiguousarray(rows, np.int64), totals)
        return totals

    of_outlines = count(np.zeros(len(damage)), np.arange(len(damage))[:, None])
    return count(damage - of_outlines, rows).reshape(days.shape[:-1])


@ordered
def _count(
    switch: Record,
    counter: Record,
    tally: Record,
    scratch: Floats,
    outlines: Floats,
    within: Floats,
    rows: Integers,
    totals: Floats,
) -> None:
    """Add to each row's total its days' own damage, and that of the rainflow cycles in their outlines."""
    points = scratch[:2]
    stack = scratch[2:4]
    cycles = scratch[4:9]
    weighing = scratch[9:]
    for row in range(len(rows)):
        last = outlines[rows[row, 0], VALUE, 0]
        last_s = 0.0
        counting.begin(counter, stack, last, last_s)
        reversal_count = as_int(0)
        direction = as_int(0)
        for k in range(rows.shape[1]):
            day = rows[row, k]
            if day < 0:
                break
            totals[row] += within[day]
            for point in range(OUTLINE_POINTS):
                value = outlines[day, VALUE, point]
                heading = as_int(value > last) - as_int(value < last) + direction * as_int(value == last)
                points[VALUE, reversal_count] = last
                points[TIME, reversal_count] = last_s
                reversal_count += as_int(heading * direction < 0)
                last = value
                last_s = k * SECONDS_PER_DAY + outlines[day, TIME, point]
                direction = heading
        closed = counting.push(counter, stack, points, reversal_count, cycles, as_int(0))
        counter.last = last
        counter.last_time = last_s
        counter.direction = direction
        closed = counting.finish(counter, stack, points, cycles, closed)
        wear.describe_load_cycles(cycles, closed, weighing)
        totals[row] += wear.weigh_cycles(switch, weighing, cycles[counting.COUNT], closed, tally)
