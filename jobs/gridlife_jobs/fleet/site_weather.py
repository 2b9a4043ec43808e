"""A site's weather as a worker reads it: its own files of the Delta table, a window at a time."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.converters.profile.combining import Pass, passes_over
from gridlife.converters.profile.mission_profile import CONTEXT_S, TEMPERATURE_BRIDGE_S, Site, Window
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError, suggestion
from gridlife.core.quantities import CONVERTER_TEMPERATURE, POWER, TEMPERATURE, US_PER_S, WIND
from gridlife.core.random import stream_key
from gridlife.downscaling.clouds import Clouds, load_clouds
from gridlife.downscaling.profile import Downscaling, mission_profile
from gridlife.forecast.days import Record
from gridlife_jobs.fleet.telemetry import converter_sites
from gridlife_jobs.ingest.tables import COVERAGE_COLUMNS, SITES, WEATHER
from gridlife_jobs.lake.data_files import DataFile
from gridlife_jobs.lake.weather_windows import read_window, window_edges

if TYPE_CHECKING:  # workers need no Delta library
    from gridlife_jobs.lake.lake import Lake


@dataclass(frozen=True)
class SiteRecord:
    """A site, the quantities that it holds, and its files."""

    site_id: str
    site: Site
    held: tuple[str, ...]
    files: Sequence[DataFile]
    has_mixed_wind_heights: bool = False
    #: The site has no files but its converters', and this is the weather of one of those.
    is_borrowed: bool = False


def site_records(lake: "Lake", wanted: Collection[str] = ()) -> dict[str, SiteRecord | InputError]:
    """Every site of the lake, and for each wanted one that it lacks, why."""
    files = defaultdict(list)
    for file in lake.files(WEATHER):
        files[file.partition].append(file)
    records: dict[str, SiteRecord | InputError] = {}
    for row in lake.read(SITES).to_pylist():
        if files[row["site_id"]]:
            site = Site(row["latitude_deg"], row["longitude_deg"], row["wind_height_m"], row["sun_offset_s"])
            quantities = tuple(name for name, column in COVERAGE_COLUMNS.items() if row[column])
            records[row["site_id"]] = SiteRecord(
                row["site_id"], site, quantities, files[row["site_id"]], "mixed_wind_heights" in row["flags"]
            )
    for site_id, own in converter_sites(lake).items():
        lenders = [record for name in sorted(own.values()) if isinstance(record := records.get(name), SiteRecord)]
        if site_id not in records and lenders:
            fullest = max(lenders, key=lambda record: (TEMPERATURE in record.held, sum(f.rows for f in record.files)))
            weather = tuple(name for name in fullest.held if name not in (POWER, CONVERTER_TEMPERATURE))
            records[site_id] = replace(fullest, site_id=site_id, held=weather, is_borrowed=True)
    known = list(records)
    for k, site_id in enumerate(sorted(set(wanted) - records.keys())):
        mend = suggestion(site_id, known) if k < 100 else ""  # each is a search through every site
        records[site_id] = InputError(f"The lake has no weather for site {site_id!r}. {mend}".strip())
    return records


def clouds_of(setting: bool | Path | None) -> Clouds | None:
    """What the `downscale` setting names."""
    return load_clouds(None if setting is True else setting) if setting else None


def correcting_clouds(setting: bool | Path | None, choices: Choices) -> Clouds | None:
    """Return the clouds that correct whatever stays coarse, unless the study turns the correction off."""
    return None if setting is False or choices.as_recorded else clouds_of(setting or True)


def downscaling_at(site_id: str, clouds: Clouds | None, seed: int) -> Downscaling | None:
    return Downscaling(clouds, stream_key(seed, "downscale", site_id)) if clouds else None


def as_record(weather: SiteRecord, driver: str, max_gap_s: float | None, downscaling: Downscaling | None) -> Record:
    first_us = min(file.span_us[0] for file in weather.files)
    last_us = max(file.span_us[1] for file in weather.files)
    read = partial(_window, weather, weather, driver, context_s=0)
    return Record(weather.site, driver, first_us, last_us, read, max_gap_s, downscaling)


def passes_of(
    weather: SiteRecord,
    own: SiteRecord,
    drivers: Sequence[str],
    is_solar: bool,
    max_gap_s: float | None,
    downscaling: Downscaling | None = None,
) -> list[Pass]:
    """Power comes from `own`, which may be a converter's own record. All else comes from `weather` if that has it."""
    edges = window_edges([*weather.files, *(() if own is weather else own.files)])

    def start(driver: str) -> Pass:
        load = own if driver == POWER or driver not in weather.held else weather
        profile = mission_profile(driver, edges[0][0], edges[-1][1], weather.site, max_gap_s, downscaling)
        profile.is_solar = is_solar
        profile.has_other_air = load is not weather and TEMPERATURE in weather.held
        return profile, (window for edge in edges if (window := _window(weather, load, driver, *edge)))

    return passes_over(drivers, start, weather.site.longitude_deg)


def air_for(rows: pa.Table, weather: SiteRecord, reach_us: tuple[int, int]) -> tuple[Integers, Floats]:
    """The site's air temperatures, and those of a converter's own `rows` where the site has none nearby."""
    air = read_window(weather.files, ["time", TEMPERATURE], *reach_us) if TEMPERATURE in weather.held else None
    own_us = _times(rows)
    own_c = rows[TEMPERATURE].to_numpy()
    if air is None or not len(air := air.filter(air[TEMPERATURE].is_valid())):
        return own_us, own_c
    site_us = _times(air)
    site_c = air[TEMPERATURE].to_numpy()
    near_us = int(TEMPERATURE_BRIDGE_S / 2 * US_PER_S)
    if np.array_equal(site_us, own_us):
        return site_us, site_c
    is_far = np.searchsorted(site_us, own_us + near_us, "right") == np.searchsorted(site_us, own_us - near_us)
    time_us = np.append(site_us, own_us[is_far])
    order = np.argsort(time_us, kind="stable")
    return time_us[order], np.append(site_c, own_c[is_far])[order]


def _window(
    weather: SiteRecord, load: SiteRecord, driver: str, start_us: int, stop_us: int, context_s: float = CONTEXT_S
) -> Window | None:
    reach = (start_us - int(context_s * US_PER_S), stop_us + int(context_s * US_PER_S))
    one_height = driver == WIND and load.has_mixed_wind_heights
    columns = ["time", driver, TEMPERATURE]
    if one_height:
        columns.append("wind_height_m")
    rows = read_window(load.files, columns, *reach)
    if rows is None:
        return None
    values = (
        pc.if_else(pc.equal(rows["wind_height_m"], load.site.wind_height_m), rows[driver], None)
        if one_height
        else rows[driver]
    )
    time_us = _times(rows)
    driving = values.to_numpy()
    temp_c = rows[TEMPERATURE].to_numpy()
    if load is not weather:
        air_us, air_c = air_for(rows, weather, reach)
        both_us = np.union1d(time_us, air_us)
        time_us, driving, temp_c = (both_us, _placed(driving, time_us, both_us), _placed(air_c, air_us, both_us))
    first, stop = np.searchsorted(time_us, (start_us, stop_us)).tolist()
    return Window(time_us, driving, temp_c, first, stop)


def _times(rows: pa.Table) -> Integers:
    return np.asarray(rows["time"].cast(pa.int64()).to_numpy())


def _placed(values: Floats, own_us: Integers, all_us: Integers) -> Floats:
    placed = np.full(len(all_us), np.nan)
    placed[np.searchsorted(all_us, own_us)] = values
    return placed
