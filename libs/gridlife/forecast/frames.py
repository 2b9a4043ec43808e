"""Turn a frame of weather into a record to train on, for work without a lake."""

import numpy as np
import pandas as pd

from gridlife.converters.profile.mission_profile import Site, Window
from gridlife.core.quantities import TEMPERATURE
from gridlife.downscaling.profile import Downscaling
from gridlife.forecast.days import Record


def record_of(weather: pd.DataFrame, driver: str, downscaling: Downscaling | None = None) -> Record:
    """Wrap a frame as a record. `weather` must be in order of time, with the site's place in its `attrs`."""
    time_us = weather["time"].to_numpy("datetime64[us]").astype(np.int64)
    driving = weather[driver].to_numpy(np.float64)
    air_c = weather[TEMPERATURE].to_numpy(np.float64)

    def read(start_us: int, stop_us: int) -> Window | None:
        first, stop = np.searchsorted(time_us, (start_us, stop_us)).tolist()
        rows = slice(first, stop)
        return Window(time_us[rows], driving[rows], air_c[rows], 0, stop - first) if stop > first else None

    site = Site(*(weather.attrs.get(name) for name in ("latitude", "longitude", "wind_height_m")))
    return Record(site, driver, int(time_us[0]), int(time_us[-1]), read, None, downscaling)
