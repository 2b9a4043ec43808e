"""The spares that a plan's wear-outs and random swaps call for. Those are taken as Poisson, which errs high."""

import numpy as np
import pandas as pd
from scipy.special import pdtr

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.lifedata.draws import DRAWS
from gridlife.plan.economics import Economics, Strategy
from gridlife.plan.following import events_by_draw, in_blocks
from gridlife.plan.problem import FAILED, REPAIRED

WHOLE_UNIT = "whole"


class Spares:
    """A pool is the whole units of a group, or one kind of their parts, that have one lead time."""

    def __init__(self, economics: Economics, plan: Strategy) -> None:
        self._economics, self._plan, rows = economics, plan, economics.fleet.rows
        items = pd.concat(
            rows[["kind", "group"]].assign(item=item, lead_time_days=rows[lead_time])
            for item, lead_time in ((WHOLE_UNIT, "lead_time_days"), (rows["part"].fillna(""), "part_lead_time_days"))
        )
        self._pools = items.drop_duplicates().reset_index(drop=True)
        #: By row, and by whole or part.
        self.pool_of: Integers = np.asarray(items.groupby(list(items), sort=False).ngroup()).reshape(2, -1).T
        self._failures = self._failures_by_draw()

    def _failures_by_draw(self) -> Floats:
        """By pool, year and draw, those that take a spare."""
        problem, rules = self._economics.problem, self._plan.rules
        failures = np.zeros((len(self._pools), self._economics.settings.years, DRAWS))
        for block, events in in_blocks(
            lambda block: (block, events_by_draw(problem, rules.take(block))), len(rules.rows)
        ):
            events = rules.units[block, None, None, None] * events[:, FAILED:REPAIRED, problem.lead_years :]
            np.add.at(failures, self.pool_of[rules.rows[block]][:, [0, 1, 0]], events)
        return failures

    def _summed(self, by_row: Floats) -> Floats:
        sums = np.zeros((len(self._pools), by_row.shape[-1]))
        np.add.at(sums, self.pool_of, by_row)
        return sums

    def stock(self) -> pd.DataFrame:
        """The rows of `plan_stock`."""
        settings, plan, failures = self._economics.settings, self._plan, self._failures
        years, lead_times = np.arange(settings.years), self._pools["lead_time_days"].to_numpy() / DAYS_PER_YEAR
        # By pool, the year in which a lead time starts, and each year that it covers. The last one's rate goes on.
        ends = np.append(np.ones(settings.years - 1), np.inf)
        covered = np.clip(years[:, None] + lead_times[:, None, None] - years, 0, ends) * (years >= years[:, None])
        demand = covered @ failures
        columns = {"planned": self._summed(plan.events[:, :FAILED]), "failures": failures.mean(axis=2)}
        columns |= {"lead_time_demand": demand.mean(axis=2), "stock": enough_for(demand, settings.service_level)}
        return self._by_year(self._pools, columns).query("item != ''")

    def _by_year(self, keys: pd.DataFrame, columns: dict[str, Floats]) -> pd.DataFrame:
        years = self._economics.fleet.first_year + np.arange(self._economics.settings.years)
        return keys.merge(pd.DataFrame({"year": years}), "cross").assign(
            **{name: values.ravel() for name, values in columns.items()}
        )


def enough_for(demands: Floats, chance: float) -> Floats:
    """The least whole stock that meets a Poisson demand so often. Its mean is any of those along the last axis."""
    most = demands.max(axis=-1)
    too_few, enough = np.full(most.shape, -1), np.ceil(most + 5 * np.sqrt(most) + 5).astype(np.int64)
    while (enough - too_few > 1).any():
        middle = (too_few + enough + 1) // 2
        is_enough = pdtr(middle[..., None], demands).mean(axis=-1) >= chance
        too_few, enough = np.where(is_enough, too_few, middle), np.where(is_enough, middle, enough)
    return np.asarray(enough)
