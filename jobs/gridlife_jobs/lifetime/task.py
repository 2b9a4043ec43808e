"""What a Dask worker does for `lifetime`: some converters, from their sites' files to result files."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import pyarrow as pa

from gridlife.catalog.loader import Catalog, Entry
from gridlife.catalog.parts import SWITCH_KINDS
from gridlife.converters.daily import DailyTrace
from gridlife.converters.outcome import Outcome
from gridlife.converters.profile.combining import Pass
from gridlife.converters.settings import Choices
from gridlife.converters.simulation import drivers_of, simulate, usable_drivers, weather_driver
from gridlife.core.errors import InputError, or_error
from gridlife.core.quantities import GHI, POA, POWER
from gridlife.downscaling.clouds import Clouds
from gridlife.downscaling.correction import CoarseSun
from gridlife_jobs.fleet.converters import Converter, entry_of
from gridlife_jobs.fleet.futures import StoredFuture
from gridlife_jobs.fleet.site_weather import SiteRecord, downscaling_at, passes_of
from gridlife_jobs.lake.data_files import DataFile, ResultFolder
from gridlife_jobs.lake.tables import TABLES
from gridlife_jobs.lifetime.results import result_rows
from gridlife_jobs.lifetime.tables import PROFILE_DAYS, PROFILE_SAMPLES


@dataclass(frozen=True)
class LifetimeTask:
    #: Rows of the `converters` table, with the overrides of each one's thermal fit as JSON in `fit`.
    converters: pa.Table
    #: Each site that they name, or why it cannot be used.
    sites: Mapping[str, SiteRecord | InputError]
    catalog: Catalog
    choices: Choices
    as_of: dt.date
    #: These downscale whole records.
    clouds: Clouds | None
    #: These correct the records that stay coarse.
    correcting_clouds: Clouds | None
    seed: int
    #: The future to run on in place of the record, by site and then by design.
    futures: Mapping[str, Mapping[str, StoredFuture]] | None
    folder: ResultFolder


class _Load(NamedTuple):
    """What converters must have in common to be simulated together."""

    site_id: str
    load_site_id: str
    drivers: tuple[str, ...]
    is_solar: bool
    #: The design whose forecast they run on.
    forecast_of: str | None


def assess(task: LifetimeTask) -> dict[str, DataFile]:
    """Simulate the task's converters, and write their rows of the result tables."""
    rows = result_rows(list(_outcomes(task)), task.as_of)
    return task.folder.write({TABLES[name]: table_rows for name, table_rows in rows.items()})


def trace(task: LifetimeTask) -> dict[str, DataFile]:
    """Write the mission profile of the task's one converter, which `assess` has already passed."""
    (converter,) = task.converters.to_pylist()
    load, entry = _prepare(task, converter)
    daily = DailyTrace(_site(task, converter["site_id"]).site.longitude_deg)
    (outcome,) = _simulate(task, load, [entry], daily)
    assert isinstance(outcome, Outcome)
    life = max(outcome.parts, key=lambda life: (life.kind in SWITCH_KINDS, life.damage_per_year))
    days, samples = daily.frames(outcome.parts.index(life))
    keys = {"converter_id": converter["converter_id"], "part": life.part}
    rows = {
        PROFILE_DAYS: PROFILE_DAYS.of_frames([days.assign(**keys)]),
        PROFILE_SAMPLES: PROFILE_SAMPLES.of_frames([samples.assign(**keys)]),
    }
    return task.folder.write(rows)


def _outcomes(task: LifetimeTask) -> Iterator[tuple[Converter, Outcome | InputError]]:
    """Yield each converter with its outcome or its error. Converters that share a load are simulated together."""
    groups: dict[_Load, list[tuple[Converter, Entry]]] = defaultdict(list)
    for converter in task.converters.to_pylist():
        prepared = or_error(_prepare, task, converter)
        if isinstance(prepared, InputError):
            yield converter, prepared
        else:
            load, entry = prepared
            groups[load].append((converter, entry))
    for load, members in groups.items():
        entries = [entry for _, entry in members]
        outcomes = or_error(_simulate, task, load, entries)
        for k, (converter, _) in enumerate(members):
            if isinstance(outcomes, InputError):
                yield converter, InputError(f"Site {load.site_id!r}: {outcomes}")
            else:
                yield converter, outcomes[k]


def _site(task: LifetimeTask, site_id: str) -> SiteRecord:
    record = task.sites[site_id]
    if isinstance(record, InputError):
        raise InputError(str(record))
    return record


def _prepare(task: LifetimeTask, converter: Converter) -> tuple[_Load, Entry]:
    """Return what loads a converter, and its design."""
    entry = entry_of(task.catalog, converter)
    weather = _site(task, converter["site_id"])
    is_solar = entry.design.source.kind == "pv"
    if task.futures is not None:
        if converter["loading"] == "measured":
            raise InputError("This converter is loaded by its measured power, but a forecast holds only weather.")
        driver = weather_driver(entry, weather.held, f"Site {weather.site_id!r}")
        fitting = [design for design, future in task.futures[weather.site_id].items() if future.driver == driver]
        if not fitting:
            raise InputError(f"Site {weather.site_id!r} has no forecast of {driver}. Run `gridlife forecast` for it.")
        forecast_of = entry.name if entry.name in fitting else fitting[0]
        return _Load(weather.site_id, weather.site_id, (driver,), is_solar, forecast_of), entry
    own = _own_record(task, converter, weather)
    if weather.is_borrowed:
        weather = own
    quantities = [*(name for name in weather.held if name != POWER), *own.held]
    drivers = drivers_of(entry, list(dict.fromkeys(quantities)), converter["loading"], f"Site {weather.site_id!r}")
    if task.clouds and {GHI, POA} <= set(drivers):
        # Only horizontal irradiance can be downscaled, so that in the array's plane is tried last.
        drivers.remove(POA)
        drivers.append(POA)
    return _Load(weather.site_id, own.site_id, usable_drivers(entry, weather.site, drivers), is_solar, None), entry


def _own_record(task: LifetimeTask, converter: Converter, weather: SiteRecord) -> SiteRecord:
    """Return a converter's own record, or the site's if it has none or is loaded by the site's own weather."""
    own_id = converter["power_site_id"]
    by_weather = converter["loading"] == "weather"
    if not own_id or (by_weather and not weather.is_borrowed):
        return weather
    own = _site(task, own_id)
    if POWER not in own.held and not by_weather and not own_id.startswith(f"{weather.site_id}/"):
        raise InputError(f"Site {own_id!r}, the power_site_id, has no {POWER}.")
    return own


def _simulate(
    task: LifetimeTask, load: _Load, entries: list[Entry], daily: DailyTrace | None = None
) -> list[Outcome | InputError]:
    weather = _site(task, load.site_id)
    downscaling = downscaling_at(load.site_id, task.clouds, task.seed)
    if task.futures is not None and load.forecast_of is not None:
        site, profile, windows = task.futures[load.site_id][load.forecast_of].mission(weather, downscaling)
        passes: list[Pass] = [(profile, windows)]
    else:
        site = weather.site
        own = _site(task, load.load_site_id)
        passes = passes_of(weather, own, load.drivers, load.is_solar, task.choices.max_gap_s, downscaling)
    correction = CoarseSun(task.choices, task.correcting_clouds) if task.correcting_clouds else None
    return simulate(entries, site, passes, task.choices, correction, watch=daily.add if daily else None)
