"""A fleet as a problem of decisions, and the rules that answer it.

Years count from the day on which all units are known to work, which may be some before the plan's first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridlife.assets.lives import Lives
from gridlife.core.arrays import Flags, Floats, Integers, Records

#: What can be done at the start of a year. A set of actions is the sum of 2 ** action.
KEEP, REPLACE, REPLACE_PART = 0, 1, 2
ONLY_KEEP, ANY_ACTION = 1, 7
#: What can happen in a year: two planned actions, two wear-outs, and a random failure that ends the unit or is
#: repaired. The last is that nothing has ended the unit before the year.
REPLACED, PART_REPLACED, FAILED, PART_FAILED, SWAPPED, REPAIRED, UNFAILED = range(7)
EVENTS = 6
#: Stands for a rule's `first_year` or `age_years` where it has none.
FREE = -1
NEVER = 10_000


class Problem(NamedTuple):
    """By row of like assets. Costs are those of one unit."""

    units: Integers
    lives: Lives
    #: Whether a failed part is replaced alone. If not, it takes the whole unit with it.
    part_fails_alone: Flags
    #: The years that are solved. They are the same for every horizon, and so then are the first years' choices.
    years: Integers
    #: By row, piece and birth: what that piece's age will cost after those years. Zeros if the plant ends there.
    age_costs: Floats
    #: By row, event and year, to the horizon or beyond. The last year goes on. They are not discounted.
    costs: Floats
    #: By row and event, what it takes from the budget.
    prices: Floats
    #: By event and year. A planned one is at the year's start, and a failure in its middle.
    discounts: Floats
    #: By row, first or later unit, and year: the set of actions that may be taken.
    allowed: Records
    #: The actions of each row's best rule with no budget, packed, and where each row's start.
    best_actions: Records
    best_starts: Integers
    #: By row: the present cost of a new unit from the horizon on. What comes after the horizon is counted over this.
    new_costs: Floats
    lead_years: int
    #: By year of the horizon; infinite for no limit.
    budgets: Floats

    def take(self, rows: Integers, units: Integers) -> "Problem":
        """Some of its rows, with so many units."""
        shared = ("units", "lives", "discounts", "best_actions", "lead_years", "budgets")
        by_row = {name: value[rows] for name, value in self._asdict().items() if name not in shared}
        return self._replace(units=units, lives=self.lives.take(rows), **by_row)


class Rules(NamedTuple):
    """Each is for some of a row's units. Given all of these, `deciding.decide` finds its action in any state."""

    rows: Integers
    units: Integers
    #: By rule and year: what spending is charged on top of its cost, as a present value.
    tolls: Floats
    #: The year of the first action on the unit in place. The horizon's end means none.
    first_year: Integers
    #: Whether nothing more is done within the horizon.
    is_once: Flags
    #: A plain rule by age, in place of all the above.
    age_years: Integers

    @classmethod
    def of(
        cls,
        problem: Problem,
        rows: Integers | None = None,
        tolls: ArrayLike = 0.0,
        first_year: ArrayLike = FREE,
        is_once: bool = False,
        age_years: ArrayLike = FREE,
    ) -> "Rules":
        """For all the units of some rows; by default of every row."""
        rows = np.arange(len(problem.units)) if rows is None else np.array(rows, np.int64)
        return cls(
            rows,
            problem.units[rows],
            np.full((len(rows), len(problem.budgets)), tolls, np.float64),
            np.full(len(rows), first_year, np.int64),
            np.full(len(rows), is_once),
            np.full(len(rows), age_years, np.int64),
        )

    @classmethod
    def joined(cls, parts: list["Rules"]) -> "Rules":
        return cls._make(np.concatenate(columns) for columns in zip(*parts, strict=True))

    def take(self, chosen: Integers | Flags | slice) -> "Rules":
        return Rules._make(column[chosen] for column in self)

    def for_units(self, units: Integers) -> "Rules":
        return self._replace(units=units).take(units > 0)


def run_to_failure(problem: Problem) -> Rules:
    return Rules.of(problem, age_years=NEVER)


def only_forced(problem: Problem, rows: Integers | None = None) -> Rules:
    return Rules.of(problem, rows, first_year=len(problem.budgets), is_once=True)
