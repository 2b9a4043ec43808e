"""A design's failures ahead, with their doubt."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from gridlife.core.arrays import Floats, Integers
from gridlife.lifedata.curves import shapes_at_b10
from gridlife.risk.ahead import failures_ahead
from gridlife.risk.frailty import Frailties, gamma_at
from gridlife.risk.history import History
from gridlife.risk.learning import Belief
from gridlife.risk.likelihood import Evidence, Fit, log_likelihood
from gridlife.risk.priors import (
    AGE_POWER,
    LOG_LIFE_FACTOR,
    PARAMETERS,
    RATE,
    SHAPE_FACTOR,
    SITE_SHAPE,
    STRESS_POWER,
    WEAR_SHAPE,
    even_draws,
)
from gridlife.risk.unsteadiness import Quarters

_ROWS_AT_ONCE = 200
#: However long the log, a year's weather and the model's own form move a whole fleet's failures by about this share.
_LEAST_FLEET_SPREAD = 0.05


class Block(NamedTuple):
    """Some rows' failures, of all their units."""

    rows: slice
    #: Expected, by row and period.
    random: Floats
    worn: Floats
    #: Draws of the two together, by row, period and draw.
    draws: Floats
    #: The same, with the rows drawn apart from each other, so that they can be summed.
    addends: Floats
    #: By row and draw, its true life over that of the physics: at its mean frailty, and with that drawn.
    usual_life_factors: Floats
    life_factors: Floats


class Forecast:
    """From `origin` on, by what `history` knew then."""

    def __init__(self, history: History, belief: Belief, origin: float, seed: int) -> None:
        self._history, self._belief, self.cohorts = history.before(origin), belief, history.cohorts(origin)
        evidence, values, random = Evidence.of(self._history), belief.values, np.random.default_rng(seed)
        # The scores are paired with the draws in the order of the prior's, where they lie most evenly.
        scores = even_draws(len(values), len(PARAMETERS) + 4)
        scores = scores[np.argsort(scores[:, LOG_LIFE_FACTOR]), len(PARAMETERS) :]
        spread = math.hypot(belief.drift.fleet_spread, _LEAST_FLEET_SPREAD)
        self._fleet_factors = np.exp(spread * scores[:, 2] - spread**2 / 2)
        #: By row, the weight that its rate of random failures leaves to the design's.
        self.design_shares = np.zeros(len(history.rows))
        # By draw and row, one unit's rate at the usual age: the mean, a draw for ranges, and a draw for sums.
        self._rates = np.empty((3, len(values), len(history.rows)), np.float32)
        # The same for its frailty in wear-out. The two draws are over the mean.
        self._wear = np.empty_like(self._rates)
        fit = Fit.room_for(evidence)
        for k, frailties in enumerate(self._frailties(evidence, fit)):
            worn = np.maximum(np.diff(evidence.failure_starts) - fit.counts, 0) if belief.is_learned else fit.counts
            shapes = values[k, WEAR_SHAPE] + worn / belief.dispersion
            self._wear[0, k] = shapes / (values[k, WEAR_SHAPE] + fit.expected_worn / belief.dispersion)
            self._wear[1, k], self._wear[2, k] = gamma_at(shapes, scores[k, 3]), random.gamma(shapes) / shapes
            rates = values[k, RATE] * np.exp(evidence.log_sizes + values[k, STRESS_POWER] * evidence.log_stresses)
            self._rates[0, k] = rates * frailties.moments()[0]
            self._rates[1, k] = rates * frailties.at_scores(*scores[k, :2])
            self._rates[2, k] = rates * frailties.drawn(evidence, random)
            self.design_shares += frailties.prior_shares(values[k, SITE_SHAPE]) / len(values)

    def _frailties(self, evidence: Evidence, fit: Fit) -> Iterator[Frailties]:
        """For each draw in turn, with `fit` filled for that draw."""
        belief, failed_rows = self._belief, self._history.failures.row
        if not belief.is_learned:
            yield from (Frailties.given(evidence, fit.expected, fit.counts, values) for values in belief.values)
            return
        quarters = Quarters.of(self._history, float(np.median(belief.values[:, AGE_POWER])))
        memory = quarters.memory(belief.drift.half_life_years) / belief.dispersion
        remembered = quarters.exposures @ memory / np.maximum(quarters.exposures.sum(axis=1), 1e-12)
        weights = memory[quarters.of_failures]
        for values in belief.values:
            log_likelihood(evidence, values, fit)
            counts = np.bincount(failed_rows, weights * fit.random_chances, len(remembered)).astype(np.float64)
            yield Frailties.given(evidence, remembered * fit.expected, counts, values)

    @property
    def usual_rates(self) -> Floats:
        """By row, one unit's random failures a year at the usual age."""
        return np.asarray(self._rates[0].mean(axis=0, dtype=np.float64))

    def blocks(self, periods: int, step_years: float = 1.0) -> Iterator[Block]:
        powers, factors, steeper = self._belief.values[:, [AGE_POWER, LOG_LIFE_FACTOR, SHAPE_FACTOR]].T.copy()
        for first in range(0, len(self._history.rows), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            own = slice(*np.searchsorted(self.cohorts.row, (rows.start, rows.stop)))
            row, units, ages, unseen = self.cohorts
            cohorts = (row[own] - first, units[own], ages[own], unseen[own])
            curves = np.ascontiguousarray(self._history.curves[rows])
            rates, wear = (
                np.ascontiguousarray(drawn[:, :, rows].transpose(0, 2, 1), np.float64)
                for drawn in (self._rates, self._wear)
            )
            years, worn = failures_ahead(cohorts, curves, powers, factors, steeper, wear[0], periods, float(step_years))
            random = np.einsum("rpd,rd->rp", years, rates[0]) / len(powers)
            draws, addends = (
                (years * rates[k, :, None] + worn * wear[k, :, None]) * self._fleet_factors for k in (1, 2)
            )
            per_shape = -1 / (shapes_at_b10(curves)[:, None] * steeper)
            usual = np.exp(factors) * np.maximum(wear[0], 1e-30) ** per_shape
            yield Block(rows, random, worn.mean(axis=2), draws, addends, usual, usual * wear[1] ** per_shape)


def count_ranges(expected_draws: Floats, means: Floats, dispersion: float) -> tuple[Integers, Integers]:
    """90 % ranges for counts whose expected value is drawn along the last axis. Each holds its mean."""
    stride = max(expected_draws.shape[-1] // 64, 1)
    points = np.maximum(np.sort(expected_draws, axis=-1)[..., stride // 2 :: stride], 1e-12)
    excess = max(dispersion - 1, 1e-4)

    def quantile(chance: float) -> Floats:
        near = np.quantile(points, min(2 * chance, (1 + chance) / 2), axis=-1)
        below, above = (
            np.full(near.shape, -1.0),
            np.ceil(near + 3 * np.sqrt(dispersion * near) + 2 * excess * (near > 0.01)),
        )
        while (is_open := above - below > 1).any():
            middle = np.floor((below + above)[is_open] / 2)
            is_enough = betainc(points[is_open] / excess, middle[:, None] + 1, 1 / (1 + excess)).mean(axis=-1) >= chance
            above[is_open] = np.where(is_enough, middle, above[is_open])
            below[is_open] = np.where(is_enough, below[is_open], middle)
        return np.asarray(above)

    low, high = np.minimum(quantile(0.05), np.floor(means)), np.maximum(quantile(0.95), np.ceil(means))
    return low.astype(np.int64), high.astype(np.int64)
