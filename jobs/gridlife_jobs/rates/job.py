"""The job `rates` reads the tables `converters` and `weather`, and writes each converter's hourly failure rate."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from gridlife.adequacy.rates import PER_H_PER_FIT, Rates, kind_of, unavailability
from gridlife.assets.logged import given_rates, no_health, usual_repair
from gridlife.assets.models import Choices
from gridlife.assets.sources import Source, winning_offers
from gridlife.catalog.loader import Catalog, Entry, load_catalog
from gridlife.core.errors import InputError
from gridlife.core.quantities import HOURS_PER_YEAR, SECONDS_PER_HOUR, US_PER_S
from gridlife.forecast.days import new_year
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.fleet.converters import design_names, tally, without_errors
from gridlife_jobs.fleet.field_rates import FieldRate, field_rates, read_health
from gridlife_jobs.fleet.fits import winning_fits, with_fits
from gridlife_jobs.fleet.reuse import carry_over, read_fleet, split_fleet
from gridlife_jobs.fleet.site_rates import RateContext, SiteTask, rates_at_site, site_tasks
from gridlife_jobs.fleet.site_weather import clouds_of, site_records
from gridlife_jobs.ingest.tables import CONVERTERS, WEATHER
from gridlife_jobs.lake.data_files import DataFile, ResultFolder, read_written
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import recorded_run
from gridlife_jobs.lake.schema import TIME
from gridlife_jobs.rates.tables import CONVERTER_RATES, HOURLY_RATES, PART_RATES, TABLES
from gridlife_jobs.study import Study

_KINDS = ("igbt", "diode", "capacitor", "inductor")


@dataclass(frozen=True)
class RatesSummary:
    run_id: str
    #: The run's rows of `converter_rates`, the highest rate first.
    rates: pa.Table
    reused: int


def run_rates(study: Study, reuse: bool = False) -> RatesSummary:
    """Find every converter's rate of random failures, and store the results.

    With `reuse`, a converter keeps its last results if nothing that they came from has changed.
    """
    lake = Lake(study.lake)
    catalog = load_catalog(study.catalog)
    lake.require(WEATHER)
    lake.require(CONVERTERS)
    context = RateContext(catalog, study.rates, clouds_of(study.downscale), study.seed, study.lifetime.max_gap_s)
    inputs = inputs_of("rates", study, lake)
    with recorded_run(lake, study, "rates", {}, study.seed if study.downscale else None, inputs) as run_id:
        folder = ResultFolder(lake.path, study.name, run_id)
        given = _given_rates(lake, study, catalog)
        fits = winning_fits(lake, study)
        fleet = read_fleet(lake, inputs, lambda row: [given[row["converter_id"]], fits.get(row["converter_id"])])
        changed, kept = split_fleet(lake, CONVERTER_RATES, study.name, fleet, reuse)
        fresh = with_fits(lake, study, changed.to_pylist())
        sites = site_records(lake, {row["site_id"] for row in fresh})
        tasks = list(site_tasks(fresh, sites, given, None))
        with dask.Mapper(study.dask, size=len(fleet)) as mapper:
            write = partial(_write_rates, (context, folder, study.rates.hourly))
            written = mapper.each("Finding failure rates", write, tasks, [len(task.converters) for task in tasks])
            written += carry_over(lake, (HOURLY_RATES, PART_RATES), kept, folder, mapper)
        written.append(folder.write({CONVERTER_RATES: kept}))
        rates = read_written(CONVERTER_RATES, written).drop_columns(list(CONVERTER_RATES.internal))
        without_errors(rates, "has a rate", study.gates)
        lake.replace_results(TABLES, study.name, written)
        return RatesSummary(run_id, rates.sort_by(CONVERTER_RATES.sort_keys), len(kept))


def _given_rates(lake: Lake, study: Study, catalog: Catalog) -> dict[str, FieldRate]:
    """Return the rate that the study gives to each converter, or else leave it to the handbook."""
    settings = study.rates
    listed = lake.read(CONVERTERS).select(["converter_id", "design"]).to_pandas().set_index("converter_id")
    by_design = {catalog[design].name: rate for design, rate in settings.failures_per_year.items()}
    choices = Choices(by_design, settings.repair_h, settings.from_outages)
    health = read_health(lake, study, settings.from_outages) if settings.from_outages else no_health()
    offers = given_rates(design_names(catalog, listed["design"]), health, choices)
    offers[Source.HANDBOOK] = pd.DataFrame(usual_repair(choices), listed.index)
    return field_rates(winning_offers(offers), settings.thermal_factor)


def _write_rates(shared: tuple[RateContext, ResultFolder, bool], task: SiteTask) -> dict[str, DataFile]:
    """Write the rates of one task's converters, on a worker."""
    context, folder, keep_hours = shared
    rows = []
    parts = []
    hours = []
    for converter, entry, rates in rates_at_site(context, task):
        row: dict[str, Any] = {name: converter[name] for name in ("converter_id", "site_id", "design", "inputs_digest")}
        if entry is None or isinstance(rates, InputError):
            rows.append(row | {"status": "failed", "error": str(rates)})
            continue

        converter_id = converter["converter_id"]
        field_rate = task.field_rates[converter_id]
        by_year = [
            _hours(entry, rates, year, task.midnight_utc_h, field_rate.repair_h, context) for year in rates.years
        ]
        hourly = pa.concat_tables(by_year)
        failures_per_year = HOURS_PER_YEAR * PER_H_PER_FIT * _mean(hourly["failure_rate_fit"])
        row |= {
            "status": "ok",
            "topology": rates.topology,
            "repair_h": field_rate.repair_h,
            "source": field_rate.source,
            "failures_per_year": failures_per_year,
            "handbook_failures_per_year": failures_per_year / rates.scale,
            "energy_mwh_per_year": HOURS_PER_YEAR * _mean(hourly["power_kw"]) / 1000,
            "unavailability": _mean(hourly["unavailability"]),
            "weather_years": len(rates.years),
        }
        rows.append(row)
        for part, fit in rates.mean_fits():
            parts.append(
                {
                    "converter_id": converter_id,
                    "part": part,
                    "kind": kind_of(entry.design, part),
                    "devices": rates.counts[part],
                    "device_rate_fit": fit,
                }
            )
        if keep_hours:
            hours.append(hourly.append_column("converter_id", pa.repeat(converter_id, len(hourly))))
    tables = {CONVERTER_RATES: CONVERTER_RATES.of_records(rows), PART_RATES: PART_RATES.of_records(parts)}
    if hours:
        tables[HOURLY_RATES] = pa.concat_tables(hours)
    return folder.write(tables)


def _mean(column: pa.ChunkedArray) -> float:
    return float(np.mean(column.to_numpy()))


def _hours(
    entry: Entry, rates: Rates, year: int, midnight_utc_h: int, repair_h: float, context: RateContext
) -> pa.Table:
    """Return one year of a converter's rows of `hourly_rates`."""
    power_kw = rates.years[year].power_kw
    failures_per_h = rates.failures_per_h(year)
    by_kind = {kind: np.zeros(len(power_kw)) for kind in _KINDS}
    for part, fit in rates.part_fits(year).items():
        # All kinds of capacitor share one column, and MOSFETs share that of the IGBTs.
        kind = kind_of(entry.design, part).split("_")[-1]
        by_kind[kind.replace("mosfet", "igbt")] += fit
    hours = 24 * new_year(year) + midnight_utc_h + np.arange(len(power_kw))
    return pa.table(
        {
            "time": pa.array(hours * int(SECONDS_PER_HOUR) * US_PER_S, TIME),
            "power_kw": power_kw,
            **{f"{kind}_rate_fit": fit for kind, fit in by_kind.items()},
            "failure_rate_fit": failures_per_h / PER_H_PER_FIT,
            "unavailability": unavailability(failures_per_h, repair_h, context.settings.unavailability),
        }
    )


def step(study: Study, reuse: bool) -> Outcome:
    summary = run_rates(study, reuse)
    return summary, tally(summary.rates, "converter", summary.reused)
