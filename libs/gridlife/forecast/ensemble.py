"""The method `ensemble` makes futures of real fortnights from the same season.

Fortnights drawn independently would make years too alike, and take the past's mean as known. So each year of each
future first draws its damage from `levels`, and its fortnights are then drawn with just the tilt, towards harsher or
milder ones, that gives it.
"""

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.packing import Arrays
from gridlife.forecast import levels
from gridlife.forecast.days import years_of
from gridlife.forecast.futures import Forecast, from_members, real_days
from gridlife.forecast.history import LONGEST_YEAR_DAYS, WearHistory
from gridlife.forecast.settings import MethodSettings
from gridlife.forecast.stitching import DayWear, stitched_damage

BLOCK_DAYS = 14
MOST_SHIFT_DAYS = 7
_BLOCKS = LONGEST_YEAR_DAYS // BLOCK_DAYS
#: The last block takes the days that are left over.
_BLOCK_OF_DAY = np.minimum(np.arange(LONGEST_YEAR_DAYS) // BLOCK_DAYS, _BLOCKS - 1)
_RANKS = 1024
#: Fortnights are drawn this much as if all years counted alike, so that no year's extremes are lost.
_EVEN_SHARE = 0.25
_MOST_TILT = 6.0


def fit(history: WearHistory, _settings: MethodSettings) -> Arrays:
    by_day = history.wear.damage[history.calendars]
    by_block = np.add.reduceat(by_day, np.arange(_BLOCKS) * BLOCK_DAYS, axis=1)
    return {
        "years": history.years,
        "log_damage_a_day": np.log(history.damage / history.lengths_days),
        "least_variance": np.array(by_block.var(axis=0, ddof=1).sum() / by_block.mean(axis=0).sum() ** 2 + 1e-12),
        "stitching_factor": np.array(history.stitching_factor),
        "lengths_days": history.lengths_days,
        "dates": history.dates.astype(np.int32),
        "calendars": history.calendars.astype(np.int32),
        "warming_per_k": history.warming_per_k.astype(np.float32),
        **history.wear._asdict(),
    }


def predict(fitted: Arrays, first_year: int, years: int, settings: MethodSettings, key: int) -> Forecast:
    random = np.random.default_rng(key)
    real = real_days(first_year, years)
    wear = DayWear(*(fitted[name] for name in DayWear._fields))
    past = (fitted["years"], fitted["log_damage_a_day"], float(fitted["least_variance"]))
    wanted = np.exp(levels.draw_paths(*past, years, settings.members, random)) * real.sum(axis=1)
    calendars, ranked, ranked_damage = _candidates(fitted, levels.year_weights(*past))
    draws = random.random((settings.members, years, _BLOCKS))

    # The sum of a year's days leaves out the cycles between them. A first try shows by how much.
    summed = wanted * ranked_damage.mean(axis=1).sum() / wanted.mean()
    for _ in range(2):
        ranks = _tilted_ranks(ranked_damage, draws, summed)
        calendar_of_day = ranked[np.arange(_BLOCKS), ranks][..., _BLOCK_OF_DAY]
        days = np.where(real, calendars[calendar_of_day, np.arange(real.shape[1])], -1)
        damage = fitted["stitching_factor"] * stitched_damage(wear, days)
        summed = ranked_damage[np.arange(_BLOCKS), ranks].sum(axis=-1) * wanted / damage

    dates = fitted["dates"].astype(np.int64)
    warming_k = np.broadcast_to(0.0, days.shape)
    if settings.warming_k_per_decade:
        years_on = (first_year + np.arange(years))[:, None] - years_of(dates).astype(np.float32)[days]
        warming_k = settings.warming_k_per_decade / 10 * years_on
        alone = wear.damage[days] * real
        damage = damage * (alone * np.exp(fitted["warming_per_k"][days] * warming_k)).sum(axis=-1) / alone.sum(axis=-1)
    return from_members(first_year, damage, dates, days, warming_k)


def _candidates(fitted: Arrays, year_weights: Floats) -> tuple[Integers, Integers, Floats]:
    """Return every past year at every shift, as a calendar; and by block and rank, which to take and its damage."""
    shifts = np.arange(-MOST_SHIFT_DAYS, MOST_SHIFT_DAYS + 1)
    shifted = (np.arange(LONGEST_YEAR_DAYS) + shifts[:, None]) % fitted["lengths_days"][:, None, None]
    calendars = np.take_along_axis(fitted["calendars"][:, None], shifted, axis=2).reshape(-1, LONGEST_YEAR_DAYS)
    damage = np.add.reduceat(fitted["damage"][calendars], np.arange(_BLOCKS) * BLOCK_DAYS, axis=1).T
    weights = np.repeat((1 - _EVEN_SHARE) * year_weights + _EVEN_SHARE / len(year_weights), len(shifts)) / len(shifts)
    quantiles = (np.arange(_RANKS) + 0.5) / _RANKS
    orders = damage.argsort(axis=1, kind="stable")
    ranked = np.array([order[np.searchsorted(weights[order].cumsum()[:-1], quantiles)] for order in orders])
    return calendars, ranked, np.take_along_axis(damage, ranked, axis=1)


def _tilted_ranks(ranked_damage: Floats, draws: Floats, wanted: Floats) -> Integers:
    """Multiply the odds of all a year's draws by the one factor that makes its blocks sum to `wanted`."""
    tilt = np.zeros(wanted.shape)
    odds_against = (1 - draws) / (draws + 1e-12)
    for halving in range(1, 10):
        ranks = ((_RANKS - 1e-6) / (1 + odds_against * np.exp(-tilt)[..., None])).astype(np.int64)
        too_low = ranked_damage.take(ranks + _RANKS * np.arange(_BLOCKS)).sum(axis=-1) < wanted
        tilt += np.where(too_low, _MOST_TILT, -_MOST_TILT) / 2**halving
    return np.asarray(ranks)
