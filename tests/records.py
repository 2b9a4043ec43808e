"""A frame of weather as the record that forecasts train on."""

import numpy as np
import pandas as pd

from gridlife.catalog.loader import load_catalog
from gridlife.converters.choices import Choices
from gridlife.converters.profile import Site, Window
from gridlife.forecast.days import Record
from gridlife.forecast.expansion import Profile
from gridlife.forecast.settings import MethodSettings
from gridlife.forecast.training import Training


def record_of(weather, design="pv-boost-6kw", downscaling=None):
    driver = "wind_speed_m_s" if design == "dfig-2mw" else "ghi_w_m2"
    time_us = weather["time"].to_numpy("datetime64[us]").astype(np.int64)
    values = [weather[name].to_numpy(np.float64) for name in (driver, "temp_air_c")]

    def read(start_us, stop_us):
        rows = slice(*np.searchsorted(time_us, (start_us, stop_us)).tolist())
        length = rows.stop - rows.start
        return Window(time_us[rows], values[0][rows], values[1][rows], 0, length) if length else None

    site = Site(*(weather.attrs.get(name) for name in ("latitude", "longitude", "wind_height_m")))
    return Record(site, driver, int(time_us[0]), int(time_us[-1]), read, None, downscaling)


def trained(weather, design="pv-boost-6kw", downscaling=None, **settings):
    record = record_of(weather, design, downscaling)
    return Training("site", record, load_catalog()[design], Choices(), MethodSettings(**settings))


def expanded(training, model, forecast, future="median"):
    record = training.record
    profile = Profile(
        record, model.card.basis.midnight_utc_h, forecast.first_year, forecast.futures[future], model.card.method
    )
    years = []
    for window in profile.windows():
        columns = {record.driver: window.driver, "temp_air_c": window.temp_air_c}
        year = pd.DataFrame({"time": pd.to_datetime(window.ticks, unit="us", utc=True), **columns})
        years.append(year[window.first : window.stop])
    frame = pd.concat(years, ignore_index=True)
    frame.attrs = {"wind_height_m": record.site.wind_height_m}
    return frame
