"""The results of `risk` as lives: a row for each age among a converter's units, with its draws."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.core.random import stream_key
from gridlife.lifedata.draws import DRAWS, Drawn, given_survival, shared_order
from gridlife.lifedata.random_failures import next_rising_years, next_steady_years
from gridlife.plan.lives import Lives
from gridlife_jobs.lifetime.wear_out import Wear


def with_risk(wear: Wear, risk: pd.DataFrame, ages: pd.DataFrame, readings: pd.DataFrame, seed: int) -> Wear:
    """The frames are the rows of `converter_risk`, `converter_ages` and `converter_readings`."""
    if risk.empty:
        return wear
    own = risk.set_index("converter_id").reindex(wear.rows.index)
    fits = (own["design"] == wear.rows["design"]) & (own["units"] == wear.rows["units"]) & own["swap_share"].notna()
    fits &= np.isclose(own["physics_b10_years"].astype(float), wear.rows["b10_years"])
    if not fits.all():
        raise InputError(f"The results of `gridlife risk` are out of date for {fits.idxmin()!r}. Run it again.")
    wear = _by_age(wear, ages.set_index("converter_id"), risk["as_of"].iloc[0])
    others = (rows.set_index("converter_id") for _, rows in readings.groupby("reading"))
    return replace(
        wear,
        drawn=_drawn(wear, own, seed),
        other_readings=tuple(
            _drawn(wear, pd.concat([rows, own.drop(rows.index, errors="ignore")]), seed) for rows in others
        ),
        notes=["Wear-out lives and their uncertainty come from `gridlife risk`.", *wear.notes],
    )


def lives_of(wear: Wear, random_per_year: Floats | None = None, part_shares: Floats | None = None) -> Iterator[Lives]:
    """Yield the lives under each reading of the log, the likeliest first. A given rate holds under them all."""
    if wear.drawn is None:
        repairs_per_year = 0.0 if random_per_year is None else random_per_year
        yield Lives.of(wear.hazards, wear.known_ages_years, part_shares=part_shares, repairs_per_year=repairs_per_year)
        return
    learned = wear.drawn.random_per_year
    given = learned if random_per_year is None else random_per_year
    for drawn in (wear.drawn, *wear.other_readings):
        rates = np.where(given != learned, given, drawn.random_per_year)
        yield Lives.of_draws(wear.hazards, wear.known_ages_years, drawn._replace(random_per_year=rates), part_shares)


def _by_age(wear: Wear, ages: pd.DataFrame, as_of: dt.date) -> Wear:
    """Split each converter that has had a replacement by the ages of its units."""
    rows = wear.rows.assign(is_original=True)
    ages = ages[ages.index.isin(rows.index)]
    until_start_years = (pd.Timestamp(wear.first_year, 1, 1).date() - as_of).days / DAYS_PER_YEAR
    split = rows.loc[ages.index].assign(
        units=ages["units"].astype(np.int64), is_original=ages["is_original"].astype(bool)
    )
    split["age_years"] = (ages["age_years"] + until_start_years).to_numpy()
    all_rows = pd.concat([rows.drop(ages.index), split])
    positions = rows.index.get_indexer(all_rows.index)
    order = np.argsort(positions, kind="stable")
    return replace(wear, rows=all_rows.iloc[order], hazards=wear.hazards[positions[order]])


def _drawn(wear: Wear, risk: pd.DataFrame, seed: int) -> Drawn:
    rows, ages_years = risk.loc[wear.rows.index], wear.known_ages_years
    first, later, steeper = (np.stack(rows[f"{name}_factors"]) for name in ("life", "later", "shape"))
    is_original, has_bad_spares = wear.rows[["is_original"]].to_numpy(), np.stack(rows["bad_spares"]) > 0
    is_of_batch = is_original | has_bad_spares
    first, later = np.where(is_of_batch, first, first * later), np.where(is_of_batch, later, 1.0)
    by_life = np.argsort(first, axis=1, kind="stable")
    first = np.take_along_axis(first, by_life, axis=1)
    years_before_log = is_original * rows[["unseen_years"]].fillna(0).to_numpy()
    unseen_years = np.stack(rows["plant_dates"]) * years_before_log
    # The draws already allow for the years that the log has seen. A unit with a date of its own lasted the others too.
    lasted_years = np.take_along_axis(years_before_log - unseen_years, by_life, axis=1)
    places = given_survival(wear.hazards, lasted_years, first, np.take_along_axis(steeper, by_life, axis=1))
    ranks = shared_order(rows["shared_doubt"].to_numpy(), [stream_key(seed, "lives", name) for name in rows.index])
    places = np.take_along_axis(places, ranks, axis=1)
    picks = np.take_along_axis(by_life, np.round(places).astype(np.int64), axis=1)

    def picked(draws: Floats) -> Floats:
        return np.take_along_axis(draws, picks, axis=1)

    rises, rise_powers, level_ages = (
        picked(np.stack(rows[name])) for name in ("rises", "rise_powers", "level_ages_years")
    )
    age_powers, swap_shares = rows[["age_power"]].to_numpy(), rows[["swap_share"]].to_numpy()
    steady = _over_all_units(wear, next_steady_years(ages_years[:, None], age_powers), 1.0)
    rising = _over_all_units(wear, next_rising_years(ages_years[:, None], rise_powers, level_ages), 0.0)
    repairs, swaps = (picked(np.stack(rows[f"{name}_factors"])) for name in ("repair", "swap"))
    return Drawn(
        life_factors=np.exp(
            [np.interp(own, np.arange(DRAWS), logs) for own, logs in zip(places, np.log(first), strict=True)]
        ),
        later_factors=picked(later),
        shape_factors=picked(steeper),
        unseen_years=picked(unseen_years),
        unseen_factors=picked(np.where(has_bad_spares, 1.0, later)),
        repair_levels=(1 - swap_shares) * repairs / repairs.mean(axis=1, keepdims=True) / (steady + rises * rising),
        swap_levels=swap_shares * swaps / swaps.mean(axis=1, keepdims=True) / steady,
        rises=rises,
        rise_powers=rise_powers,
        level_ages_years=level_ages,
        age_powers=age_powers[:, 0],
        random_per_year=rows["random_rate_per_year"].to_numpy(np.float64),
    )


def _over_all_units(wear: Wear, years: Floats, if_not_in_service: float) -> Floats:
    """Average next year's pattern over all of a converter's units, which share one rate.

    A converter that is not yet in service has its rate for the usual age.
    """
    converter, units = pd.factorize(wear.rows.index)[0], wear.rows[["units"]].to_numpy()
    columns = np.hstack([np.ones(units.shape), np.clip(wear.known_ages_years[:, None] + 1, 0, 1), years])
    sums = pd.DataFrame(units * columns).groupby(converter).transform("sum").to_numpy()
    all_units, in_service = sums[:, :1], sums[:, 1:2]
    return np.where(in_service > 0.5 * all_units, sums[:, 2:] / np.maximum(in_service, 1e-9), if_not_in_service)
