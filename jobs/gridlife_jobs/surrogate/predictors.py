"""What `mlflow.pyfunc.load_model` gives for a surrogate."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gridlife.core.packing import unpacked
from gridlife.surrogate import regressors, what_if
from gridlife.surrogate.hourly import FULL, inputs_of
from gridlife_jobs.stored_model import StoredModel


class Hourly:
    def __init__(self, stored: StoredModel) -> None:
        self._features = stored.facts["features"]
        self._arrays = {name: unpacked(stored.read(name)) for name in stored.members}

    def predict(self, model_input: pd.DataFrame, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        inputs = inputs_of(model_input[self._features], FULL)
        by_target = {target: regressors.predict(arrays, *inputs) for target, arrays in self._arrays.items()}
        predicted = pd.DataFrame(by_target, model_input.index)
        return predicted.assign(lolp=predicted["lolp"].clip(upper=1))


class WhatIf:
    def __init__(self, stored: StoredModel) -> None:
        self.facts = stored.facts
        self._arrays = unpacked(stored.read("process"))

    def answer(self, questions: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """Return the answers and any warnings. An input that is missing or null stays as it is in the scenario."""
        asked = questions.reindex(columns=list(what_if.INPUTS)).astype(np.float64).fillna(self.facts["as_it_stands"])
        values = asked.to_numpy()
        predicted = what_if.predict(self._arrays, values).set_axis(asked.index)
        return pd.concat([asked, predicted], axis=1), what_if.range_warnings(self._arrays["ranges"], values)

    def predict(self, model_input: pd.DataFrame, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
        predicted, doubts = self.answer(model_input)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=2)
        return predicted
