"""The second step in sorting a log revises its rows by when they came, and by how long they lasted.

Each function changes `rows` in place. `groups` has the same index, and says which groups each row's converter is in.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Flags
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.risk import timing
from gridlife.risk.categories import (
    BY_STUDY,
    FAILURES,
    LEAST,
    LIKELIEST,
    MOST,
    OTHER,
    PLANNED_REPLACEMENT,
    READINGS,
    REPAIR,
    REPLACEMENT,
    RESET,
)
from gridlife.risk.words import Says, what_it_says

#: A list's row with this many units is a plant of its own, even if it shares a site's weather with others.
PLANT_UNITS = 10
#: Where the words do not decide, the log odds that they give to a replacement.
_LOG_ODDS_BY_WORDS = {Says.PERHAPS_REPLACED: 0.3, Says.FAILED: -1.5, Says.NOTHING: -1.5, Says.REPAIRED: -3.5}
#: Log odds beyond this, either way, leave no doubt. It is a chance of about nine in ten.
_SURE_LOG_ODDS = 2.0
#: A cause with fewer rows has no pattern of its own, and is judged with the other rare ones whose words are like it.
_FEWEST_ROWS = 5
#: Nobody mends a converter in less.
_SHORTEST_REPAIR_H = 0.25
#: A unit's tickets within this time of its replacement belong to the same failure.
_SAME_FAILURE_DAYS = 30
_MINUTES_PER_DAY = 1440


class _Trip(NamedTuple):
    """A trip stops this share of a group's units in one day, within limits on their number."""

    group: str
    share: float
    fewest_units: int
    most_units: int


class _Campaign(NamedTuple):
    """A campaign replaces this share of a plant's units within so many days, and at least so many of them."""

    days: float
    share: float
    fewest_units: int


_TRIPS = (
    _Trip("plant", share=0.2, fewest_units=3, most_units=10),
    _Trip("site", share=0.2, fewest_units=3, most_units=10),
    _Trip("fleet", share=0.05, fewest_units=10, most_units=100),
)
_CAMPAIGNS = (_Campaign(days=2.0, share=0.1, fewest_units=4), _Campaign(days=45.0, share=0.3, fewest_units=8))


def revise_by_timing(rows: pd.DataFrame, fleet: pd.DataFrame) -> None:
    """Revise the readings and the reasons of rows that have been sorted by their causes."""
    groups = _groups_of(fleet).iloc[fleet.index.get_indexer(rows["converter"])].reset_index(drop=True)
    groups["is_one_unit"] = (groups["units"] == 1) | (rows["component_id"] != rows["converter"])
    _leave_out_trips(rows, groups)
    _weigh_open_causes(rows, groups)
    _leave_out_brief_stops(rows)
    _mark_campaigns(rows, groups)
    _leave_out_repeated_tickets(rows, groups)


def plants_of(fleet: pd.DataFrame) -> pd.Series:
    """Give one number to the converters that would join a log, or trip, together."""
    is_own_plant = fleet["units"] >= PLANT_UNITS
    within_site = pd.Series(np.where(is_own_plant, np.arange(len(fleet)), -1), fleet.index)
    return within_site.groupby([fleet["site_id"], within_site]).ngroup()


def _groups_of(fleet: pd.DataFrame) -> pd.DataFrame:
    """Return each converter's plant, site, fleet and peers, and the units in each. Peers share a design and an age."""
    sites, _ = pd.factorize(fleet["site_id"])
    groups = pd.DataFrame({"plant": plants_of(fleet), "site": sites, "fleet": 0})
    vintage = pd.to_datetime(fleet["commissioned"]).dt.year.fillna(0)
    # Single units have their peers all over the fleet, and the others only in their own plant.
    own_plant = groups["plant"].where(fleet["units"] > 1, -1)
    groups["peers"] = vintage.groupby([fleet["design"], vintage, own_plant]).ngroup()
    sizes = {f"{name}_units": fleet["units"].groupby(groups[name]).transform("sum") for name in groups}
    return groups.assign(units=fleet["units"], **sizes)


def _count_as(rows: pd.DataFrame, chosen: Flags | pd.Index, counted_as: str, reason: str) -> None:
    """Settle what the chosen rows count as, in every reading."""
    rows.loc[chosen, list(READINGS)] = counted_as
    rows.loc[chosen, "reason"] = reason


def _clustered(
    rows: pd.DataFrame, is_candidate: pd.Series, group: pd.Series, fewest_units: pd.Series, within_days: float
) -> pd.Index:
    """Return the index of the candidates that come in clusters of their group."""
    candidates = rows.loc[is_candidate, ["time", "component_id"]]
    if candidates.empty:
        return candidates.index
    fewest = fewest_units[is_candidate].to_numpy()
    span_years = np.ptp(rows["time"])
    return candidates.index[timing.in_clusters(candidates, group[is_candidate], within_days, fewest, span_years)]


def _leave_out_trips(rows: pd.DataFrame, groups: pd.DataFrame) -> None:
    """Leave out what stops many converters at once. They do not fail together, so its cause lies outside them."""
    # If the user says that a bare "failure" is a replacement, a trip under that word still is none.
    is_replacement = rows[LIKELIEST] == REPLACEMENT
    named_by_study = rows["cause"][is_replacement & (rows["reason"] == BY_STUDY)].unique()
    bare_causes = [cause for cause in named_by_study if what_it_says(cause) is Says.FAILED]
    may_be_trip = (rows[LIKELIEST] == REPAIR) | (is_replacement & rows["cause"].isin(bare_causes))
    for trip in _TRIPS:
        units = groups[f"{trip.group}_units"]
        fewest_units = (trip.share * units).clip(trip.fewest_units, trip.most_units)
        fewest_units = np.minimum(fewest_units, units.clip(lower=2))
        is_candidate = may_be_trip & (rows[LIKELIEST] != OTHER)
        tripped = _clustered(rows, is_candidate, groups[trip.group], fewest_units, within_days=1.0)
        _count_as(rows, tripped, OTHER, "many units stopped on the same day")

    # Rows that have only a date all start at one time of day, which says nothing.
    minute_of_day = (rows["time"] * DAYS_PER_YEAR * _MINUTES_PER_DAY).round() % _MINUTES_PER_DAY
    has_clock_time = minute_of_day != minute_of_day.mode()[0]
    is_candidate = (rows[LIKELIEST] == REPAIR) & has_clock_time
    three_units = pd.Series(3, rows.index)
    tripped = _clustered(rows, is_candidate, groups["plant"], three_units, within_days=10 / _MINUTES_PER_DAY)
    _count_as(rows, tripped, OTHER, "several units stopped at the same moment")


def _leave_out_brief_stops(rows: pd.DataFrame) -> None:
    """Count as resets the repairs that were over too soon to be any."""
    is_repair = (rows[LIKELIEST] == REPAIR) & (rows["reason"] != BY_STUDY)
    # A log that gives every row the same length or two does not know their lengths.
    if rows["hours"][is_repair].nunique() > 2:
        is_brief = rows["hours"].between(0, _SHORTEST_REPAIR_H, inclusive="neither")
        _count_as(rows, (is_repair & is_brief).to_numpy(), RESET, "it ran again within a quarter of an hour")


def _weigh_open_causes(rows: pd.DataFrame, groups: pd.DataFrame) -> None:
    """Judge the causes that their words leave open.

    Replacements keep a unit down for longer than repairs do, and seldom come to the same unit twice.
    """
    is_open = rows["reason"].isin([says.value for says in _LOG_ODDS_BY_WORDS])
    causes = rows["cause"][is_open]
    is_common = causes.groupby(causes).transform("size") >= _FEWEST_ROWS
    causes = causes.where(is_common, "")
    marks_replacements = bool((rows[LIKELIEST] == REPLACEMENT).any())
    repair_hours = rows["hours"][(rows[LIKELIEST] == REPAIR) & (rows["hours"] > 0)].sort_values()
    repair_hours = repair_hours.sample(min(len(repair_hours), 5000), random_state=0)

    open_rows = rows.loc[is_open, ["time", "component_id", "hours"]]
    for (reason, _), own in open_rows.groupby([rows["reason"], causes]):
        says = Says(reason)
        hours = own["hours"][own["hours"] > 0]
        other_hours = repair_hours[~repair_hours.index.isin(own.index)]
        if says is not Says.REPAIRED and _are_brief(hours, other_hours):
            _count_as(rows, own.index, RESET, "they are far briefer than the log's other failures")
            continue
        by_length = _log_odds_by_length(hours, other_hours)
        if says is Says.REPAIRED and by_length <= 0:
            continue
        log_odds = _LOG_ODDS_BY_WORDS[says] + _log_odds_by_spacing(own, groups) + by_length
        if says is Says.FAILED and marks_replacements:
            log_odds -= 1.0  # this log has other words for a replacement
        if says is Says.FAILED and by_length <= 0:
            log_odds = min(log_odds, 0.0)  # only the user can say that every failure is a replacement
        _count_by_odds(rows, own.index, says, log_odds)


def _are_brief(hours: pd.Series, other_hours: pd.Series) -> bool:
    """Return whether nearly all were over before a crew could have come, where other failures take far longer."""
    if min(len(hours), len(other_hours)) < _FEWEST_ROWS:
        return False
    return bool(hours.quantile(0.9) < min(3, other_hours.median() / 4))


def _log_odds_by_length(hours: pd.Series, other_hours: pd.Series) -> float:
    """Return the log odds of a replacement, from the median lengths of these outages and of the other failures."""
    if len(hours) < 3 or len(other_hours) < _FEWEST_ROWS:
        return 0.0
    median_h = hours.median()
    ratio = median_h / other_hours.median()
    if median_h >= 96 and ratio >= 2.5:
        return 2.5 if len(hours) >= _FEWEST_ROWS else 1.0
    if median_h < 24 or (median_h < 72 and ratio < 1.5):
        return -1.5
    return 0.0


def _log_odds_by_spacing(own: pd.DataFrame, groups: pd.DataFrame) -> float:
    """Return the log odds of a replacement, within limits, from how seldom one cause returns to the same unit."""
    single = own[groups["is_one_unit"][own.index]]
    log_odds = timing.log_odds_of_renewal(single, groups["peers"][single.index], groups["peers_units"][single.index])
    return min(max(log_odds, -1.5), 4.0)


def _count_by_odds(rows: pd.DataFrame, chosen: pd.Index, says: Says, log_odds: float) -> None:
    """Count the chosen rows by their log odds of being replacements, and widen their readings if that is in doubt."""
    if log_odds > 0:
        reason = says.value if says is Says.PERHAPS_REPLACED else "their lengths or their spacing suit replacements"
        _count_as(rows, chosen, REPLACEMENT, reason)
    if abs(log_odds) < _SURE_LOG_ODDS:
        rows.loc[chosen, LEAST] = REPAIR
        rows.loc[chosen, MOST] = REPLACEMENT
    if says is Says.NOTHING and log_odds < _SURE_LOG_ODDS:
        rows.loc[chosen, LEAST] = OTHER


def _mark_campaigns(rows: pd.DataFrame, groups: pd.DataFrame) -> None:
    """Count many replacements at once as planned. A retrofit or a lightning strike says nothing of the units' lives."""
    for campaign in _CAMPAIGNS:
        fewest_units = (campaign.share * groups["plant_units"]).clip(lower=campaign.fewest_units)
        is_replacement = rows[LIKELIEST] == REPLACEMENT
        in_campaign = _clustered(rows, is_replacement, groups["plant"], fewest_units, campaign.days)
        _count_as(rows, in_campaign, PLANNED_REPLACEMENT, "many units were replaced at once")


def _leave_out_repeated_tickets(rows: pd.DataFrame, groups: pd.DataFrame) -> None:
    """Leave out a unit's repairs just before its replacement, and a second replacement just after it."""
    replaced_ids = rows["component_id"][rows[LIKELIEST] == REPLACEMENT]
    tickets = rows[groups["is_one_unit"] & rows["component_id"].isin(replaced_ids)]
    is_replacement = (tickets[LIKELIEST] == REPLACEMENT).to_numpy()
    neighbours = timing.days_from_marked(tickets, is_replacement)
    days_apart = np.where(is_replacement, neighbours.days_since, neighbours.days_until)
    is_repeat = (days_apart < _SAME_FAILURE_DAYS) & tickets[LIKELIEST].isin(FAILURES).to_numpy()
    _count_as(rows, tickets.index[is_repeat], OTHER, "it is another ticket for a failure that led to a replacement")
