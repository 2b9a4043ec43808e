"""A reliability block diagram combines independent Weibull parts, with no repair."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridlife.core.arrays import Floats
from gridlife.core.compiled import allocating, exact

#: The columns of `BlockDiagram.groups`.
SCALE, SHAPE, COUNT, NEEDED = range(4)
#: The columns of the table `part_life` that hold those four figures.
GROUP_COLUMNS = ["weibull_scale_years", "weibull_shape", "devices", "devices_needed"]


@dataclass(frozen=True)
class BlockDiagram:
    """A module is some groups of like parts in series, and the whole is some like modules.

    `groups` has a row for each group: Weibull scale, Weibull shape, the number of parts, and how many must
    work. Ages are in the unit of the scales. With every part needed this is Zhou and Blaabjerg 2020,
    equation 2: F = 1 − Π(1 − F_i).
    """

    groups: Floats
    modules: int = 1
    modules_needed: int = 1

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        """Return −ln R at each age, where R is the probability that the whole still works."""
        ages = np.array(ages, dtype=np.float64)
        return _hazards(self.groups, self.modules, self.modules_needed, ages.ravel()).reshape(ages.shape)

    def unreliability(self, ages: ArrayLike) -> Floats:
        """Return the probability of having failed by each age."""
        return -np.expm1(-self.cumulative_hazard(ages))

    def life(self, failed_share: float) -> float:
        """Return the age by which this share has failed. A share of 0.1 gives the B10 life."""
        return _age_at(self.groups, self.modules, self.modules_needed, -math.log1p(-failed_share))

    def group_hazards(self, age: float) -> list[float]:
        """Return the cumulative hazard of each group of one module."""
        return [_group_hazard(group, age) for group in self.groups]


@exact
def k_out_of_n_hazard(hazard: float, count: int, needed: int) -> float:
    """Return the cumulative hazard of `count` like blocks of which `needed` must work, from that of one block."""
    if needed == count or hazard == 0 or math.isinf(hazard):
        return count * hazard
    log_failed = math.log(-math.expm1(-hazard))
    chance_working = 0.0
    chance_failed = 0.0
    for working in range(count + 1):
        log_ways = math.lgamma(count + 1) - math.lgamma(working + 1) - math.lgamma(count - working + 1)
        probability = math.exp(log_ways - working * hazard + (count - working) * log_failed)
        if working >= needed:
            chance_working += probability
        else:
            chance_failed += probability
    # The smaller tail is the one that keeps its digits.
    if chance_failed < 0.5:
        return -math.log1p(-chance_failed)
    return -math.log(chance_working)


@exact
def _group_hazard(group: Floats, age: float) -> float:
    """Return the cumulative hazard of one group of like parts."""
    part_hazard = (age / group[SCALE]) ** group[SHAPE]
    return k_out_of_n_hazard(part_hazard, int(group[COUNT]), int(group[NEEDED]))


@exact
def _hazard(groups: Floats, modules: int, modules_needed: int, age: float) -> float:
    """Return the cumulative hazard of the whole at one age."""
    module_hazard = 0.0
    for row in range(len(groups)):
        module_hazard += _group_hazard(groups[row], age)
    return k_out_of_n_hazard(module_hazard, modules, modules_needed)


@allocating
def _hazards(groups: Floats, modules: int, modules_needed: int, ages: Floats) -> Floats:
    """Return the cumulative hazard of the whole at each age."""
    hazards = np.empty_like(ages)
    for i in range(len(ages)):
        hazards[i] = _hazard(groups, modules, modules_needed, max(ages[i], 0.0))
    return hazards


@exact
def _age_at(groups: Floats, modules: int, modules_needed: int, hazard: float) -> float:
    """Return the age at which the whole reaches a cumulative hazard, by bisection."""
    least_scale = math.inf
    for row in range(len(groups)):
        least_scale = min(least_scale, groups[row, SCALE])
    if math.isinf(least_scale):
        return math.inf
    too_old = least_scale
    while _hazard(groups, modules, modules_needed, too_old) < hazard:
        too_old *= 4
    too_young = least_scale
    while _hazard(groups, modules, modules_needed, too_young) > hazard:
        too_young /= 4
    while too_old - too_young > 1e-11 * too_old:
        middle = 0.5 * (too_young + too_old)
        if _hazard(groups, modules, modules_needed, middle) < hazard:
            too_young = middle
        else:
            too_old = middle
    return float(too_old)
