"""What reading a weather file finds out, in a form that adds up over its batches and pieces."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa

from gridlife.core.errors import InputError
from gridlife.core.quantities import QUANTITIES, TEMPERATURE, US_PER_S
from gridlife.readers.findings import RowFindings
from gridlife.readers.headers import listed
from gridlife.readers.rows import check_mostly_good, look_alike_notes
from gridlife.readers.weather.layout import Layout


@dataclass(frozen=True)
class Span:
    """One site's rows in one file."""

    first_us: int
    last_us: int
    rows: int
    #: Whether each row is later than the one before, so that none can be a duplicate.
    in_order: bool
    #: The median step of the first batch that has one.
    step_s: float | None
    quantities: frozenset[str]
    place: tuple[float, float] | None

    @classmethod
    def of(cls, rows: pa.Table, place: tuple[float, float] | None) -> "Span":
        time_us = rows["time"].cast(pa.int64()).to_numpy()
        in_order = bool((np.diff(time_us) > 0).all())
        steps_us = np.diff(time_us[:10_000] if in_order else np.unique(time_us))
        step_s = float(np.median(steps_us)) / US_PER_S if len(steps_us) else None
        quantities = frozenset(name for name in QUANTITIES if rows[name].null_count < len(rows))
        return cls(int(time_us.min()), int(time_us.max()), len(rows), in_order, step_s, quantities, place)

    def then(self, later: "Span") -> "Span":
        return Span(
            min(self.first_us, later.first_us),
            max(self.last_us, later.last_us),
            self.rows + later.rows,
            self.in_order and later.in_order and self.last_us < later.first_us,
            self.step_s or later.step_s,
            self.quantities | later.quantities,
            self.place or later.place,
        )


@dataclass
class Findings(RowFindings):
    spans: dict[str, Span] = field(default_factory=dict)
    #: Temperatures of no stated unit that only Fahrenheit explains.
    fahrenheit_rows: int = 0

    def add_spans(self, spans: dict[str, Span]) -> None:
        self.spans |= {
            site: self.spans[site].then(span) if site in self.spans else span for site, span in spans.items()
        }

    def add_piece(self, piece: Self) -> None:
        super().add_piece(piece)
        self.add_spans(piece.spans)
        self.fahrenheit_rows += piece.fahrenheit_rows


@dataclass(frozen=True)
class Description:
    """How a file was read, for the summary and for the lake's record of it."""

    format: str
    headers: dict[str, str]
    timezone: str
    zone_assumed: bool
    latitude: float | None
    longitude: float | None
    elevation_m: float | None
    wind_height_m: float | None
    sun_offset_s: float
    typical_year: bool
    notes: list[str]


def judge(layout: Layout, findings: Findings) -> Description:
    """Stop if the file as a whole cannot be trusted."""
    path, zone_assumed = layout.path, layout.zone is None and findings.local_rows > 0
    if findings.fahrenheit_rows > max(2, 0.01 * findings.counts.read):
        raise InputError(
            f"{path}: {findings.fahrenheit_rows:,} temperatures lie between 60 and 125, and the header gives no unit. "
            f"If they are Fahrenheit, give --unit {TEMPERATURE}=F; if not, --unit {TEMPERATURE}=C."
        )
    check_mostly_good(path, findings.counts, findings.first_reject)
    if not any(span.quantities for span in findings.spans.values()):
        raise InputError(f"{path}: every value of {', '.join(layout.quantities)} is missing.")
    zone_notes = findings.zone_notes(layout.dialect.header, layout.zone, layout.unclear_zone)
    notes = [*layout.notes, *dict.fromkeys(findings.notes), *look_alike_notes(findings.spans, "sites"), *zone_notes]
    return Description(
        format=layout.dialect.name,
        headers=layout.headers_used(),
        timezone=findings.zone_name(layout.zone),
        zone_assumed=zone_assumed,
        latitude=layout.place.latitude,
        longitude=layout.place.longitude,
        elevation_m=layout.place.elevation_m,
        wind_height_m=layout.wind_height_m,
        sun_offset_s=layout.dialect.sun_offset_s,
        typical_year=layout.typical_year,
        notes=notes,
    )


def only_site(path: Path, sites: Iterable[str]) -> str:
    if len(names := list(sites)) > 1:
        raise InputError(
            f"{path}: the file holds {len(names):,} sites ({listed(names, 5)}), not one. "
            "Choose with --where HEADER=VALUE."
        )
    return names[0]
