"""Choose which of a site's converters a forecast is for."""

from collections.abc import Sequence

from gridlife.catalog.loader import Entry
from gridlife.converters.even_days import run_even_days
from gridlife.converters.settings import Choices
from gridlife.core.errors import InputError, or_error
from gridlife.core.quantities import SECONDS_PER_DAY
from gridlife.forecast.days import Days, Record, filled, midnight_utc_h, read_days, years_touched


def fastest_wearing(record: Record, entries: Sequence[Entry], choices: Choices) -> int:
    """Return the place of the entry that has the fastest-wearing part, in the record's first whole year."""
    days = _first_whole_year(record) if len(entries) > 1 else None
    if days is None:
        return 0
    starts_s = days.dates * SECONDS_PER_DAY + days.first_sample_s

    def damage(entry: Entry) -> float:
        run = or_error(
            run_even_days,
            entry,
            days.site,
            record.driver,
            choices,
            days.values,
            starts_s,
            apart=False,
            keep_trace=False,
        )
        return -1.0 if isinstance(run, InputError) else float(run.damage.sum(axis=(1, 2)).max())

    damages = [damage(entry) for entry in entries]
    return damages.index(max(damages))


def _first_whole_year(record: Record) -> Days | None:
    midnight_h = midnight_utc_h(record)
    for year in years_touched(record):
        try:
            return filled(read_days(record, year, midnight_h), record.driver)
        except InputError:
            continue
    return None
