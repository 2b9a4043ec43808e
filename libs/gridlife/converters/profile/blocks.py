"""This compiled pass turns a raw record into blocks: short stretches of good samples at one step.

A sample stands for the time since the sample before it. So a short gap is bridged by one longer step, and adds
no cycle. After a long gap or a splice the record starts afresh.
"""

from typing import NamedTuple

import numpy as np

from gridlife.converters.profile.screening import Screen, is_jump, is_possible, is_spike
from gridlife.core.arrays import Floats, Integers, Record, Records
from gridlife.core.compiled import as_int, exact, exact_inline

#: The longest block. The chain's working arrays then stay in the processor's nearest caches.
BLOCK_SAMPLES = 2048
#: Rows are judged so many at a time.
_STRIDE = 64

#: `month` counts from January of the record's first year. Damage is summed by `period`, which here is the month.
#: A block that `starts_afresh` has one sample.
_BLOCK_FIELDS = ("first", "length", "time_before_s", "step_s", "month", "period", "starts_afresh")
BLOCK = np.dtype([(name, "f8" if name.endswith("_s") else "i8") for name in _BLOCK_FIELDS])
_TALLIES = ("samples", "impossible", "spikes", "splices", "long_gaps", "out_of_order")
PROGRESS = np.dtype(
    [("first_tick", "i8"), ("last_tick", "i8"), ("last_temp_c", "f8"), ("month", "i8")]
    + [(name, "i8") for name in _TALLIES]
)
#: Steps within about 9 % of each other are one class, so that a jittery clock still has a usual step.
STEP_CLASS = np.dtype([("covered_s", "f8"), ("step_s", "f8"), ("longest_block", "i8")])
STEP_CLASSES = 320


class Rules(NamedTuple):
    """These say how to screen and bridge one record."""

    driver: Screen
    temperature: Screen
    ticks_per_s: float
    usual_step_s: float
    longest_bridge_s: float
    longest_temperature_bridge_s: float


@exact_inline
def _is_steady(rules: Rules, ticks: Integers, driver: Floats, temp_c: Floats, row: int, span: int) -> bool:
    """Return whether `span` rows are all good, and continue the step before them.

    It has no branch, so it vectorises.
    """
    step = ticks[row] - ticks[row - 1]
    step_s = step / rules.ticks_per_s
    faults = 0
    for j in range(span):
        at = np.uint64(row + j)
        before = np.uint64(row + j - 1)
        good = is_possible(rules.driver, driver[at]) & is_possible(rules.temperature, temp_c[at])
        jumps = is_jump(rules.driver, driver[before], driver[at], step_s)
        jumps |= is_jump(rules.temperature, temp_c[before], temp_c[at], step_s)
        faults |= (ticks[at] - ticks[before]) ^ step | np.int64(jumps | (not good))
    return faults == 0


@exact
def _copy_rows(driver: Floats, temp_c: Floats, row: int, span: int, out: Floats, filled: int) -> None:
    for j in range(span):
        at = np.uint64(row + j)
        to = np.uint64(filled + j)
        out[0, to], out[1, to] = driver[at], temp_c[at]


@exact_inline
def _is_usable(screen: Screen, rules: Rules, ticks: Integers, values: Floats, row: int) -> bool:
    return is_possible(screen, values[row]) and not is_spike(screen, ticks, rules.ticks_per_s, values, row)


@exact_inline
def _tally_fault(screen: Screen, value: float, progress: Record) -> None:
    if is_possible(screen, value):
        progress.spikes += 1
    elif not np.isnan(value):
        progress.impossible += 1


@exact
def _temperature_neighbours(rules: Rules, ticks: Integers, temp_c: Floats, row: int) -> tuple[int, int]:
    """Return the nearest usable rows on each side: -1 and the length of the record where there is none."""
    before = row - 1
    after = row + 1
    while before >= 0 and not _is_usable(rules.temperature, rules, ticks, temp_c, before):
        before -= 1
    while after < len(ticks) and not _is_usable(rules.temperature, rules, ticks, temp_c, after):
        after += 1
    return before, after


@exact
def fill_blocks(
    rules: Rules,
    progresses: Records,
    month_ends: Integers,
    ticks: Integers,
    driver: Floats,
    temp_c: Floats,
    row: int,
    stop: int,
    out: Floats,
    blocks: Records,
) -> tuple[int, int, int, bool]:
    """Work from `row` until `stop` or until an output is full. Rows outside that range serve as context.

    Return the next row, the numbers of samples and blocks, and whether the samples are the rows as they stand.
    If they are not, `out` gets a row of the driving quantity and one of air temperature.
    A time that does not follow the one before sets `out_of_order` and ends the pass.
    """
    progress = progresses[0]
    first_row = row
    is_intact = True
    filled = written = 0
    open_step = -1  # in ticks, while the last block can grow
    before = after = -1
    while row < stop and filled + _STRIDE <= out.shape[1] and written + _STRIDE <= len(blocks):
        span = min(_STRIDE, stop - row)
        if open_step > 0 and blocks[written - 1].length < BLOCK_SAMPLES:
            span = min(span, BLOCK_SAMPLES - blocks[written - 1].length)
            span = max(1, min(span, (month_ends[progress.month] - 1 - progress.last_tick) // open_step))
            follows = ticks[row - 1] == progress.last_tick and temp_c[row - 1] == progress.last_temp_c
            if (
                follows
                and ticks[row] - progress.last_tick == open_step
                and ticks[row] < month_ends[progress.month]
                and _is_steady(rules, ticks, driver, temp_c, row, span)
            ):
                if not is_intact:
                    _copy_rows(driver, temp_c, row, span, out, filled)
                row = row + span
                filled = filled + span
                blocks[written - 1].length += span
                progress.samples += span
                progress.last_tick = ticks[row - 1]
                progress.last_temp_c = temp_c[row - 1]
                continue
        else:
            span = 1

        for at in range(row, row + span):
            if (at > 0 and ticks[at] <= ticks[at - 1]) or ticks[at] >= month_ends[-1]:
                progress.out_of_order = 1
                return at, filled, written, is_intact
            if not _is_usable(rules.driver, rules, ticks, driver, at):
                _tally_fault(rules.driver, driver[at], progress)
                continue
            air_c = temp_c[at]
            if not _is_usable(rules.temperature, rules, ticks, temp_c, at):
                _tally_fault(rules.temperature, air_c, progress)
                if at >= after:
                    before, after = _temperature_neighbours(rules, ticks, temp_c, at)
                if before < 0 or after == len(ticks):
                    continue
                width = ticks[after] - ticks[before]
                if width <= 0 or width > rules.longest_temperature_bridge_s * rules.ticks_per_s:
                    continue
                air_c = temp_c[before] + (temp_c[after] - temp_c[before]) * ((ticks[at] - ticks[before]) / width)

            step = ticks[at] - progress.last_tick
            step_s = step / rules.ticks_per_s
            afresh = True
            if progress.samples == 0:
                progress.first_tick = ticks[at]
            elif step_s > rules.longest_bridge_s:
                progress.long_gaps += 1
            elif is_jump(rules.temperature, progress.last_temp_c, air_c, step_s):
                progress.splices += 1
            else:
                afresh = False
            while ticks[at] >= month_ends[progress.month]:
                progress.month += 1
                open_step = -1
            if afresh or step != open_step or blocks[written - 1].length == BLOCK_SAMPLES:
                if progress.samples == 0 or step_s > rules.longest_bridge_s:
                    step_s = rules.usual_step_s
                block = blocks[written]
                block.first = filled
                block.length = 0
                block.month = progress.month
                block.starts_afresh = afresh
                block.period = progress.month
                block.time_before_s = ticks[at] / rules.ticks_per_s - step_s
                block.step_s = step_s
                written += 1
                open_step = -1 if afresh else step
            blocks[written - 1].length += 1
            if is_intact and (at != first_row + filled or air_c != temp_c[at]):
                _copy_rows(driver, temp_c, first_row, filled, out, as_int(0))
                is_intact = False
            if not is_intact:
                out[0, filled] = driver[at]
                out[1, filled] = air_c
            filled += 1
            progress.samples += 1
            progress.last_tick = ticks[at]
            progress.last_temp_c = air_c
        row += span
    return row, filled, written, is_intact


@exact
def tally_blocks(blocks: Records, covered_s_by_month: Floats, step_classes: Records) -> None:
    """Add up the time that blocks cover. A class's step is that of its longest block."""
    for block in blocks:
        covered_s_by_month[block.month] += block.length * block.step_s
        step_class = step_classes[min(max(int(8 * np.log2(block.step_s)) + 100, 0), STEP_CLASSES - 1)]
        step_class.covered_s += block.length * block.step_s
        if block.length > step_class.longest_block:
            step_class.longest_block = block.length
            step_class.step_s = block.step_s


@exact
def fill_times(blocks: Records, time_s: Floats) -> None:
    for k in range(len(blocks)):
        block = blocks[k]
        for step in range(block["length"]):
            time_s[block["first"] + step] = block["time_before_s"] + (step + 1) * block["step_s"]
