"""Work out irradiance under a clear sky, minute by minute."""

from functools import lru_cache

import numpy as np

from gridlife.converters.profile.sun import sun_direction
from gridlife.core.arrays import Floats, Integers

_ELEVATIONS_DEG = np.arange(-4, 90.1, 0.5)
# Ineichen's model ends at the horizon, where real skies still give a few watts.
_TWILIGHT_W_M2 = 8.0
#: Over this time the sun's height is a straight line, to 0.02 %.
_KNOT_MIN = 10


@lru_cache(maxsize=64)
def _by_month(latitude_deg: float, longitude_deg: float) -> Floats:
    """Tabulate Ineichen and Perez's model by month and elevation, with pvlib's maps of altitude and haze."""
    import pandas as pd
    from pvlib import atmosphere, clearsky, irradiance, location

    mid_months = pd.date_range("2001-01-01", periods=12, freq="MS", tz="UTC") + pd.Timedelta(days=14)
    haze = clearsky.lookup_linke_turbidity(mid_months, latitude_deg, longitude_deg).to_numpy()[:, None]
    above_air_w_m2 = irradiance.get_extra_radiation(mid_months).to_numpy()[:, None]
    altitude_m = location.lookup_altitude(latitude_deg, longitude_deg)
    zenith_deg = np.minimum(90 - _ELEVATIONS_DEG, 89.99)
    airmass = atmosphere.get_absolute_airmass(
        atmosphere.get_relative_airmass(zenith_deg), atmosphere.alt2pres(altitude_m)
    )
    ghi = clearsky.ineichen(zenith_deg, airmass, haze, altitude_m, above_air_w_m2)["ghi"]
    twilight = _TWILIGHT_W_M2 * np.interp(_ELEVATIONS_DEG, (-4, 0), (0, 1)) ** 2
    return np.asarray(np.where(_ELEVATIONS_DEG > 0, ghi, 0) + twilight)


def _each_once(rising: Integers) -> Integers:
    return np.asarray(rising[np.diff(rising, prepend=rising[0] - 1) > 0])


def clear_sky_w_m2(minutes: Integers, latitude_deg: float, longitude_deg: float) -> Floats:
    """Return the irradiance at rising minutes since 1970. It is zero with the sun more than 4° down."""
    tens = _each_once(minutes // _KNOT_MIN)
    knots = _each_once(np.column_stack([tens, tens + 1]).ravel()) * _KNOT_MIN
    _, _, up = sun_direction(60 * knots.astype(np.float64), latitude_deg, longitude_deg)
    elevation_deg = np.degrees(np.arcsin(up))
    month = knots.astype("datetime64[m]").astype("datetime64[M]").astype(np.int64) % 12
    table = _by_month(latitude_deg, longitude_deg)
    place = np.interp(elevation_deg, _ELEVATIONS_DEG, np.arange(len(_ELEVATIONS_DEG)))
    at_knots = np.interp(month * table.shape[1] + place, np.arange(table.size), table.ravel())
    return np.asarray(np.interp(minutes, knots, at_knots))
