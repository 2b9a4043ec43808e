"""This module finds the best age-replacement rule for all time, and what each age costs under it.

That prices the fleet which a plan leaves behind. Without it, a plan would run the fleet down at its end.
"""

import numpy as np

from gridlife.assets.lives import BODY, CHANCE, IN_PLACE, LATER, REPAIRS, SWAPS, WEAR_OUTS, Lives, life_table
from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import allocating, as_int
from gridlife.plan.problem import FAILED, NEVER, PART_FAILED, PART_REPLACED, REPAIRED, REPLACED, SWAPPED

_OLDEST_YEARS = 200


@allocating
def long_run(
    lives: Lives, years: Integers, most_years: int, costs: Floats, discount_rate: float
) -> tuple[Integers, Floats]:
    """Return the best ages of replacement in years, by row and piece, and then `Problem.age_costs`.

    Args:
        lives: the rows' lives.
        years: by row, the years that the plan solves, at whose end the ages are priced.
        most_years: the greatest of those in the whole fleet.
        costs: by row and event, the cost of one.
        discount_rate: the yearly rate, as a share.
    """
    best_ages = np.zeros((len(years), 2), np.int64)
    age_costs = np.zeros((len(years), 2, most_years + 2))
    discount = 1 / (1 + discount_rate)
    for row in range(len(years)):
        table = life_table(lives, row, as_int(_OLDEST_YEARS))
        pieces = 2 if lives.has_part[row] else 1
        for piece in range(pieces):
            figures = table[piece, LATER]
            planned_cost = costs[row, REPLACED] if piece == BODY else costs[row, PART_REPLACED]
            wear_out_cost = costs[row, FAILED] if piece == BODY else costs[row, PART_FAILED]
            failure_costs = wear_out_cost * figures[WEAR_OUTS] + costs[row, SWAPPED] * figures[SWAPS]
            failure_costs += costs[row, REPAIRED] * figures[REPAIRS] * (1 - figures[CHANCE] / 2)
            best_age, by_age = _best_age(figures[CHANCE], failure_costs, planned_cost, discount)
            best_ages[row, piece] = best_age
            for install_year in range(years[row] + 2):
                start_age = lives.ages_years[row] if install_year == IN_PLACE else 1.0 - install_year
                position = min(max(years[row] + start_age, 0.0), len(by_age) - 1.001)
                below = int(position)
                rise = by_age[below + 1] - by_age[below]
                age_costs[row, piece, install_year] = by_age[below] + (position - below) * rise
    return best_ages, age_costs


@allocating
def _best_age(chances: Floats, failure_costs: Floats, planned_cost: float, discount: float) -> tuple[int, Floats]:
    """Return the best age or NEVER, and what a unit of each age will cost over a new one.

    A draw's cost a year is that of one cycle over the cycle's length, both discounted (Fox 1966). The cost of an age is
    a mean over the draws in which a unit gets there.

    Args:
        chances: by age and draw, the chance that a unit ends in that year.
        failure_costs: by age and draw, what its failures cost in that year.
        planned_cost: the cost of a planned replacement.
        discount: the discount factor of one year.
    """
    ages, draws = chances.shape
    mid_year_discount = np.sqrt(discount)
    # These are by the age at which a cycle ends, and by draw. All are discounted.
    survival = np.ones((ages + 1, draws))
    cycle_years = np.zeros((ages + 1, draws))
    costs_per_year = np.zeros((ages + 1, draws))
    spent = np.zeros(draws)
    best_age = ages
    least_cost = np.inf
    for age in range(ages):
        # The last age stands for running to failure.
        end_cost = planned_cost if age + 1 < ages else 0.0
        for draw in range(draws):
            chance = chances[age, draw]
            spent[draw] += survival[age, draw] * mid_year_discount * failure_costs[age, draw]
            cycle_years[age + 1, draw] = cycle_years[age, draw] + survival[age, draw] * (1 - chance / 2)
            survival[age + 1, draw] = max(survival[age, draw] * discount * (1 - chance), 1e-100)
            cycle_cost = spent[draw] + survival[age + 1, draw] * end_cost
            costs_per_year[age + 1, draw] = cycle_cost / cycle_years[age + 1, draw]
        cost = costs_per_year[age + 1].sum()
        if cost < least_cost * (1 + 1e-9):  # a tie goes to the later age
            best_age = age + 1
            least_cost = cost

    is_ever_replaced = best_age < ages
    by_age = np.full(ages, planned_cost)
    extra_costs = np.full(draws, planned_cost if is_ever_replaced else 0.0)
    for age in range(best_age - 1, -1, -1):
        weighted_sum = 0.0
        total_weight = 0.0
        for draw in range(draws):
            chance = chances[age, draw]
            this_year = mid_year_discount * failure_costs[age, draw] - costs_per_year[best_age, draw] * (1 - chance / 2)
            extra_costs[draw] = this_year + discount * (1 - chance) * extra_costs[draw]
            weight = survival[age, draw] / cycle_years[best_age, draw]
            weighted_sum += weight * extra_costs[draw]
            total_weight += weight
        by_age[age] = min(weighted_sum / total_weight, planned_cost)
    if not is_ever_replaced:
        best_age = NEVER
    return best_age, by_age
