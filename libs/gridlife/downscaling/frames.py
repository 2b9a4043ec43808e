"""`downscale` and `fit_downscaling` work on frames."""

from os import PathLike
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from gridlife.converters.profile.mission_profile import Downscaled
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.frames import Located, numbers_of, order_of, times_of, with_attrs
from gridlife.core.quantities import GHI, POSSIBLE_RANGE, TEMPERATURE, WIND
from gridlife.core.random import stream_key
from gridlife.core.schema import validated
from gridlife.downscaling.clouds import Clouds, fit_clouds, load_clouds
from gridlife.downscaling.intervals import Place, Stamp, intervals_of, stamp_by_the_sun
from gridlife.downscaling.minutes import irradiance_by_minute, joined_by_minute, temperature_by_minute


class _Arguments(Located):
    seed: Annotated[int, Field(ge=0)] = 0
    stamp: Stamp | None = None


def downscale(
    weather: pd.DataFrame,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    seed: int = 0,
    parameters: Clouds | str | PathLike[str] | None = None,
    stamp: Stamp | None = None,
) -> pd.DataFrame:
    """Return the same frame at one minute, with synthetic passing clouds in its irradiance.

    Each row's irradiance is the mean of its minutes, except that negative values become zero. Temperature and wind
    run in straight lines from row to row, other columns repeat, and gaps stay gaps. `attrs["downscaled"]` says
    what the parameters were fitted on.

    Args:
        weather: `time` (a column or the index; UTC if it has no zone) and `ghi_w_m2`, at a step of up to an hour.
        latitude, longitude: by default what `read_weather` left in `weather.attrs`.
        seed: one seed gives one answer.
        parameters: from `fit_downscaling`, or the file that they were saved to. By default, a Danish station's.
        stamp: where a row's time lies in the interval that it stands for. By default the dawns and dusks decide.

    Returns:
        The weather at one minute. Irradiance is in W/m², and the minutes are synthetic.

    Example:
        >>> minutes = gridlife.downscale(gridlife.read_weather("hourly.csv"), seed=1)
    """
    place, arguments, rows, stamps_min = _checked(weather, "downscale", latitude, longitude, seed=seed, stamp=stamp)
    clouds = parameters if isinstance(parameters, Clouds) else load_clouds(parameters)
    if len(stamps_min) > 1 and np.median(np.diff(stamps_min)) <= 1:
        return weather.copy()
    ghi = _possible(rows)
    stamp = arguments.stamp or stamp_by_the_sun(stamps_min, ghi, place)
    intervals = intervals_of(stamps_min, stamp, place)

    fine = rows.take(np.repeat(np.arange(len(rows)), intervals.widths_min)).reset_index(drop=True)
    fine[GHI] = irradiance_by_minute(intervals, ghi, clouds, stream_key(arguments.seed))
    if TEMPERATURE in rows:
        fine[TEMPERATURE] = temperature_by_minute(intervals, numbers_of(rows, TEMPERATURE))
    if WIND in rows:
        fine[WIND] = joined_by_minute(intervals, numbers_of(rows, WIND), intervals.follows)
    given = times_of(weather)
    times = pd.to_datetime(intervals.minutes.astype("datetime64[m]"), utc=True).tz_convert(given.tz).as_unit(given.unit)
    fine = fine.assign(time=times) if "time" in fine else fine.set_index(times.rename(given.name))
    fine.attrs = weather.attrs | {
        "latitude": place.latitude_deg,
        "longitude": place.longitude_deg,
        "sun_offset_s": 0.0,
        "stamp": stamp,
        "downscaled": Downscaled(60.0 * float(np.median(intervals.widths_min)), clouds.origin)._asdict(),
    }
    return fine


def fit_downscaling(
    weather: pd.DataFrame, *, latitude: float | None = None, longitude: float | None = None, name: str = "a record"
) -> Clouds:
    """Fit the parameters of `downscale` to a month or more of measured one-minute irradiance. A year is better.

    Args:
        weather: `time` and `ghi_w_m2` in W/m², at a step of one minute.
        latitude, longitude: in degrees. By default they are what `read_weather` left in `weather.attrs`.
        name: whose record it is, which every result that rests on the parameters says.

    Returns:
        The parameters, which `.save(path)` writes to a file.

    Example:
        >>> clouds = gridlife.fit_downscaling(gridlife.read_weather("station.csv"), name="our station")
        >>> gridlife.downscale(gridlife.read_weather("hourly.csv"), parameters=clouds)
    """
    place, _, rows, stamps_min = _checked(weather, "fit_downscaling", latitude, longitude)
    if "downscaled" in weather.attrs:
        raise InputError("These minutes are synthetic, from `downscale`. A fit needs measured ones.")
    return fit_clouds(stamps_min, _possible(rows), place, name)


def _checked(
    weather: pd.DataFrame, caller: str, latitude: float | None, longitude: float | None, **more: Any
) -> tuple[Place, _Arguments, pd.DataFrame, Integers]:
    """Check the arguments. Return the place, the arguments, the rows in order of time, and their times in minutes."""
    given = validated(_Arguments, with_attrs(weather, caller, latitude=latitude, longitude=longitude) | more, caller)
    if given.latitude is None or given.longitude is None:
        raise InputError(f"{caller} needs the site's location. Give latitude= and longitude=.")
    if GHI not in weather or weather[GHI].isna().all():
        raise InputError(f"The weather has no {GHI}, and {caller} works on irradiance.")
    times = times_of(weather)
    order = order_of(times)
    stamps_min = np.round(times.as_unit("ms").asi8[order] / 60_000).astype(np.int64)
    return Place(given.latitude, given.longitude), given, weather.take(order), stamps_min


def _possible(rows: pd.DataFrame) -> Floats:
    """Return the irradiance, with NaN for impossible values."""
    ghi = numbers_of(rows, GHI)
    lowest, highest = POSSIBLE_RANGE[GHI]
    return np.where((ghi >= lowest) & (ghi <= highest), ghi, np.nan)
