"""Weather files as inputs: the site of each, how its rows are stored, and its rows of `source_files`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.errors import InputError
from gridlife.core.quantities import QUANTITIES, WIND
from gridlife.readers.extract import extract_of, size_bytes
from gridlife.readers.files import NamedFile, bare_name
from gridlife.readers.options import WeatherOptions
from gridlife.readers.rows import id_fault, tidy_id
from gridlife.readers.weather.findings import Description, Findings, Span, judge, only_site
from gridlife.readers.weather.layout import Layout, plan_weather
from gridlife.readers.weather.parsing import parse_weather, rows_by_site
from gridlife_jobs.ingest.pieces import Parsed, Reader
from gridlife_jobs.ingest.sources import QUICK_CHECK_BYTES, Input, fingerprints, source_id
from gridlife_jobs.ingest.tables import WEATHER
from gridlife_jobs.lake.data_files import DataFile, as_datetime, write_data_file

SiteFrom = Literal["folder", "file"]


@dataclass(frozen=True)
class WeatherFile(Input):
    #: The site of all its rows, unless the file has a column for that.
    site: str | None
    site_beats_column: bool

    def site_of(self, own_id: str) -> str:
        site = self.site if self.site_beats_column else own_id or self.site
        if site is None:
            raise InputError(
                f"{self.path}: which site is this? Give --site ID, or --site-from folder or file to use their names, "
                "or --column site_id=HEADER."
            )
        return site


ParsedFile = Parsed[WeatherFile, Findings, Description]


def identify(
    sources: Sequence[NamedFile],
    site: str | None,
    site_from: SiteFrom | None,
    options: WeatherOptions,
    known: Iterable[Mapping[str, Any]],
    folder: Path,
) -> list[WeatherFile]:
    """`known` are the rows of `source_files`."""
    if site is not None and site_from is not None:
        raise InputError("Give --site or --site-from, not both.")
    files = []
    for source, (state, digest) in zip(sources, fingerprints([listed.path for listed in sources], known), strict=True):
        path, named = source.path.absolute(), site
        if extract_of(path):  # a table is both its folder and its file
            named = path.name if site is None and (site_from or source.in_folder) else site
        elif site_from == "file":
            named = bare_name(path)
        elif site is None and (site_from or source.in_folder):
            named = path.resolve().parent.name if path.parent.name in ("", "..") else path.parent.name
        if named is not None and (fault := id_fault(named := tidy_id(named))):
            raise InputError(f"{source.path}: the site's id {fault}. Give another with --site.")
        identity = source_id(WEATHER.name, path, named, sorted(options.where.items()))
        files.append(
            WeatherFile(path, identity, options, folder, state, digest, named, site is not None or bool(site_from))
        )
    return files


def quick_check(file: WeatherFile, options: WeatherOptions) -> None:
    if size_bytes(file.path) < QUICK_CHECK_BYTES and not plan_weather(file.path, options).site_columns:
        file.site_of("")


def _store(file: WeatherFile, layout: Layout, rows: pa.Table) -> list[DataFile]:
    if layout.wind_height_m is not None:
        rows = rows.append_column("wind_height_m", pc.if_else(rows[WIND].is_valid(), float(layout.wind_height_m), None))
    return [
        write_data_file(file.folder, WEATHER, site_rows.drop_columns("site_id"), file.site_of(own_id))
        for own_id, site_rows in rows_by_site(rows).items()
    ]


READER = Reader(WEATHER.name, plan_weather, Findings, parse_weather, judge, _store)


def spans_by_site(file: ParsedFile) -> dict[str, Span]:
    if file.input.site_beats_column:
        only_site(file.input.path, file.findings.spans)
    return {file.input.site_of(own_id): span for own_id, span in file.findings.spans.items()}


def source_records(file: ParsedFile, sequence: int, run_id: str) -> list[dict[str, Any]]:
    said = file.description
    return [
        {
            **file.input.record(sequence, run_id),
            "site_id": site,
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
            "step_s": span.step_s,
            "wind_height_m": said.wind_height_m,
            "zone_assumed": said.zone_assumed,
            "typical_year": said.typical_year,
        }
        for site, span in spans_by_site(file).items()
    ]
