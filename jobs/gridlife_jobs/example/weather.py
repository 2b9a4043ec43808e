"""The example utility's weather: one real year of sun, and synthetic records that are made from real ones."""

import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from gridlife.calibration.synthetic import synthetic_telemetry
from gridlife.forecast.synthetic import synthetic_years
from gridlife.readers.weather.frame import read_weather
from gridlife_jobs.example.assets import FARM, LAST_DAY

#: NREL's typical years, by their names in pvlib's data.
_GREENSBORO = "723170TYA.CSV"
_SAND_POINT = "703165TY.csv"


def _shipped(name: str) -> Path:
    pvlib = find_spec("pvlib")
    assert pvlib is not None
    assert pvlib.origin is not None
    return Path(pvlib.origin).parent / "data" / name


def _in_last_year(name: str) -> pd.DataFrame:
    """Read a typical year, and move it to the last year of the example's log."""
    typical = read_weather(_shipped(name))
    return typical.assign(time=typical["time"] + pd.DateOffset(years=LAST_DAY.year - typical["time"][24].year))


def write_weather(folder: Path) -> None:
    """Write the town's hourly sun, and a mast on the ridge that logs every two minutes at the turbines' hubs."""
    (folder / "weather" / "greensboro").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(_shipped(_GREENSBORO), folder / "weather" / "greensboro" / _GREENSBORO)

    town = _in_last_year(_GREENSBORO)
    windy = _in_last_year(_SAND_POINT)
    hours = np.arange(0, len(town), 1 / 30)
    wind_m_s = np.interp(hours, np.arange(len(town)), windy["wind_speed_m_s"])
    air_c = np.interp(hours, np.arange(len(town)), town["temp_air_c"])
    noise = np.random.default_rng(3).normal(size=len(hours))
    gusts = np.convolve(noise, 0.06 * 0.8 ** np.arange(160))[: len(hours)]
    mast = {
        "time": pd.date_range(town["time"][0], periods=len(hours), freq="2min"),
        "wind_speed_m_s": ((0.5 + 1.3 * wind_m_s) * np.exp(gusts)).round(2),
        "temp_air_c": air_c.round(1),
    }
    pd.DataFrame(mast).to_parquet(folder / "synthetic-mast.parquet", index=False)


def write_years(file: Path) -> None:
    """Write twelve years made from Greensboro's typical one, since a typical year cannot teach a forecast."""
    typical = read_weather(_shipped(_GREENSBORO))
    place = {name: typical.attrs[name] for name in ("latitude", "longitude")}
    synthetic_years(typical, 2014, 12).assign(**place).to_parquet(file, index=False)


def write_telemetry(file: Path) -> None:
    """Write a year of the solar farm's heat sink temperatures. The fan of the third inverter clogs in September."""
    weather = _in_last_year(_GREENSBORO)
    clogged = np.where(weather["time"] < f"{LAST_DAY.year}-09-10", 1, 1.35)
    logs = (
        synthetic_telemetry(weather, 50, k, clogged if k == 2 else 1.0, 42).assign(Inverter=name)
        for k, name in enumerate(FARM)
    )
    headers = {"power_kw": "AC Power (kW)", "temp_air_c": "Ambient (°C)", "temp_converter_c": "Heat Sink Temp (°C)"}
    pd.concat(logs).sort_values(["time", "Inverter"]).rename(columns=headers).to_csv(file, index=False)
