"""The compiled likelihood reads a design's history as flat arrays, and writes into a workspace."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.lifedata.random_failures import INFANCY_YEARS, USUAL_AGE_YEARS
from gridlife.lifedata.unseen import SPANS
from gridlife.risk.history import ORIGINALS, FailureHistory
from gridlife.risk.row_likelihood import MOST_EXACT

#: The columns of `knots` and of `ages`. A weight is a number of units, or the chance that a failure came at this age.
WEIGHT, AGE, STEADY_LOG_AGE, LOG_AGE, IS_ORIGINAL = range(5)
#: The columns of `knot_periods`.
BEFORE, AFTER = range(2)
#: The states that the batch of a row's original units may be in.
SOUND, BAD = range(2)


class LikelihoodData(NamedTuple):
    """Sites hold rows, rows hold knots and failures, and a failure holds the ages at which it may have come.

    Each array of `starts` says where each holder's members begin, and ends with the number of members.
    """

    site_starts: Integers
    #: By row, as are the next five.
    units: Floats
    log_sizes: Floats
    log_stresses: Floats
    curves: Floats
    #: Its age when the log began to cover it, and the greatest age that the log has seen of it.
    unseen_years: Floats
    last_ages: Floats
    #: A knot is an age at which some units enter the log, leave it, or pass from one of its periods to the next.
    knot_starts: Integers
    knots: Floats
    #: By knot, the periods BEFORE it and AFTER it. One past the last stands for time outside the log.
    knot_periods: Integers
    #: A row's repairs come before its replacements.
    failure_starts: Integers
    replacement_starts: Integers
    failures_by_period: Floats
    age_starts: Integers
    ages: Floats
    #: By row, its batch.
    batches: Integers
    maker_starts: Integers
    level_age_years: float
    marks_replacements: bool
    #: The log likelihood is divided by this, since a burst is one piece of evidence however many failures it holds.
    dispersion: float

    @classmethod
    def of(cls, history: FailureHistory, dispersion: float = 1.0) -> "LikelihoodData":
        """Flatten a history. `dispersion` is the variance of a count of its failures over the mean."""
        rows = history.rows
        failures = history.failures
        knots = _knots(history)
        row_numbers = np.arange(len(rows) + 1)
        last_ages = knots.groupby("row")["age"].max().reindex(range(len(rows)), fill_value=0)
        failure_starts = np.searchsorted(failures.row, row_numbers)
        replacements_by_row = np.bincount(failures.row[failures.is_replacement], minlength=len(rows))
        failures_by_period = np.bincount(history.period_of(failures.time), minlength=history.periods)
        failure, age_group = np.nonzero(failures.chances)
        return cls(
            site_starts=_starts_of_runs(rows["site"].to_numpy()),
            units=np.array(rows["units"], np.float64),
            log_sizes=np.log(np.array(rows["size"], np.float64)),
            log_stresses=np.log(np.array(rows["stress"], np.float64)),
            curves=np.ascontiguousarray(history.curves),
            unseen_years=history.unseen_years,
            last_ages=np.array(last_ages, np.float64),
            knot_starts=np.searchsorted(knots["row"], row_numbers),
            knots=_age_table(knots["units"].to_numpy(), knots["age"].to_numpy(), knots["is_original"].to_numpy()),
            knot_periods=np.array(knots[["before", "after"]], np.int64, order="C"),
            failure_starts=failure_starts,
            replacement_starts=failure_starts[1:] - replacements_by_row,
            failures_by_period=failures_by_period.astype(np.float64),
            age_starts=np.searchsorted(failure, np.arange(len(failures.row) + 1)),
            ages=_age_table(
                weights=failures.chances[failure, age_group],
                ages_years=np.maximum(failures.ages[failure, age_group], 1e-3),
                is_original=age_group == ORIGINALS,
            ),
            batches=history.batches.of_rows,
            maker_starts=_starts_of_runs(history.batches.makers),
            level_age_years=history.level_age_years,
            marks_replacements=history.marks_replacements or bool(failures.is_replacement.any()),
            dispersion=float(dispersion),
        )


def steady_log_ages(ages_years: Floats) -> Floats:
    """Return `random_failures.steady_log_age` of each age."""
    return np.log((ages_years + INFANCY_YEARS) / USUAL_AGE_YEARS)


def _starts_of_runs(numbers: Integers) -> Integers:
    """Return where each run of equal numbers begins, and then the length of the array. No number is negative."""
    return np.append(np.flatnonzero(np.diff(numbers, prepend=-1)), len(numbers))


def _age_table(weights: Floats, ages_years: Floats, is_original: Flags) -> Floats:
    """Return a row for each age, with the logarithms that every draw of the parameters will need."""
    table = np.empty((len(weights), IS_ORIGINAL + 1))
    table[:, WEIGHT] = weights
    table[:, AGE] = ages_years
    table[:, STEADY_LOG_AGE] = steady_log_ages(ages_years)
    table[:, LOG_AGE] = np.log(ages_years + 1e-30)
    table[:, IS_ORIGINAL] = is_original
    return table


def _knots(history: FailureHistory) -> pd.DataFrame:
    """Return the knots in order of row, with the `units` that pass each."""
    spells = history.spells
    periods = np.arange(history.periods)
    seen = np.flatnonzero(spells.is_seen)
    first_period = history.period_of(spells.first[seen])
    last_period = history.period_of(spells.stop[seen])
    outside = np.full(len(seen), history.periods)
    crossing, ending_period = np.nonzero((first_period[:, None] <= periods) & (periods < last_period[:, None]))

    # The entries into the log come first, then the exits from it, and then the crossings between its periods.
    spell = np.concatenate([seen, seen, seen[crossing]])
    times = np.concatenate([spells.first[seen], spells.stop[seen], history.period_edges[ending_period + 1]])
    knots = pd.DataFrame(
        {
            "row": spells.row[spell],
            "is_original": spells.is_original[spell],
            "age": np.maximum(times - spells.installed[spell], 0),
            "before": np.concatenate([outside, last_period, ending_period]),
            "after": np.concatenate([first_period, outside, ending_period + 1]),
            "units": spells.units[spell],
        }
    )
    return knots.groupby(["row", "is_original", "age", "before", "after"], as_index=False).sum()


class LikelihoodWorkspace(NamedTuple):
    """This holds what one draw of the parameters makes of the records. A state is SOUND or BAD."""

    #: By failure: the rate a year of random swaps at that moment, with no frailty.
    random_rates: Floats
    #: By state and failure: the rate a year of wear-out at that moment, and the chance that it was a random failure.
    wear_rates: Floats
    random_chances: Floats
    #: By row: the random failures expected with no frailty.
    expected_random: Floats
    #: By state and row: the random failures that it had, and the wear-outs expected with no frailty.
    random_counts: Floats
    expected_worn: Floats
    #: By state and row: its log likelihood at its site's likeliest frailty.
    row_log_likelihoods: Floats
    #: By row: the random failures that a bad batch would make wear-outs.
    reassigned: Floats
    #: By batch: what its being bad adds to the log likelihood, and its chance of being so.
    batch_log_ratios: Floats
    batch_chances: Floats
    #: For the row in hand: the weights of `lifedata.unseen`, and room for `row_likelihood`.
    mixture: Floats
    scratch: Floats

    @classmethod
    def allocate_for(cls, data: LikelihoodData) -> "LikelihoodWorkspace":
        """Make the arrays for one history, which every draw then reuses."""
        failures = len(data.age_starts) - 1
        rows = len(data.units)
        batches = data.maker_starts[-1]
        return cls(
            random_rates=np.zeros(failures),
            wear_rates=np.zeros((2, failures)),
            random_chances=np.ones((2, failures)),
            expected_random=np.zeros(rows),
            random_counts=np.zeros((2, rows)),
            expected_worn=np.zeros((2, rows)),
            row_log_likelihoods=np.zeros((2, rows)),
            reassigned=np.zeros(rows),
            batch_log_ratios=np.zeros(batches),
            batch_chances=np.zeros(batches),
            mixture=np.zeros(SPANS + 1),
            scratch=np.zeros(MOST_EXACT + 1),
        )
