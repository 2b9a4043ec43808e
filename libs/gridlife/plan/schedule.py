"""A schedule lists a plan's rules: what is due when, what follows a failure, and where the uncertainty decides."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.assets.lives import IN_PLACE
from gridlife.core.arrays import Flags, Floats, Integers, Records
from gridlife.plan.economics import Economics, Strategy
from gridlife.plan.evaluation import actions_by_install_year
from gridlife.plan.fleet import ACTIONS
from gridlife.plan.large_fleets import in_blocks
from gridlife.plan.problem import KEEP, PART_REPLACED, REPLACE, REPLACE_PART, REPLACED, UNFAILED
from gridlife.plan.uncertainty import NEARLY_ALL, support

_ACTION_NAMES = np.array(["keep", *ACTIONS], object)


class Schedule(NamedTuple):
    """These are the rows of `plan_assets`, `plan_rules` and `plan_doubts`."""

    assets: pd.DataFrame
    rules: pd.DataFrame
    doubts: pd.DataFrame


def schedule_of(economics: Economics, plan: Strategy) -> Schedule:
    """List a plan's actions."""
    problem = economics.problem
    blocks = in_blocks(lambda block: actions_by_install_year(problem, plan.rules.take(block)), len(plan.rules.rows))
    actions = np.concatenate(list(blocks))[:, :, economics.plan_years]
    on_units_in_place = actions[:, IN_PLACE]
    on_later_units = actions[:, IN_PLACE + 1 :]
    return Schedule(
        assets=_due(economics, plan, on_units_in_place),
        rules=_after_failures(economics, plan, on_later_units),
        doubts=_doubtful_choices(economics, plan, on_units_in_place[:, 0]),
    )


def _assets_of(economics: Economics, plan: Strategy, rules: Integers, columns: list[str]) -> pd.DataFrame:
    """Return a row for each of some rules, with its `asset_id`, some columns of the fleet, and its `units`."""
    rows = economics.fleet.rows[columns].iloc[plan.rules.rows[rules]]
    return rows.rename_axis("asset_id").reset_index().assign(units=plan.rules.units[rules])


def _merged(frame: pd.DataFrame, summed: list[str]) -> pd.DataFrame:
    """Join rows that differ only in the `summed` columns. An asset's units may follow rules that differ elsewhere."""
    keys = [name for name in frame if name not in summed]
    return frame.groupby(keys, as_index=False, sort=False, dropna=False)[summed].sum()


def _due(economics: Economics, plan: Strategy, actions: Records) -> pd.DataFrame:
    """List the actions that are due as long as nothing fails. `actions` is by rule and year."""
    rule, year = np.nonzero(actions)
    rows = plan.rules.rows[rule]
    action = actions[rule, year].astype(np.int64)
    due = _assets_of(economics, plan, rule, ["kind", "group", "site_id", "part", "age_years", "to_measure"])

    # Only a rule's first action is on the unit as it is today.
    is_first = np.diff(rule, prepend=-1) != 0
    shares_of_draws = np.full(len(rule), np.nan)
    shares_of_draws[is_first] = support(economics, rows[is_first], year[is_first], action[is_first]).share_of_draws

    # What goes is as old as the last action that renewed it. Any action renews the part.
    age_if_never_renewed = due["age_years"].to_numpy() + year
    unit_ages = _years_since(actions == REPLACE, rule, year, age_if_never_renewed)
    part_ages = _years_since(actions != KEEP, rule, year, age_if_never_renewed)

    is_part = action == REPLACE_PART
    expected_units = due["units"] * plan.evaluation.events[rule, UNFAILED, year]
    due = due.assign(
        year=economics.fleet.first_year + year,
        action=_ACTION_NAMES[action],
        part=due["part"].where(is_part),
        age_years=np.where(is_part, part_ages, unit_ages),
        share_of_draws=shares_of_draws,
        to_measure=due["to_measure"].where(shares_of_draws < NEARLY_ALL),
        chance=expected_units,
        cost=expected_units * economics.cash[rows, np.where(is_part, PART_REPLACED, REPLACED)],
    )
    due = _merged(due, ["units", "chance", "cost"])
    holds = (due["share_of_draws"] >= NEARLY_ALL).astype("boolean").mask(due["share_of_draws"].isna())
    return due.assign(chance=due["chance"] / due["units"], holds=holds)


def _years_since(renews: Flags, rule: Integers, year: Integers, if_never: Floats) -> Floats:
    """Return the years from a rule's last renewal before each of some years. `renews` is by rule and year."""
    renewal_years = np.where(renews, np.arange(renews.shape[1]), -1)
    latest_by_year = np.maximum.accumulate(renewal_years, axis=1)
    last_renewal = np.where(year > 0, latest_by_year[rule, year - 1], -1)
    return np.where(last_renewal >= 0, year - last_renewal, if_never)


def _after_failures(economics: Economics, plan: Strategy, actions: Records) -> pd.DataFrame:
    """List the first action on a unit that is fitted in each year. `actions` is by rule, year of fitting and year."""
    fleet = economics.fleet
    acts = actions != KEEP
    rule, fitted = np.nonzero(acts.any(axis=2))
    year = acts.argmax(axis=2)[rule, fitted]
    later = _assets_of(economics, plan, rule, ["kind"]).assign(
        fitted_year=fleet.first_year - fleet.lead_years + fitted,
        year=fleet.first_year + year,
        action=_ACTION_NAMES[actions[rule, fitted, year]],
    )
    return _merged(later, ["units"])


def _doubtful_choices(economics: Economics, plan: Strategy, first_actions: Records) -> pd.DataFrame:
    """List the first year's choices that too many draws would make otherwise. Doing nothing is a choice too."""
    rule = np.flatnonzero(economics.fleet.years_left[plan.rules.rows] > 0)
    actions = first_actions[rule].astype(np.int64)
    found = support(economics, plan.rules.rows[rule], np.zeros(len(rule), np.int64), actions)
    choices = _assets_of(economics, plan, rule, ["kind", "group", "age_years", "to_measure"]).assign(
        action=_ACTION_NAMES[actions],
        share_of_draws=found.share_of_draws,
        value_of_knowing=plan.rules.units[rule] * found.value_of_knowing,
    )
    return _merged(choices[found.share_of_draws < NEARLY_ALL], ["units", "value_of_knowing"])
