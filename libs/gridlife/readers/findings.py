"""Gather what reading any large file finds out, in a form that adds up over its batches and pieces."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Self

from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.readers.headers import Header
from gridlife.readers.rows import Counts, Reject

OWN_OFFSETS = "each time's own offset"


@dataclass
class RowFindings:
    counts: Counts = field(default_factory=Counts)
    first_reject: Reject | None = None
    lines: int = 0
    #: Rows whose times do and do not state an offset.
    offset_rows: int = 0
    local_rows: int = 0
    notes: list[Note] = field(default_factory=list)

    def add(self, counts: Counts, rejects: list[Reject], lines: int) -> None:
        self.counts += counts
        self.first_reject = self.first_reject or next(iter(rejects), None)
        self.lines = lines

    def add_piece(self, piece: Self) -> None:
        """Append the next piece of the same file, whose lines count from its own start."""
        first = piece.first_reject
        rejects = [first._replace(line=first.line + self.lines)] if first else []
        self.add(piece.counts, rejects, self.lines + piece.lines)
        self.offset_rows += piece.offset_rows
        self.local_rows += piece.local_rows
        self.notes += piece.notes

    def zone_notes(self, header: Header, zone: dt.tzinfo | None, unclear_header: str | None) -> list[Note]:
        """Say so if UTC was taken for want of a zone, and stop if that cannot be right."""
        if zone is not None or not self.local_rows:
            return []
        if self.offset_rows:
            raise InputError(
                f"{header.table.path}: some times state their offset from UTC and {self.local_rows:,} do not. "
                "Give --timezone for those."
            )
        if unclear_header:
            raise unclear_zone_error(header, unclear_header)
        return [
            Note(
                "zone_assumed",
                "No time zone is stated, so the times were read as UTC. If they are local, give --timezone.",
            )
        ]

    def zone_name(self, zone: dt.tzinfo | None) -> str:
        return str(zone or "UTC") if self.local_rows else OWN_OFFSETS


def unclear_zone_error(header: Header, text: str) -> InputError:
    return InputError(
        f"{header.place}: {text!r} says the times are local, but not in which time zone. "
        "Give --timezone, as a name (Europe/Berlin) or a fixed offset (UTC+1)."
    )
