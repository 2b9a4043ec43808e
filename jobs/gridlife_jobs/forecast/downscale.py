"""The commands of `downscale` bring a file to one minute, and fit parameters to measured minutes. They need no lake."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gridlife.assessment import assess_converter
from gridlife.core.errors import InputError, or_error
from gridlife.core.quantities import TEMPERATURE
from gridlife.downscaling.clouds import as_json
from gridlife.downscaling.frames import downscale, fit_downscaling
from gridlife.readers.options import WeatherOptions
from gridlife.readers.weather.frame import read_weather
from gridlife_jobs.common.outputs import atomic_write
from gridlife_jobs.fleet.site_weather import clouds_of
from gridlife_jobs.study import Study

_CHECK_DESIGN = "pv-boost-6kw"
_CHECK_STEPS_MIN = (30, 60)


def _read(files: Sequence[Path], options: WeatherOptions) -> pd.DataFrame:
    frames = [read_weather(file, **options.model_dump(exclude_defaults=True)) for file in files]
    weather = pd.concat(frames).drop_duplicates("time").sort_values("time", ignore_index=True)
    weather.attrs = frames[0].attrs
    if weather.attrs["latitude"] is None or weather.attrs["longitude"] is None:
        raise InputError(
            f"{files[0]}: the file states no location, which downscaling needs. Give --latitude and --longitude."
        )
    return weather


def downscale_files(study: Study, files: Sequence[Path], options: WeatherOptions) -> tuple[pa.Table, dict[str, Any]]:
    """Return the files' weather at one minute, and the frame's `attrs`."""
    fine = downscale(_read(files, options), seed=study.seed, parameters=clouds_of(study.downscale or True))
    return pa.Table.from_pandas(fine.round(2), preserve_index=False), fine.attrs


def fit_files(files: Sequence[Path], options: WeatherOptions, name: str, output: Path) -> dict[str, Any]:
    """Fit and check downscaling parameters, write them to `output`, and return what to print."""
    weather = _read(files, options)
    clouds = fit_downscaling(weather, name=name)
    check = or_error(held_out_check, weather)
    with atomic_write(output) as file:
        file.write(as_json(clouds).encode())
    return {"file": output, "fitted_on": clouds.origin, "check": [] if isinstance(check, InputError) else check}


def held_out_check(weather: pd.DataFrame) -> list[dict[str, float]]:
    """Return the damage from averaged and from downscaled weather, as shares of that from the measured minutes.

    The parameters are fitted on alternate weeks. The other weeks are averaged, and then downscaled again.
    """
    if weather[TEMPERATURE].isna().all():
        weather = weather.assign(**{TEMPERATURE: 20.0})
    week = (weather["time"] - weather["time"].iloc[0].floor("D")).dt.days // 7
    odd_weeks = weather[week % 2 == 1]
    even_weeks = weather[week % 2 != 1]
    totals = np.zeros((len(_CHECK_STEPS_MIN), 4))
    for fitted, held_out in ((odd_weeks, even_weeks), (even_weeks, odd_weeks)):
        clouds = fit_downscaling(fitted)
        for row, step_min in zip(totals, _CHECK_STEPS_MIN, strict=True):
            coarse = held_out.resample(f"{step_min}min", on="time").mean().dropna(how="all")
            coarse.attrs = weather.attrs
            with_built_in = downscale(coarse, parameters=None, stamp="start")
            with_fitted = downscale(coarse, parameters=clouds, stamp="start")
            row += [_damage_per_year(profile) for profile in (held_out, coarse, with_built_in, with_fitted)]
    shares = pd.DataFrame(totals[:, 1:] / totals[:, :1], _CHECK_STEPS_MIN, ["averages", "built_in", "fitted"])
    return list(shares.reset_index(names="step_min").to_dict("records"))


def _damage_per_year(weather: pd.DataFrame) -> float:
    return sum(assess_converter(weather, _CHECK_DESIGN, as_recorded=True).damage_per_year.values())
