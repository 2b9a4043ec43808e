"""`preview`: how one source is read, by the same code as an ingest but in this process."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import yaml

from gridlife.core.errors import InputError
from gridlife.core.paths import located
from gridlife.core.phrases import duration
from gridlife.core.quantities import DRIVERS, GHI, POA, POWER, QUANTITIES, SHORTEST_RECORD_S, TEMPERATURE, WIND
from gridlife.readers.asset_list import AssetList
from gridlife.readers.component_list import read_components
from gridlife.readers.files import bare_name
from gridlife.readers.options import ComponentOptions, OutageOptions, ReadOptions, WeatherOptions
from gridlife.readers.rows import Counts, Reject
from gridlife_jobs.sources.extracts import Location, find_sources
from gridlife_jobs.sources.relations import Relation
from gridlife_jobs.study import Study


@dataclass(frozen=True)
class Preview:
    path: Path
    facts: dict[str, Any]
    headers: dict[str, str]
    counts: Counts
    notes: list[str]
    rejects: list[Reject]
    rows: pa.Table
    study_lines: str = ""


def weather_preview(path: Path, options: WeatherOptions) -> Preview:
    from gridlife.readers.weather.frame import read_whole
    from gridlife.readers.weather.layout import site_and_converter

    reading = read_whole(path, options)
    said, spans = reading.description, list(reading.spans.values())
    quantities = [name for name in QUANTITIES if any(name in span.quantities for span in spans)]
    ids = {series: site_and_converter(series) for series in reading.rows}
    sites, converters = ({pair[k] for pair in ids.values()} - {""} for k in (0, 1))
    names = [name for name, held in (("site_id", sites), ("converter_id", converters)) if len(held) > 1]
    parts = (
        reading.rows[series]
        .append_column("site_id", pa.repeat(site, len(reading.rows[series])))
        .append_column("converter_id", pa.repeat(converter, len(reading.rows[series])))
        for series, (site, converter) in sorted(ids.items())
    )
    rows = pa.concat_tables(part.select([*names, *reading.columns]) for part in parts)
    north, east = spans[0].place or (said.latitude, said.longitude)
    facts = {
        "format": said.format,
        "sites": len(sites) if len(sites) > 1 else None,
        "converters": len(converters) if len(converters) > 1 else None,
        "latitude_deg": north if len(sites) <= 1 else None,
        "longitude_deg": east if len(sites) <= 1 else None,
        "timezone": said.timezone,
        "first_time": pc.min(rows["time"]).as_py(),
        "last_time": pc.max(rows["time"]).as_py(),
        "step_s": spans[0].step_s,
        "wind_height_m": said.wind_height_m,
    }
    longest_s = max((span.last_us - span.first_us) / 1e6 + (span.step_s or 0) for span in spans)
    notes = [*said.notes, *_frozen_notes(reading.rows.values()), *_shortcomings(quantities, longest_s)]
    return Preview(path, facts, said.headers, reading.counts, notes, reading.rejects, rows)


def _frozen_notes(series: Iterable[pa.Table]) -> list[str]:
    from gridlife.converters.profile.repairs import has_frozen_values

    frozen = (
        name
        for rows in series
        for name in DRIVERS
        if has_frozen_values(name, rows["time"].cast(pa.int64()).to_numpy(), rows[name].to_numpy())
    )
    return [
        f"{name} is frozen at one value for many hours. Those values are stored, but `lifetime` ignores them."
        for name in dict.fromkeys(frozen)
    ]


def _shortcomings(quantities: list[str], span_s: float) -> list[str]:
    notes = []
    for kind, driver in (("PV", POA if POA in quantities else GHI), ("wind", WIND)):
        if lacking := [
            name for name in (POWER if POWER in quantities else driver, TEMPERATURE) if name not in quantities
        ]:
            notes.append(
                f"The file has no {' and no '.join(lacking)}, so a {kind} converter would need another file for the "
                "same site."
            )
    if span_s < SHORTEST_RECORD_S:
        notes.append(
            f"The file covers only {duration(span_s)}. "
            "Estimating a life needs at least a day of data, and a reliable one needs a year."
        )
    return notes


def outages_preview(path: Path, options: OutageOptions) -> Preview:
    from gridlife.readers.outages.frame import read_log

    log = read_log(path, options)
    rows, said = log.outages.drop_columns(["utc_offset_min", "steps"]), log.description
    facts = {
        "timezone": said.timezone,
        "components": pc.count_distinct(rows["component_id"]).as_py(),
        "first_start": pc.min(rows["start_time"]).as_py(),
        "last_start": pc.max(rows["start_time"]).as_py(),
        "planned": pc.sum(rows["planned"]).as_py(),
        "open": rows["end_time"].null_count,
    }
    return Preview(path, facts, said.headers, log.counts, said.notes, log.rejects, rows)


def converters_preview(path: Path, options: ReadOptions) -> Preview:
    from gridlife.readers.converter_list import read_converters

    return _list_preview(path, read_converters(path, options))


def components_preview(path: Path, options: ComponentOptions) -> Preview:
    return _list_preview(path, read_components(path, options))


def _list_preview(path: Path, assets: AssetList) -> Preview:
    filled = [name for name in assets.rows.column_names if assets.rows[name].null_count < len(assets.rows)]
    return Preview(path, {}, assets.headers, assets.counts, assets.notes, assets.rejects, assets.rows.select(filled))


_PREVIEWS: dict[str, Callable[[Path, Any], Preview]] = {
    "weather": weather_preview,
    "converters": converters_preview,
    "outages": outages_preview,
    "components": components_preview,
}


def preview_of(kind: str, study: Study, location: Location, options: ReadOptions) -> Preview:
    shown = _read(kind, study, location, options)
    source: dict[str, Any] = location.as_source() if isinstance(location, Relation) else {"path": location}
    if kind == "weather" and "site_id" not in shown.headers:
        source["site"] = bare_name(shown.path)
    source |= options.model_dump(mode="json", exclude_defaults=True)
    lines = yaml.safe_dump({"inputs": {kind: [source]}}, sort_keys=False, allow_unicode=True, width=1000)
    return replace(shown, study_lines=lines)


def _read(kind: str, study: Study, location: Location, options: ReadOptions) -> Preview:
    if isinstance(location, Relation):
        if location.url is None:
            raise InputError("preview does not start Spark, so it cannot show a table or a query of the Spark session.")
    elif not ((path := located(location)) / "_delta_log").is_dir():
        return _PREVIEWS[kind](path, options)
    sources = find_sources([location])
    sources.check_some([location])
    with tempfile.TemporaryDirectory(prefix="gridlife-preview-") as folder:
        return _PREVIEWS[kind](sources.set_aside(study, Path(folder))[0].path, options)
