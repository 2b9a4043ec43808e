"""The 60-year bathtub curve: process 3 of Dechgummarn et al. 2023. Its years have 8,760 hours, as the paper's do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridlife.core.quantities import HOURS_PER_YEAR
from gridlife.outages.tfdi import INFANT, PERIODS, USEFUL, WEAR_OUT

YEARS = 60
#: The useful period ends where its survival falls below this, which is where the paper's table rounds it to zero.
_SPENT = 1e-9


@dataclass(frozen=True)
class Bathtub:
    """One Weibull shape for each period, and one scale for all. A period with no outages has a shape of NaN."""

    shapes: tuple[float, float, float]
    scale_h: float

    @property
    def infant_end_years(self) -> float:
        """Return the age at which the infant and useful hazards cross. It is NaN unless the infant shape is less."""
        infant, useful, _ = self.shapes
        if not infant < useful:
            return np.nan
        return float(self.scale_h * (infant / useful) ** (1 / (useful - infant)) / HOURS_PER_YEAR)

    @property
    def wear_out_start_years(self) -> float:
        """Return the age at which the useful period's survival is spent."""
        _, useful, _ = self.shapes
        return float(self.scale_h * (-np.log(_SPENT)) ** (1 / useful) / HOURS_PER_YEAR)

    def curve(self) -> pd.DataFrame:
        """Return the hazard at each whole year of age, with the transitions rounded up to whole years."""
        age_years = np.arange(1.0, YEARS + 1)
        period = np.select(
            [age_years < self.infant_end_years, age_years >= self.wear_out_start_years], [INFANT, WEAR_OUT], USEFUL
        )
        shape = np.array(self.shapes)[period]
        scale_years = self.scale_h / HOURS_PER_YEAR
        with np.errstate(over="ignore"):
            hazard = shape / scale_years * (age_years / scale_years) ** (shape - 1)
        return pd.DataFrame({"age_years": age_years, "period": np.array(PERIODS)[period], "hazard_per_year": hazard})
