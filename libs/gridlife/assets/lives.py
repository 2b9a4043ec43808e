"""Uncertain lives, and the yearly tables of failure that a plan is made from.

An asset has one piece, or two: a part that can be replaced alone, and the body, which is all the rest. The unit that
is in place today is its first, and those that follow are later ones.
"""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers, Records
from gridlife.core.compiled import allocating, exact_inline, exp, formula, greater, lesser, log, vectorised
from gridlife.lifedata.curves import log_curves, log_hazard_and_shape
from gridlife.lifedata.draws import DRAWS, Drawn
from gridlife.lifedata.random_failures import rising_log_age, rising_years, steady_log_age, steady_years
from gridlife.lifedata.unseen import SPANS, fill_mixture, mixture_hazard

BODY, PART = 0, 1
FIRST, LATER = 0, 1
#: A year's chance of a failure that ends the piece; its expected wear-outs, since a new unit may fail too; and, given
#: that it ends, the share of what replaces it that counts as a year old at the year's end.
CHANCE, COUNT, OLDER_SHARE = 0, 1, 2
#: Then the body's expected random failures: those that end it, and those that are repaired.
SWAPS, REPAIRS = 3, 4
#: The figures of `Lives.random_rates`.
_REPAIR_RATE, _SWAP_RATE, _RISE, _RISE_POWER, _LEVEL_AGE = range(5)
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
    #: By row and draw: how much longer a later unit's life is than the first one's, which may be of a bad batch.
    later_factors: Records
    #: By row, figure and draw: the years in which the first unit may have been replaced unseen, as in
    #: `lifedata.unseen`, and how much longer such a replacement's life is.
    unseen: Records
    #: By row, figure and draw: the repairs and the swaps a year at the usual age, and the rise in repairs with its
    #: power and the age at which it levels off. These are as in `lifedata.random_failures`, and so is the next.
    random_rates: Records
    age_powers: Floats

    @classmethod
    def of(
        cls,
        hazards: Floats,
        ages_years: Floats,
        life_factors: Floats | None = None,
        shape_factors: Floats | None = None,
        part_shares: Floats | None = None,
        repairs_per_year: Floats | float = 0.0,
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
        random_rates = np.zeros((len(hazards), 5, DRAWS), np.float32)
        random_rates[:, _LEVEL_AGE] = 1.0
        random_rates[:, _REPAIR_RATE] = np.reshape(repairs_per_year, (-1, 1))
        return cls(
            np.stack(pieces, axis=1),
            np.asarray(shares.any(axis=1)),
            ages_years,
            longer,
            steeper,
            is_uncertain,
            later_factors=np.ones(longer.shape, np.float32),
            unseen=np.zeros((len(hazards), 2, DRAWS), np.float32),
            random_rates=random_rates,
            age_powers=np.zeros(len(hazards)),
        )

    @classmethod
    def of_draws(cls, hazards: Floats, ages_years: Floats, drawn: Drawn, part_shares: Floats | None = None) -> "Lives":
        """The same, with what has been learned from a log."""
        repairs, swaps = (drawn.random_per_year[:, None] * own for own in (drawn.repair_levels, drawn.swap_levels))
        random_rates = [repairs, swaps, drawn.rises, drawn.rise_powers, drawn.level_ages_years]
        return cls.of(hazards, ages_years, drawn.life_factors, drawn.shape_factors, part_shares)._replace(
            later_factors=np.ascontiguousarray(drawn.later_factors, np.float32),
            unseen=np.stack([drawn.unseen_years, drawn.unseen_factors], axis=1).astype(np.float32, order="C"),
            random_rates=np.stack(random_rates, axis=1).astype(np.float32, order="C"),
            age_powers=np.array(drawn.age_powers, np.float64),
        )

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
    table = np.zeros((2, 2, 5, years, draws))
    first, steeper = np.log(lives.life_factors[row, :draws]), lives.shape_factors[row, :draws]
    later = first + np.log(lives.later_factors[row, :draws].astype(np.float64))
    rates, age_power = lives.random_rates[row, :, :draws].astype(np.float64), lives.age_powers[row]
    for piece in range(1 + lives.has_part[row]):
        curve, swap_rates = lives.curves[row, piece], rates[_SWAP_RATE] * (piece == BODY)
        repeats = _renewals_in_a_year(curve, later, steeper, swap_rates, age_power)
        hazards = np.empty((years * len(repeats) + 1, draws))
        for unit in range(2):
            start, log_factors = (lives.ages_years[row], first) if unit == FIRST else (0.0, later)
            for step in range(len(hazards)):
                _hazards(curve, log_factors, steeper, start + step / len(repeats), hazards[step])
            if unit == FIRST:
                _mix_in_unseen(lives, row, curve, rates[_SWAP_RATE], len(repeats), hazards)
            _fill(hazards, swap_rates, age_power, start, repeats, table[piece, unit])
            if piece == BODY and rates[_REPAIR_RATE].any():
                _fill_repairs(rates, age_power, start, table[BODY, unit])
    return table


@allocating
def _mix_in_unseen(lives: Lives, row: int, curve: Floats, swap_rates: Floats, steps: int, hazards: Floats) -> None:
    """Mend the first unit's cumulative hazards, by step and draw, where it may have been replaced unseen."""
    mixture, start = np.empty(SPANS + 1), lives.ages_years[row]
    for draw in range(hazards.shape[1]):
        unseen_years, first = np.float64(lives.unseen[row, 0, draw]), log(lives.life_factors[row, draw])
        life = (first, first + log(lives.unseen[row, 1, draw] + 1e-30), lives.shape_factors[row, draw], 1.0)
        if fill_mixture(curve, life, swap_rates[draw], unseen_years, start + len(hazards) / steps, mixture):
            for step in range(len(hazards)):
                hazards[step, draw] = mixture_hazard(curve, life, unseen_years, mixture, start + step / steps)[0]


@formula
def _steady_years(power: float, from_age: float, to_age: float) -> float:
    return steady_years(power, steady_log_age(to_age)) - steady_years(power, steady_log_age(from_age))


@formula
def _rising_years(rates: Floats, draw: int, age_years: float) -> float:
    level_age = rates[_LEVEL_AGE, draw]
    return rising_years(rates[_RISE_POWER, draw], rising_log_age(age_years, level_age), age_years, level_age)


@vectorised
def _fill_repairs(rates: Floats, age_power: float, start: float, table: Floats) -> None:
    """A unit that ends is there for about half of the year, and a new one has the other half."""
    when_new = _steady_years(age_power, 0.0, 0.5)
    for year in range(table.shape[1]):
        steady = _steady_years(age_power, start + year, start + year + 1)
        for draw in range(table.shape[2]):
            rising = _rising_years(rates, draw, start + year + 1) - _rising_years(rates, draw, start + year)
            ended = table[CHANCE, year, draw]
            years = (1 - ended / 2) * (steady + rates[_RISE, draw] * rising) + ended * when_new
            table[REPAIRS, year, draw] = rates[_REPAIR_RATE, draw] * years


@vectorised
def _fill(hazards: Floats, swap_rates: Floats, age_power: float, start: float, repeats: Floats, table: Floats) -> None:
    """`hazards` has the cumulative hazard of wear-out by step and draw."""
    steps, draws = repeats.shape
    for year in range(table.shape[1]):
        chances, counts, ages, swaps = (
            table[CHANCE, year],
            table[COUNT, year],
            table[OLDER_SHARE, year],
            table[SWAPS, year],
        )
        before, steady = hazards[year * steps], 0.0
        for step in range(steps):
            age = start + year + (step + 1) / steps
            last, now = hazards[year * steps + step], hazards[year * steps + step + 1]
            in_step = _steady_years(age_power, age - 1 / steps, age)
            steady += in_step
            again, simpson = repeats[steps - 1 - step], (1 if step == steps - 1 else 4 - step % 2 * 2) / (3 * steps)
            # The mean age, by Simpson's rule, would get later failures right. The share that fails by midyear would
            # get the years of later replacements right. Halfway between them, both are off by little.
            weight = (simpson + (2 * (step + 1) == steps)) / 2
            for draw in range(draws):
                failed = _failed_share(now[draw] - before[draw] + swap_rates[draw] * steady)
                ended = (failed - chances[draw]) * (1 + again[draw])
                at_random = swap_rates[draw] * in_step
                swapped = ended * at_random / (at_random + greater(now[draw] - last[draw], 1e-200))
                counts[draw] += ended - swapped
                swaps[draw] += swapped
                ages[draw] += weight * failed
                chances[draw] = failed
        for draw in range(draws):
            ages[draw] = lesser(ages[draw] / (counts[draw] + swaps[draw] + 1e-300), 1.0)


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
def _renewals_in_a_year(
    curve: Floats, log_factors: Floats, steeper: Floats, swap_rates: Floats, age_power: float
) -> Floats:
    """By step and draw: the renewal equation of a new unit, to the middle of each step of its first year."""
    hazards = np.zeros(len(steeper))
    _hazards(curve, log_factors, steeper, 1.0, hazards)
    steps = _MONTHS if (hazards + swap_rates / 3).max() > _SHORT_LIFE_HAZARD else 2
    failed, renewals = np.zeros((steps, len(hazards))), np.zeros((steps, len(hazards)))
    for step in range(steps):
        _hazards(curve, log_factors, steeper, (step + 0.5) / steps, hazards)
        steady = _steady_years(age_power, 0.0, (step + 0.5) / steps)
        for draw in range(len(hazards)):
            failed[step, draw] = total = _failed_share(hazards[draw] + swap_rates[draw] * steady)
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
