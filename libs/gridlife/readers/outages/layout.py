"""Everything that is decided once for a log of outages, before its rows are read."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from gridlife.core.errors import InputError
from gridlife.core.zones import chosen_zone, zone_in_labels
from gridlife.readers import units
from gridlife.readers.byte_streams import Piece
from gridlife.readers.component_list import COMPONENT_ID
from gridlife.readers.date_order import decide_date_order, order_in_header, side_by_side
from gridlife.readers.dates import DateOrder, is_whole_stamp
from gridlife.readers.delimited import points_may_group
from gridlife.readers.fields import Columns, Fields, unused_notes
from gridlife.readers.headers import Header
from gridlife.readers.numbers import Decimal, decide_decimal
from gridlife.readers.opening import read_table
from gridlife.readers.options import OutageOptions
from gridlife.readers.table import Batch

_OF = "(outage|event|interruption|curtailment|fault|incident)?"
_START, _END = "(start(ed)?|begin|began)", "(end(ed)?|finish|stop|(full)?restor(ed|ation|e))"
_ZONE = "(utc|gmt|local)?"
FIELDS = Fields(
    {
        "component_id": COMPONENT_ID,
        "event_id": [r"(outage|event|interruption|incident)(id|number|no|mrid|ref)"],
        "start_date": [rf"{_OF}{_START}date|date(off|out)|outagedate", "date"],
        "start_time": [
            rf"{_OF}{_START}(at|(date)?time(stamp)?)?{_ZONE}|(date)?time(off|out)",
            rf"(date)?time(stamp)?{_ZONE}",
        ],
        "end_date": [rf"{_OF}{_END}date|date(on|restored)"],
        "end_time": [rf"{_OF}{_END}(at|(date)?time(stamp)?)?{_ZONE}|(date)?time(on|restored)"],
        "duration": [rf"{_OF}duration(in)?", r"outage(minutes|hours)"],
        "cause": [rf"{_OF}cause(category|code|description)?", rf"{_OF}reason|natureofwork"],
        "customers_affected": [
            r"(total|numberof)?customers?(affected|impacted|interrupted|out)|affectedcustomers",
            "customers|ci",
        ],
        "planned": [r"(is)?(planned|scheduled)", r"(outage|interruption)type"],
    },
    [["component_id"], ["start_time", "start_date"]],
    {"duration": units.DURATION},
)


@dataclass(frozen=True)
class Moment:
    """The columns of a start or an end. An end with only a clock time is on the day of its start, or the next."""

    date: int | None
    clock: int | None

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.date, self.clock) if column is not None]


@dataclass(frozen=True)
class OutageLayout:
    header: Header
    columns: Columns
    options: OutageOptions
    start: Moment
    end: Moment | None
    #: None for durations written as H:MM.
    duration_unit: units.Unit | None
    where: Mapping[int, tuple[str, ...]]
    zone: dt.tzinfo | None
    unclear_zone: str | None
    notes: list[str]
    decimal: Decimal = "point"
    date_order: DateOrder | None = None

    @property
    def path(self) -> Path:
        return self.header.table.path

    def batches(self, piece: Piece | None = None, columns: Iterable[int] | None = None) -> Iterator[Batch]:
        """With every column by default, since two rows that differ in any are two outages."""
        wanted = range(len(self.header.names)) if columns is None else columns
        return self.header.table.batches(self.header.body(wanted), piece)

    def pieces(self, size_bytes: int) -> list[Piece]:
        return self.header.table.pieces(size_bytes)


def plan_outages(path: Path, options: OutageOptions) -> OutageLayout:
    FIELDS.check(options)
    header, columns = read_table(path, options, partial(FIELDS.find, options=options))
    if options.columns.get("duration") and not options.columns.keys() & {"end_time", "end_date"}:
        columns = {name: joined for name, joined in columns.items() if not name.startswith("end_")}
    start, end = _moment(header, columns, "start"), _moment(header, columns, "end")
    assert start is not None
    if start.date is None:  # its values are unreadable, which each row will say
        start = Moment(start.clock, None)
    unit = None
    if end:
        columns.pop("duration", None)
    elif "duration" in columns:
        column = columns["duration"][0]
        unit = FIELDS.unit(header, "duration", column, options)
        if unit is None and not any(":" in cell for cell in header.samples(column)):
            raise FIELDS.unknown_unit(header, "duration", column)

    where = {header.require(name, "--where")[0]: values for name, values in options.where.items()}
    notes = unused_notes(header, {*where, *(column for joined in columns.values() for column in joined)})
    if not end and "duration" not in columns:
        _check_not_counts(header, columns["component_id"][0], options)
        notes.append("No column gives an end or a duration, so every outage is stored as open.")
    own_zone, unclear_zone = zone_in_labels([header.labels[column] for column in start.columns])
    zone = chosen_zone(own_zone, options.timezone, notes)
    layout = OutageLayout(header, columns, options, start, end, unit, where, zone, unclear_zone, notes)
    return replace(
        layout, decimal=options.decimal or _decimal(layout), date_order=options.date_order or _date_order(layout)
    )


def _check_not_counts(header: Header, column: int, options: OutageOptions) -> None:
    """A table of daily counts by cause has a date, and may have a column called Equipment."""
    cells = header.samples(column)
    if "component_id" not in options.columns and "0" in cells and all(map(str.isdigit, cells)):
        raise InputError(
            f"{header.place}: {header.names[column]!r} seems to hold counts, and gridlife needs a row for each outage. "
            "If those are ids, give --column component_id=HEADER."
        )


def _moment(header: Header, columns: Columns, which: str) -> Moment | None:
    time, date = columns.get(f"{which}_time"), columns.get(f"{which}_date")
    if time and (len(time) > 1 or any(map(is_whole_stamp, header.samples(time[0])))):
        columns.pop(f"{which}_date", None)
        return Moment(time[0], time[1] if len(time) > 1 else None)
    if time and not date and not header.samples(time[0]):  # the first outages are all open
        return Moment(time[0], None)
    return Moment(date[0] if date else None, time[0] if time else None) if time or date else None


def _decimal(layout: OutageLayout) -> Decimal:
    names = ["customers_affected"] if layout.duration_unit is None else ["customers_affected", "duration"]
    if not (wanted := [layout.columns[name][0] for name in names if name in layout.columns]):
        return "point"
    numbers = ([batch.columns[column] for column in wanted] for batch in layout.batches(columns=wanted))
    return decide_decimal(layout.path, numbers, points_may_group(layout.header.table), layout.duration_unit is None)


def _date_order(layout: OutageLayout) -> DateOrder | None:
    dated = [moment.date for moment in (layout.start, layout.end) if moment and moment.date is not None]
    hint = order_in_header(layout.header.labels[dated[0]])
    return decide_date_order(layout.path, side_by_side(layout.batches(columns=dated), dated), 0, hint)[0]
