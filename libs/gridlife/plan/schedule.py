"""A plan's rules as lists: what is due when, what follows a failure, and where the doubt decides."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Integers, Records
from gridlife.plan.doubt import NEARLY_ALL, support
from gridlife.plan.economics import Economics, Strategy
from gridlife.plan.fleet import ACTIONS
from gridlife.plan.following import actions_after_births, in_blocks
from gridlife.plan.problem import KEEP, REPLACE, REPLACE_PART, UNFAILED

_NAMES = np.array(["keep", *ACTIONS], object)


class Schedule(NamedTuple):
    """The rows of `plan_assets`, `plan_rules` and `plan_doubts`."""

    assets: pd.DataFrame
    rules: pd.DataFrame
    doubts: pd.DataFrame


def schedule_of(economics: Economics, plan: Strategy) -> Schedule:
    problem, rules, lead_years = economics.problem, plan.rules, economics.fleet.lead_years
    blocks = in_blocks(lambda block: actions_after_births(problem, rules.take(block)), len(rules.rows))
    actions = np.concatenate(list(blocks))[:, :, lead_years:]
    return Schedule(
        _due(economics, plan, actions[:, 0]),
        _after_failures(economics, plan, actions[:, 1:]),
        _doubts(economics, plan, actions[:, 0, 0]),
    )


def _described(economics: Economics, plan: Strategy, rules: Integers, columns: list[str]) -> pd.DataFrame:
    rows = economics.fleet.rows[columns].iloc[plan.rules.rows[rules]].rename_axis("asset_id").reset_index()
    return rows.assign(units=plan.rules.units[rules])


def _merged(frame: pd.DataFrame, summed: list[str]) -> pd.DataFrame:
    """Units of one asset may follow rules that differ only elsewhere."""
    keys = [name for name in frame if name not in summed]
    return frame.groupby(keys, as_index=False, sort=False, dropna=False)[summed].sum()


def _due(economics: Economics, plan: Strategy, actions: Records) -> pd.DataFrame:
    rule, year = np.nonzero(actions)
    rows, action, is_first = plan.rules.rows[rule], actions[rule, year].astype(np.int64), np.diff(rule, prepend=-1) != 0
    due = _described(economics, plan, rule, ["kind", "group", "site_id", "part", "age_years", "to_measure"])
    shares = np.full(len(rule), np.nan)
    shares[is_first] = support(economics, rows[is_first], year[is_first], action[is_first]).share_of_draws
    # What goes is as old as the last action that renewed it.
    ages_years = due["age_years"].to_numpy() + year
    for kind, renews in ((REPLACE, actions == REPLACE), (REPLACE_PART, actions != KEEP)):
        renewed = np.maximum.accumulate(np.where(renews, np.arange(actions.shape[1]), -1), axis=1)
        last = np.where(year > 0, renewed[rule, year - 1], -1)
        ages_years = np.where((action == kind) & (last >= 0), year - last, ages_years)
    expected_units = due["units"] * plan.followed.events[rule, UNFAILED, year]
    due = due.assign(
        year=economics.fleet.first_year + year,
        action=_NAMES[action],
        part=due["part"].where(action == REPLACE_PART),
        age_years=ages_years,
        share_of_draws=shares,
        to_measure=due["to_measure"].where(shares < NEARLY_ALL),
        chance=expected_units,
        cost=expected_units * economics.cash[rows, action - 1],
    )
    due = _merged(due, ["units", "chance", "cost"])
    holds = (due["share_of_draws"] >= NEARLY_ALL).astype("boolean").mask(due["share_of_draws"].isna())
    return due.assign(chance=due["chance"] / due["units"], holds=holds)


def _after_failures(economics: Economics, plan: Strategy, actions: Records) -> pd.DataFrame:
    rule, birth = np.nonzero(actions.any(axis=2))
    year, fleet = (actions != KEEP).argmax(axis=2)[rule, birth], economics.fleet
    later = _described(economics, plan, rule, ["kind"]).assign(
        fitted_year=fleet.first_year - fleet.lead_years + birth,
        year=fleet.first_year + year,
        action=_NAMES[actions[rule, birth, year]],
    )
    return _merged(later, ["units"])


def _doubts(economics: Economics, plan: Strategy, actions: Records) -> pd.DataFrame:
    """Of the first year's choices, those of doing nothing too."""
    rule = np.flatnonzero(economics.fleet.years_left[plan.rules.rows] > 0)
    found = support(economics, plan.rules.rows[rule], np.zeros(len(rule), np.int64), actions[rule].astype(np.int64))
    doubts = _described(economics, plan, rule, ["kind", "group", "age_years", "to_measure"]).assign(
        action=_NAMES[actions[rule]],
        share_of_draws=found.share_of_draws,
        value_of_knowing=plan.rules.units[rule] * found.value_of_knowing,
    )
    return _merged(doubts[found.share_of_draws < NEARLY_ALL], ["units", "value_of_knowing"])
