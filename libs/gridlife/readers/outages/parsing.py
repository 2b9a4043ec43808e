"""The rows of a log of outages, checked and in UTC, a batch at a time."""

import datetime as dt
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.arrays import Integers
from gridlife.core.errors import InputError
from gridlife.core.labels import squash
from gridlife.core.quantities import US_PER_S
from gridlife.core.zones import NO_TIME, US_PER_DAY, US_PER_HOUR, both_readings, clocks_may_go_back
from gridlife.outages.merging import OUTAGES
from gridlife.readers.byte_streams import Piece
from gridlife.readers.date_order import check_one_order
from gridlife.readers.dates import TIME, Stamps, is_impossible, parse_clocks, parse_stamps
from gridlife.readers.fields import headers_used
from gridlife.readers.findings import RowFindings
from gridlife.readers.numbers import parse_numbers
from gridlife.readers.outages.layout import Moment, OutageLayout
from gridlife.readers.rows import Reject, Sieve, check_mostly_good

ROWS = OUTAGES.remove(OUTAGES.get_field_index("customer_minutes")).append(pa.field("row_hash", pa.int64()))
# Over squashed text, in English and Portuguese. Forced comes first, since "unplanned" holds "planned".
_FORCED = re.compile(
    r"(un|not|non|n[aã]o)(planned|scheduled|programada)|forced|consequential|emergency|fault|^(0|00|false|no|n)$"
)
_PLANNED = re.compile(r"planned|scheduled|programada|maintenance|^(1|10|true|yes|y)$")
_LONGEST_US = 50 * 366 * US_PER_DAY


@dataclass(frozen=True)
class LogDescription:
    headers: dict[str, str]
    timezone: str
    notes: list[str]


def parse_outages(
    layout: OutageLayout, findings: RowFindings, piece: Piece | None = None
) -> Iterator[tuple[pa.Table, list[Reject]]]:
    for batch in layout.batches(piece):
        sieve, columns = Sieve(batch, layout.where), layout.columns
        by_name = {"component_id": sieve.ids(columns["component_id"], "component_id")}
        start_us, end_us = _times(layout, sieve, findings)
        by_name |= {
            "start_time": pa.array(start_us).view(TIME),
            "end_time": pa.array(end_us, mask=end_us == NO_TIME).view(TIME),
        }
        by_name |= {name: sieve.texts(columns[name]) for name in ("cause", "event_id") if name in columns}
        if "customers_affected" in columns:
            by_name["customers_affected"] = _customers(layout, sieve)
        by_name["planned"] = _planned(layout, sieve)
        whole_rows = pc.binary_join_element_wise(
            *(c.cast(pa.string()).fill_null("") for c in batch.columns.values()), "\x1f"
        )
        by_name["row_hash"] = pd.util.hash_array(whole_rows.to_numpy(zero_copy_only=False), categorize=False).view(
            np.int64
        )
        rows = pa.table([by_name.get(f.name, pa.nulls(len(batch.lines), f.type)) for f in ROWS], schema=ROWS).filter(
            sieve.kept
        )
        counts, rejects = sieve.close()
        findings.add(counts, rejects[:1], batch.last_line)
        yield rows, rejects
    findings.notes += layout.header.table.notes()


def judge_log(layout: OutageLayout, findings: RowFindings) -> LogDescription:
    """Stop if the file as a whole cannot be trusted."""
    check_mostly_good(layout.path, findings.counts, findings.first_reject)
    notes = [
        *layout.notes,
        *dict.fromkeys(findings.notes),
        *findings.zone_notes(layout.header, layout.zone, layout.unclear_zone),
    ]
    return LogDescription(headers_used(layout.header, layout.columns), findings.zone_name(layout.zone), notes)


def _times(layout: OutageLayout, sieve: Sieve, findings: RowFindings) -> tuple[Integers, Integers]:
    """In an hour that clocks repeat, a time is the earlier one, unless an outage would end before it starts."""
    start = _stamps(layout, sieve, layout.start, "start", None)
    start_us, _ = _in_utc(layout, sieve, layout.start, "start", start)
    if layout.end:
        earlier_us, later_us = _in_utc(
            layout, sieve, layout.end, "end", _stamps(layout, sieve, layout.end, "end", start)
        )
        end_us = np.where(earlier_us < start_us, later_us, earlier_us)
    else:
        duration_us = _durations(layout, sieve) if "duration" in layout.columns else np.full(len(start_us), NO_TIME)
        end_us = np.where(duration_us == NO_TIME, NO_TIME, start_us + duration_us)
    backwards = (end_us != NO_TIME) & (end_us < start_us)
    if layout.zone is None:
        for row in np.flatnonzero(backwards & sieve.kept & ~start.is_utc & (start_us - end_us < US_PER_HOUR)).tolist():
            if clocks_may_go_back(moment := dt.datetime(1970, 1, 1) + dt.timedelta(microseconds=int(start_us[row]))):
                raise InputError(
                    f"{layout.path}: the outage of {moment:%Y-%m-%d %H:%M} ends before it starts, as when clocks go "
                    "back, and no zone is stated. Give --timezone, such as Europe/Berlin; or UTC to reject the row."
                )
    sieve.reject(backwards, lambda _: "it ends before it starts")
    findings.local_rows += int((sieve.kept & ~start.is_utc).sum())
    findings.offset_rows += int((sieve.kept & start.is_utc).sum())
    return start_us, end_us


def _written(sieve: Sieve, moment: Moment, row: int) -> str:
    return " ".join(filter(None, (sieve.cell(column, row) for column in moment.columns)))


def _stamps(layout: OutageLayout, sieve: Sieve, moment: Moment, which: str, start: Stamps | None) -> Stamps:
    """NO_TIME stands for an end that is empty, which is an outage that is still open."""
    cells = sieve.batch.columns
    if moment.date is not None:
        stamps = parse_stamps(cells[moment.date], layout.date_order)
    else:
        assert start is not None
        stamps = start._replace(
            day_us=np.where(start.time_us == NO_TIME, NO_TIME, start.time_us // US_PER_DAY * US_PER_DAY)
        )
    if moment.clock is not None:
        stamps = Stamps(stamps.day_us, *parse_clocks(cells[moment.clock]))
    if start is not None and moment.date is None:
        is_next_day = (stamps.time_us != NO_TIME) & (stamps.time_us < start.time_us)
        stamps = stamps._replace(day_us=stamps.day_us + is_next_day * US_PER_DAY)

    unreadable = is_impossible(stamps.time_us)
    if (doubtful := unreadable & sieve.kept).any():
        if moment.date is not None:
            is_stated = layout.options.date_order is not None
            check_one_order(layout.path, cells[moment.date].filter(doubtful), layout.date_order, is_stated)
        is_empty = sieve.texts(moment.columns).is_null().to_numpy(zero_copy_only=False)
        sieve.reject(
            unreadable & ~is_empty, lambda row: f"{which} {_written(sieve, moment, row)!r} is not a date and time"
        )
        if start is None:
            sieve.reject(is_empty, lambda _: "the start is empty")
    return stamps._replace(day_us=np.where(unreadable, NO_TIME, stamps.day_us))


def _in_utc(
    layout: OutageLayout, sieve: Sieve, moment: Moment, which: str, stamps: Stamps
) -> tuple[Integers, Integers]:
    local_us = stamps.time_us
    readings = both_readings(np.where(stamps.is_utc, NO_TIME, local_us), layout.zone or dt.UTC)
    earlier_us, later_us = (np.where(stamps.is_utc, local_us, reading) for reading in readings)
    sieve.reject(
        (earlier_us == NO_TIME) & (local_us != NO_TIME),
        lambda row: (
            f"{which} {_written(sieve, moment, row)!r} does not exist in {layout.zone}: the clocks went forward"
        ),
    )
    return earlier_us, later_us


def _durations(layout: OutageLayout, sieve: Sieve) -> Integers:
    column = layout.columns["duration"][0]
    seconds, unreadable = parse_numbers(sieve.batch.columns[column], layout.decimal)
    # With no unit, a bare number could be anything.
    unreadable = unreadable if layout.duration_unit else unreadable | ~np.isnan(seconds)
    seconds = seconds * (layout.duration_unit.scale if layout.duration_unit else np.nan)
    for row in np.flatnonzero(unreadable & sieve.kept).tolist():
        if (clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", sieve.cell(column, row))) and (
            clock[3] or not layout.duration_unit or layout.duration_unit.scale >= 3600
        ):
            seconds[row], unreadable[row] = 3600 * int(clock[1]) + 60 * int(clock[2]) + int(clock[3] or 0), False
    unfit = unreadable | (np.abs(seconds) * US_PER_S > _LONGEST_US)
    sieve.reject(unfit, lambda row: f"duration {sieve.cell(column, row)!r} is not a length of time")
    unknown = unfit | np.isnan(seconds)
    return np.where(unknown, NO_TIME, np.round(np.where(unknown, 0, seconds)).astype(np.int64) * US_PER_S)


def _customers(layout: OutageLayout, sieve: Sieve) -> pa.Array:
    column = layout.columns["customers_affected"][0]
    values, unfit = parse_numbers(sieve.batch.columns[column], layout.decimal)
    unfit = unfit | (values < 0) | (values > 1e9) | (np.floor(values) < values)
    sieve.reject(unfit, lambda row: f"customers_affected {sieve.cell(column, row)!r} is not a whole number from 0")
    return pa.array(np.where(unfit, np.nan, values), from_pandas=True).cast(pa.int64())


def _planned(layout: OutageLayout, sieve: Sieve) -> pa.Array:
    listed = {squash(value) or value for value in layout.options.planned}
    if "*" in listed or "planned" not in layout.columns:
        if listed - {"*"}:
            raise InputError(f"{layout.header.place}: --planned needs a column. Give --column planned=HEADER.")
        return pa.repeat(bool(listed), len(sieve.kept))

    def is_planned(text: str) -> bool:
        if listed or _FORCED.search(squash(text)) or _PLANNED.search(squash(text)):
            return squash(text) in listed if listed else not _FORCED.search(squash(text))
        raise InputError(
            f"{layout.header.place}: is {text!r} a planned outage or a forced one? Name the planned values with "
            "--planned VALUE, or leave the column out with --column planned=."
        )

    texts = pc.if_else(sieve.kept, sieve.texts(layout.columns["planned"]), None).dictionary_encode()
    return (
        pa.array(list(map(is_planned, texts.dictionary.to_pylist())), pa.bool_()).take(texts.indices).fill_null(False)
    )
