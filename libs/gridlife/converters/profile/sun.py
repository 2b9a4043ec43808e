"""Find the irradiance on a tilted array from that on the horizontal.

pvlib finds the sun, and Erbs's model splits beam from diffuse. The Hay-Davies sky is then linear in the array's normal,
so that work is done once for a site, and each array costs a dot product.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridlife.converters.profile.mission_profile import Site
from gridlife.core.arrays import Floats, Records
from gridlife.core.compiled import exact, formula, greater, read_only, vectorised
from gridlife.core.quantities import SECONDS_PER_DAY

_EAST, _NORTH, _UP, _ISOTROPIC, _HORIZONTAL = range(5)
#: The sine of 3°. Below that height, all light counts as diffuse.
_LOWEST_BEAM = math.sin(math.radians(3))


class Sky(NamedTuple):
    """This is what all the arrays of a site share."""

    #: The places of the samples that have light.
    lit: Records
    #: For those: the beam and circumsolar light as a vector, the isotropic diffuse, and the horizontal total.
    light: Floats


@lru_cache(maxsize=8)
def _almanac(first_day: int, last_day: int) -> tuple[Floats, Floats]:
    """Return the sine of the sun's declination and its hour angle at Greenwich, at each noon UTC. Sites share them."""
    import pandas as pd
    from pvlib import solarposition  # from the top, since threads that enter by different modules can deadlock

    noons_s = (np.arange(first_day, last_day + 1) + 0.5) * SECONDS_PER_DAY
    position = solarposition.ephemeris(pd.to_datetime(noons_s.astype(np.int64), unit="s", utc=True), 0, 0)
    zenith = np.radians(position["zenith"].to_numpy())
    azimuth = np.radians(position["azimuth"].to_numpy())
    east = np.sin(zenith) * np.sin(azimuth)
    north = np.sin(zenith) * np.cos(azimuth)
    up = np.cos(zenith)
    return north, np.arctan2(-east, up)


def sun_direction(time_s: Floats, latitude_deg: float, longitude_deg: float) -> Floats:
    """Return unit vectors to the sun, as rows east, north and up.

    Declination and the equation of time move so slowly that one value a day gives the direction to 0.02°.
    """
    first_day = int(time_s.min() // SECONDS_PER_DAY)
    last_day = int(time_s.max() // SECONDS_PER_DAY)
    direction = np.empty((3, len(time_s)))
    place = (math.radians(latitude_deg), math.radians(longitude_deg))
    _fill_directions(read_only(time_s), first_day - 1, *_almanac(first_day - 1, last_day + 1), *place, direction)
    return direction


@exact
def _fill_directions(
    time_s: Floats, first_day: int, declinations: Floats, angles: Floats, latitude: float, longitude: float, out: Floats
) -> None:
    sin_latitude = math.sin(latitude)
    cos_latitude = math.cos(latitude)
    for i in range(len(time_s)):
        days = time_s[i] / SECONDS_PER_DAY - first_day - 0.5
        noon = int(days)
        since_noon = days - noon
        sin_declination = declinations[noon] + since_noon * (declinations[noon + 1] - declinations[noon])
        hour_angle = angles[noon] + since_noon * (2 * math.pi + angles[noon + 1] - angles[noon]) + longitude
        cos_declination = math.sqrt(1 - sin_declination**2)
        meridian = cos_declination * math.cos(hour_angle)
        out[_EAST, i] = -cos_declination * math.sin(hour_angle)
        out[_NORTH, i] = cos_latitude * sin_declination - sin_latitude * meridian
        out[_UP, i] = min(max(sin_latitude * sin_declination + cos_latitude * meridian, -1.0), 1.0)


def sky(time_s: Floats, ghi_w_m2: Floats, site: Site) -> Sky:
    assert site.latitude_deg is not None
    assert site.longitude_deg is not None
    lit = np.flatnonzero(ghi_w_m2 > 0)
    light = np.empty((5, len(lit)))
    if len(lit):
        moment_s = time_s[lit] + site.sun_offset_s
        light[_HORIZONTAL] = ghi_w_m2[lit]
        light[: _UP + 1] = sun_direction(moment_s, site.latitude_deg, site.longitude_deg)
        day = np.floor(moment_s / SECONDS_PER_DAY).astype(np.int64)
        _split(light, _above_air_w_m2(int(day.min()), int(day.max()))[day - day.min()])
    return Sky(lit.astype(np.uint32), light)


@lru_cache(maxsize=8)
def _above_air_w_m2(first_day: int, last_day: int) -> Floats:
    from pvlib import irradiance

    dates = np.arange(first_day, last_day + 1).astype("datetime64[D]")
    return np.asarray(irradiance.get_extra_radiation((dates - dates.astype("datetime64[Y]")).astype(int) + 1))


@vectorised
def _split(light: Floats, above_air_w_m2: Floats) -> None:
    """Turn the sun's direction and the horizontal total into the rows of a `Sky`. The limits are pvlib's."""
    for i in range(light.shape[1]):
        ghi = light[_HORIZONTAL, i]
        up = light[_UP, i]
        share = erbs_diffuse_share(ghi / (above_air_w_m2[i] * max(up, 0.065))) if up >= _LOWEST_BEAM else 1.0
        diffuse = share * ghi
        normal = (1 - share) * ghi / max(up, _LOWEST_BEAM)
        circumsolar = diffuse * min(normal / above_air_w_m2[i], 1.0)
        for row in range(_UP + 1):
            light[row, i] *= normal + circumsolar / max(up, _LOWEST_BEAM)
        light[_ISOTROPIC, i] = diffuse - circumsolar


@formula
def erbs_diffuse_share(clearness: float) -> float:
    """Return the share of horizontal irradiance that is diffuse (Erbs, Klein and Duffie 1982)."""
    middling = 0.9511 + clearness * (-0.1604 + clearness * (4.388 + clearness * (-16.638 + clearness * 12.336)))
    return 1 - 0.09 * clearness if clearness <= 0.22 else middling if clearness <= 0.8 else 0.165


@vectorised
def plane_of_array(sky: Sky, tilt_deg: float, azimuth_deg: float, albedo: float, out_w_m2: Floats) -> None:
    """Fill the beam and circumsolar on the plane, plus the sky's and the ground's shares of its view.

    Half of a record is night, and there `out_w_m2` is left as it is. So it must start as zeros.
    """
    tilt = math.radians(tilt_deg)
    azimuth = math.radians(azimuth_deg)
    light = sky.light
    east = math.sin(tilt) * math.sin(azimuth)
    north = math.sin(tilt) * math.cos(azimuth)
    up = math.cos(tilt)
    of_sky = (1 + up) / 2
    of_ground = albedo * (1 - up) / 2
    for i in range(len(sky.lit)):
        direct = greater(light[_EAST, i] * east + light[_NORTH, i] * north + light[_UP, i] * up, 0.0)
        out_w_m2[sky.lit[i]] = direct + light[_ISOTROPIC, i] * of_sky + light[_HORIZONTAL, i] * of_ground
