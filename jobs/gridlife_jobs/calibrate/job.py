"""The job `calibrate` fits each converter's thermal model to its measured temperature."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pyarrow as pa

from gridlife.calibration.drift import against_their_like
from gridlife.calibration.fitting import overrides_for
from gridlife.catalog.loader import load_catalog
from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.core.quantities import CONVERTER_TEMPERATURE, US_PER_S
from gridlife_jobs.calibrate.tables import TABLES, THERMAL_FITS, THERMAL_MONTHS
from gridlife_jobs.calibrate.task import CalibrateTask, Calibration, calibrate
from gridlife_jobs.calibrate.tracking import log_fits
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.engines.tracking import Tracker
from gridlife_jobs.fleet.converters import Converter, tally, without_errors
from gridlife_jobs.fleet.site_weather import SiteRecord, site_records
from gridlife_jobs.fleet.telemetry import unclaimed_note, with_own_records
from gridlife_jobs.ingest.tables import CONVERTERS, WEATHER
from gridlife_jobs.lake.data_files import ResultFolder, as_datetime
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import recorded_run
from gridlife_jobs.study import Study

_CONVERTERS_A_TASK = 20


@dataclass(frozen=True)
class CalibrateSummary:
    run_id: str
    fits: pa.Table
    notes: list[Note]


def run_calibrate(study: Study) -> CalibrateSummary:
    """Fit every converter that has measurements, store the fits, and register them as the champion."""
    lake = Lake(study.lake)
    catalog = load_catalog(study.catalog)
    lake.require(WEATHER)
    lake.require(CONVERTERS)
    with recorded_run(lake, study, "calibrate", {}, None, inputs_of("calibrate", study, lake)) as run_id:
        fleet = with_own_records(lake, lake.read(CONVERTERS).sort_by("converter_id"))
        sites = site_records(lake, fleet["site_id"].unique().to_pylist())
        notes = unclaimed_note(lake, fleet)
        measured = _measured(fleet, sites, study)
        if not measured:
            hint = notes[0] if notes else "Ingest telemetry that has it, along with power and air temperature."
            raise InputError(f"No converter has measurements of its own temperature, {CONVERTER_TEMPERATURE}. {hint}")

        tasks = []
        for first in range(0, len(measured), _CONVERTERS_A_TASK):
            converters = measured[first : first + _CONVERTERS_A_TASK]
            tasks.append(CalibrateTask(converters, _sites_of(converters, sites), catalog))
        with dask.Mapper(study.dask, len(tasks), len(measured)) as mapper:
            done = mapper.each("Fitting temperatures", calibrate, tasks, [len(task.converters) for task in tasks])
        results = list(zip(measured, chain.from_iterable(done), strict=True))
        records = _records(results)
        rows = THERMAL_FITS.of_records(records)
        without_errors(rows, "could be fitted", study.gates)
        good = {converter["converter_id"]: fit for converter, fit in results if isinstance(fit, Calibration)}
        tracker = Tracker(study, lake, "calibrate", run_id)
        version = log_fits(tracker, study, rows.to_pandas(), good)
        fits = THERMAL_FITS.of_records([record | {"model": version.uri} for record in records])
        folder = ResultFolder(lake.path, study.name, run_id)
        written = folder.write({THERMAL_FITS: fits, THERMAL_MONTHS: _month_rows(good)})
        lake.replace_results(TABLES, study.name, [written])
    tracker.set_champion(version)
    return CalibrateSummary(run_id, fits, notes)


def _measured(fleet: pa.Table, sites: Mapping[str, SiteRecord | InputError], study: Study) -> list[Converter]:
    """Return the converters whose temperature was measured, each with its `sensor` and its `telemetry_site_id`."""
    measured: list[Converter] = []
    for converter in fleet.to_pylist():
        own = sites.get(converter["power_site_id"] or converter["site_id"])
        if isinstance(own, SiteRecord) and CONVERTER_TEMPERATURE in own.held:
            sensor = converter["sensor"] or study.calibrate.sensor
            measured.append(converter | {"sensor": sensor, "telemetry_site_id": own.site_id})
    return measured


def _sites_of(
    converters: Sequence[Converter], sites: Mapping[str, SiteRecord | InputError]
) -> dict[str, SiteRecord | InputError]:
    """Return the sites that hold these converters' weather and telemetry."""
    needed = {}
    for converter in converters:
        for site_id in (converter["site_id"], converter["telemetry_site_id"]):
            needed[site_id] = sites[site_id]
    return needed


def _month_rows(fits: Mapping[str, Calibration]) -> pa.Table:
    records = []
    for name, fit in fits.items():
        for month, rise_k, expected_k in fit.drift.months:
            day = month.astype(object)
            records.append({"converter_id": name, "month": day, "rise_k": rise_k, "expected_rise_k": expected_k})
    return THERMAL_MONTHS.of_records(records)


def _records(results: Sequence[tuple[Converter, Calibration | InputError]]) -> list[dict[str, Any]]:
    """Return the rows of `thermal_fits`. A converter's peers are those of its design, size and sensor."""
    records = []
    alike = defaultdict(list)
    for converter, fit in results:
        record = {name: converter[name] for name in ("converter_id", "design", "telemetry_site_id", "sensor")}
        records.append(record)
        if isinstance(fit, InputError):
            record["error"] = str(fit)
            continue
        alike[fit.design, fit.fitted.at_kw, converter["sensor"]].append((record, fit.drift))
        is_used = fit.scores.wins and converter["sensor"]
        record |= {
            "size_kw": fit.fitted.at_kw,
            "days": fit.days,
            "scored_from": as_datetime(round(fit.scores.first_scored_s * US_PER_S)),
            "rmse_k": fit.scores.rmse_k,
            "design_rmse_k": fit.scores.design_rmse_k,
            "wins": fit.scores.wins,
            "recent_rise_k": fit.drift.recent_rise_k,
            "ratio_to_past": fit.drift.ratio,
            "hotter_than_past": fit.drift.is_hot,
            "overrides": json.dumps(overrides_for(fit.fitted, converter["sensor"])) if is_used else None,
        }
    for members in alike.values():
        ratios, are_hot = against_their_like([drift for _, drift in members])
        for (record, _), ratio, is_hot in zip(members, ratios.tolist(), are_hot.tolist(), strict=True):
            record |= {"ratio_to_like": ratio, "hotter_than_like": is_hot}
    return records


def step(study: Study, _reuse: bool) -> Outcome:
    summary = run_calibrate(study)
    hot = sum(bool(row["hotter_than_past"] or row["hotter_than_like"]) for row in summary.fits.to_pylist())
    line = tally(summary.fits, "converter", 0)
    if hot:
        line += f", {hot:,} running hot"
    return summary, line
