import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter, WeibullFitter
from scipy import stats

import gridlife
from gridlife.lifedata.fitting import kaplan_meier


def lives(seed, late=True, size=400):
    random = np.random.default_rng(seed)
    life, entry = (
        40 * random.weibull(0.7 + seed, size),
        random.uniform(0, 25, size) * late * (random.random(size) < 0.7),
    )
    end = entry + random.uniform(1, 40, size)
    seen = life > entry
    return np.ceil(10 * np.minimum(life, end))[seen] / 10, (life <= end)[seen], entry[seen]  # tenths give ties


@pytest.mark.parametrize(
    ("name", "shape", "scale"), [("power_transformer", 3.46597, 81.443), ("circuit_breaker", 3.726745, 81.147)]
)
def test_the_relife_fits(real_outages, name, shape, scale):
    table = pd.read_csv(real_outages / "relife_lifetimes" / f"{name}.csv")
    fit = gridlife.fit_weibull(table["time"], table["event"], table["entry"])
    assert (fit.shape, fit.scale) == pytest.approx((shape, scale), rel=6e-6)


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_lifelines_agrees(seed, late):
    times, observed, entry = lives(seed, late)
    ours, theirs = (
        gridlife.fit_weibull(times, observed, entry),
        WeibullFitter().fit(times, observed, entry=entry if late else None),
    )
    assert (ours.shape, ours.scale) == pytest.approx((theirs.rho_, theirs.lambda_), rel=1e-4)
    log_errors = [np.log(high / low) / (2 * 1.959964) for low, high in (ours.scale_interval, ours.shape_interval)]
    np.testing.assert_allclose(log_errors, theirs.summary["se(coef)"] / theirs.summary["coef"], rtol=1e-3)

    curve, peer = (
        kaplan_meier(times, observed, entry),
        KaplanMeierFitter().fit(times, observed, entry=entry if late else None),
    )
    np.testing.assert_allclose(curve["survival"], peer.survival_function_.loc[curve["age"]].iloc[:, 0], atol=1e-12)
    np.testing.assert_allclose(
        np.c_[curve["low"], curve["high"]][:-1], peer.confidence_interval_.loc[curve["age"]].iloc[:-1], rtol=1e-6
    )


def test_median_ranks_are_a_regression_on_benards_positions():
    times = np.array([16, 34, 53, 75, 93, 120])
    line = stats.linregress(np.log(times), np.log(-np.log(1 - (np.arange(1, 7) - 0.3) / 6.4)))
    fit = gridlife.fit_weibull(times[::-1], method="mrr")
    assert (fit.shape, fit.scale) == pytest.approx((line.slope, np.exp(-line.intercept / line.slope)))


def test_median_ranks_with_suspensions_use_johnsons_ranks():
    fit = gridlife.fit_weibull([5100, 9500, 15000, 22000, 40000], [1, 0, 1, 0, 1], method="mrr")
    by_hand = (np.array([1, 2.25, 4.125]) - 0.3) / 5.4
    assert fit.shape == pytest.approx(
        stats.linregress(np.log([5100, 15000, 40000]), np.log(-np.log(1 - by_hand))).slope
    )


@pytest.mark.parametrize("method", ["mle", "mrr"])
@pytest.mark.parametrize("unit", [1e-9, 8766, 3e15])
def test_the_unit_of_time_and_zeros_do_not_change_the_shape(method, unit):
    times, observed, _ = lives(3, late=False)
    fit = gridlife.fit_weibull(times, observed, method=method)
    other = gridlife.fit_weibull([0, *times * unit], [1, *observed], method=method)
    assert (other.shape, other.scale / unit, other.zeros) == pytest.approx((fit.shape, fit.scale, 1), rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([5, 5, 5],), "No finite Weibull fit"),
        (([5],), "No finite Weibull fit"),
        (([3, 5], [0, 1]), "No finite Weibull fit"),
        (([3, 5], [0, 0]), "no unit has failed"),
        (([],), "no unit has failed"),
        (([5, 5], None, None, "mrr"), "two different ages"),
        (([1, -2],), "unit 1 has a time that is negative"),
        (([1, np.nan],), "unit 1"),
        (([1, 2], [1, 2]), "neither 0 nor 1"),
        (([1, 2], [1]), "one length"),
        (([1, 2], None, [0, 3]), "entry"),
        (([1, 2], None, [0, 1], "mrr"), "late entry"),
        (([1, 2], None, None, "ols"), "method"),
    ],
)
def test_what_cannot_be_fitted_says_why(arguments, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        gridlife.fit_weibull(*arguments)


@pytest.mark.parametrize("seed", range(4))
def test_failures_found_at_inspections_agree_with_lifelines(seed):
    random = np.random.default_rng(seed)
    life, entry = 40 * random.weibull(0.8 + seed, 500), 5.0 * random.integers(0, 3, 500) * (seed % 2)
    life, entry = life[life > entry], entry[life > entry]
    failed, is_exact = life < 50, random.random(len(life)) < 0.2
    found = np.where(failed, np.where(is_exact, life, 5 * np.ceil(life / 5)), 50)
    working = np.where(failed & ~is_exact, found - 5, found)
    fit = gridlife.fit_weibull(found, failed, entry, last_working=np.where(is_exact, np.nan, working))
    peer = WeibullFitter().fit_interval_censoring(
        np.maximum(working, 1e-12), np.where(failed, found, np.inf), entry=entry if seed % 2 else None
    )
    assert (fit.shape, fit.scale) == pytest.approx((peer.rho_, peer.lambda_), rel=1e-3)
    assert np.log(fit.shape_interval[1] / fit.shape) / 1.96 == pytest.approx(
        peer.summary.loc["rho_", "se(coef)"] / peer.rho_, rel=0.02
    )


def test_narrow_intervals_give_the_exact_fit():
    ages, failed, entry = lives(2, late=False)
    exact, narrow = (gridlife.fit_weibull(ages, failed, entry, last_working=w) for w in (None, ages - 1e-5))
    assert (narrow.shape, *narrow.scale_interval) == pytest.approx((exact.shape, *exact.scale_interval), rel=1e-4)


@pytest.mark.parametrize("form", [lambda s: s, np.array, list, lambda s: s.astype("timedelta64[s]").to_numpy()])
def test_timedeltas_are_taken_in_years(form):
    ages, failed, entry = lives(1)
    spans = (form(pd.Series(pd.to_timedelta(years * 365.25, "D"))) for years in (ages, entry))
    assert gridlife.fit_weibull(next(spans), failed, next(spans)).scale == pytest.approx(
        gridlife.fit_weibull(ages, failed, entry).scale
    )


DATES = pd.Series(pd.date_range("2020-01-01", periods=3))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *(({"times": each}, "dates, not ages") for each in (DATES, DATES.dt.date, DATES.dt.tz_localize("UTC"))),
        ({"times": DATES - pd.Timestamp("2010"), "entry": [1, 0, 0]}, "one form"),
        ({"times": [5, 6], "last_working": [1, 7]}, "unit 1 has a `last_working`"),
        ({"times": [5, 6], "last_working": [1, 2]}, "all the failures may be at one age"),
        ({"times": [1, 2, 8, 9], "observed": [1, 1, 0, 0], "last_working": [0] * 4}, "No finite Weibull fit"),
    ],
)
def test_what_cannot_be_ages_or_cannot_be_fitted_is_refused(arguments, cause):
    with pytest.raises(gridlife.InputError, match=cause):
        gridlife.fit_weibull(**arguments)
