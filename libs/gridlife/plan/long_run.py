"""The best rule by age, and what an age costs under it. Without that, a plan would run the fleet down at its end."""

import numpy as np

from gridlife.assets.lives import CHANCE, COUNT, LATER, REPAIRS, SWAPS, Lives, life_table
from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import allocating, as_int
from gridlife.plan.problem import FAILED, NEVER, REPAIRED, REPLACED, SWAPPED

_OLDEST_YEARS = 200


@allocating
def long_run(
    lives: Lives, years: Integers, most_years: int, costs: Floats, discount_rate: float
) -> tuple[Integers, Floats]:
    """The best ages by row and piece, and `Problem.age_costs`. `costs` is by row and event."""
    best_ages, age_costs = np.zeros((len(years), 2), np.int64), np.zeros((len(years), 2, most_years + 2))
    for row in range(len(years)):
        table = life_table(lives, row, as_int(_OLDEST_YEARS))
        for piece in range(1 + lives.has_part[row]):
            own, planned = table[piece, LATER], costs[row, REPLACED + piece]
            yearly = costs[row, FAILED + piece] * own[COUNT] + costs[row, SWAPPED] * own[SWAPS]
            yearly += costs[row, REPAIRED] * own[REPAIRS] * (1 - own[CHANCE] / 2)
            best_ages[row, piece], by_age = _best_age(own[CHANCE], yearly, planned, 1 / (1 + discount_rate))
            for birth in range(years[row] + 2):
                age = years[row] + (1.0 - birth if birth else lives.ages_years[row])
                place = min(max(age, 0.0), len(by_age) - 1.001)
                below = int(place)
                age_costs[row, piece, birth] = by_age[below] + (place - below) * (by_age[below + 1] - by_age[below])
    return best_ages, age_costs


@allocating
def _best_age(chances: Floats, yearly: Floats, planned: float, fade: float) -> tuple[int, Floats]:
    """With what a unit of each age will cost over a new one, as a mean over the draws in which it gets there.

    `chances` and `yearly` are by age and draw: that it ends, and what its failures cost.
    A draw's cost a year is that of one cycle over the cycle's length, both discounted (Fox 1966).
    """
    ages, draws = chances.shape
    alive, rates, lengths = np.ones((ages + 1, draws)), np.zeros((ages + 1, draws)), np.zeros((ages + 1, draws))
    spent, best, least, to_mid_year = np.zeros(draws), ages, np.inf, np.sqrt(fade)
    for age in range(ages):
        for k in range(draws):
            spent[k] += alive[age, k] * to_mid_year * yearly[age, k]
            lengths[age + 1, k] = lengths[age, k] + alive[age, k] * (1 - chances[age, k] / 2)
            alive[age + 1, k] = max(alive[age, k] * fade * (1 - chances[age, k]), 1e-100)
            rates[age + 1, k] = (spent[k] + alive[age + 1, k] * planned * (age + 1 < ages)) / lengths[age + 1, k]
        if rates[age + 1].sum() < least * (1 + 1e-9):  # a tie goes to the later age
            best, least = age + 1, rates[age + 1].sum()
    by_age, extra = np.full(ages, planned), np.full(draws, planned * (best < ages))
    for age in range(best - 1, -1, -1):
        total, weight = 0.0, 0.0
        for k in range(draws):
            chance = chances[age, k]
            extra[k] = to_mid_year * yearly[age, k] - rates[best, k] * (1 - chance / 2) + fade * (1 - chance) * extra[k]
            total += alive[age, k] / lengths[best, k] * extra[k]
            weight += alive[age, k] / lengths[best, k]
        by_age[age] = min(total / weight, planned)
    return best if best < ages else NEVER, by_age
