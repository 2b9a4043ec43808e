"""A fleet and its costs as a problem to solve, and any rules as figures by year."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gridlife.assets.lives import Lives
from gridlife.assets.models import CONVERTER
from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.core.quantities import HOURS_PER_YEAR
from gridlife.plan.deciding import find_best_rules, state_counts
from gridlife.plan.fleet import Fleet, allowed_actions
from gridlife.plan.following import Followed, follow, in_blocks
from gridlife.plan.long_run import long_run
from gridlife.plan.problem import EVENTS, FAILED, ONLY_KEEP, PART_FAILED, REPAIRED, SWAPPED, Problem, Rules, only_forced
from gridlife.plan.settings import LONGEST_PLAN_YEARS, PlanSettings

#: A plant's end is solved for if it comes within these years, and is otherwise too far off to matter.
_FARTHEST_END_YEARS = 40
_CASH = ("planned", "part_planned", "failed", "part_failed", "failed", "repair")


@dataclass(frozen=True)
class Strategy:
    """Rules, and what follows from them in the plan's years."""

    rules: Rules
    followed: Followed
    #: By row, event and year, of all the row's units.
    events: Floats
    #: By group and draw: the present cost of all that a plan can change.
    costs: Floats
    end_cost: float

    @property
    def wear_outs(self) -> Floats:
        """By row and year."""
        return np.asarray(self.events[:, FAILED] + self.events[:, PART_FAILED])


@dataclass(frozen=True)
class Economics:
    fleet: Fleet
    settings: PlanSettings
    #: By row and year: the energy unserved if one unit were out all that year. Zeros with no grid.
    #: It goes on past the horizon where the grid changes, and its last year stands for all later ones.
    marginal_eens_mwh: Floats
    #: By row, and first or later unit: for how many of the plan's years nothing is chosen for it.
    waiting_years: Integers | None = None

    def waiting(self, waiting_years: Integers) -> "Economics":
        waiting = replace(self, waiting_years=waiting_years)
        vars(waiting)["unlimited"] = self.unlimited  # which is slow to find, and does not change
        return waiting

    @cached_property
    def discounts(self) -> Floats:
        """At the start of each year. What happens in a year is discounted from its middle."""
        return np.asarray((1 + self.settings.in_use.discount_rate) ** -np.arange(float(self.settings.years)))

    @property
    def mid_year_discounts(self) -> Floats:
        return np.asarray(self.discounts / np.sqrt(1 + self.settings.in_use.discount_rate))

    @cached_property
    def budgets(self) -> Floats:
        given = np.atleast_1d(np.inf if self.settings.budget_per_year is None else self.settings.budget_per_year)
        return np.asarray(given.take(np.arange(self.settings.years), mode="clip"), np.float64)

    @property
    def limits(self) -> Floats:
        """The budgets by year of a problem, which may start before the plan."""
        return np.pad(self.budgets, (self.fleet.lead_years, 0), constant_values=np.inf)

    @cached_property
    def cash(self) -> Floats:
        """By row and event, what is paid for it."""
        return np.nan_to_num(np.stack([self.fleet[name] for name in _CASH], axis=1))

    @property
    def unserved_mwh(self) -> Floats:
        """By row and year of the plan, what one wear-out leaves unserved."""
        return self._unserved_mwh[:, : self.settings.years]

    @cached_property
    def _unserved_mwh(self) -> Floats:
        on_grid = self.marginal_eens_mwh * self.fleet["outage_h"][:, None] / HOURS_PER_YEAR
        return np.asarray(on_grid + self.fleet["interrupted_mwh"][:, None])

    @cached_property
    def _hours(self) -> Floats:
        """By row and event, for how long it stops production."""
        planned_h, failed_h = (
            np.full(len(self.fleet.rows), self.settings.in_use.planned_outage_h),
            self.fleet["outage_h"],
        )
        return np.stack([planned_h, planned_h, failed_h, failed_h, failed_h, self.fleet["repair_h"]], axis=1)

    @cached_property
    def unlimited(self) -> Problem:
        """With no budget, and no waiting."""
        fleet, settings, lead_years = self.fleet, self.settings, self.fleet.lead_years
        costs = self.cash + self._hours * fleet["mean_mw"][:, None] * settings.in_use.energy_price_per_mwh
        is_failure = np.arange(EVENTS)[:, None] >= FAILED
        # The grid has the random failures at a steady rate, whatever the plan does.
        is_wear_out = is_failure & (np.arange(EVENTS)[:, None] < SWAPPED)
        costs = (
            costs[:, :, None] + is_wear_out * settings.in_use.value_of_lost_load_per_mwh * self._unserved_mwh[:, None]
        )
        fails_alone = fleet.lives.has_part & np.isfinite(fleet["part_failed"])
        costs[~fails_alone, PART_FAILED] = costs[~fails_alone, FAILED]

        solved_years = max(settings.years, LONGEST_PLAN_YEARS)
        has_end = fleet.years_left <= max(solved_years, _FARTHEST_END_YEARS)
        years = lead_years + np.where(has_end, fleet.years_left, solved_years).astype(np.int64)
        most_years, last_costs = (
            int(years.max(initial=lead_years + solved_years)),
            costs[:, :, -1].copy(),
        )

        def of_block(rows: slice) -> tuple[Integers, Floats]:
            lives = fleet.lives.take(rows)
            return long_run(lives, years[rows], most_years, last_costs[rows], float(settings.in_use.discount_rate))

        best_ages_years, age_costs = map(np.concatenate, zip(*in_blocks(of_block, len(years)), strict=True))
        states = state_counts(fleet.lives.has_part, years)
        age_costs[has_end] = 0.0
        before = ((0, 0), (0, 0), (lead_years, 0))
        allowed = allowed_actions(fleet, settings, most_years - lead_years)
        problem = Problem(
            fleet["units"].astype(np.int64),
            fleet.lives,
            fails_alone,
            years,
            age_costs,
            np.pad(costs, before),
            np.ascontiguousarray(self.cash * ~is_failure.T),
            (1 + settings.in_use.discount_rate) ** -(np.arange(most_years + 1.0) - lead_years + is_failure / 2),
            np.pad(allowed, before, constant_values=ONLY_KEEP),
            np.zeros(states.sum(), np.int8),
            states.cumsum() - states,
            np.zeros(len(years)),
            lead_years,
            np.full(lead_years + settings.years, np.inf),
        )
        rows = np.arange(len(years))
        list(in_blocks(lambda block: find_best_rules(problem, rows[block], best_ages_years), len(rows)))
        return problem

    def within(self, budgets: Floats) -> Problem:
        """With budgets for planned actions. What must wait, or costs more than that, is ruled out unless forced."""
        problem, plan_years = self.unlimited, slice(self.fleet.lead_years, len(self.unlimited.budgets))
        affordable = ONLY_KEEP + 2 * (self.cash[:, [0]] <= budgets) + 4 * (self.cash[:, [1]] <= budgets)
        allowed, limits = problem.allowed.copy(), problem.budgets.copy()
        left = allowed[:, :, plan_years] & affordable[:, None]
        if self.waiting_years is not None:
            left = np.where(np.arange(len(budgets)) < self.waiting_years[:, :, None], left & ONLY_KEEP, left)
        allowed[:, :, plan_years], limits[plan_years] = np.where(left, left, allowed[:, :, plan_years]), budgets
        return problem._replace(allowed=allowed, budgets=limits)

    @property
    def unbudgeted(self) -> Problem:
        return self.within(np.full(self.settings.years, np.inf))

    @cached_property
    def problem(self) -> Problem:
        """With the user's budgets."""
        problem, lead_years = self.within(self.budgets), self.fleet.lead_years
        if self.settings.force:
            rules = only_forced(problem)
            needed = (rules.units @ follow(problem, rules).spending(problem, rules))[lead_years:]
            for year in np.flatnonzero(needed > self.budgets * (1 + 1e-9)):
                raise InputError(
                    f"plan.force: the forced actions need {needed[year]:,.0f} in {self.fleet.first_year + year}, but "
                    f"that year's budget is {self.budgets[year]:,.0f}."
                )
        is_firm = (np.arange(len(problem.budgets)) == 0) & (not self.settings.failures_from_budget)
        problem = problem._replace(budgets=problem.budgets * np.where(is_firm, 1, 1 - self.settings.contingency_share))
        if not self.settings.failures_from_budget:
            return problem
        return problem._replace(prices=np.ascontiguousarray(self.cash))

    def strategy(self, problem: Problem, rules: Rules, rows: Integers | None = None) -> Strategy:
        """If the problem is a sample, `rows` gives its rows in the fleet."""
        followed, lead_years = follow(problem, rules), self.fleet.lead_years
        followed = followed._replace(events=followed.events[:, :, lead_years:])
        rows = rules.rows if rows is None else rows[rules.rows]
        events = np.zeros((len(self.fleet.rows), EVENTS, self.settings.years))
        np.add.at(events, rows, rules.units[:, None, None] * followed.events[:, :EVENTS])
        costs = self._by_group(followed, rules, rows)
        return Strategy(rules, followed, events, costs, float(rules.units @ followed.end_costs))

    def costs_if(self, true_lives: Lives, problem: Problem, rules: Rules) -> Floats:
        """A strategy's `costs`, if these lives are true in place of those that it was made for."""
        return self._by_group(follow(problem, rules, true_lives), rules, rules.rows)

    def _by_group(self, followed: Followed, rules: Rules, rows: Integers) -> Floats:
        costs = np.zeros((len(self.fleet.groups), followed.costs.shape[1]))
        np.add.at(costs, self.fleet.group_of[rows], rules.units[:, None] * followed.costs)
        return costs

    def by_year(self, strategy: Strategy, converter_eens_mwh: Floats | float = 0.0) -> pd.DataFrame:
        """With the columns of `plan_years` that the fleet decides."""
        fleet, settings, events = self.fleet, self.settings, strategy.events
        counts, paid, worn = events.sum(axis=0), np.einsum("re,rey->ey", self.cash, events), strategy.wear_outs
        lost_mwh = np.einsum("re,rey->ey", self._hours * fleet["mean_mw"][:, None], events)
        planned_mwh, forced_mwh = lost_mwh[:FAILED].sum(axis=0), lost_mwh[FAILED:].sum(axis=0)
        component_mwh = (worn * self.unserved_mwh)[fleet.rows["kind"] != CONVERTER].sum(axis=0)
        costs = {
            "planned_cost": paid[:FAILED].sum(axis=0),
            "failure_cost": paid[FAILED:].sum(axis=0),
            "lost_energy_cost": settings.in_use.energy_price_per_mwh * (planned_mwh + forced_mwh),
            "unserved_energy_cost": settings.in_use.value_of_lost_load_per_mwh * (converter_eens_mwh + component_mwh),
        }
        total, at_start = (
            sum(costs.values()),
            costs["planned_cost"] + settings.in_use.energy_price_per_mwh * planned_mwh,
        )
        return pd.DataFrame(
            {
                "year": fleet.first_year + np.arange(settings.years),
                "expected_replacements": counts[0],
                "part_replacements": counts[1],
                "wear_out_failures": worn.sum(axis=0),
                "random_failures": counts[SWAPPED] + counts[REPAIRED],
                "random_swaps": counts[SWAPPED],
                "lost_energy_mwh": planned_mwh + forced_mwh,
                "component_unserved_mwh": component_mwh,
                "budget": np.where(np.isfinite(self.budgets), self.budgets, np.nan),
                "spending": costs["planned_cost"] + settings.failures_from_budget * costs["failure_cost"],
                **costs,
                "total_cost": total,
                "present_cost": at_start * self.discounts + (total - at_start) * self.mid_year_discounts,
            }
        )
