"""Decide once for a file whether its dates have the day or the month first, from what the file shows."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.core.arrays import Integers
from gridlife.core.errors import InputError
from gridlife.core.labels import squash
from gridlife.core.notes import Note
from gridlife.core.zones import NO_TIME, US_PER_DAY
from gridlife.readers.dates import ORDERS, DateOrder, as_timestamps, orders_allowed, split_stamps
from gridlife.readers.table import Batch

ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def order_in_header(label: str) -> DateOrder | None:
    """Return the order that a header such as "Date (dd/mm/yyyy)" states."""
    pattern = re.search(r"(ddmm|mmdd)yy", squash(label))
    if not pattern:
        return None
    return "dmy" if pattern[1] == "ddmm" else "mdy"


def dates_by_orders(column: pa.Array) -> dict[frozenset[DateOrder], str]:
    """Return an example of each kind of date whose reading depends on the order, by the orders that it allows."""
    if as_timestamps(column) is not None:
        return {}
    dates, _ = split_stamps(column)
    examples = {}
    # Going backwards leaves the first date of each kind as its example.
    for text in reversed(pc.unique(dates).to_pylist()):
        orders = orders_allowed(text)
        if orders:
            examples[frozenset(orders)] = text
    return examples


def decide_date_order(
    path: Path,
    batches: Iterable[Batch],
    column: int,
    hint: DateOrder | None,
    times_us: Callable[[Batch, DateOrder], Integers] | None = None,
) -> tuple[DateOrder | None, Note | None]:
    """Return the order, and a note where it was inferred. The order is None if the first rows do not depend on it.

    Dates that are impossible in one order decide. Failing that, a series (`times_us`) that runs through midnight
    at its usual step in only one order; failing that, the header's `hint`.
    """
    possible = set(ORDERS)
    doubtful = None
    smooth = dict.fromkeys(ORDERS, 0)
    for batch in batches:
        examples = dates_by_orders(batch.columns[column])
        if not examples and not doubtful and as_timestamps(batch.columns[column]) is not None:
            break
        for orders, text in examples.items():
            # Outside a series, 14/03/15 is not taken for a year first: that is written with dashes.
            if "ymd" in orders and not times_us and "-" not in text:
                orders = orders - {"ymd"}
            # An impossible day, such as 31/04/21, must not turn the whole file into years first.
            year_last_orders = orders - {"ymd"}
            if year_last_orders:
                if not possible & year_last_orders:
                    check_one_order(path, batch.columns[column], min(possible), given=False)
                possible &= orders
            doubtful = doubtful or text
        if len(possible) == 1:
            _check_not_half_converted(path, batch.columns[column])
            return possible.pop(), None
        if times_us and examples:
            for order in possible:
                smooth[order] += _smooth_midnights(times_us(batch, order))
    if not doubtful:
        return None, None
    continuous = [order for order in possible if smooth[order]]
    if len(continuous) == 1:
        order = continuous[0]
        how = ORDER_WORDS[order]
        note = Note(
            "date_order_inferred",
            f"Dates such as {doubtful} were read {how}, "
            "because only that order keeps the times continuous at midnight.",
        )
        return order, note
    if hint in possible:
        return hint, None
    choices = [order for order in ORDERS if order in possible]
    firsts = " or the ".join(ORDER_WORDS[order].split()[0] for order in choices)
    raise InputError(
        f"{path}: nothing shows whether {doubtful!r} has the {firsts} first. Give --date-order {' or '.join(choices)}."
    )


def check_one_order(path: Path, column: pa.Array, order: DateOrder | None, given: bool) -> None:
    """Stop at a date that fits only the other order, since the dates that fit both are then in doubt too."""
    for orders, text in dates_by_orders(column).items():
        if order is None:
            raise InputError(f"{path}: the format of the dates changes, to {text!r}. Give --date-order dmy or mdy.")
        if order not in orders and orders != {"ymd"}:
            why = "--date-order says" if given else "other dates in the file have"
            mend = "Correct the flag or the file." if given else "Write them all one way."
            raise InputError(f"{path}: {text!r} cannot have the {ORDER_WORDS[order]}, as {why}. {mend}")


def side_by_side(batches: Iterable[Batch], columns: list[int]) -> Iterator[Batch]:
    """Yield batches whose column 0 holds all these columns' cells, so that they decide the order together."""
    for batch in batches:
        cells = pa.concat_arrays([batch.columns[column].cast(pa.string()) for column in columns])
        yield Batch(batch.lines, {0: cells}, batch.text_of)


def _check_not_half_converted(path: Path, column: pa.Array) -> None:
    """Stop at the work of a spreadsheet that was set to the other order.

    It swaps day and month in the dates that it can, and leaves the rest as text.
    """
    dates = pc.unique(split_stamps(column)[0]).to_pylist()
    days = []
    as_text = []
    for text in dates:
        iso_date = re.fullmatch(r"\d{4}-\d\d-(\d\d)", text)
        if iso_date:
            days.append(int(iso_date[1]))
        orders = orders_allowed(text)
        if orders:
            as_text.append(orders)
    if len(days) >= 3 and max(days) <= 12 and not any({"dmy", "mdy"} <= orders for orders in as_text):
        raise InputError(
            f"{path}: "
            "dates up to the 12th are real dates and all later ones are text, as when a spreadsheet has swapped "
            "day and month. Export the data again; or, if they are right, give --date-order."
        )


def _smooth_midnights(times_us: Integers) -> int:
    """Count the midnights that the series runs through at about its usual step."""
    times_us = np.unique(times_us[times_us != NO_TIME])
    steps = np.diff(times_us)
    new_day = np.diff(times_us // US_PER_DAY) > 0
    if new_day.all():
        return 0
    return int((steps[new_day] <= 1.5 * np.median(steps[~new_day])).sum())
