"""The lives of like parts scatter by a Weibull shape, which is either given or found from tolerances."""

from functools import lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from gridlife.core.arrays import Floats
from gridlife.core.compiled import exp, vectorised
from gridlife.core.schema import Model
from gridlife.stats.weibull_kernel import shape_of_complete_sample

Fraction = Annotated[float, Field(ge=0, le=1)]
#: The rows of the normal draws.
_COEFFICIENT, _EXPONENT, _STRESS, _TEMPERATURE = range(4)


class GivenShape(Model):
    """This Weibull shape is known from tests or from the field."""

    kind: Literal["weibull"]
    shape: Annotated[float, Field(ge=0.2, le=100)]


class Tolerances(Model):
    """These are standard deviations from part to part.

    Relative ones are of a logarithm, so no factor turns negative.
    The stress is a semiconductor's temperature swing or a capacitor's voltage, and the exponent is its own.
    """

    kind: Literal["tolerances"]
    coefficient_sd: Fraction = 0.0
    exponent_sd: Fraction = 0.0
    stress_sd: Fraction = 0.0
    temperature_sd_k: Annotated[float, Field(ge=0, le=30)] = 0.0
    samples: Annotated[int, Field(ge=256, le=1_000_000)] = 2048

    @model_validator(mode="after")
    def _scatters(self) -> Self:
        """Refuse parts so alike that their shape would have no bound."""
        if self.coefficient_sd < 0.01:
            raise ValueError("coefficient_sd must be at least 0.01: no two parts are closer than that")
        return self

    def weibull_shape(self, exponent: float, log_stress: float, ageing_per_k: float) -> float:
        """Return the shape fitted to simulated lives L ∝ A · stress^−exponent · exp(−ageing_per_k · T).

        `log_stress` and `ageing_per_k` describe the one steady stress that stands for the mission profile.
        """
        deviations = (self.coefficient_sd, self.exponent_sd, self.stress_sd, self.temperature_sd_k)
        log_lives = np.empty(self.samples)
        _simulate_log_lives(_normal_draws(self.samples), deviations, exponent, log_stress, ageing_per_k, log_lives)
        return shape_of_complete_sample(log_lives)


Spread = Annotated[GivenShape | Tolerances, Field(discriminator="kind")]


@lru_cache
def _normal_draws(samples: int) -> Floats:
    """Return four rows of standard normal draws. Every part has the same, so two converters differ by stress alone.

    They are a Latin hypercube whose rows are made uncorrelated. A few thousand draws fix the shape to about 1 %.
    """
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(samples) + 0.5) / samples)
    # The legacy generator's stream is frozen, so results repeat across NumPy versions.
    shuffle = np.random.RandomState(0).permutation
    draws = np.array([shuffle(quantiles) for _ in range(4)])
    cholesky = np.linalg.cholesky(np.cov(draws, bias=True))
    return np.ascontiguousarray(np.linalg.solve(cholesky, draws))


@vectorised
def _simulate_log_lives(
    draws: Floats,
    deviations: tuple[float, float, float, float],
    exponent: float,
    log_stress: float,
    ageing_per_k: float,
    log_lives: Floats,
) -> None:
    """Fill the logarithm of each simulated part's life, up to a constant."""
    coefficient_sd, exponent_sd, stress_sd, temperature_sd_k = deviations
    for i in range(len(log_lives)):
        drawn_exponent = exponent * exp(exponent_sd * draws[_EXPONENT, i])
        drawn_log_stress = log_stress + stress_sd * draws[_STRESS, i]
        temperature_term = ageing_per_k * temperature_sd_k * draws[_TEMPERATURE, i]
        log_lives[i] = coefficient_sd * draws[_COEFFICIENT, i] - drawn_exponent * drawn_log_stress - temperature_term
