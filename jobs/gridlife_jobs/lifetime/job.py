"""The job `lifetime` reads the tables `converters` and `weather`, and writes each converter's wear-out life."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridlife.catalog.loader import load_catalog
from gridlife.core.errors import InputError, suggestion
from gridlife.core.notes import Note
from gridlife.core.phrases import counted
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.fleet.converters import tally, without_errors
from gridlife_jobs.fleet.fits import own_fit, winning_fits
from gridlife_jobs.fleet.futures import stored_futures
from gridlife_jobs.fleet.reuse import carry_over, read_fleet, split_fleet
from gridlife_jobs.fleet.site_weather import clouds_of, correcting_clouds, site_records
from gridlife_jobs.fleet.telemetry import unclaimed_note
from gridlife_jobs.ingest.tables import CONVERTERS, WEATHER
from gridlife_jobs.lake.data_files import ResultFolder, read_written
from gridlife_jobs.lake.dependencies import inputs_of, settings_digest
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import recorded_run
from gridlife_jobs.lifetime.ages import on_day
from gridlife_jobs.lifetime.results import assumed_rows
from gridlife_jobs.lifetime.tables import (
    ASSUMED_VALUES,
    CONVERTER_DETAILS,
    CONVERTER_LIFE,
    LIFE_DOUBT,
    TABLES,
    mean_shares,
)
from gridlife_jobs.lifetime.task import LifetimeTask, assess, trace
from gridlife_jobs.lifetime.wording import count_warnings
from gridlife_jobs.study import Study

#: A task's converters all hold their state at once, so this bounds a worker's memory whatever the fleet.
MOST_CONVERTERS_A_TASK = 250
#: This many let the workers finish together, and keep the progress moving.
_TASKS_A_WORKER = 8
_DETAILED = 6


@dataclass(frozen=True)
class LifetimeSummary:
    """`lives` holds the run's rows of `converter_life`, shortest B10 first."""

    run_id: str
    lives: pa.Table
    reused: int
    notes: list[Note]
    #: Each source's share of the doubt in a life, as a mean over the fleet.
    doubt_shares: dict[str, float]


def run_lifetime(study: Study, reuse: bool = False) -> LifetimeSummary:
    """Assess every converter and store the results.

    With `reuse`, a converter keeps its last results if its row, its weather and the settings are unchanged.
    """
    lake = Lake(study.lake)
    catalog = load_catalog(study.catalog)
    lake.require(WEATHER)
    lake.require(CONVERTERS)
    clouds = clouds_of(study.downscale)
    inputs = inputs_of("lifetime", study, lake)
    correcting = correcting_clouds(study.downscale, study.lifetime)
    as_of = dt.date.fromisoformat(inputs["date"])
    seed = study.seed if study.downscale else None
    with recorded_run(lake, study, "lifetime", {"as_of": as_of}, seed, inputs) as run_id:
        fleet = _with_fits(lake, study, inputs)
        folder = ResultFolder(lake.path, study.name, run_id)
        _check_detailed(study, fleet)
        sites = site_records(lake, _named_sites(fleet))
        futures = stored_futures(lake, study, study.lifetime.future) if study.lifetime.future else None

        def task_of(rows: pa.Table) -> LifetimeTask:
            task_sites = {site: sites[site] for site in _named_sites(rows)}
            task_futures = {site: futures.get(site, {}) for site in task_sites} if futures else None
            return LifetimeTask(
                rows, task_sites, catalog, study.lifetime, as_of, clouds, correcting, study.seed, task_futures, folder
            )

        fresh, kept = split_fleet(lake, CONVERTER_LIFE, study.name, fleet, reuse)
        tasks = [task_of(rows) for rows in _split_into_tasks(fresh, dask.local_workers(study.dask))]
        dask.say_if_compiling("gridlife.converters.kernel.chain")
        with dask.Mapper(study.dask, max(len(tasks), len(kept)), len(fleet)) as mapper:
            written = mapper.each("Assessing converters", assess, tasks, [len(task.converters) for task in tasks])
            written += carry_over(lake, CONVERTER_DETAILS, kept, folder, mapper)
            written.append(folder.write({CONVERTER_LIFE: on_day(kept, as_of, fleet, lake, study.name, catalog)}))
            order = [(name, "ascending") for name in CONVERTER_LIFE.order]
            lives = read_written(CONVERTER_LIFE, written).sort_by(order)
            good = without_errors(lives, "could be assessed", study.gates)
            detailed = [task_of(fleet.filter(pc.equal(fleet["converter_id"], name))) for name in _detailed(study, good)]
            written += mapper.each("Tracing mission profiles", trace, detailed, [1] * len(detailed))
        written.append(folder.write({ASSUMED_VALUES: assumed_rows(catalog, pc.unique(good["design"]).to_pylist())}))
        lake.replace_results(TABLES, study.name, written)
        shares = mean_shares(read_written(LIFE_DOUBT, written))
        lives = lives.drop_columns(list(CONVERTER_LIFE.internal))
        return LifetimeSummary(run_id, lives, len(kept), unclaimed_note(lake, fleet), shares)


def _with_fits(lake: Lake, study: Study, inputs: dict[str, str]) -> pa.Table:
    """Return the converters, each with its `inputs_digest` and with its thermal fit in `fit`."""
    fits = winning_fits(lake, study)
    fit_of = partial(own_fit, fits)
    # A converter's life is the same on any day, and whether or not it is shown in detail.
    settings = settings_digest("lifetime", study, without=["lifetime.detailed"])
    fleet = read_fleet(lake, inputs | {"settings": settings}, fit_of)
    if not fits:
        return fleet.append_column("fit", pa.nulls(len(fleet), pa.string()))
    rows = fleet.select(["converter_id", "site_id", "power_site_id"]).to_pylist()
    return fleet.append_column("fit", pa.array(map(fit_of, rows), pa.string()))


def _check_detailed(study: Study, fleet: pa.Table) -> None:
    for name in study.lifetime.detailed:
        if pc.index(fleet["converter_id"], name).as_py() < 0:
            hint = suggestion(name, fleet["converter_id"][:20_000].to_pylist())
            raise InputError(f"lifetime.detailed: the lake has no converter {name!r}. {hint}")


def _detailed(study: Study, lives: pa.Table) -> list[str]:
    """Return the converters to trace in detail: those that the study names, or else those with the shortest lives."""
    ids = lives["converter_id"]
    named = pa.array(study.lifetime.detailed, pa.string())
    chosen = ids.filter(pc.is_in(ids, named)) if len(named) else ids[:_DETAILED]
    return list(chosen.to_pylist())


def _named_sites(converters: pa.Table) -> set[str]:
    sites = [*pc.unique(converters["site_id"]).to_pylist(), *pc.unique(converters["power_site_id"]).to_pylist()]
    return {site for site in sites if site}


def _split_into_tasks(fleet: pa.Table, workers: int) -> Iterator[pa.Table]:
    """Cut the fleet, which is in order of site, into the rows of each task.

    A task reads each of its sites once, so a cut is moved back to where the site changes if that is near.
    """
    if len(fleet) == 0:
        return
    size = int(np.clip(len(fleet) // (_TASKS_A_WORKER * workers), 4, MOST_CONVERTERS_A_TASK))
    site_codes = fleet["site_id"].combine_chunks().dictionary_encode().indices.to_numpy()
    site_starts = np.flatnonzero(np.diff(site_codes, prepend=-1))
    cuts = [0]
    while len(fleet) - cuts[-1] > size:
        latest_cut = cuts[-1] + size
        last_site_start = int(site_starts[np.searchsorted(site_starts, latest_cut, "right") - 1])
        is_near = last_site_start > cuts[-1] + size // 4
        cuts.append(last_site_start if is_near else latest_cut)
    for start, stop in pairwise([*cuts, len(fleet)]):
        # `take` copies the rows. A slice would be sent to the worker with the whole fleet behind it.
        yield fleet.take(np.arange(start, stop))


def step(study: Study, reuse: bool) -> Outcome:
    summary = run_lifetime(study, reuse)
    doubted = [codes for codes in summary.lives["warnings"].to_pylist() if codes]
    if doubted:
        counts = dict(count_warnings(doubted).most_common())
        listed = ", ".join(f"{code} ({count:,})" for code, count in counts.items())
        message = (
            f"The lives of {counted(len(doubted), 'converter')} come with warnings: {listed}. The report explains each."
        )
        warn("lives_in_doubt", message, converters=len(doubted), counts=counts)
    return summary, tally(summary.lives, "converter", summary.reused)
