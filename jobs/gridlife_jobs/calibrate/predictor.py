"""What `mlflow.pyfunc.load_model` gives for a model of thermal fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridlife.calibration.frames import predicted_temperature
from gridlife.catalog.designs import FittedTemperature
from gridlife.core.errors import InputError, suggestion
from gridlife.core.quantities import CONVERTER_TEMPERATURE
from gridlife_jobs.stored_model import StoredModel


class Predictor:
    def __init__(self, stored: StoredModel) -> None:
        self._fits = stored.facts["fits"]

    def predict(self, model_input: pd.DataFrame, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Return `temp_converter_c` for each row of `converter_id`, `time`, `power_kw` and `temp_air_c`."""
        if not {"converter_id", "time"} <= set(model_input):
            raise InputError("The model needs the columns converter_id, time, power_kw and temp_air_c.")
        model_input = model_input.assign(time=_in_utc(model_input["time"]))
        temperature_c = np.full(len(model_input), np.nan)
        for name, rows in model_input.groupby("converter_id").indices.items():
            if name not in self._fits:
                raise InputError(f"The model has no converter {name!r}. {suggestion(name, self._fits)}")
            temperature_c[rows] = predicted_temperature(FittedTemperature(**self._fits[name]), model_input.iloc[rows])
        return pd.DataFrame({CONVERTER_TEMPERATURE: temperature_c}, model_input.index)


def _in_utc(times: pd.Series) -> pd.Series:
    """Parse the times, since a model that is served gets them as text."""
    try:
        return pd.to_datetime(times, utc=True, format="ISO8601")
    except (ValueError, TypeError):
        raise InputError("The column time must hold datetimes, or text such as 2020-06-01T10:00:00+02:00.") from None
