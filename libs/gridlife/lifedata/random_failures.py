"""The rate of random failures moves with the age a, in two parts.

    steady    s(a) = ((a + INFANCY_YEARS) / USUAL_AGE_YEARS)^power
    rising    m(a) = min(a / level age, 1)^power

The steady part allows for early failures. Only repairs have the rising part, which is steeper and then stays level.
Both are factors on a rate, so their integrals over age are in years.
"""

import numpy as np

from gridlife.core.arrays import Floats
from gridlife.core.compiled import exp, formula, greater, lesser, log

#: The published rates are of about the first fifteen years.
USUAL_AGE_YEARS = 7.5
#: This keeps the rate of a new unit finite.
INFANCY_YEARS = 0.1


@formula
def steady_log_age(age_years: float) -> float:
    """Return the logarithm of what the steady part raises to its power. It serves for any power."""
    return log((greater(age_years, 0.0) + INFANCY_YEARS) / USUAL_AGE_YEARS)


@formula
def steady_years(power: float, log_age: float) -> float:
    """Integrate the steady part up to an age from `steady_log_age`. Only differences of this have a meaning."""
    exponent = power + 1 if abs(power + 1) > 1e-4 else 1e-4
    return USUAL_AGE_YEARS * exp(exponent * log_age) / exponent


@formula
def rising_log_age(age_years: float, level_age_years: float) -> float:
    """Return the logarithm of what the rising part raises to its power."""
    return log(lesser(greater(age_years, 1e-9) / level_age_years, 1.0))


@formula
def rising_years(power: float, log_age: float, age_years: float, level_age_years: float) -> float:
    """Integrate the rising part from new up to an age. `log_age` is that same age, from `rising_log_age`."""
    while_rising = level_age_years * exp((power + 1) * log_age) / (power + 1)
    while_level: float = greater(age_years - level_age_years, 0.0)
    return while_rising + while_level


def next_steady_years(ages_years: Floats, powers: Floats) -> Floats:
    """Integrate the steady part over the year after each age."""
    exponents = np.where(np.abs(powers + 1) > 1e-4, powers + 1, 1e-4)

    def integral_to(ages: Floats) -> Floats:
        relative_ages = (np.maximum(ages, 0) + INFANCY_YEARS) / USUAL_AGE_YEARS
        return np.asarray(USUAL_AGE_YEARS * relative_ages**exponents / exponents)

    return integral_to(ages_years + 1) - integral_to(ages_years)


def next_rising_years(ages_years: Floats, powers: Floats, level_ages_years: Floats) -> Floats:
    """Integrate the rising part over the year after each age."""

    def integral_to(ages: Floats) -> Floats:
        relative_ages = np.clip(ages / level_ages_years, 0, 1)
        while_rising = level_ages_years * relative_ages ** (powers + 1) / (powers + 1)
        while_level = np.maximum(ages - level_ages_years, 0)
        return np.asarray(while_rising + while_level)

    return integral_to(ages_years + 1) - integral_to(ages_years)
