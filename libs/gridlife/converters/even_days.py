"""Take a converter through whole days that are already screened and on an even step."""

from typing import NamedTuple

import numpy as np

from gridlife.catalog.loader import Entry
from gridlife.converters.outcome import check_possible
from gridlife.converters.profile import sun
from gridlife.converters.profile.blocks import BLOCK
from gridlife.converters.profile.mission_profile import Site
from gridlife.converters.refusals import check_clock
from gridlife.converters.settings import Choices
from gridlife.converters.simulation import Converter
from gridlife.core.arrays import Floats, Records
from gridlife.core.daylight import Daylight
from gridlife.core.quantities import SECONDS_PER_DAY


class DaysRun(NamedTuple):
    #: By part, mechanism and period.
    damage: Floats
    #: By part, day and sample, and by day and sample. They have no samples unless the trace is kept.
    temperatures_c: Floats
    power_w: Floats
    switches: Records


def run_even_days(
    entry: Entry,
    site: Site,
    driver: str,
    choices: Choices,
    values: Floats,
    starts_s: Floats,
    apart: bool,
    keep_trace: bool,
) -> DaysRun:
    """Run a converter through the days. `values` is by quantity (the driver, then temperature), day and sample.

    Days that are `apart` each start afresh and are a period. Otherwise they are one series and one period.
    """
    _, days, samples = values.shape
    step_s = SECONDS_PER_DAY / samples
    load, temp_c = np.ascontiguousarray(values).reshape(2, -1)
    periods = days if apart else 1
    converter = Converter(entry, site, driver, np.array(starts_s[:periods]) - step_s / 2, choices)
    if converter.plane:
        time_s = (starts_s[:, None] + step_s * np.arange(samples)).ravel()
        daylight = Daylight()
        daylight.add(time_s, load)
        check_clock(daylight, site, step_s)
        sky = sun.sky(time_s, load, site)
        load = np.zeros_like(load)
        sun.plane_of_array(sky, *converter.plane, load)

    # A day is two blocks, since one that starts afresh has a single sample.
    blocks = np.zeros((days, 2), BLOCK)
    blocks["first"] = samples * np.arange(days)[:, None] + (0, 1)
    blocks["length"] = (1, samples - 1)
    blocks["time_before_s"] = starts_s[:, None] + (-step_s, 0)
    blocks["step_s"] = step_s
    blocks["starts_afresh"][:periods, 0] = 1
    if apart:
        blocks["period"] = np.arange(days)[:, None]
    traced_samples = samples if keep_trace else 0
    trace = np.empty((len(converter.state.tallies) + 1, days * traced_samples))
    converter.advance(load, temp_c, blocks.ravel(), trace)
    converter.finish()
    check_possible(converter.entry, converter.state)
    by_day = trace.reshape(len(trace), days, traced_samples)
    return DaysRun(converter.state.damage, by_day[:-1], by_day[-1], converter.circuit.switches)
