"""This module turns one design's posterior and forecast into the rows of the result tables."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers
from gridlife.lifedata.draws import DRAWS
from gridlife.lifedata.random_failures import USUAL_AGE_YEARS
from gridlife.risk.forecast import Block, Forecast
from gridlife.risk.history import Cohorts, FailureHistory
from gridlife.risk.learning import Posterior
from gridlife.risk.priors import (
    AGE_POWER,
    BAD_SPARES,
    LEVEL_SHARE,
    LOG_LIFE_FACTOR,
    PLANT_DATES,
    RATE,
    RISE,
    RISE_POWER,
    SHAPE_FACTOR,
    SITE_SHAPE,
    STRESS_POWER,
    SWAP_SHARE,
    UNIT_SHAPE,
    WEAR_SHAPE,
)
from gridlife.risk.reporting import reporting_levels
from gridlife.stats.counts import count_ranges

#: The records contradict a value if less than this share of the draws lies beyond it.
_UNLIKELY = 0.025
#: The quantiles at the ends of a 90 % range.
_RANGE = (0.05, 0.95)


class DesignRisk(NamedTuple):
    """This is all that the model says of one design."""

    #: With the columns of `converter_risk`, `converter_risk_years` and `design_risk` that the model decides.
    converters: pd.DataFrame
    years: pd.DataFrame
    design: dict[str, Any]
    cohorts: Cohorts
    #: Draws of the design's expected failures, by year.
    totals: Floats


def design_risk(history: FailureHistory, posterior: Posterior, origin: float, years: int, seed: int) -> DesignRisk:
    """Forecast a design's failures, and summarise what was learned about it.

    Args:
        history: the design's converters and their log.
        posterior: what `learn` found from that log.
        origin: the start of the forecast, in years since 1970.
        years: the number of years to forecast.
        seed: the seed of the random numbers.
    """
    forecast = Forecast(history, posterior, origin, seed)
    units = history.rows["units"].to_numpy()
    next_year = []
    by_year = []
    totals = []
    for block in forecast.blocks(years):
        columns = _next_year_columns(block, units[block.rows], posterior)
        columns |= _draws_for_plans(block, posterior, forecast.level_age_years)
        next_year.append(pd.DataFrame(columns))
        by_year.append(_yearly_rows(block))
        totals.append(block.sum_draws.sum(axis=0))
    return DesignRisk(
        converters=_with_rates_and_records(pd.concat(next_year, ignore_index=True), history, posterior, forecast),
        years=pd.concat(by_year, ignore_index=True),
        design=_design_row(history, posterior),
        cohorts=forecast.cohorts,
        totals=np.sum(totals, axis=0),
    )


def _with_rates_and_records(
    rows: pd.DataFrame, history: FailureHistory, posterior: Posterior, forecast: Forecast
) -> pd.DataFrame:
    """Add each converter's rate of random failures, and what its forecast rests on."""
    cohorts = forecast.cohorts
    unit_years_next_year = cohorts.unit_years_ahead(1)
    is_in_service = unit_years_next_year > 0.5 * history.rows["units"].to_numpy()
    random_failures = rows["expected_failures_next_year"] - rows["wear_outs_next_year"]
    rates_next_year = random_failures / np.maximum(unit_years_next_year, 1e-9)
    wear_out_share = (rows["wear_outs_next_year"] / rows["expected_failures_next_year"]).fillna(0)

    rate_prior_share: Floats | float = 1.0
    if posterior.is_learned:
        rate_prior_share = np.minimum(forecast.design_shares, 1) * posterior.prior_share(RATE)
    life_prior_share = posterior.prior_share(LOG_LIFE_FACTOR)
    unseen_years_of_originals = pd.Series(cohorts.unseen_years, cohorts.row)[cohorts.is_original]
    return rows.assign(
        random_rate_per_year=np.where(is_in_service, rates_next_year, forecast.usual_rates),
        wear_out_share=wear_out_share,
        prior_share=rate_prior_share + wear_out_share * (life_prior_share - rate_prior_share),
        failures=history.counts,
        observed_unit_years=history.unit_years,
        bad_batch_chance=forecast.is_bad_batch.mean(axis=0),
        age_power=posterior.values[:, AGE_POWER].mean(),
        unseen_years=unseen_years_of_originals.groupby(level=0).min(),
    )


def _next_year_columns(block: Block, units: Floats, posterior: Posterior) -> dict[str, Any]:
    """Return each row's figures for the first year, and the factor on its life."""
    random = block.random[:, 0]
    swaps = block.swaps[:, 0]
    worn = block.worn[:, 0]
    draws = block.range_draws[:, 0]
    expected = random + worn
    failures = count_ranges(draws, expected, posterior.dispersion)
    low_worn, high_worn = np.quantile(block.worn_draws, _RANGE, axis=1)
    low_life, high_life = np.quantile(block.life_factors, _RANGE, axis=1)
    life_factors = np.median(block.usual_life_factors, axis=1) if posterior.is_learned else np.ones(len(units))
    # This is what a row with no random failures next year is given.
    design_swap_share = posterior.values[:, SWAP_SHARE].mean()
    return {
        "expected_failures_next_year": expected,
        "low_failures_next_year": failures.low,
        "high_failures_next_year": failures.high,
        "wear_outs_next_year": worn,
        "failure_probability_next_year": _failure_probabilities(draws, expected, units, posterior.dispersion),
        "low_life_factor": low_life,
        "high_life_factor": high_life,
        "life_factor": life_factors,
        "low_wear_outs_next_year": low_worn,
        "high_wear_outs_next_year": high_worn,
        "replacements_next_year": worn + swaps,
        "swap_share": (swaps + 1e-12 * design_swap_share) / (random + 1e-12),
    }


def _failure_probabilities(draws: Floats, expected: Floats, units: Floats, dispersion: float) -> Floats:
    """Return the chance that one unit of each row fails at least once. A burst is one chance to fail."""
    bursts_per_failure = np.log(dispersion) / (dispersion - 1) if dispersion > 1 else 1.0
    sum_of_chances = -np.expm1(-bursts_per_failure * draws / units[:, None]).sum(axis=1)
    # The draws' own mean is a little off the expected number, which is exact.
    return np.asarray(np.minimum(sum_of_chances * expected / np.maximum(draws.sum(axis=1), 1e-300), 1))


def _draws_for_plans(block: Block, posterior: Posterior, level_age_years: float) -> dict[str, Any]:
    """Return a few equally likely draws of each row, in order of life. Each keeps the values that came with it."""
    picks = _stratified_picks(block)

    def picked(by_row_and_draw: Floats) -> Floats:
        return np.take_along_axis(by_row_and_draw, picks, axis=1)

    values = posterior.values
    draws = {
        "life_factors": picked(block.life_factors),
        "later_factors": picked(block.later_factors),
        "bad_spares": values[picks, BAD_SPARES],
        "plant_dates": values[picks, PLANT_DATES],
        "shape_factors": values[picks, SHAPE_FACTOR],
        "repair_factors": _over_their_mean(picked(block.repair_draws)),
        "swap_factors": _over_their_mean(picked(block.swap_draws)),
        "rises": values[picks, RISE],
        "rise_powers": values[picks, RISE_POWER],
        "level_ages_years": level_age_years * values[picks, LEVEL_SHARE],
    }
    columns: dict[str, Any] = {name: list(by_row.astype(np.float32)) for name, by_row in draws.items()}
    shared_sd = np.log(block.usual_life_factors).std(axis=1)
    whole_sd = np.log(block.life_factors).std(axis=1)
    columns["shared_doubt"] = np.minimum(shared_sd / whole_sd, 1)
    return columns


def _stratified_picks(block: Block) -> Integers:
    """Cut each row's draws into strata by life, and pick from each the draw whose wear-outs are nearest its mean.

    What one pick misses is carried on to the next stratum, so that the picks keep the mean of all the draws.
    """
    by_life = np.argsort(block.life_factors, axis=1, kind="stable")
    strata = by_life.reshape(len(by_life), DRAWS, -1)
    worn = np.take_along_axis(block.worn_draws, by_life, axis=1).reshape(strata.shape)
    rows = np.arange(len(strata))
    picks = np.empty((len(strata), DRAWS), np.int64)
    owed = np.zeros(len(strata))
    for stratum in range(DRAWS):
        owed += worn[:, stratum].mean(axis=1)
        nearest = np.abs(worn[:, stratum] - owed[:, None]).argmin(axis=1)
        owed -= worn[rows, stratum, nearest]
        picks[:, stratum] = strata[rows, stratum, nearest]
    return picks


def _over_their_mean(draws: Floats) -> Floats:
    """Divide each row's draws by their mean. A row of zeros becomes one of ones."""
    positive = draws + 1e-30
    return np.asarray(positive / positive.mean(axis=1, keepdims=True))


def _yearly_rows(block: Block) -> pd.DataFrame:
    """Return a row for each of the block's rows in each year."""
    rows, years = block.random.shape
    low, high = np.quantile(block.range_draws, _RANGE, axis=2)
    return pd.DataFrame(
        {
            "row": np.repeat(block.rows.start + np.arange(rows), years),
            "years_ahead": np.tile(np.arange(years) + 1, rows),
            "expected_failures": (block.random + block.worn).ravel(),
            "wear_outs": block.worn.ravel(),
            "swaps": block.swaps.ravel(),
            "low_expected_failures": low.ravel(),
            "high_expected_failures": high.ravel(),
        }
    )


def _design_row(history: FailureHistory, posterior: Posterior) -> dict[str, Any]:
    """Summarise the posterior, and say where the records contradict the prior."""
    values = posterior.values
    prior = posterior.prior
    half_life_years = posterior.drift.half_life_years
    row: dict[str, Any] = {
        "failures": int(history.counts.sum()),
        "observed_unit_years": float(history.unit_years.sum()),
        "prior_rate_per_year": prior.rate_per_year,
        "rate_prior_share": posterior.prior_share(RATE),
        "life_prior_share": posterior.prior_share(LOG_LIFE_FACTOR),
        "site_frailty_sd": _frailty_sd(values[:, SITE_SHAPE]),
        "unit_frailty_sd": _frailty_sd(values[:, UNIT_SHAPE]),
        "dispersion": posterior.dispersion,
        "memory_years": half_life_years if np.isfinite(half_life_years) else None,
        "fleet_drift_sd": posterior.drift.fleet_spread,
        "wear_frailty_sd": _frailty_sd(values[:, WEAR_SHAPE]),
    }
    level_ages_years = history.level_age_years * values[:, LEVEL_SHARE]
    rise_at_usual_age = values[:, RISE] * np.minimum(USUAL_AGE_YEARS / level_ages_years, 1) ** values[:, RISE_POWER]
    rates_per_year = values[:, RATE] * (1 + (1 - values[:, SWAP_SHARE]) * rise_at_usual_age)
    life_factors = np.exp(values[:, LOG_LIFE_FACTOR])
    estimates = {
        "rate_per_year": rates_per_year,
        "age_shape": 1 + values[:, AGE_POWER],
        "life_factor": life_factors,
        "stress_power": values[:, STRESS_POWER],
        "shape_factor": values[:, SHAPE_FACTOR],
        "swap_share": values[:, SWAP_SHARE],
        "repair_rise": values[:, RISE],
        "early_reporting": reporting_levels(values, history.periods)[:, 0],
    }
    for name, draws in estimates.items():
        low, median, high = np.quantile(draws, (0.05, 0.5, 0.95)).tolist()
        row |= {f"low_{name}": low, name: median, f"high_{name}": high}
    if not posterior.is_learned:
        return row | {"life_factor": 1.0, "shape_factor": 1.0, "rate_per_year": prior.rate_per_year}
    return row | {
        "rate_per_year": float(rates_per_year.mean()),
        "life_verdict": _verdict(life_factors, 1.0, below="shorter", above="longer"),
        "rate_verdict": _verdict(rates_per_year, prior.rate_per_year, below="lower", above="higher"),
        "age_verdict": _verdict(values[:, AGE_POWER], 0.0, below="falling", above="rising"),
        "stress_verdict": _verdict(values[:, STRESS_POWER], 1.0, below="weaker", above="stronger"),
    }


def _frailty_sd(gamma_shapes: Floats) -> float:
    """Return the standard deviation of a gamma frailty at the median of its shape's draws."""
    return float(np.median(gamma_shapes) ** -0.5)


def _verdict(draws: Floats, claimed: float, below: str, above: str) -> str | None:
    """Return the word for the side of the claimed value on which nearly all the draws lie, if they do."""
    share_above = float((draws > claimed).mean())
    if share_above < _UNLIKELY:
        return below
    if share_above > 1 - _UNLIKELY:
        return above
    return None
