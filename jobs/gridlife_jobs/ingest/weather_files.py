"""Weather files as inputs: the site of each, how its rows are stored, and its rows of `source_files`."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.errors import InputError
from gridlife.core.quantities import QUANTITIES, WIND
from gridlife.readers.options import WeatherOptions
from gridlife.readers.rows import id_fault
from gridlife.readers.weather.findings import Description, Findings, Span, judge, only_site
from gridlife.readers.weather.layout import Layout, site_and_converter
from gridlife.readers.weather.merging import Source
from gridlife.readers.weather.parsing import parse_weather, rows_by_site
from gridlife.readers.weather.planning import plan_weather
from gridlife.readers.weather.ranks import Ranks
from gridlife.readers.weather.spacing import nominal_step_s
from gridlife_jobs.ingest.pieces import Parsed, Reader
from gridlife_jobs.ingest.tables import WEATHER
from gridlife_jobs.lake.data_files import DataFile, as_datetime, write_data_file
from gridlife_jobs.sources.identity import Input

ParsedFile = Parsed[Findings, Description]


def site_of(file: Input, series: str) -> str:
    site = file.site if file.site_beats_column else site_and_converter(series)[0] or file.site
    if site is None:
        raise InputError(
            f"{file.path}: which site is this? Give --site ID, or --column site_id=HEADER, or --site-from folder "
            "or file to name the site after its folder or file."
        )
    return site


def _likely_site_of(file: Input, series: str) -> str:
    """Where a series is stored, unless it turns out to be its site's only converter."""
    converter = site_and_converter(series)[1]
    return f"{site_of(file, series)}/{converter}" if converter else site_of(file, series)


def _plan(file: Input) -> Layout:
    assert isinstance(file.options, WeatherOptions)
    layout = plan_weather(file.path, file.options)
    if not layout.site_columns:
        site_of(file, "")
    return layout


def _store(file: Input, layout: Layout, rows: pa.Table, folder: Path) -> list[DataFile]:
    """Each file stands under its series' name until `with_sites` has seen the whole ingest."""
    if layout.wind_height_m is not None:
        rows = rows.append_column("wind_height_m", pc.if_else(rows[WIND].is_valid(), float(layout.wind_height_m), None))
    return [
        replace(write_data_file(folder, WEATHER, site_rows, _likely_site_of(file, series)), partition=series)
        for series, site_rows in rows_by_site(rows).items()
    ]


READER = Reader(WEATHER.name, _plan, Findings, parse_weather, judge, _store)


def with_sites(parsed: Sequence[ParsedFile], known: Iterable[Mapping[str, Any]]) -> list["SitedFile"]:
    """A site's only converter is stored as the site, and each of several as the site SITE/ID.

    `known` are the rows of `source_files` that stay. A converter keeps the place that it has there.
    """
    converters, places = defaultdict(set), {}
    for source in known:
        if converter := source["converter_id"]:
            site = source["site_id"].removesuffix(f"/{converter}")
            converters[site].add(converter)
            places[site, converter] = source["site_id"]
    for file in parsed:
        if file.input.site_beats_column:
            only_site(file.input.path, file.findings.spans)
        for series in file.findings.spans:
            # One that --where has picked out goes where the user says.
            if (converter := site_and_converter(series)[1]) and not _is_picked(file):
                converters[site_of(file.input, series)].add(converter)

    def place_of(file: ParsedFile, series: str) -> str:
        site, converter = site_of(file.input, series), site_and_converter(series)[1]
        if not converter or _is_picked(file):
            return site
        if (site, converter) in places and (len(file.findings.spans) == 1 or places[site, converter] != site):
            return str(places[site, converter])
        if fault := id_fault(f"{site}/{converter}"):
            raise InputError(f"{file.input.path}: the id of the site with its converter, {site}/{converter}, {fault}.")
        return f"{site}/{converter}" if len(converters[site]) > 1 or len(file.findings.spans) > 1 else site

    return [SitedFile.of(file, {series: place_of(file, series) for series in file.findings.spans}) for file in parsed]


def _is_picked(file: ParsedFile) -> bool:
    return bool(file.input.options.where) and len(file.findings.spans) == 1


@dataclass
class SitedFile(ParsedFile):
    #: By each series of the file, the site that it is stored as.
    sites: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, file: ParsedFile, sites: Mapping[str, str]) -> "SitedFile":
        files = {replace(data, partition=sites[data.partition or ""]): lines for data, lines in file.files.items()}
        return cls(file.input, file.findings, files, file.rejects_files, file.judged, sites)

    @cached_property
    def misnamed_sites(self) -> set[str]:
        """Those whose new files hold another name in `site_id`, and must be written again."""
        return {site for series, site in self.sites.items() if site != _likely_site_of(self.input, series)}

    @property
    def is_scattered(self) -> bool:
        return all(span.is_scattered for span in self.findings.spans.values())

    @property
    def spans(self) -> dict[str, Span]:
        return {self.sites[series]: span for series, span in self.findings.spans.items()}


def rank_of(record: Mapping[str, Any]) -> int:
    """`record` is a row of `source_files`, here and below."""
    return int(record["rank"] or record["sequence"])


def standing_of(record: Mapping[str, Any]) -> Source:
    stored = json.loads(record["value_ranks"] or "{}")
    value_ranks = {name: Ranks(*np.array(steps, np.int64)) for name, steps in stored.items()}
    is_scattered = bool(record["scattered"]) or record["step_s"] is None
    return Source(record["step_s"] or 0.0, record["wind_height_m"], rank_of(record), value_ranks, is_scattered)


def is_coarser(record: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    """Whether both have a time step of their own, and the first has the longer."""
    if any(each["scattered"] or each["step_s"] is None for each in (record, other)):
        return False
    return nominal_step_s(record["step_s"]) > nominal_step_s(other["step_s"])


def source_records(file: SitedFile, run_id: str) -> list[dict[str, Any]]:
    said = file.description
    return [
        {
            **file.input.file_record(run_id),
            "site_id": file.sites[series],
            "converter_id": site_and_converter(series)[1] or None,
            "format": said.format,
            "quantities": ",".join(name for name in QUANTITIES if name in span.quantities),
            "latitude_deg": span.place[0] if span.place else said.latitude,
            "longitude_deg": span.place[1] if span.place else said.longitude,
            "elevation_m": said.elevation_m,
            "timezone": said.timezone,
            "sun_offset_s": said.sun_offset_s,
            "first_time": as_datetime(span.first_us),
            "last_time": as_datetime(span.last_us),
            "rows": span.rows,
            "kept_rows": 0,
            "step_s": span.step_s,
            "scattered": span.is_scattered,
            "wind_height_m": said.wind_height_m,
            "zone_assumed": said.zone_assumed,
            "typical_year": said.typical_year,
        }
        for series, span in file.findings.spans.items()
    ]
