"""Fit one converter's temperatures to a frame of telemetry."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from gridlife.calibration.fitting import Scores, as_fitted, coefficients_of, overrides_for, samples_of, scores_of
from gridlife.calibration.temperatures import Sensor, Telemetry, bridged_air_c, fitted_temperature_c
from gridlife.catalog.designs import FittedTemperature
from gridlife.catalog.loader import load_catalog
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.frames import numbers_of, order_of, times_of, with_attrs
from gridlife.core.quantities import CONVERTER_TEMPERATURE, POWER, TEMPERATURE
from gridlife.core.schema import Model, validated


class ThermalFit:
    """This models a sensor's temperature as it follows a converter's power and the air.

    Attributes:
        rmse_k: the error under load on the last third of the telemetry, of a fit to the rest.
        design_rmse_k: that of the unfitted design on the same samples.
        wins: whether the fit's error is the smaller.
        overrides: for `assess_converter`: the size and other values that were given and, if it wins, the fit.
    """

    def __init__(self, fitted: FittedTemperature, sensor: Sensor, scores: Scores, given: Mapping[str, Any]) -> None:
        self._fitted = fitted
        self._sensor = sensor
        self.rmse_k = scores.rmse_k
        self.design_rmse_k = scores.design_rmse_k
        self.wins = scores.wins
        self.overrides = {**given, **(overrides_for(fitted, sensor) if self.wins else {})}

    def __repr__(self) -> str:
        return (
            f"<fit of the {self._sensor.replace('_', ' ')}: {self.rmse_k:.1f} K off on later data, "
            f"where the design is {self.design_rmse_k:.1f} K off>"
        )

    def predict(self, telemetry: pd.DataFrame) -> pd.Series:
        """Return the sensor's temperature at each row, from `time`, `power_kw` and `temp_air_c`.

        It is NaN with no air.
        """
        return predicted_temperature(self._fitted, telemetry)


def predicted_temperature(fitted: FittedTemperature, telemetry: pd.DataFrame) -> pd.Series:
    order, (time_s, power_kw, air_c) = _in_order(telemetry, POWER, TEMPERATURE)
    temperature_c = np.empty(len(order))
    temperature_c[order] = fitted_temperature_c(fitted, time_s, power_kw, bridged_air_c(time_s, time_s, air_c))
    return pd.Series(temperature_c, telemetry.index, name=CONVERTER_TEMPERATURE)


class _Arguments(Model):
    sensor: Sensor


def fit_thermal(
    telemetry: pd.DataFrame,
    design: str,
    *,
    sensor: Sensor,
    size_kw: float | None = None,
    overrides: Mapping[str, Any] | None = None,
    catalog: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
) -> ThermalFit:
    """Fit a converter's heat sink or cabinet to its measured temperature.

    Args:
        telemetry: `time`, `power_kw`, `temp_air_c` and `temp_converter_c` of one converter, as from `read_weather`.
        design: the name of a built-in design, of one in `catalog`, or of a maker's inverter or turbine.
        sensor: where the temperature is measured: `heat_sink`, or `cabinet` for the air around the capacitors.
        size_kw: the converter's nameplate, if it is not the design's.
        overrides, catalog: as for `assess_converter`.

    Returns:
        The fitted values, and how far the fit and the design are from the measured temperatures, in K.

    Example:
        >>> fit = gridlife.fit_thermal(gridlife.read_weather("inverter.csv"), "pv-string-50kw", sensor="heat_sink")
    """
    validated(_Arguments, {"sensor": sensor}, "fit_thermal")
    given = dict(overrides or {})
    if size_kw is not None:
        given["size_kw"] = size_kw
    built = load_catalog(catalog)[design].overridden(given).design
    _, (time_s, power_kw, air_c, sensor_c) = _in_order(telemetry, POWER, TEMPERATURE, CONVERTER_TEMPERATURE)
    record = Telemetry(time_s, power_kw, bridged_air_c(time_s, time_s, air_c), sensor_c)
    samples = samples_of(record, built.rated_power_kw)
    fitted = as_fitted(coefficients_of(samples), built.rated_power_kw)
    return ThermalFit(fitted, sensor, scores_of(samples, record, built, sensor), given)


def _in_order(telemetry: pd.DataFrame, *names: str) -> tuple[Integers, list[Floats]]:
    """Return the order of the rows, and their times in seconds with these columns."""
    with_attrs(telemetry, "A thermal fit")
    lacking = [name for name in names if name not in telemetry]
    if lacking:
        raise InputError(f"The telemetry has no {' and no '.join(lacking)}. It needs time, {', '.join(names)}.")
    times = times_of(telemetry)
    order = order_of(times)
    time_s = times.as_unit("ms").asi8 / 1000
    columns = [numbers_of(telemetry, name)[order] for name in names]
    return order, [time_s[order], *columns]
