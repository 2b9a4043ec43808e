"""A scenario in a study's year: what is built by then, how far its load has grown, and how worn its converters are."""

from dataclasses import replace

import numpy as np

from gridlife.adequacy.estimation import Mapper
from gridlife.adequacy.grid import Branch, Plant, Unit
from gridlife.adequacy.scenarios import Scenario
from gridlife.assets.models import Population
from gridlife.core.dates import first_year_after
from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.core.phrases import first_and_more
from gridlife.plan.ageing import aged
from gridlife.plan.grid_years import Outlook, per_converter, rows_of_plants
from gridlife.plan.settings import Assumptions
from gridlife_jobs.grid.cases import Case, Cases
from gridlife_jobs.study import Study, study_date

_LONGEST_YEARS = 100


def outlook_of(study: Study, first_year: int) -> Outlook:
    given_h = study.plan.failed_outage_h
    failed_outage_h = Assumptions().failed_outage_h if given_h is None else given_h
    return Outlook(first_year, study.plan.load_growth, failed_outage_h, study.rates.unavailability)


class StudyYear:
    """The year that a study is for. Making this object checks the year, before anything is computed."""

    def __init__(self, study: Study, cases: Cases) -> None:
        self._cases = cases
        self._year = study.adequacy.year
        self._today = study_date(study)
        has_converters = any(cases.converters.values())
        next_year = first_year_after(cases.models.as_of if has_converters else self._today)
        first_year = study.plan.first_year or next_year
        self._outlook = outlook_of(study, first_year)

        known_from = min(first_year, next_year)
        if self._year and has_converters and not 0 <= self._year - known_from < _LONGEST_YEARS:
            raise InputError(
                f"--year {self._year}: converters' ages are known from {known_from}. "
                f"Choose one of the {_LONGEST_YEARS} years that start then."
            )
        if self._year and abs(self._year - first_year) >= _LONGEST_YEARS:
            raise InputError(f"--year {self._year}: that is over {_LONGEST_YEARS} years from {first_year}.")

    def case(self, scenario: Scenario, mapper: Mapper) -> Case:
        """Build a scenario as it stands in the study's year, or in the coming year if the study names none."""
        year = self._year or self._today.year
        case = self._cases.build(scenario, mapper, year)
        parts: list[Unit | Branch | Plant] = [*case.grid.units, *case.grid.branches, *case.grid.plants]
        later = [part.name for part in parts if part.first_year > year]
        return self._in_year(case, year, later) if self._year else self._next_year(case, later)

    def _next_year(self, case: Case, later: list[str]) -> Case:
        """Add next year's wear-outs to the plants. `later` names what is not yet built, which stays in."""
        per_unit = self._cases.rates["wear_outs_per_year"]
        wear_outs = [np.average(per_unit[list(units)], weights=list(units.values())) for units in case.members]
        grid = aged(case.grid, np.array(wear_outs), self._outlook.failed_outage_h, self._outlook.unavailability)
        notes = list(grid.notes)
        if later:
            notes.append(
                Note(
                    "unbuilt_included",
                    f"The grid includes what is not yet built: {first_and_more(later)}. "
                    "Give --year to count only what exists in that year.",
                )
            )
        return replace(case, grid=replace(grid, notes=tuple(notes)))

    def _in_year(self, case: Case, year: int, later: list[str]) -> Case:
        """Age the plants and grow the load to a given year. `later` names what is not built by then."""
        outlook = self._outlook
        models = self._cases.models
        notes = []
        wear_outs = np.zeros(0)
        if case.grid.plants:
            plant_rows = rows_of_plants(models.converters, case.members)
            wear_outs = per_converter(case.grid, plant_rows, models.converters.wear_outs_by_year(year, 1))[:, 0]
            notes.append(
                Note(
                    "study_year",
                    f"These figures are for {year}. "
                    f"Each converter that wears out is replaced after {outlook.failed_outage_h:g} hours.",
                )
            )
            notes += models.notes[Population.CONVERTERS]
        if outlook.load_growth:
            factor = (1 + outlook.load_growth) ** (year - outlook.first_year)
            notes.append(
                Note(
                    "load_growth",
                    f"The load is {factor:.4g} times the load of {outlook.first_year}, because of plan.load_growth.",
                )
            )
        if later:
            notes.append(
                Note("unbuilt_left_out", f"Left out {first_and_more(later)}, which will not be built by {year}.")
            )
        grid = outlook.grid_in(case.grid, year, wear_outs)
        distinct_notes = tuple(dict.fromkeys([*notes, *grid.notes]))
        return replace(case, grid=replace(grid, notes=distinct_notes))
