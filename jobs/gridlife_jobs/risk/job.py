"""The job `risk` forecasts each converter's failures from its life, published rates and the outage log."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from gridlife.catalog.loader import load_catalog
from gridlife.core.errors import InputError
from gridlife.core.notes import note_cells
from gridlife.core.random import stream_key
from gridlife.risk.assessing import Learned, assess_design, prepare
from gridlife.risk.designs import Design
from gridlife.risk.fleet import fleet_of
from gridlife.risk.totals import fleet_totals
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.engines.tracking import Tracker
from gridlife_jobs.fleet.physics import read_handbook_rates, read_physics
from gridlife_jobs.lake.data_files import DataFile, ResultFolder, read_written
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Results, recorded_run
from gridlife_jobs.lake.schema import Table
from gridlife_jobs.lake.tables import table_named
from gridlife_jobs.risk import tables, wording
from gridlife_jobs.risk.log import read_log
from gridlife_jobs.risk.tracking import log_risk
from gridlife_jobs.study import Study


class _Task(NamedTuple):
    design: Design
    as_of: dt.date
    years: int
    seed: int
    split_day: dt.date | None
    folder: ResultFolder


def run_risk(study: Study) -> Results:
    """Assess each design on Dask, store the tables, and log the model if there was a log to learn from."""
    lake = Lake(study.lake)
    catalog = load_catalog(study.catalog)
    physics = read_physics(lake, study, catalog)
    if physics.rows["b10_low_years"].isna().any():
        raise InputError(
            "The lives in the lake are from an earlier release, and have no intervals. Run `gridlife lifetime`."
        )
    handbook_per_year = read_handbook_rates(lake, study, physics.rows["site_id"])
    fleet = fleet_of(physics, handbook_per_year, study.risk.last_day, study.plan.unknown_age_years)
    own_rates = {catalog[design].name: rate for design, rate in study.rates.failures_per_year.items()}

    inputs = inputs_of("risk", study, lake)
    with recorded_run(lake, study, "risk", {"as_of": fleet.as_of}, study.seed, inputs) as run_id:
        prepared = prepare(fleet, read_log(lake, study, fleet.rows), study.risk, own_rates, study.rates.repair_h)
        del physics, fleet  # The designs hold all that is needed, and a large fleet's curves take much memory.
        _release_freed_memory()
        folder = ResultFolder(lake.path, study.name, run_id)
        tasks = []
        for design in prepared.designs:
            seed = stream_key(study.seed, design.name)
            tasks.append(_Task(design, prepared.as_of, study.risk.years, seed, prepared.split_day, folder))
        sizes = [len(design.history.rows) for design in prepared.designs]
        with dask.Mapper(study.dask, len(tasks), sum(sizes)) as mapper:
            done = mapper.each("Learning from the log", _assess, tasks, sizes)
        designs = [learned for learned, _ in done]
        written = [files for _, files in done]

        converters = read_written(tables.CONVERTER_RISK, written).drop_columns(list(tables.CONVERTER_RISK.internal))
        converters = converters.sort_by(tables.CONVERTER_RISK.sort_keys[1:])
        totals = fleet_totals(prepared, designs, converters.to_pandas())
        rows = _as_tables(totals.frames)
        summary = totals.summary | note_cells(totals.notes) | {"questions": json.dumps(prepared.questions)}
        if prepared.window:
            tracker = Tracker(study, lake, "risk", run_id)
            version = log_risk(tracker, study, designs, rows, read_written(tables.CONVERTER_RISK_YEARS, written))
            summary["model"] = version.uri
        rows[tables.RISK_SUMMARY] = tables.RISK_SUMMARY.of_records([summary])
        lake.replace_results(tables.TABLES, study.name, [*written, folder.write(rows)])
    if prepared.window:
        tracker.set_champion(version)
    by_name = {table.name: table_rows for table, table_rows in rows.items()}
    return Results(run_id, by_name | {"converter_risk": converters})


def _assess(task: _Task) -> tuple[Learned, dict[str, DataFile]]:
    """Assess one design on a worker, and write its converters' rows there."""
    learned, frames = assess_design(task.design, task.as_of, task.years, task.seed, task.split_day)
    files = task.folder.write(_as_tables(frames))
    del frames
    _release_freed_memory()
    return learned, files


def _release_freed_memory() -> None:
    """Give back what the allocators still hold after a large step, since another process is about to need it."""
    pa.default_memory_pool().release_unused()
    pa.system_memory_pool().release_unused()


def _as_tables(frames: Mapping[str, pd.DataFrame]) -> dict[Table, pa.Table]:
    """Convert each frame to the schema of the table that has its name."""
    rows = {}
    for name, frame in frames.items():
        table = table_named(name)
        rows[table] = table.of_frames([frame])
    return rows


def step(study: Study, _reuse: bool) -> Outcome:
    results = run_risk(study)
    first = results.tables["risk_years"].to_pylist()[0]
    return results, f"{wording.failures(first['expected_failures'])} next year ({wording.count_range(first)})"
