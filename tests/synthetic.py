"""Seeded synthetic weather."""

import numpy as np
import pandas as pd


def weather(days=20, step="10min", seed=0, start="2021-06-01"):
    time = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step, tz="UTC", inclusive="left")
    random, day = np.random.default_rng(seed), (time.asi8 / 86_400e9) % 1
    sun = np.maximum(np.sin(2 * np.pi * (day - 0.25)), 0)
    gusts = np.convolve(random.normal(size=len(time) + 19), np.ones(20) / 20**0.5, "valid")
    return pd.DataFrame(
        {
            "time": time,
            "ghi_w_m2": (sun * random.uniform(500, 1100, len(time))).round(1),
            "temp_air_c": (18 + 8 * np.sin(2 * np.pi * (day - 0.35)) + random.normal(0, 0.2, len(time))).round(1),
            "wind_speed_m_s": np.abs(7 + 5 * gusts).round(1),
        }
    )


def years(count=7, step="1h", seed=0, first_year=2011):
    """Whole years at 45° N on the meridian, with seasons and spells of cloud."""
    time = pd.date_range(str(first_year), str(first_year + count), freq=step, tz="UTC", inclusive="left")
    random, days = np.random.default_rng(seed), (time.asi8 - time.asi8[0]) / 86_400e9

    def spells(length_days):
        knots = np.arange(0, days[-1] + 2 * length_days, length_days)
        return np.interp(days, knots, random.normal(size=len(knots)))

    summer = -np.cos(2 * np.pi * (days + 10) / 365.25)
    declination = np.radians(23.44) * summer
    height = (np.sin(declination) - np.cos(declination) * np.cos(2 * np.pi * days)) / 2**0.5
    clearness = np.clip(0.7 + 0.2 * spells(2) + 0.1 * spells(0.1), 0.1, 1)
    frame = pd.DataFrame(
        {
            "time": time,
            "ghi_w_m2": (1050 * np.maximum(height, 0) * clearness).round(1),
            "temp_air_c": (12 + 10 * summer - 4 * np.cos(2 * np.pi * (days - 0.1)) + 4 * spells(3)).round(1),
            "wind_speed_m_s": np.abs(6 + 3 * spells(1) + spells(0.1)).round(1),
        }
    )
    frame.attrs = {"latitude": 45.0, "longitude": 0.0, "wind_height_m": 80.0}
    return frame
