"""Irradiance on a tilted array, from the horizontal.

pvlib finds the sun and splits beam from diffuse (Erbs). The Hay-Davies sky is then linear in the array's normal,
so that work is done once for a site, and each array costs a dot product.
"""

import math
from functools import lru_cache

import numpy as np

from gridlife.converters.profile.mission_profile import Site
from gridlife.core.arrays import Floats
from gridlife.core.compiled import vectorised
from gridlife.core.quantities import SECONDS_PER_DAY

_EAST, _NORTH, _UP, _ISOTROPIC, _HORIZONTAL = range(5)


@lru_cache(maxsize=8)
def _almanac(first_day: int, last_day: int) -> tuple[Floats, Floats, Floats]:
    """Each noon UTC, with the sine of the sun's declination and its hour angle at Greenwich. Sites share it."""
    import pandas as pd
    from pvlib import solarposition

    noons_s = (np.arange(first_day, last_day + 1) + 0.5) * SECONDS_PER_DAY
    position = solarposition.ephemeris(pd.to_datetime(noons_s.astype(np.int64), unit="s", utc=True), 0, 0)
    zenith, azimuth = (np.radians(position[name].to_numpy()) for name in ("zenith", "azimuth"))
    east, north, up = np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
    return noons_s, north, np.arctan2(-east, up)


def sun_direction(time_s: Floats, latitude_deg: float, longitude_deg: float) -> Floats:
    """Unit vectors to the sun at rising times, as rows east, north and up.

    Declination and the equation of time move so slowly that one value a day gives the direction to 0.02°.
    """
    first_day, last_day = (int(time_s[k] // SECONDS_PER_DAY) for k in (0, -1))
    noons_s, *daily = _almanac(first_day - 1, last_day + 1)
    sin_declination, noon_angle = (np.interp(time_s, noons_s, values) for values in daily)
    day_share = time_s / SECONDS_PER_DAY - np.floor(time_s / SECONDS_PER_DAY)
    hour_angle = 2 * np.pi * (day_share - 0.5) + noon_angle + math.radians(longitude_deg)
    cos_declination = np.sqrt(1 - sin_declination**2)
    meridian = cos_declination * np.cos(hour_angle)
    sin_latitude, cos_latitude = math.sin(math.radians(latitude_deg)), math.cos(math.radians(latitude_deg))
    north = cos_latitude * sin_declination - sin_latitude * meridian
    up = sin_latitude * sin_declination + cos_latitude * meridian
    return np.array([-cos_declination * np.sin(hour_angle), north, np.clip(up, -1, 1)])


def sky(time_s: Floats, ghi_w_m2: Floats, site: Site) -> Floats:
    """The beam and circumsolar light as a vector, the isotropic diffuse, and the horizontal total, as five rows."""
    from pvlib import irradiance  # from the top, since threads that enter pvlib by different modules can deadlock

    assert site.latitude_deg is not None
    assert site.longitude_deg is not None
    rows = np.zeros((5, len(time_s)))
    lit = np.flatnonzero(ghi_w_m2 > 0)
    if len(lit):
        moment_s, ghi = time_s[lit] + site.sun_offset_s, ghi_w_m2[lit]
        direction = sun_direction(moment_s, site.latitude_deg, site.longitude_deg)
        day = np.floor(moment_s / SECONDS_PER_DAY).astype(np.int64)
        dates = np.arange(day[0], day[-1] + 1).astype("datetime64[D]")
        day_of_year = ((dates - dates.astype("datetime64[Y]")).astype(int) + 1)[day - day[0]]
        split = irradiance.erbs(ghi, np.degrees(np.arccos(direction[_UP])), day_of_year)
        circumsolar_share = np.minimum(split["dni"] / irradiance.get_extra_radiation(np.arange(367))[day_of_year], 1)
        beam = split["dni"] + split["dhi"] * circumsolar_share / np.maximum(direction[_UP], 0.01745)
        rows[:, lit] = (*(beam * direction), split["dhi"] * (1 - circumsolar_share), ghi)
    return rows


@vectorised
def plane_of_array(sky: Floats, tilt_deg: float, azimuth_deg: float, albedo: float, out_w_m2: Floats) -> None:
    """Beam and circumsolar on the plane, plus the sky's and the ground's shares of its view."""
    tilt, azimuth = math.radians(tilt_deg), math.radians(azimuth_deg)
    east, north, up = math.sin(tilt) * math.sin(azimuth), math.sin(tilt) * math.cos(azimuth), math.cos(tilt)
    for i in range(sky.shape[1]):
        direct = max(sky[_EAST, i] * east + sky[_NORTH, i] * north + sky[_UP, i] * up, 0.0)
        out_w_m2[i] = direct + sky[_ISOTROPIC, i] * (1 + up) / 2 + sky[_HORIZONTAL, i] * albedo * (1 - up) / 2
