"""What `mlflow.pyfunc.load_model` gives for a forecast model."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from gridlife.core.errors import InputError, suggestion
from gridlife.forecast.model import SiteModel
from gridlife.forecast.settings import LONGEST_HORIZON_YEARS
from gridlife_jobs.forecast.results import damage_rows
from gridlife_jobs.stored_model import StoredModel


class Predictor:
    def __init__(self, stored: StoredModel) -> None:
        self._stored = stored

    def predict(self, model_input: pd.DataFrame, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """Return the rows of `forecast_damage` for each `site_id` and its `years`. `params` may hold a `seed`."""
        parts = []
        for site_id, years in zip(model_input["site_id"], model_input["years"], strict=True):
            if site_id not in self._stored.members:
                raise InputError(f"The model has no site {site_id!r}. {suggestion(site_id, self._stored.members)}")
            if not 1 <= years <= LONGEST_HORIZON_YEARS:
                raise InputError(f"years must be from 1 to {LONGEST_HORIZON_YEARS} (got {years}).")
            model = SiteModel.from_bytes(self._stored.read(site_id))
            seed = int((params or {}).get("seed", self._stored.facts["seed"]))
            parts.append(damage_rows(model.card, model.forecast(int(years), seed)))
        return pa.concat_tables(parts).to_pandas() if parts else pd.DataFrame()
