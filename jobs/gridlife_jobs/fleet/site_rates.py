"""What a Dask worker does for one site's converters: their hourly output and failure rates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gridlife.adequacy.rates import Rates, Year, year_of
from gridlife.adequacy.settings import RateSettings
from gridlife.catalog.loader import Catalog, Entry
from gridlife.converters.simulation import weather_driver
from gridlife.core.errors import InputError, or_error
from gridlife.downscaling.clouds import Clouds
from gridlife.forecast.days import LEAST_WHOLE_SHARE, UnusableYearError, filled, read_days, years_touched
from gridlife_jobs.fleet.converters import Converter, entry_of
from gridlife_jobs.fleet.field_rates import FieldRate
from gridlife_jobs.fleet.site_weather import SiteRecord, as_record, downscaling_at

#: Converter-years that a task holds at once, each about half a megabyte.
MOST_CONVERTER_YEARS = 400


@dataclass(frozen=True)
class RateContext:
    """What all of a run's tasks share."""

    catalog: Catalog
    settings: RateSettings
    clouds: Clouds | None
    seed: int
    max_gap_s: float | None
    #: The weather years to use. If none is given, every whole year is used.
    years: tuple[int, ...] = ()


class SiteTask(NamedTuple):
    site: SiteRecord | InputError
    midnight_utc_h: int
    converters: Sequence[Converter]
    #: The keys are the converters' ids.
    field_rates: Mapping[str, FieldRate]


def site_tasks(
    converters: Sequence[Converter],
    sites: Mapping[str, SiteRecord | InputError],
    field_rates: Mapping[str, FieldRate],
    midnight_utc_h: int | None,
) -> Iterator[SiteTask]:
    """Yield tasks that each hold converters of one site. With no midnight given, the site's longitude sets it."""
    by_site: dict[str, list[Converter]] = {}
    for converter in sorted(converters, key=lambda row: row["converter_id"]):
        by_site.setdefault(converter["site_id"], []).append(converter)
    for site_id, members in sorted(by_site.items()):
        site = sites[site_id]
        task_size = len(members)
        solar_midnight_utc_h = 0
        if isinstance(site, SiteRecord):
            years = len(years_touched(as_record(site, "", None, None)))
            task_size = max(1, MOST_CONVERTER_YEARS // max(years, 1))
            solar_midnight_utc_h = -round((site.site.longitude_deg or 0) / 15)
        site_midnight_utc_h = solar_midnight_utc_h if midnight_utc_h is None else midnight_utc_h
        for first in range(0, len(members), task_size):
            rows = members[first : first + task_size]
            own_rates = {row["converter_id"]: field_rates[row["converter_id"]] for row in rows}
            yield SiteTask(site, site_midnight_utc_h, rows, own_rates)


def rates_at_site(context: RateContext, task: SiteTask) -> Iterator[tuple[Converter, Entry | None, Rates | InputError]]:
    """Yield each converter with its design and its rates, or with the error that stopped them.

    Each year of weather is read once for all the converters that have the same driving quantity.
    """
    by_driver: dict[str, list[tuple[Converter, Entry]]] = {}
    for converter in task.converters:
        try:
            if isinstance(task.site, InputError):
                raise task.site
            entry = entry_of(context.catalog, converter)
            driver = weather_driver(entry, task.site.held, f"Site {task.site.site_id!r}")
            by_driver.setdefault(driver, []).append((converter, entry))
        except InputError as error:
            yield converter, None, error
    for driver, members in by_driver.items():
        years_by_entry = or_error(_years, context, task, driver, [entry for _, entry in members])
        for k, (converter, entry) in enumerate(members):
            years = years_by_entry if isinstance(years_by_entry, InputError) else years_by_entry[k]
            if isinstance(years, InputError):
                yield converter, entry, years
            else:
                field = task.field_rates[converter["converter_id"]]
                yield converter, entry, Rates(entry, years, context.settings, field.failures_per_year)


def _years(
    context: RateContext, task: SiteTask, driver: str, entries: list[Entry]
) -> list[dict[int, Year] | InputError]:
    """Return each design's output and stress in every usable year, or the first error that the design met."""
    assert isinstance(task.site, SiteRecord)
    downscaling = downscaling_at(task.site.site_id, context.clouds, context.seed)
    record = as_record(task.site, driver, context.max_gap_s, downscaling)
    years_by_entry: list[dict[int, Year] | InputError] = [{} for _ in entries]
    has_whole_year = False
    for year in context.years or years_touched(record):
        try:
            days = filled(read_days(record, year, task.midnight_utc_h), driver)
        except UnusableYearError as error:
            if context.years:
                raise InputError(
                    f"Site {task.site.site_id!r} has {error} in {year}, which is one of the weather years that you "
                    "asked for."
                ) from None
            continue
        has_whole_year = True
        for k, entry in enumerate(entries):
            years = years_by_entry[k]
            if isinstance(years, InputError):
                continue
            year_rates = or_error(year_of, days, driver, entry, context.settings.thermal_factor)
            if isinstance(year_rates, InputError):
                years_by_entry[k] = year_rates
            else:
                years[year] = year_rates
    if not has_whole_year:
        raise InputError(
            f"Site {task.site.site_id!r} has no calendar year in which {LEAST_WHOLE_SHARE:.0%} of the days are "
            "complete. Failure rates need one."
        )
    return years_by_entry
