"""The job `adequacy` finds the unserved energy and loss of load of a grid with the lake's converters on it."""

import time
from collections import defaultdict
from collections.abc import Callable

import pandas as pd

from gridlife.adequacy.elcc import capacity_credit, names_of
from gridlife.adequacy.estimation import Step, estimate, method_of
from gridlife.adequacy.overview import described
from gridlife.adequacy.results import grid_notes, result_frames
from gridlife.adequacy.rts79 import BUILT_IN
from gridlife.adequacy.sequential import check_repair_times
from gridlife.core.errors import InputError, suggestion
from gridlife.core.paths import located
from gridlife.core.phrases import counted
from gridlife_jobs.adequacy.tables import TABLES
from gridlife_jobs.common.console import say
from gridlife_jobs.common.jobs import Outcome
from gridlife_jobs.engines import dask
from gridlife_jobs.grid.cases import Case, Cases, grid_of
from gridlife_jobs.grid.study_year import StudyYear
from gridlife_jobs.grid.wording import index_with_error
from gridlife_jobs.lake.dependencies import inputs_of
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Results, recorded_run, store_results
from gridlife_jobs.presentation import wording
from gridlife_jobs.study import Study

_REPORT_EVERY_S = 4.0


def run_adequacy(study: Study, only: tuple[str, ...] = ()) -> Results:
    """Sample each scenario and store the results. `only` names the scenarios to run, and by default all are run."""
    lake = Lake(study.lake)
    settings = study.adequacy
    grid = grid_of(study)
    place = settings.grid if settings.grid in BUILT_IN else located(settings.grid or "").resolve()
    arguments = {
        "scenarios": only,
        "grid": place,
        "load_file": settings.load_file and located(settings.load_file).resolve(),
    }
    inputs = inputs_of("adequacy", study, lake)
    if only:
        inputs = inputs | {"scenarios": ", ".join(only)}
    with recorded_run(lake, study, "adequacy", arguments, study.seed, inputs) as run_id:
        cases = Cases(lake, study, grid, only)
        frames = defaultdict[str, list[pd.DataFrame]](list)
        _check_credits(study, cases)
        _check_repair_times(study, cases)
        study_year = StudyYear(study, cases)
        if settings.network == "dc":
            first_grid = cases.grids[cases.scenarios[0].name]
            dask.say_if_compiling(f"gridlife.adequacy.{method_of(first_grid, settings)}")
        said: set[str] = set()
        with dask.Mapper(study.dask, size=cases.size) as mapper:
            for scenario in cases.scenarios:
                case = study_year.case(scenario, mapper)
                _say_what_was_read(case, study, said)
                adequacy = estimate(case.grid, settings, study.seed, mapper, reporter(f"Scenario {scenario.name}"))
                topology = (scenario.topology or study.rates.topology) if case.grid.plants else None
                weather_years = ", ".join(map(str, sorted(set(case.weather_years))))
                results = result_frames(case.grid, adequacy, settings, case.weather_years)
                results["adequacy"] = results["adequacy"].assign(
                    topology=topology, load=settings.load, year=settings.year, weather_years=weather_years
                )
                for name, frame in results.items():
                    frames[name].append(frame.assign(scenario=scenario.name))

                for name in dict.fromkeys(settings.elcc):
                    if name not in names_of(case.grid):
                        continue
                    say(f"Scenario {scenario.name}: the capacity credit of {name} ...")
                    credit = capacity_credit(case.grid, name, settings, study.seed, mapper)
                    frames["capacity_credit"].append(pd.DataFrame([credit]).assign(scenario=scenario.name, name=name))
        return store_results(lake, study, run_id, {table: table.of_frames(frames[table.name]) for table in TABLES})


def _say_what_was_read(case: Case, study: Study, said: set[str]) -> None:
    """Describe the grid before the long sampling, so that a misread one can be stopped. No note is said twice."""
    say(f"Scenario {case.scenario}: {described(case.grid)}")
    for note in grid_notes(case.grid, study.adequacy):
        if note not in said:
            say(f"  {note}")
        said.add(note)


def _check_repair_times(study: Study, cases: Cases) -> None:
    for grid in cases.grids.values():
        if method_of(grid, study.adequacy) == "sequential":
            check_repair_times(grid if study.adequacy.network == "dc" else grid.on_one_bus())


def _check_credits(study: Study, cases: Cases) -> None:
    """Refuse a capacity credit for a name that no scenario has, or for storage that the method cannot count."""
    known = set[str]()
    stores = set[str]()
    for grid in cases.grids.values():
        known.update(names_of(grid))
        stores.update(store.name for store in grid.storage)
    for rows in cases.converters.values():
        known.update(row["converter_id"] for row in rows)
    for name in study.adequacy.elcc:
        if name not in known:
            raise InputError(
                f"--elcc: no scenario has a converter, unit or storage {name!r}. {suggestion(name, known)}"
            )
        if name in stores and study.adequacy.method == "nonsequential":
            raise InputError(f"--elcc {name}: storage needs --method sequential.")


def reporter(what: str) -> Callable[[Step], None]:
    """Return a callback that says every few seconds how a long estimate stands."""
    said_at = -_REPORT_EVERY_S

    def report(step: Step) -> None:
        nonlocal said_at
        if time.monotonic() - said_at > _REPORT_EVERY_S:
            eens = wording.with_error(step.eens_mwh_per_year, step.eens_se)
            say(f"{what}: EENS {eens} after {step.samples:,} samples ...")
            said_at = time.monotonic()

    return report


def step(study: Study, reuse: bool) -> Outcome:
    summary = run_adequacy(study)
    first, *others = summary.tables["adequacy"].to_pylist()
    line = f"EENS {index_with_error(first, 'eens_mwh_per_year')} MWh a year"
    if others:
        line += f" in {first['scenario']}, and {counted(len(others), 'more scenario')}"
    return summary, line
