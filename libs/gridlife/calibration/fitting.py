"""Fit a sensor's rise over the air by least squares, as a sum of lags of the load, of which none may cool."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from gridlife.calibration.lags import lagged
from gridlife.calibration.temperatures import Sensor, Telemetry, design_rise_k, load_pu, load_terms
from gridlife.catalog.designs import Design, FittedTemperature
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.quantities import CONVERTER_TEMPERATURE, POSSIBLE_RANGE, POWER, SECONDS_PER_DAY, TEMPERATURE

TIME_CONSTANTS_S = 60.0 * np.array([2, 6, 15, 30, 60, 120, 300])
#: Below this load many converters are off, and report a stale temperature or none.
LEAST_LOAD_PU = 0.02
_LEAST_SAMPLES = 48
_LEAST_DAYS = 2
_MOST_SAMPLES = 100_000
#: The rise's slope on the air starts from zero. These weigh that belief against the days of record: a day's
#: error is about 2.5 K, a slope about 0.15 and a rise at rest about 5 K.
_SLOPE_PRIOR = (2.5 / 0.15) ** 2
_REST_PRIOR = (2.5 / 5) ** 2
_LEAST_SLOPE = -0.5
_USUAL_AIR_C = 20.0
#: The last two terms: the air over its usual temperature, and one.
_SLOPE = -2
_REST = -1


@dataclass(frozen=True)
class Samples:
    """These are the rows that can be fitted, in order of time. A fit's rise is `terms` times its coefficients."""

    time_s: Floats
    power_pu: Floats
    rise_k: Floats
    terms: Floats
    #: Their places in the telemetry.
    rows: Integers

    def days(self, part: slice = slice(None)) -> int:
        return int(np.count_nonzero(np.diff(self.time_s[part] // SECONDS_PER_DAY))) + 1


class Scores(NamedTuple):
    """These are the errors on the last third of the samples, of a fit to the rest and of the design."""

    rmse_k: float
    design_rmse_k: float
    first_scored_s: float

    @property
    def wins(self) -> bool:
        return self.rmse_k < self.design_rmse_k


def samples_of(telemetry: Telemetry, size_kw: float) -> Samples:
    """Pick the rows that can be fitted and work out their terms, or refuse telemetry that has too few."""
    time_s, power_kw, air_c, sensor_c = telemetry
    if (power_kw > 1.2 * size_kw).sum() > 0.002 * len(power_kw):
        raise InputError(
            f"The power reaches {np.nanmax(power_kw):,.4g} kW, but the design is rated at {size_kw:,g} kW. "
            "Give the converter's nameplate as size_kw."
        )
    power_pu = load_pu(power_kw, size_kw)
    coldest_c, hottest_c = POSSIBLE_RANGE[CONVERTER_TEMPERATURE]
    # Exactly 0 is what many converters say when they have no reading.
    is_read = (sensor_c != 0) & (sensor_c > coldest_c) & (sensor_c < hottest_c) & ~np.isnan(air_c)
    rows = np.flatnonzero(is_read & (power_pu > LEAST_LOAD_PU))
    rows = rows[:: 1 + len(rows) // _MOST_SAMPLES]
    if len(rows) < _LEAST_SAMPLES or len(np.unique(time_s[rows] // SECONDS_PER_DAY)) < _LEAST_DAYS:
        raise InputError(
            f"Only {len(rows):,} samples have {POWER} above {LEAST_LOAD_PU:.0%} of {size_kw:,g} kW, with {TEMPERATURE} "
            f"and {CONVERTER_TEMPERATURE}. A fit needs {_LEAST_SAMPLES}, on at least {_LEAST_DAYS} days."
        )
    if np.ptp(sensor_c[rows]) == 0:
        raise InputError(f"{CONVERTER_TEMPERATURE} is {sensor_c[rows[0]]:g} throughout, so its sensor does not work.")
    terms = np.empty((len(rows), 3 * len(TIME_CONSTANTS_S) + 2))
    terms[:, :_SLOPE] = lagged(time_s, load_terms(power_pu), TIME_CONSTANTS_S, rows).reshape(len(rows), -1)
    terms[:, _SLOPE] = air_c[rows] - _USUAL_AIR_C
    terms[:, _REST] = 1.0
    return Samples(time_s[rows], power_pu[rows], sensor_c[rows] - air_c[rows], terms, rows)


def coefficients_of(samples: Samples, part: slice = slice(None)) -> Floats:
    """Fit a part of the samples by non-negative least squares, with ridge priors."""
    terms = samples.terms[part]
    rise_k = samples.rise_k[part]
    days = samples.days(part)
    priors = np.full(terms.shape[1], 1e-7)
    priors[_SLOPE] = _SLOPE_PRIOR / days
    priors[_REST] = _REST_PRIOR / days
    gram = terms.T @ terms / len(terms) + np.diag(priors)
    moments = rise_k @ terms / len(terms)
    # The slope alone may be negative, so it is counted from its lowest.
    lowest = np.zeros(len(moments))
    lowest[_SLOPE] = _LEAST_SLOPE
    root = np.linalg.cholesky(gram)
    coefficients = lowest + nnls(root.T, np.linalg.solve(root, moments - gram @ lowest), maxiter=1000)[0]
    coefficients[_SLOPE] = min(coefficients[_SLOPE], -_LEAST_SLOPE)
    return np.asarray(coefficients)


def scores_of(samples: Samples, telemetry: Telemetry, design: Design, sensor: Sensor | None) -> Scores:
    """Score the fit and the design. With no `sensor`, the design is scored at whichever place suits it better."""
    cut = 2 * len(samples.rows) // 3
    later_k = samples.rise_k[cut:]
    power_pu = load_pu(telemetry.power_kw, design.rated_power_kw)

    def rmse_k(predicted_k: Floats) -> float:
        return float(np.sqrt(np.mean((predicted_k - later_k) ** 2)))

    places: tuple[Sensor, ...] = (sensor,) if sensor else ("heat_sink", "cabinet")
    by_design = (design_rise_k(design, place, telemetry.time_s, power_pu, samples.rows[cut:]) for place in places)
    fitted_k = samples.terms[cut:] @ coefficients_of(samples, slice(cut))
    return Scores(rmse_k(fitted_k), min(map(rmse_k, by_design)), float(samples.time_s[cut]))


def as_fitted(coefficients: Floats, size_kw: float) -> FittedTemperature:
    rises_k = coefficients[:_SLOPE].reshape(3, -1).T.round(4).tolist()
    lags = []
    for tau_s, (running_k, linear_k, square_k) in zip(TIME_CONSTANTS_S.tolist(), rises_k, strict=True):
        if running_k + linear_k + square_k:
            lags.append((tau_s, running_k, linear_k, square_k))
    slope = round(float(coefficients[_SLOPE]), 5)
    rest_k = float(coefficients[_REST])
    offset_k = round(rest_k - slope * _USUAL_AIR_C, 4)
    return FittedTemperature(at_kw=size_kw, air_factor=min(1 + slope, 2), offset_k=offset_k, lags=tuple(lags))


def overrides_for(fitted: FittedTemperature, sensor: Sensor) -> dict[str, object]:
    """Return the overrides that put a fit into a design."""
    values = fitted.model_dump(mode="json")
    if sensor == "cabinet":
        return {"measured_cabinet": values}
    # The measurement already holds whatever a `heat_sink_factor` stood for.
    return {"measured_heat_sink": values, "heat_sink_factor": 1}
