"""Finds the spares that a plan's wear-outs and swaps call for. Those are taken as Poisson, which errs high."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers, Records
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.lifedata.draws import DRAWS
from gridlife.plan.economics import Economics, Strategy
from gridlife.plan.evaluation import events_by_draw
from gridlife.plan.problem import FAILED, PART_FAILED, PLANNED_EVENTS, SWAPPED
from gridlife.stats.counts import poisson_quantiles

WHOLE_UNIT = "whole"
#: The columns of `Spares.pool_of`.
_WHOLE, _PART = range(2)
#: By each event that takes a spare, the kind that it takes.
_SPARE_TAKEN = {FAILED: _WHOLE, PART_FAILED: _PART, SWAPPED: _WHOLE}


class Spares:
    """A pool is the whole units of a group, or one kind of their parts, that have one lead time."""

    def __init__(self, economics: Economics, plan: Strategy) -> None:
        self._economics = economics
        self._plan = plan
        rows = economics.fleet.rows
        groups = rows[["kind", "group"]]
        wholes = groups.assign(item=WHOLE_UNIT, lead_time_days=rows["lead_time_days"])
        parts = groups.assign(item=rows["part"].fillna(""), lead_time_days=rows["part_lead_time_days"])
        items = pd.concat([wholes, parts])
        self._pools = items.drop_duplicates().reset_index(drop=True)
        pool_of_item = np.asarray(items.groupby(list(items), sort=False).ngroup())
        #: By row, the pool of its whole units and that of its parts.
        self.pool_of: Integers = pool_of_item.reshape(2, -1).T
        self._failures = self._failures_by_draw()

    def _failures_by_draw(self) -> Floats:
        """Return the expected failures that take a spare, by pool, year and draw."""
        economics = self._economics
        rules = self._plan.rules
        failures = np.zeros((len(self._pools), economics.settings.years, DRAWS))
        for block, events in events_by_draw(economics.problem, rules):
            of_one_unit = events[:, list(_SPARE_TAKEN), economics.plan_years]
            pools = self.pool_of[rules.rows[block]][:, list(_SPARE_TAKEN.values())]
            np.add.at(failures, pools, rules.units[block, None, None, None] * of_one_unit)
        return failures

    def _summed(self, by_row: Floats) -> Floats:
        """Sum figures that are by row, whole or part, and year into figures by pool and year."""
        sums = np.zeros((len(self._pools), by_row.shape[-1]))
        np.add.at(sums, self.pool_of, by_row)
        return sums

    def _lead_time_demand(self) -> Floats:
        """Return the expected failures within a lead time from the start of each year, by pool, year and draw."""
        years = np.arange(self._economics.settings.years)
        lead_times_years = self._pools["lead_time_days"].to_numpy() / DAYS_PER_YEAR
        # The last year's rate goes on beyond the plan.
        year_lengths = np.append(np.ones(len(years) - 1), np.inf)
        # This is by pool, by the year in which a lead time starts, and by each year that it may reach into.
        start_years = years[:, None]
        overlap_years = np.clip(start_years + lead_times_years[:, None, None] - years, 0, year_lengths)
        overlap_years *= years >= start_years
        return np.asarray(overlap_years @ self._failures)

    def stock(self) -> pd.DataFrame:
        """Return the rows of `plan_stock`. A stock lasts through a lead time with the chance `service_level`."""
        demand = self._lead_time_demand()
        columns: dict[str, Records] = {
            "planned": self._summed(self._plan.events[:, PLANNED_EVENTS]),
            "failures": self._failures.mean(axis=2),
            "lead_time_demand": demand.mean(axis=2),
            "stock": poisson_quantiles(demand, self._economics.settings.service_level),
        }
        return self._by_year(self._pools, columns).query("item != ''")

    def _by_year(self, keys: pd.DataFrame, columns: Mapping[str, Records]) -> pd.DataFrame:
        """Return a row for each key in each of the plan's years. Each column's array is by key and year."""
        years = self._economics.fleet.first_year + np.arange(self._economics.settings.years)
        rows = keys.merge(pd.DataFrame({"year": years}), how="cross")
        return rows.assign(**{name: values.ravel() for name, values in columns.items()})
