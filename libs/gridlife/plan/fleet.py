"""The assets that a plan chooses between, and the user's orders about them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gridlife.assets.lives import FIRST, Lives
from gridlife.assets.models import CONVERTER
from gridlife.core.arrays import Floats, Integers, Records
from gridlife.core.errors import InputError, suggestion
from gridlife.plan.problem import ANY_ACTION, ONLY_KEEP, REPLACE, REPLACE_PART
from gridlife.plan.settings import PlanSettings

ACTIONS = {"replace": REPLACE, "replace_part": REPLACE_PART}
#: The columns of a fleet's rows, each with what it is where it is not given. Figures are those of one unit.
COLUMNS = {
    "kind": CONVERTER,
    "group": "",  # a converter's design, or a component's group. Its assets share their doubt
    "site_id": None,
    "units": 1,
    "age_years": 0.0,  # at the plan's start
    "last_year": np.nan,  # in service
    "mean_mw": 0.0,  # of production, which an outage loses
    "repair_h": 0.0,
    "outage_h": 0.0,  # after a failure that ends it
    "interrupted_mwh": 0.0,  # that its customers lose when it fails
    "planned": 0.0,
    "failed": 0.0,
    "repair": 0.0,
    "lead_time_days": 0.0,
    "part": None,  # that can be replaced alone
    "part_planned": 0.0,
    "part_failed": np.nan,  # missing if its failure takes the whole unit
    "part_lead_time_days": 0.0,
    "to_measure": "",  # what would narrow the doubt in its life
}


@dataclass(frozen=True)
class Fleet:
    #: By asset's id, with COLUMNS. An asset whose units differ in age has a row for each age.
    rows: pd.DataFrame
    #: Their ages are those of `lead_years` before the start, when all are known to work.
    lives: Lives
    first_year: int
    lead_years: int = 0
    #: The lives under each other reading of a doubtful log.
    other_readings: tuple[Lives, ...] = ()

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.rows[name], np.float64)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """With `kind` and `group`."""
        return self.rows[["kind", "group"]].drop_duplicates().reset_index(drop=True)

    @cached_property
    def group_of(self) -> Integers:
        """By row, its place in `groups`."""
        return np.asarray(self.rows.groupby(["kind", "group"], sort=False).ngroup(), np.int64)

    @cached_property
    def years_left(self) -> Floats:
        """In service, from the plan's start; infinite if there is no end."""
        return np.maximum(np.nan_to_num(self["last_year"] + 1 - self.first_year, nan=np.inf), 0)


def with_all_columns(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**{name: value for name, value in COLUMNS.items() if name not in rows})[list(COLUMNS)]


class Names:
    """Finds rows by what users call them: an asset's id, or else a site, or else a group or design."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._levels = [rows.groupby(keys).indices for keys in (rows.index, "site_id", "group")]

    def level(self, name: str, setting: str) -> int:
        for level, rows_of in enumerate(self._levels):
            if name in rows_of:
                return level
        known = [other for rows_of in self._levels[::-1] for other in rows_of][:20_000]
        raise InputError(f"{setting}: the plan has no asset, site, group or design {name!r}. {suggestion(name, known)}")

    def rows(self, name: str, setting: str) -> Integers:
        return np.asarray(self._levels[self.level(name, setting)][name])


def with_last_years(rows: pd.DataFrame, settings: PlanSettings) -> pd.DataFrame:
    """The narrowest name wins."""
    last_years, names, setting = rows["last_year"].to_numpy(np.float64, copy=True), Names(rows), "plan.last_years"
    for name in sorted(settings.last_years, key=lambda name: -names.level(name, setting)):
        last_years[names.rows(name, setting)] = settings.last_years[name]
    return rows.assign(last_year=last_years)


def allowed_actions(fleet: Fleet, settings: PlanSettings, years: int) -> Records:
    """As in `Problem`, for so many years from the plan's start. An order to act is for the unit in place today."""
    allowed = np.full((len(fleet.rows), 2, years), ANY_ACTION, np.int8)
    allowed[~fleet.lives.has_part] &= ~(1 << REPLACE_PART)
    calendar = fleet.first_year + np.arange(years)
    names = Names(fleet.rows if settings.forbid or settings.force else fleet.rows[:0])
    for order in settings.forbid:
        actions = 1 << ACTIONS[order.action] if order.action else ANY_ACTION - ONLY_KEEP
        in_years = np.isin(calendar, order.years or calendar)
        allowed[np.ix_(names.rows(order.assets, "plan.forbid"), np.arange(2), in_years)] &= ~actions
    for forced in sorted(settings.force, key=lambda forced: forced.year):
        rows, year = names.rows(forced.assets, "plan.force"), forced.year - fleet.first_year
        place, action = f"plan.force: {forced.assets} in {forced.year}", ACTIONS[forced.action]
        if not 0 <= year < settings.years:
            raise InputError(f"{place}: the plan's years are {calendar[0]} to {calendar[settings.years - 1]}.")
        faults = {
            "is not in service then": (fleet["age_years"][rows] + year <= 0) | (fleet.years_left[rows] <= year),
            "has no part with a cost in plan.costs": ~fleet.lives.has_part[rows] & (action == REPLACE_PART),
            "is already forced to be replaced in an earlier year": (allowed[rows, FIRST, :year] == 1 << REPLACE).any(
                axis=1
            ),
            "has another entry in plan.force or plan.forbid that rules this out": allowed[rows, FIRST, year] >> action
            & 1
            == 0,
        }
        for fault, is_at_fault in faults.items():
            if is_at_fault.any():
                raise InputError(f"{place}: {fleet.rows.index[rows[is_at_fault.argmax()]]} {fault}.")
        allowed[rows, FIRST, :year] &= ~(1 << REPLACE)
        allowed[rows, FIRST, year] = 1 << action
    return allowed
