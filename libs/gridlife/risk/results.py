"""One design's belief and forecast as the rows of the result tables."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.lifedata.draws import DRAWS
from gridlife.lifedata.random_failures import USUAL_AGE_YEARS
from gridlife.risk.forecast import Block, Forecast, count_ranges
from gridlife.risk.history import Cohorts, History
from gridlife.risk.learning import Belief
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

#: The records contradict a value if less than this share of the draws lies beyond it.
_UNLIKELY = 0.025


class DesignRisk(NamedTuple):
    #: With the columns of `converter_risk`, `converter_risk_years` and `design_risk` that the model decides.
    converters: pd.DataFrame
    years: pd.DataFrame
    design: dict[str, Any]
    cohorts: Cohorts
    #: Draws of the design's expected failures, by year.
    totals: Floats


def design_risk(history: History, belief: Belief, origin: float, years: int, seed: int) -> DesignRisk:
    forecast, units = Forecast(history, belief, origin, seed), history.rows["units"].to_numpy()
    parts = [
        (
            _next_year(block, units[block.rows], belief, forecast.level_age_years),
            _years(block),
            block.addends.sum(axis=0),
        )
        for block in forecast.blocks(years)
    ]
    rows, by_year = (pd.concat([part[k] for part in parts], ignore_index=True) for k in (0, 1))
    cohorts = forecast.cohorts
    in_service = np.bincount(cohorts.row, cohorts.units * np.clip(cohorts.ages + 1, 0, 1))
    random = rows["expected_failures_next_year"] - rows["wear_outs_next_year"]
    worn_share = (rows["wear_outs_next_year"] / rows["expected_failures_next_year"]).fillna(0)
    of_rate = np.minimum(forecast.design_shares, 1) * belief.prior_share(RATE) if belief.is_learned else 1.0
    rows = rows.assign(
        random_rate_per_year=np.where(
            in_service > 0.5 * units, random / np.maximum(in_service, 1e-9), forecast.usual_rates
        ),
        wear_out_share=worn_share,
        prior_share=(of_rate + worn_share * (belief.prior_share(LOG_LIFE_FACTOR) - of_rate)),
        failures=history.counts,
        observed_unit_years=history.unit_years,
        bad_batch_chance=forecast.is_bad_batch.mean(axis=0),
        age_power=belief.values[:, AGE_POWER].mean(),
        unseen_years=pd.Series(cohorts.unseen_years, cohorts.row)[cohorts.is_original].groupby(level=0).min(),
    )
    return DesignRisk(rows, by_year, _design(history, belief), cohorts, np.sum([part[2] for part in parts], axis=0))


def _next_year(block: Block, units: Floats, belief: Belief, level_age_years: float) -> pd.DataFrame:
    draws, expected = block.draws[:, 0], block.random[:, 0] + block.worn[:, 0]
    low, high = count_ranges(draws, expected, belief.dispersion)
    # A burst is one chance to fail.
    bursts_per_failure = np.log(belief.dispersion) / (belief.dispersion - 1) if belief.dispersion > 1 else 1.0
    chances = -np.expm1(-bursts_per_failure * draws / units[:, None]).sum(axis=1)
    # The draws' own mean is a little off the expected number, which is exact.
    chances = np.minimum(chances * expected / np.maximum(draws.sum(axis=1), 1e-300), 1)
    columns: dict[str, Any] = {
        "expected_failures_next_year": expected,
        "low_failures_next_year": low,
        "high_failures_next_year": high,
    }
    columns |= {"wear_outs_next_year": block.worn[:, 0], "failure_probability_next_year": chances}
    columns["low_life_factor"], columns["high_life_factor"] = np.quantile(block.life_factors, (0.05, 0.95), axis=1)
    columns["life_factor"] = np.median(block.usual_life_factors, axis=1) if belief.is_learned else np.ones(len(units))
    low, high = np.quantile(block.worn_draws, (0.05, 0.95), axis=1)
    columns |= {"low_wear_outs_next_year": low, "high_wear_outs_next_year": high}
    columns["replacements_next_year"] = block.worn[:, 0] + block.swaps[:, 0]
    usual_share = belief.values[:, SWAP_SHARE].mean()
    columns["swap_share"] = (block.swaps[:, 0] + 1e-12 * usual_share) / (block.random[:, 0] + 1e-12)
    return pd.DataFrame(columns | _for_plans(block, belief, level_age_years))


def _for_plans(block: Block, belief: Belief, level_age_years: float) -> dict[str, Any]:
    """Give a few equally likely draws of each row, in order of life. Each keeps the values that came with that life."""
    order = np.argsort(block.life_factors, axis=1, kind="stable")
    strata = order.reshape(len(order), DRAWS, -1)
    # Each stands for a stratum of lives, so it is the one whose wear-outs are nearest to that stratum's mean.
    worn = np.take_along_axis(block.worn_draws, order, axis=1).reshape(strata.shape)
    nearest = np.abs(worn - worn.mean(axis=2, keepdims=True)).argmin(axis=2, keepdims=True)
    picks = np.take_along_axis(strata, nearest, axis=2)[:, :, 0]
    draws = {
        "life_factors": np.take_along_axis(block.life_factors, picks, axis=1),
        "later_factors": np.take_along_axis(block.later_factors, picks, axis=1),
        "bad_spares": belief.values[picks, BAD_SPARES],
        "plant_dates": belief.values[picks, PLANT_DATES],
        "shape_factors": belief.values[picks, SHAPE_FACTOR],
        "repair_factors": _over_their_mean(np.take_along_axis(block.repair_draws, picks, axis=1)),
        "swap_factors": _over_their_mean(np.take_along_axis(block.swap_draws, picks, axis=1)),
        "rises": belief.values[picks, RISE],
        "rise_powers": belief.values[picks, RISE_POWER],
        "level_ages_years": level_age_years * belief.values[picks, LEVEL_SHARE],
    }
    shared, whole = (np.log(factors).std(axis=1) for factors in (block.usual_life_factors, block.life_factors))
    return {name: list(by_row.astype(np.float32)) for name, by_row in draws.items()} | {
        "shared_doubt": np.minimum(shared / whole, 1)
    }


def _over_their_mean(draws: Floats) -> Floats:
    return np.asarray((draws + 1e-30) / (draws + 1e-30).mean(axis=1, keepdims=True))


def _years(block: Block) -> pd.DataFrame:
    (rows, years), (low, high) = block.random.shape, np.quantile(block.draws, (0.05, 0.95), axis=2)
    columns = {"expected_failures": block.random + block.worn, "wear_outs": block.worn, "swaps": block.swaps}
    columns |= {"low_expected_failures": low, "high_expected_failures": high}
    places = {
        "row": np.repeat(block.rows.start + np.arange(rows), years),
        "years_ahead": np.tile(np.arange(years) + 1, rows),
    }
    return pd.DataFrame(places | {name: values.ravel() for name, values in columns.items()})


def _design(history: History, belief: Belief) -> dict[str, Any]:
    values, prior = belief.values, belief.prior
    factors = np.exp(values[:, LOG_LIFE_FACTOR])
    row: dict[str, Any] = {
        "failures": int(history.counts.sum()),
        "observed_unit_years": float(history.unit_years.sum()),
        "prior_rate_per_year": prior.rate_per_year,
        "rate_prior_share": belief.prior_share(RATE),
        "life_prior_share": belief.prior_share(LOG_LIFE_FACTOR),
        "site_frailty_sd": float(np.median(values[:, SITE_SHAPE]) ** -0.5),
        "unit_frailty_sd": float(np.median(values[:, UNIT_SHAPE]) ** -0.5),
        "dispersion": belief.dispersion,
        "memory_years": belief.drift.half_life_years if np.isfinite(belief.drift.half_life_years) else None,
        "fleet_drift_sd": belief.drift.fleet_spread,
        "wear_frailty_sd": float(np.median(values[:, WEAR_SHAPE]) ** -0.5),
    }
    level_ages_years = history.level_age_years * values[:, LEVEL_SHARE]
    risen = values[:, RISE] * np.minimum(USUAL_AGE_YEARS / level_ages_years, 1) ** values[:, RISE_POWER]
    rates = values[:, RATE] * (1 + (1 - values[:, SWAP_SHARE]) * risen)
    estimates = {
        "rate_per_year": rates,
        "age_shape": 1 + values[:, AGE_POWER],
        "life_factor": factors,
        "stress_power": values[:, STRESS_POWER],
        "shape_factor": values[:, SHAPE_FACTOR],
        "swap_share": values[:, SWAP_SHARE],
        "repair_rise": values[:, RISE],
        "early_reporting": reporting_levels(values, history.periods)[:, 0],
    }
    for name, draws in estimates.items():
        row[f"low_{name}"], row[name], row[f"high_{name}"] = np.quantile(draws, (0.05, 0.5, 0.95)).tolist()
    row["rate_per_year"] = float(rates.mean())
    if not belief.is_learned:
        return row | {"life_factor": 1.0, "shape_factor": 1.0, "rate_per_year": prior.rate_per_year}
    verdicts = {
        "life_verdict": _verdict(factors, 1.0, "shorter", "longer"),
        "rate_verdict": _verdict(rates, prior.rate_per_year, "lower", "higher"),
        "age_verdict": _verdict(values[:, AGE_POWER], 0.0, "falling", "rising"),
        "stress_verdict": _verdict(values[:, STRESS_POWER], 1.0, "weaker", "stronger"),
    }
    return row | verdicts


def _verdict(draws: Floats, claimed: float, below: str, above: str) -> str | None:
    share_above = float((draws > claimed).mean())
    return below if share_above < _UNLIKELY else above if share_above > 1 - _UNLIKELY else None
