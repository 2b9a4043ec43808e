"""Uncertain lives, and the yearly tables of failure that a plan is made from.

An asset has one piece, or two: a part that can be replaced alone, and the body, which is all the rest. The unit that
is in place today is its first, and those that follow are later ones.
"""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers
from gridlife.core.compiled import allocating, exact_inline, exp, formula, greater, lesser, log, vectorised
from gridlife.lifedata.curves import log_curves, log_hazard_and_shape
from gridlife.lifedata.draws import DRAWS

BODY, PART = 0, 1
FIRST, LATER = 0, 1
#: A year's chance of a failure; its expected number of them, since a new unit may fail too; and, given that there
#: is one, the share of what replaces it that counts as a year old at the year's end.
CHANCE, COUNT, OLDER_SHARE = 0, 1, 2
#: A life with more hazard than this in its first year is followed by the month, and others by the half year.
_SHORT_LIFE_HAZARD = 0.1
_MONTHS = 12


class Lives(NamedTuple):
    """By row of like assets. Each draw is as likely as another, and holds for all the units that a row ever has."""

    #: By row, piece and age, as in `lifedata.curves`.
    curves: Floats
    has_part: Flags
    #: Of the unit in place. A negative one is the time until it enters service.
    ages_years: Floats
    #: By row and draw: how much longer the life is than the curve's, and how much steeper.
    life_factors: Floats
    shape_factors: Floats
    is_uncertain: Flags

    @classmethod
    def of(
        cls,
        hazards: Floats,
        ages_years: Floats,
        life_factors: Floats | None = None,
        shape_factors: Floats | None = None,
        part_shares: Floats | None = None,
    ) -> "Lives":
        """From cumulative hazards at `curves.AGES_YEARS`, and the share of those that is the part's."""
        longer, steeper = (
            np.ones((len(hazards), DRAWS)) if factors is None else np.array(factors, np.float64, order="C")
            for factors in (life_factors, shape_factors)
        )
        shares = np.zeros(hazards.shape) if part_shares is None else part_shares
        finite = np.minimum(hazards, 1e300)
        pieces = [log_curves(np.maximum.accumulate(finite * share, axis=1)) for share in (1 - shares, shares)]
        is_uncertain = (np.ptp(longer, axis=1) > 0) | (np.ptp(steeper, axis=1) > 0)
        ages_years = np.array(ages_years, np.float64)
        return cls(np.stack(pieces, axis=1), np.asarray(shares.any(axis=1)), ages_years, longer, steeper, is_uncertain)

    def take(self, rows: Integers | slice) -> "Lives":
        return Lives._make(column[rows] for column in self)


@exact_inline
def draws_of(lives: Lives, row: int) -> int:
    """A life that is known needs only one."""
    return DRAWS if lives.is_uncertain[row] else 1


@allocating
def life_table(lives: Lives, row: int, years: int) -> Floats:
    """By piece, first or later unit, kind of figure, year of the plan or of age, and draw."""
    draws = draws_of(lives, row)
    table, hazards = np.zeros((2, 2, 3, years, draws)), np.zeros((years + 1, draws))
    log_factors, steeper = np.log(lives.life_factors[row, :draws]), lives.shape_factors[row, :draws]
    for piece in range(1 + lives.has_part[row]):
        curve = lives.curves[row, piece]
        repeats = _renewals_in_a_year(curve, log_factors, steeper)
        for unit in range(2):
            start = lives.ages_years[row] if unit == FIRST else 0.0
            _fill(curve, log_factors, steeper, start, repeats, hazards, table[piece, unit])
    return table


@vectorised
def _fill(
    curve: Floats, log_factors: Floats, steeper: Floats, start: float, repeats: Floats, hazards: Floats, table: Floats
) -> None:
    steps, draws = repeats.shape
    _hazards(curve, log_factors, steeper, start, hazards[0])
    for year in range(table.shape[1]):
        chances, counts, ages = table[CHANCE, year], table[COUNT, year], table[OLDER_SHARE, year]
        before, now = hazards[year], hazards[year + 1]
        for step in range(steps):
            _hazards(curve, log_factors, steeper, start + year + (step + 1) / steps, now)
            again, simpson = repeats[steps - 1 - step], (1 if step == steps - 1 else 4 - step % 2 * 2) / (3 * steps)
            # The mean age, by Simpson's rule, would get later failures right. The share that fails by midyear would
            # get the years of later replacements right. Halfway between them, both are off by little.
            weight = (simpson + (2 * (step + 1) == steps)) / 2
            for draw in range(draws):
                failed = _failed_share(now[draw] - before[draw])
                counts[draw] += (failed - chances[draw]) * (1 + again[draw])
                ages[draw] += weight * failed
                chances[draw] = failed
        for draw in range(draws):
            ages[draw] = lesser(ages[draw] / (counts[draw] + 1e-300), 1.0)


@formula
def _hazards(curve: Floats, log_factors: Floats, steeper: Floats, age_years: float, hazards: Floats) -> None:
    log_age, is_born = log(greater(age_years, 1e-9)), age_years > 0
    for draw in range(len(hazards)):
        hazards[draw] = log_hazard_and_shape(curve, log_age - log_factors[draw], steeper[draw])[0]
    for draw in range(len(hazards)):  # apart, since this loop can be vectorised
        hazards[draw] = is_born * exp(hazards[draw])


@formula
def _failed_share(hazard: float) -> float:
    return float(lesser(greater(hazard, 0.0), 1 - exp(-greater(hazard, 1e-6))))


@allocating
def _renewals_in_a_year(curve: Floats, log_factors: Floats, steeper: Floats) -> Floats:
    """By step and draw: the renewal equation of a new unit, to the middle of each step of its first year."""
    hazards = np.zeros(len(steeper))
    _hazards(curve, log_factors, steeper, 1.0, hazards)
    steps = _MONTHS if hazards.max() > _SHORT_LIFE_HAZARD else 2
    failed, renewals = np.zeros((steps, len(hazards))), np.zeros((steps, len(hazards)))
    for step in range(steps):
        _hazards(curve, log_factors, steeper, (step + 0.5) / steps, hazards)
        for draw in range(len(hazards)):
            failed[step, draw] = total = _failed_share(hazards[draw])
            for earlier in range(1, step + 1):
                total += (failed[earlier, draw] - failed[earlier - 1, draw]) * renewals[step - earlier, draw]
            renewals[step, draw] = total / (1 - min(failed[0, draw], 0.95))
    return renewals


@allocating
def unplanned_failures(lives: Lives, years: int) -> Floats:
    """By row and year, the wear-outs of one asset with no part, if only those that fail are replaced."""
    failures = np.zeros((len(lives.curves), years))
    for row in range(len(failures)):
        table = life_table(lives, row, years)[BODY]
        for draw in range(table.shape[3]):
            in_place = np.zeros(years + 2)  # by birth, as in `recursions`
            in_place[0] = 1 / table.shape[3]
            for year in range(years):
                failed, older = 0.0, 0.0
                for birth in range(year + 2):
                    unit, age = unit_and_age(year, birth)
                    failures[row, year] += in_place[birth] * table[unit, COUNT, age, draw]
                    lost = in_place[birth] * table[unit, CHANCE, age, draw]
                    failed, older = failed + lost, older + lost * table[unit, OLDER_SHARE, age, draw]
                    in_place[birth] -= lost
                in_place[year + 1] += older
                in_place[year + 2] += failed - older
    return failures


@exact_inline
def unit_and_age(year: int, birth: int) -> tuple[int, int]:
    """Where a table has a piece in some year. Birth 0 is that of the first unit, and y + 1 the start of year y."""
    return LATER if birth else FIRST, year + 1 - birth if birth else year
