"""Stored futures as weather: for `lifetime`, and for export."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.converters.profile.mission_profile import Downscaled, MissionProfile, Site, Window
from gridlife.core.errors import InputError, suggestion
from gridlife.core.quantities import TEMPERATURE, US_PER_S
from gridlife.downscaling.clouds import load_clouds
from gridlife.downscaling.profile import Downscaling
from gridlife.forecast.expansion import Profile
from gridlife.forecast.futures import Future
from gridlife_jobs.fleet.site_weather import SiteRecord, as_record, clouds_of, downscaling_at, site_records
from gridlife_jobs.forecast.tables import FORECAST_FUTURES, FORECAST_SUMMARY
from gridlife_jobs.ingest.tables import WEATHER
from gridlife_jobs.lake.schema import TIME
from gridlife_jobs.study import Study

if TYPE_CHECKING:
    from gridlife_jobs.lake.lake import Lake


@dataclass(frozen=True)
class StoredFuture:
    """One future of the forecast for a site and a design, as the lake holds it."""

    name: str
    #: Its row of `forecast_summary`.
    summary: dict[str, Any]
    #: Its rows of `forecast_futures`.
    stretches: pa.Table
    max_gap_s: float | None
    #: How the forecast itself was downscaled, if it was.
    downscaling: Downscaling | None

    @property
    def driver(self) -> str:
        return str(self.summary["driver"])

    def profile(self, weather: SiteRecord, downscaling: Downscaling | None) -> Profile:
        if len(self.stretches) == 0:
            raise InputError(f"A {self.summary['method']} forecast has only a median future, and no {self.name} one.")
        record = as_record(weather, self.driver, self.max_gap_s, self.downscaling or downscaling)
        first_year = self.summary["train_until"] + 1
        future = future_of(self.stretches)
        return Profile(record, self.summary["midnight_utc_h"], first_year, future, self.summary["method"])

    def mission(
        self, weather: SiteRecord, downscaling: Downscaling | None
    ) -> tuple[Site, MissionProfile, Iterator[Window]]:
        """Return the site, the mission profile and its windows, as the lifetime simulation takes them."""
        profile = self.profile(weather, downscaling)
        row = self.summary
        mission = MissionProfile(self.driver, profile.first_us, profile.last_us, US_PER_S)
        mission.downscaled = profile.like.downscaled
        years = f"{row['train_until'] + 1} to {row['train_until'] + row['horizon_years']}"
        mission.forecast = f"the {self.name} future of the {row['method']} forecast for {row['design']}, {years}"
        return profile.like.site, mission, profile.windows()


def future_of(stretches: pa.Table) -> Future:
    """Expand one future's rows of `forecast_futures`, each a stretch of days, into a source date for every day."""
    rows = stretches.sort_by("first_day")
    days = rows["days"].to_numpy()
    source_days = rows["source_day"].cast(pa.int32()).to_numpy()
    days_before = days.cumsum() - days
    dates = np.arange(days.sum()) + np.repeat(source_days - days_before, days)
    return Future(dates, np.repeat(rows["warming_k"].to_numpy(), days))


def stored_futures(lake: "Lake", study: Study, name: str) -> dict[str, dict[str, StoredFuture]]:
    """Return the future of this name for each site, and within it for each design."""
    rows = [row for row in lake.read(FORECAST_SUMMARY, study.name).to_pylist() if row["status"] == "ok"]
    if not rows:
        raise InputError(f"The lake has no forecast for the study {study.name!r}. Run `gridlife forecast` first.")
    stretches: dict[tuple[str, str], list[pa.Table]] = defaultdict(list)
    for part in lake.scan(FORECAST_FUTURES, study.name):
        future_rows = part.filter(pc.equal(part["future"], name))
        keys = future_rows.select(["site_id", "design"]).to_pandas()
        for key, positions in keys.groupby(["site_id", "design"]).indices.items():
            stretches[key].append(future_rows.take(positions).select(["first_day", "days", "source_day", "warming_k"]))
    files = {row["downscale_file"] for row in rows if row["downscaled_with"]}
    clouds = {file: load_clouds(_present_file(file, study)) for file in files}
    futures: dict[str, dict[str, StoredFuture]] = defaultdict(dict)
    for row in rows:
        made_with = clouds[row["downscale_file"]] if row["downscaled_with"] else None
        if made_with and made_with.origin != row["downscaled_with"]:
            raise InputError(f"{row['downscale_file']} has changed since the forecast. Run `gridlife forecast` again.")
        parts = stretches[row["site_id"], row["design"]]
        downscaling = downscaling_at(row["site_id"], made_with, row["downscale_seed"])
        days = pa.concat_tables(parts) if parts else pa.table({})
        futures[row["site_id"]][row["design"]] = StoredFuture(name, row, days, study.lifetime.max_gap_s, downscaling)
    return dict(futures)


def _present_file(recorded: str | None, study: Study) -> Path | str | None:
    """Return where a forecast's downscaling file is now. Its recorded path is wrong once the study has moved."""
    if recorded and isinstance(study.downscale, Path) and study.downscale.name == Path(recorded).name:
        return study.downscale
    return recorded


def profile_rows(
    lake: "Lake", study: Study, site_id: str | None, design: str | None, name: str
) -> tuple[Iterator[pa.Table], Downscaled | None]:
    """Return one future with the columns of `weather`, a year at a time, and how it was downscaled."""
    futures = stored_futures(lake, study, name)
    site_id = _chosen("--site", site_id, list(futures))
    design = _chosen("--design", design, list(futures[site_id]))
    future = futures[site_id][design]
    weather = site_records(lake, [site_id])[site_id]
    if isinstance(weather, InputError):
        raise weather
    profile = future.profile(weather, downscaling_at(site_id, clouds_of(study.downscale), study.seed))

    def rows(window: Window) -> pa.Table:
        columns = {"time": pa.array(window.ticks, TIME), future.driver: window.driver, TEMPERATURE: window.temp_air_c}
        year = pa.table(columns)[window.first : window.stop]
        return WEATHER.conform(year.append_column("site_id", pa.repeat(site_id, len(year))))

    return map(rows, profile.windows()), profile.like.downscaled


def _chosen(flag: str, asked: str | None, known: list[str]) -> str:
    """Return the site or design that a flag asks for, or the only one if it asks for none."""
    if asked is None and len(known) > 1:
        raise InputError(f"The forecast has more than one {flag[2:]}. Choose with {flag}. {suggestion('', known)}")
    if asked is not None and asked not in known:
        raise InputError(f"{flag}: the forecast has no {asked!r}. {suggestion(asked, known)}")
    return asked or known[0]
