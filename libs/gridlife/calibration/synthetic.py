"""Make synthetic telemetry, for the demo, tests and benchmarks. Its heat has a form that the fit does not assume."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from gridlife.core.arrays import Floats


def synthetic_telemetry(
    weather: pd.DataFrame, size_kw: float, seed: int, cooling: float | Floats = 1.0, rise_k: float = 32.0
) -> pd.DataFrame:
    """Return an inverter's log under evenly stepped `weather`.

    `cooling` multiplies its thermal resistance, row by row.
    """
    random = np.random.default_rng(seed)
    step_s = (weather["time"].iloc[1] - weather["time"].iloc[0]).total_seconds()
    load = np.clip(weather["ghi_w_m2"].to_numpy() / 900 * random.normal(1, 0.02), 0, 1)
    # Each day's wind cools it a little more or less.
    days = ((weather["time"] - weather["time"].iloc[0]).dt.total_seconds() // 86_400).to_numpy(np.int64)
    settled_k = rise_k * (0.15 * (load > 0) + 0.85 * load**1.6) * cooling * random.normal(1, 0.06, days[-1] + 1)[days]
    left = np.exp(-step_s / 1500)
    sensor_c = weather["temp_air_c"].to_numpy() + lfilter([1 - left], [1, -left], settled_k)
    return weather[["time", "temp_air_c"]].assign(
        power_kw=(size_kw * load).round(2), temp_converter_c=(sensor_c + random.normal(0, 0.5, len(load))).round(1)
    )
