"""Reliability block diagrams of independent Weibull parts, with no repair."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gridlife.core.arrays import Floats
from gridlife.core.compiled import allocating, exact

SCALE, SHAPE, COUNT, NEEDED = range(4)
#: The columns of the table `part_life` that hold those four figures.
GROUP_COLUMNS = ["weibull_scale_years", "weibull_shape", "devices", "devices_needed"]


@dataclass(frozen=True)
class BlockDiagram:
    """Groups of like parts in series, the whole repeated as modules.

    `groups` has a row for each group: Weibull scale, Weibull shape, the number of parts, and how many must
    work. Ages are in the unit of the scales. With every part needed this is Zhou and Blaabjerg 2020,
    equation 2: F = 1 − Π(1 − F_i).
    """

    groups: Floats
    modules: int = 1
    modules_needed: int = 1

    def cumulative_hazard(self, ages: ArrayLike) -> Floats:
        """−ln R at each age."""
        ages = np.array(ages, dtype=np.float64)
        return _hazards(self.groups, self.modules, self.modules_needed, ages.ravel()).reshape(ages.shape)

    def unreliability(self, ages: ArrayLike) -> Floats:
        """The probability of having failed by each age."""
        return -np.expm1(-self.cumulative_hazard(ages))

    def life(self, failed_share: float) -> float:
        """The age by which this share has failed: 0.1 gives the B10 life."""
        return _age_at(self.groups, self.modules, self.modules_needed, -math.log1p(-failed_share))

    def group_hazards(self, age: float) -> list[float]:
        """−ln R of each group of one module."""
        return [_group_hazard(group, age) for group in self.groups]


@exact
def k_out_of_n_hazard(hazard: float, count: int, needed: int) -> float:
    """−ln R of `count` like blocks of which `needed` must work, from −ln R of one."""
    if needed == count or hazard == 0 or math.isinf(hazard):
        return count * hazard
    log_failed = math.log(-math.expm1(-hazard))
    works = fails = 0.0
    for working in range(count + 1):
        ways = math.lgamma(count + 1) - math.lgamma(working + 1) - math.lgamma(count - working + 1)
        probability = math.exp(ways - working * hazard + (count - working) * log_failed)
        if working >= needed:
            works += probability
        else:
            fails += probability
    # The smaller tail is the one that keeps its digits.
    return -math.log1p(-fails) if fails < 0.5 else -math.log(works)


@exact
def _group_hazard(group: Floats, age: float) -> float:
    return k_out_of_n_hazard((age / group[SCALE]) ** group[SHAPE], int(group[COUNT]), int(group[NEEDED]))


@exact
def _hazard(groups: Floats, modules: int, modules_needed: int, age: float) -> float:
    total = 0.0
    for row in range(len(groups)):
        total += _group_hazard(groups[row], age)
    return k_out_of_n_hazard(total, modules, modules_needed)


@allocating
def _hazards(groups: Floats, modules: int, modules_needed: int, ages: Floats) -> Floats:
    hazards = np.empty_like(ages)
    for i in range(len(ages)):
        hazards[i] = _hazard(groups, modules, modules_needed, max(ages[i], 0.0))
    return hazards


@exact
def _age_at(groups: Floats, modules: int, modules_needed: int, hazard: float) -> float:
    old = math.inf
    for row in range(len(groups)):
        old = min(old, groups[row, SCALE])
    young = old
    if math.isinf(old):
        return math.inf
    while _hazard(groups, modules, modules_needed, old) < hazard:
        old *= 4
    while _hazard(groups, modules, modules_needed, young) > hazard:
        young /= 4
    while old - young > 1e-11 * old:
        middle = 0.5 * (young + old)
        if _hazard(groups, modules, modules_needed, middle) < hazard:
            young = middle
        else:
            old = middle
    return float(old)
