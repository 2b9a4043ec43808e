"""What `mlflow.pyfunc.load_model` gives for a model of risk."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gridlife.core.errors import InputError, suggestion
from gridlife.core.packing import unpacked
from gridlife_jobs.stored_model import StoredModel

COLUMNS = ("expected_failures", "low_expected_failures", "high_expected_failures", "wear_outs")


class Predictor:
    def __init__(self, stored: StoredModel) -> None:
        self._ids = pd.Index(stored.facts["converter_ids"])
        self._forecast = unpacked(stored.read("forecast"))

    def predict(self, model_input: pd.DataFrame, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Return the columns of `converter_risk_years` for each row of `converter_id` and `years_ahead`."""
        rows = self._ids.get_indexer(model_input["converter_id"])
        years = model_input["years_ahead"].to_numpy()
        if (rows < 0).any():
            name = model_input["converter_id"].iloc[rows.argmin()]
            raise InputError(f"The model has no converter {name!r}. {suggestion(name, self._ids[:20_000])}")
        horizon_years = self._forecast["expected_failures"].shape[1]
        if ((years < 1) | (years > horizon_years)).any():
            raise InputError(f"years_ahead must be from 1 to {horizon_years}.")
        return pd.DataFrame({name: self._forecast[name][rows, years - 1] for name in COLUMNS}, model_input.index)
