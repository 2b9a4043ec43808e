"""The spares that a plan's wear-outs call for. Those are taken as Poisson, which asks for a few too many."""

import numpy as np
import pandas as pd
from scipy.special import pdtr

from gridlife.core.arrays import Floats, Integers
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.plan.economics import Economics, Strategy, whole_numbers
from gridlife.plan.fleet import CONVERTER
from gridlife.plan.problem import FAILED

WHOLE_UNIT = "whole"
_YEARLY_ASSURANCE = 0.95


class Spares:
    """A pool is the whole units of a group, or one kind of their parts, that have one lead time."""

    def __init__(self, economics: Economics) -> None:
        self._economics, rows = economics, economics.fleet.rows
        items = pd.concat(
            rows[["kind", "group"]].assign(item=item, lead_time_days=rows[lead_time])
            for item, lead_time in ((WHOLE_UNIT, "lead_time_days"), (rows["part"].fillna(""), "part_lead_time_days"))
        )
        self._pools = items.drop_duplicates().reset_index(drop=True)
        #: By row, and by whole or part.
        self.pool_of: Integers = np.asarray(items.groupby(list(items), sort=False).ngroup()).reshape(2, -1).T

    def _summed(self, by_row: Floats) -> Floats:
        sums = np.zeros((len(self._pools), by_row.shape[-1]))
        np.add.at(sums, self.pool_of, by_row)
        return sums

    def stock(self, plan: Strategy, failures: Floats) -> pd.DataFrame:
        """The rows of `plan_stock`, from the failures by pool, year and draw."""
        settings = self._economics.settings
        years, lead_times = np.arange(settings.years), self._pools["lead_time_days"].to_numpy() / DAYS_PER_YEAR
        # By pool, the year in which a lead time starts, and each year that it covers. The last one's rate goes on.
        ends = np.append(np.ones(settings.years - 1), np.inf)
        covered = np.clip(years[:, None] + lead_times[:, None, None] - years, 0, ends) * (years >= years[:, None])
        demand = covered @ failures
        columns = {"planned": self._summed(plan.events[:, :FAILED]), "failures": failures.mean(axis=2)}
        columns |= {"lead_time_demand": demand.mean(axis=2), "stock": enough_for(demand, settings.service_level)}
        return self._by_year(self._pools, columns).query("item != ''")

    def converters(self, plan: Strategy, failures: Floats) -> pd.DataFrame:
        """The rows of `plan_spares`."""
        pools = self._pools[(self._pools["kind"] == CONVERTER) & (self._pools["item"] == WHOLE_UNIT)]
        designs = pools["group"].unique()
        is_of_design = (self._pools["group"].to_numpy() == designs[:, None]) & self._pools.index.isin(pools.index)
        failures = np.einsum("gp,pyd->gyd", is_of_design, failures)
        random = self._summed(self._economics.random_failures[:, None] * np.array([[1], [0]]))
        columns = {"replacements": whole_numbers(is_of_design @ self._summed(plan.events[:, :FAILED]))}
        columns |= {"wear_out_failures": failures.mean(axis=2), "random_failures": is_of_design @ random}
        return self._by_year(
            pd.DataFrame({"design": designs}), columns | {"spares": enough_for(failures, _YEARLY_ASSURANCE)}
        )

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
