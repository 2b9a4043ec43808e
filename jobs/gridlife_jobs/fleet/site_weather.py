"""A site's weather as a worker reads it: its own files of the Delta table, a window at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.converters.profile.mission_profile import CONTEXT_S, MissionProfile, Site, Window
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError, suggestion
from gridlife.core.quantities import TEMPERATURE, US_PER_S, WIND
from gridlife.core.random import stream_key
from gridlife.downscaling.clouds import Clouds, load_clouds
from gridlife.downscaling.profile import Downscaling, mission_profile
from gridlife.forecast.days import Record
from gridlife_jobs.ingest.doubled_sites import doubled_sites, doubled_sites_message
from gridlife_jobs.ingest.tables import COVERAGE_COLUMNS, SITES, WEATHER
from gridlife_jobs.ingest.weather_windows import read_window, window_edges
from gridlife_jobs.lake.data_files import DataFile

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


def site_records(lake: "Lake", wanted: Collection[str] = ()) -> dict[str, SiteRecord | InputError]:
    """Every site of the lake, and for each wanted one that it lacks, why."""
    if doubled := sorted(site for site in doubled_sites(lake) if not wanted or site in wanted):
        raise InputError(doubled_sites_message(doubled))
    files = defaultdict(list)
    for file in lake.files(WEATHER):
        files[file.partition].append(file)
    records: dict[str, SiteRecord | InputError] = {}
    for row in lake.read(SITES).to_pylist():
        if files[row["site_id"]]:
            site = Site(row["latitude_deg"], row["longitude_deg"], row["wind_height_m"], row["sun_offset_s"])
            quantities = tuple(name for name, column in COVERAGE_COLUMNS.items() if row[column] > 0)
            records[row["site_id"]] = SiteRecord(
                row["site_id"], site, quantities, files[row["site_id"]], "mixed_wind_heights" in row["flags"]
            )
    known = list(records)
    for k, site_id in enumerate(sorted(set(wanted) - records.keys())):
        mend = suggestion(site_id, known) if k < 100 else ""  # each is a search through every site
        records[site_id] = InputError(f"The lake has no weather for site {site_id!r}. {mend}".strip())
    return records


def clouds_of(setting: bool | Path) -> Clouds | None:
    """What the `downscale` setting names."""
    return load_clouds(None if setting is True else setting) if setting else None


def downscaling_at(site_id: str, clouds: Clouds | None, seed: int) -> Downscaling | None:
    return Downscaling(clouds, stream_key(seed, "downscale", site_id)) if clouds else None


def as_record(weather: SiteRecord, driver: str, max_gap_s: float | None, downscaling: Downscaling | None) -> Record:
    first_us, last_us = min(file.span_us[0] for file in weather.files), max(file.span_us[1] for file in weather.files)
    read = partial(_window, weather, weather, driver, context_s=0)
    return Record(weather.site, driver, first_us, last_us, read, max_gap_s, downscaling)


def mission(
    weather: SiteRecord, load: SiteRecord, driver: str, max_gap_s: float | None, downscaling: Downscaling | None = None
) -> tuple[MissionProfile, Iterator[Window]]:
    """`driver` from `load`, which may be a meter's own record, with the temperature of `weather`."""
    files = [*weather.files, *(() if load is weather else load.files)]
    edges = window_edges(files)
    profile = mission_profile(driver, edges[0][0], edges[-1][1], weather.site, max_gap_s, downscaling)
    return profile, (
        window for start_us, stop_us in edges if (window := _window(weather, load, driver, start_us, stop_us))
    )


def _window(
    weather: SiteRecord, load: SiteRecord, driver: str, start_us: int, stop_us: int, context_s: float = CONTEXT_S
) -> Window | None:
    reach = (start_us - int(context_s * US_PER_S), stop_us + int(context_s * US_PER_S))
    one_height = driver == WIND and load.has_mixed_wind_heights
    columns = ["time", driver, TEMPERATURE] if load is weather else ["time", driver]
    if one_height:
        columns.append("wind_height_m")
    rows = read_window(load.files, columns, *reach)
    air = rows if load is weather else read_window(weather.files, ["time", TEMPERATURE], *reach)
    if rows is None or air is None:
        return None
    values = (
        pc.if_else(pc.equal(rows["wind_height_m"], load.site.wind_height_m), rows[driver], None)
        if one_height
        else rows[driver]
    )
    time_us, driving, temp_c = _times(rows), values.to_numpy(), air[TEMPERATURE].to_numpy()
    if load is not weather:
        both_us = np.union1d(time_us, _times(air))
        time_us, driving, temp_c = (both_us, _placed(driving, time_us, both_us), _placed(temp_c, _times(air), both_us))
    first, stop = np.searchsorted(time_us, (start_us, stop_us)).tolist()
    return Window(time_us, driving, temp_c, first, stop)


def _times(rows: pa.Table) -> Integers:
    return np.asarray(rows["time"].cast(pa.int64()).to_numpy())


def _placed(values: Floats, own_us: Integers, all_us: Integers) -> Floats:
    placed = np.full(len(all_us), np.nan)
    placed[np.searchsorted(all_us, own_us)] = values
    return placed
