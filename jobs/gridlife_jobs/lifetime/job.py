"""`lifetime`: the `converters` and `weather` tables to the result tables."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.catalog.loader import load_catalog
from gridlife.compiled import is_cache_cold
from gridlife.errors import InputError
from gridlife.phrases import counted
from gridlife_jobs.console import say
from gridlife_jobs.forecast.profiles import stored_futures
from gridlife_jobs.lifetime.task import LifetimeTask, assess
from gridlife_jobs.runtime import dask
from gridlife_jobs.runtime.converter_tables import (
    CONVERTER_LIFE,
    CONVERTERS,
    LIFETIME_RESULTS,
    WEATHER,
)
from gridlife_jobs.runtime.data_files import ResultFolder, read_batches
from gridlife_jobs.runtime.lake import Lake
from gridlife_jobs.runtime.runs import recorded_run
from gridlife_jobs.site_weather import clouds_of, site_records
from gridlife_jobs.study import Study

#: A task's converters all hold their state at once, so this bounds a worker's memory whatever the fleet.
MOST_CONVERTERS_A_TASK = 250
# Enough for the workers to finish together, and for progress to move.
_TASKS_A_WORKER = 8


@dataclass(frozen=True)
class LifetimeSummary:
    """`lives` holds the run's rows of `converter_life`, shortest B10 first."""

    run_id: str
    lives: pa.Table


def run_lifetime(study: Study) -> LifetimeSummary:
    lake, catalog = Lake(study.lake), load_catalog(study.catalog)
    lake.require(WEATHER)
    lake.require(CONVERTERS)
    clouds = clouds_of(study.downscale)
    as_of = study.lifetime.as_of or dt.date.today()
    with recorded_run(lake, study, "lifetime", {"as_of": as_of}, study.seed if study.downscale else None) as run_id:
        fleet = lake.read(CONVERTERS).drop_columns(list(CONVERTERS.internal))
        fleet = fleet.sort_by([(name, "ascending") for name in ("site_id", "power_site_id", "converter_id")])
        sites = site_records(lake, _named_sites(fleet))
        futures = study.lifetime.future and stored_futures(lake, study, study.lifetime.future)
        tasks = [
            LifetimeTask(
                rows,
                {site: sites[site] for site in _named_sites(rows)},
                catalog,
                study.lifetime,
                as_of,
                clouds,
                study.seed,
                futures and {site: futures.get(site, {}) for site in _named_sites(rows)},
                ResultFolder(lake.path, study.name, run_id),
            )
            for rows in _shares(fleet, dask.local_workers(study.dask))
        ]
        if is_cache_cold():
            say("The first run compiles the models, which takes about half a minute.")
        with lake.discarding_on_fault(LIFETIME_RESULTS, run_id):
            with dask.cluster(study.dask, len(tasks)) as client:
                written = dask.run_tasks(
                    client, "Assessing converters", assess, tasks, [len(task.converters) for task in tasks]
                )
            lives = pa.concat_tables(
                rows for files in written for rows in read_batches(files[CONVERTER_LIFE.name], CONVERTER_LIFE)
            )
            if lives["error"].null_count == 0:
                first = lives.to_pylist()[0]
                raise InputError(
                    f"None of the {counted(len(lives), 'converter')} could be assessed. {first['converter_id']}: "
                    f"{first['error']}"
                )
            lake.replace_results(LIFETIME_RESULTS, study.name, written)
        return LifetimeSummary(run_id, lives.sort_by([("b10_years", "ascending"), ("converter_id", "ascending")]))


def _named_sites(converters: pa.Table) -> set[str]:
    return {site for name in ("site_id", "power_site_id") for site in pc.unique(converters[name]).to_pylist() if site}


def _shares(fleet: pa.Table, workers: int) -> Iterator[pa.Table]:
    """The fleet, in order of site, cut where the site changes if that is near. Each part reads its sites once."""
    size = int(np.clip(len(fleet) // (_TASKS_A_WORKER * workers), 4, MOST_CONVERTERS_A_TASK))
    site_starts = np.flatnonzero(
        np.diff(fleet["site_id"].combine_chunks().dictionary_encode().indices.to_numpy(), prepend=-1)
    )
    cuts = [0]
    while len(fleet) - cuts[-1] > size:
        last_start = int(site_starts[np.searchsorted(site_starts, cuts[-1] + size, "right") - 1])
        cuts.append(last_start if last_start > cuts[-1] + size // 4 else cuts[-1] + size)
    for start, stop in pairwise([*cuts, len(fleet)]):
        yield fleet.take(np.arange(start, stop))  # a copy, since a slice would be sent with the whole fleet behind it
