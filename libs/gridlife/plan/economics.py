"""A fleet and its costs as a problem to solve, and any schedules as figures by year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import poisson

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import HOURS_PER_YEAR
from gridlife.plan.renewal import renewals
from gridlife.plan.schedules import Problem, Schedules
from gridlife.plan.settings import PlanSettings

SPARES_ASSURANCE = 0.95


@dataclass(frozen=True)
class Fleet:
    """`rows` has a row of like converters each, with these of one converter.

    `units`, `design`, `age_years` at the plan's start, `mean_mw`, `random_per_year`, `repair_h`, and the costs
    `planned`, `failed` and `repair`.
    """

    rows: pd.DataFrame
    #: By row, the cumulative hazard of wear-out at `renewal.AGES_YEARS`.
    hazards: Floats
    #: As for `renewals`.
    lead_years: int = 0

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self.rows[name], np.float64)


@dataclass(frozen=True)
class Economics:
    fleet: Fleet
    settings: PlanSettings
    #: By row and year: the energy unserved if one converter were out all that year. Zeros with no grid.
    marginal_eens_mwh: Floats

    @cached_property
    def discounts(self) -> Floats:
        """At the start of each year and at the horizon. What happens in a year is discounted from its middle."""
        return np.asarray((1 + self.settings.discount_rate) ** -np.arange(self.settings.years + 1.0))

    @property
    def mid_year_discounts(self) -> Floats:
        return np.asarray(self.discounts[:-1] / np.sqrt(1 + self.settings.discount_rate))

    @cached_property
    def budgets(self) -> Floats:
        given = np.atleast_1d(np.inf if self.settings.budget_per_year is None else self.settings.budget_per_year)
        return np.asarray(given.take(np.arange(self.settings.years), mode="clip"), np.float64)

    @cached_property
    def problem(self) -> Problem:
        fleet, settings = self.fleet, self.settings
        hourly = fleet["mean_mw"] * settings.energy_price_per_mwh
        planned = fleet["planned"] + settings.planned_outage_h * hourly
        unserved = self.marginal_eens_mwh * settings.value_of_lost_load_per_mwh / HOURS_PER_YEAR
        failed = fleet["failed"][:, None] + settings.failed_outage_h * (hourly[:, None] + unserved)
        last = np.stack([planned, failed[:, -1]], axis=1)
        return Problem(
            fleet["units"].astype(np.int64),
            fleet["planned"],
            np.outer(planned, self.discounts[:-1]),
            failed * self.mid_year_discounts,
            renewals(fleet.hazards, fleet["age_years"], settings.years, last, settings.discount_rate, fleet.lead_years),
            float(self.discounts[-1]),
            self.budgets,
        )

    def wear_outs(self, schedules: Schedules) -> Floats:
        """By row and year, of all its units."""
        by_year = np.zeros(self.problem.planned.shape)
        np.add.at(by_year, schedules.rows, schedules.units[:, None] * schedules.failures(self.problem.renewals)[0])
        return by_year

    def replacements(self, schedules: Schedules) -> Integers:
        """By row and year."""
        by_year = np.zeros(self.problem.planned.shape, np.int64)
        np.add.at(by_year, schedules.rows, schedules.units[:, None] * schedules.replaces)
        return by_year

    @cached_property
    def random_failures(self) -> Floats:
        in_service = np.clip(self.fleet["age_years"][:, None] + np.arange(1, self.settings.years + 1), 0, 1)
        return np.asarray((self.fleet["units"] * self.fleet["random_per_year"])[:, None] * in_service)

    def end_cost(self, schedules: Schedules) -> float:
        return self.problem.end_discount * float(schedules.units @ schedules.failures(self.problem.renewals)[1])

    def by_year(self, schedules: Schedules, converter_eens_mwh: Floats) -> pd.DataFrame:
        """With the columns of `plan_years` that the fleet decides."""
        fleet, settings = self.fleet, self.settings
        planned, worn, random = self.replacements(schedules), self.wear_outs(schedules), self.random_failures
        planned_mwh = settings.planned_outage_h * fleet["mean_mw"] @ planned
        forced_mwh = fleet["mean_mw"] @ (settings.failed_outage_h * worn + fleet["repair_h"][:, None] * random)
        costs = {
            "planned_cost": fleet["planned"] @ planned,
            "failure_cost": fleet["failed"] @ worn + fleet["repair"] @ random,
            "lost_energy_cost": settings.energy_price_per_mwh * (planned_mwh + forced_mwh),
            "unserved_energy_cost": settings.value_of_lost_load_per_mwh * converter_eens_mwh,
        }
        total, at_start = sum(costs.values()), costs["planned_cost"] + settings.energy_price_per_mwh * planned_mwh
        return pd.DataFrame(
            {
                "replacements": planned.sum(axis=0),
                "wear_out_failures": worn.sum(axis=0),
                "random_failures": random.sum(axis=0),
                "lost_energy_mwh": planned_mwh + forced_mwh,
                "budget": np.where(np.isfinite(self.budgets), self.budgets, np.nan),
                **costs,
                "total_cost": total,
                "present_cost": at_start * self.discounts[:-1] + (total - at_start) * self.mid_year_discounts,
            }
        )

    def spares(self, schedules: Schedules) -> pd.DataFrame:
        """By design and year from 0. Wear-outs are taken as Poisson, which asks for a few too many."""
        parts = {"replacements": self.replacements(schedules), "wear_out_failures": self.wear_outs(schedules)}
        parts["random_failures"] = self.random_failures
        designs = self.fleet.rows["design"].to_numpy()
        spares = pd.DataFrame(
            {name: pd.DataFrame(by_row).groupby(designs).sum().stack() for name, by_row in parts.items()}
        )
        spares["spares"] = poisson.ppf(SPARES_ASSURANCE, np.maximum(spares["wear_out_failures"], 1e-300)).astype(
            np.int64
        )
        return spares.rename_axis(["design", "year"]).reset_index()
