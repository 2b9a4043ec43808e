"""Predict a sensor's temperature over a record of telemetry, by a fit or by the design as it stands."""

from typing import Literal, NamedTuple

import numpy as np

from gridlife.calibration.lags import lagged
from gridlife.catalog.designs import Design, FittedTemperature
from gridlife.converters.kernel.chain import sink_losses_w
from gridlife.converters.kernel.circuit import build_circuit
from gridlife.converters.models.thermal import RUNNING_FROM_PU
from gridlife.converters.profile.mission_profile import TEMPERATURE_BRIDGE_S, Site
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import POWER

Sensor = Literal["heat_sink", "cabinet"]


class Telemetry(NamedTuple):
    """The samples are in order of time, with NaN where there is no value."""

    time_s: Floats
    power_kw: Floats
    air_c: Floats
    sensor_c: Floats


def bridged_air_c(time_s: Floats, air_time_s: Floats, air_c: Floats) -> Floats:
    """Return the air's temperature at these times, from samples that may be further apart, or lie some way off."""
    known = ~np.isnan(air_c)
    air_time_s = air_time_s[known]
    air_c = air_c[known]
    if not len(air_c):
        return np.full(len(time_s), np.nan)
    if np.array_equal(time_s, air_time_s):
        return air_c
    after = np.minimum(np.searchsorted(air_time_s, time_s), len(air_c) - 1)
    before = np.maximum(after - 1, 0)
    is_bridged = (air_time_s[before] <= time_s) & (time_s <= air_time_s[after])
    is_bridged &= air_time_s[after] - air_time_s[before] <= TEMPERATURE_BRIDGE_S
    return np.where(is_bridged | (air_time_s[after] == time_s), np.interp(time_s, air_time_s, air_c), np.nan)


def load_pu(power_kw: Floats, size_kw: float) -> Floats:
    """Return the load per unit of the size. A missing value counts as no power, as at night."""
    return np.minimum(np.fmax(power_kw, 0.0) / size_kw, 1.0)


def load_terms(power_pu: Floats) -> Floats:
    """Return a row for each sample: whether the converter runs, its load, and the load's square."""
    is_running = power_pu > RUNNING_FROM_PU
    running_pu = power_pu * is_running
    return np.column_stack([is_running, running_pu, running_pu**2])


def fitted_temperature_c(fit: FittedTemperature, time_s: Floats, power_kw: Floats, air_c: Floats) -> Floats:
    terms = load_terms(load_pu(power_kw, fit.at_kw))
    temperature_c = fit.air_factor * air_c + fit.offset_k
    for time_constant_s, *rises_k in fit.lags:
        temperature_c += lagged(time_s, terms @ np.array(rises_k)[:, None], np.array([time_constant_s]))[:, 0, 0]
    return temperature_c


def design_rise_k(design: Design, sensor: Sensor, time_s: Floats, power_pu: Floats, rows: Integers) -> Floats:
    """Return the design's rise over the air, at these rows.

    Of several heat sinks, the sensor is taken to be on the hottest.
    """
    if sensor == "cabinet":
        return design.cabinet_rise_k + design.cabinet_load_rise_k * power_pu[rows]
    loads_pu = np.linspace(0, 1, 201)
    sinks = list(design.heat_sinks.values())
    losses_w = sink_losses_w(build_circuit(design, Site(), POWER, Choices()), 1000 * design.rated_power_kw * loads_pu)
    full_load_rises_k = [
        sink.coolant_rise_k + sum(sink.resistance_k_w) * by_load_w[-1]
        for sink, by_load_w in zip(sinks, losses_w, strict=True)
    ]
    hottest = int(np.argmax(full_load_rises_k))
    sink = sinks[hottest]
    loss_w = losses_w[hottest, np.rint(200 * power_pu).astype(np.int64)]
    responses = lagged(time_s, loss_w[:, None], design.heat_sink_factor * np.array(sink.time_constant_s), rows)
    return np.asarray(sink.coolant_rise_k + design.heat_sink_factor * responses[:, 0] @ sink.resistance_k_w)
