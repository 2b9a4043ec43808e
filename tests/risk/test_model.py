"""The model of risk, against exact integrals and plain simulations."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

from gridlife.lifedata.curves import AGES_YEARS, mixed_hazards
from gridlife.risk.ahead import failures_ahead
from gridlife.risk.forecast import count_ranges
from gridlife.risk.learning import Belief, learn
from gridlife.risk.likelihood import Evidence, Fit, log_likelihood
from gridlife.risk.priors import Prior, even_draws
from gridlife.risk.results import design_risk
from gridlife.risk.sampling import posterior_draws
from risks import history_of, prior_of, weibull_curves
from worlds import NOW


def fleet(count, age, seen_years, b10_years=1e6, **more):
    rows = {"site": np.arange(count) // 4, "commissioned": NOW - age, "first": NOW - seen_years}
    return pd.DataFrame(rows | {"b10_years": b10_years} | more)


@pytest.mark.parametrize(("site_shape", "unit_shape"), [(8, 5), (2, 1), (0.4, 0.4), (0.3, 20)])
@pytest.mark.parametrize(("rate", "b10_years"), [(0.2, 1e6), (0.2, 7), (30, 1e6)])
@pytest.mark.parametrize("more", [0, 20])
def test_the_likelihood_is_that_of_integrating_frailties_on_a_grid(site_shape, unit_shape, rate, b10_years, more):
    events = [(0, NOW - 5, False), (0, NOW - 1, False), (0, NOW - 0.5, False)]
    events += [(2, NOW - 2 + k / 12, False) for k in range(1 + more)]
    evidence = Evidence.of(history_of(fleet(3, 12, 6, b10_years), events))
    values = np.array([rate, 0, 0, 1, site_shape, unit_shape, 3.0, 1])

    logs = np.linspace(-45, 5, 200)
    site, unit, wear = (
        stats.gamma.logpdf(np.exp(logs), k, scale=1 / k) + logs + np.log(logs[1] - logs[0]) for k in values[4:7]
    )
    f, v, w = np.meshgrid(*[np.exp(logs)] * 2, np.exp(logs[160:]), indexing="ij", sparse=True)
    hazard = -np.log(0.9) / b10_years**4
    for row in range(3):
        own = -f * v * rate * 6 - w * hazard * (12**4 - 6**4) + unit[:, None] + wear[160:]
        for age in (12 + time - NOW for which, time, _ in events if which == row):
            own = own + np.log(f * v * rate + w * 4 * hazard * age**3)
        site = site + logsumexp(own, axis=(1, 2))
    assert log_likelihood(evidence, values, Fit.room_for(evidence)) == pytest.approx(logsumexp(site), abs=0.15)


def test_the_sampler_finds_a_normal_posterior_far_from_its_prior():
    centres, spreads = np.array([5.0, -1, 0]), np.array([0.01, 0.5, 100])
    draws = posterior_draws(lambda z: -(((z - centres) / spreads) ** 2).sum(axis=1) / 2, even_draws(256, 3), 4, 0)
    variances = 1 / (1 + spreads**-2)
    np.testing.assert_allclose((draws.mean(axis=0) - centres * variances / spreads**2) / variances**0.5, 0, atol=0.2)
    np.testing.assert_allclose(draws.std(axis=0), variances**0.5, rtol=0.15)


def test_the_sampler_keeps_two_explanations_in_proportion():
    def two_peaks(z):
        return np.logaddexp(np.log(3) - (z[:, 0] - 1) ** 2 / 0.02, -((z[:, 0] + 1) ** 2) / 0.02)

    assert (posterior_draws(two_peaks, even_draws(256, 2), 4, 0)[:, 0] > 0).mean() == pytest.approx(0.75, abs=0.07)


def test_wear_outs_ahead_are_those_of_a_plain_simulation_of_renewals():
    random, scale = np.random.default_rng(0), 4 / (-np.log(0.9)) ** 0.25
    first = scale * ((5 / scale) ** 4 + random.exponential(size=200_000)) ** 0.25 - 5
    times = np.column_stack([first, scale * random.weibull(4, (len(first), 8))]).cumsum(axis=1)
    cohorts = (np.zeros(1, np.int64), np.ones(1), np.array([5.0]), np.zeros(1))
    _, worn = failures_ahead(
        cohorts, weibull_curves(4, 4), np.zeros(1), np.zeros(1), np.ones(1), np.ones((1, 1)), 15, 1.0
    )
    np.testing.assert_allclose(worn[0, :, 0], np.histogram(times, np.arange(16))[0] / len(first), atol=0.005)


def test_mixed_lives_are_the_mean_of_their_survivals():
    factors = np.array([0.3, 1, 4])
    (mixed,) = mixed_hazards((AGES_YEARS[None] / 20) ** 3, factors[None])
    expected = np.log(3) - logsumexp(-((AGES_YEARS[:, None] / 20 / factors) ** 3), axis=1)
    np.testing.assert_allclose(mixed[20:], expected[20:], rtol=1e-4)


@pytest.mark.parametrize("mean", [0.3, 4, 900])
def test_a_known_rate_has_poissons_range(mean):
    low, high = count_ranges(np.full((1, 512), float(mean)), np.array([mean]), 1.0)
    assert [low[0], high[0]] == list(stats.poisson.ppf([0.05, 0.95], mean))


def test_forty_turbines_of_17_years_with_no_failure_lengthen_a_b10_of_14():
    history = history_of(fleet(40, 17, 17, 14.0), [], shape=3)
    risk = design_risk(history, learn(history, prior_of(0.42), 0), NOW, 1, 0)
    assert risk.design["life_verdict"] == "longer"
    assert 14 * risk.design["low_life_factor"] > 17
    assert risk.converters["life_factor"].min() > 2


def test_with_no_log_nothing_is_learned_and_the_published_rate_comes_back():
    history = history_of(fleet(40, 7, 0), [])
    belief = learn(history, prior_of(0.42), 0)
    risk = design_risk(history, belief, NOW, 1, 0)
    assert not belief.is_learned
    assert (risk.design["life_factor"], set(risk.converters["prior_share"])) == (1, {1})
    np.testing.assert_allclose(risk.converters["expected_failures_next_year"], 0.42, rtol=0.02)
    assert risk.years["high_expected_failures"].nunique() == 1


def test_wear_out_is_not_counted_twice_in_a_published_rate():
    prior = Prior(0.028, 1, 0.01, 0.01)
    assert prior.less_wear_out(weibull_curves(1e6, 4)).rate_per_year == pytest.approx(0.028)
    assert prior.less_wear_out(weibull_curves(15, 4)).rate_per_year == pytest.approx(0.028 + np.log(0.9) / 15, rel=0.02)


def test_a_replacement_takes_the_oldest_unit_and_a_repair_none():
    events = [(0, NOW - 4, True), (0, NOW - 3, False), (0, NOW - 2, True), (0, NOW - 1, True)]
    history = history_of(fleet(1, 10, 5, units=2), events)
    assert history.unit_years == pytest.approx([10])
    cohorts = history.cohorts(NOW)
    assert (cohorts.units.tolist(), cohorts.ages.tolist()) == ([1, 1], [1, 2])
    mean_ages = (history.failures.ages * history.failures.chances).sum(axis=1)
    assert mean_ages == pytest.approx([6, (7 + 1) / 2, (8 + 2) / 2, (3 + 1) / 2])


def test_a_row_of_many_units_expects_as_much_as_its_units_apart():
    together, apart = (history_of(rows, []) for rows in (fleet(1, 9, 0, 12.0, units=8), fleet(8, 9, 0, 12.0)))
    totals = [
        design_risk(each, Belief(prior_of()), NOW, 5, 0).years["expected_failures"].sum() for each in (together, apart)
    ]
    assert totals[0] == pytest.approx(totals[1])


def test_one_site_that_wears_out_early_is_not_taken_for_bad_luck():
    random, rows = np.random.default_rng(0), fleet(4, 15, 8, 30.0, units=500, site=np.arange(4))
    events = [(row, NOW - 8 * random.random(), False) for row in range(4) for _ in range(random.poisson(100))]
    ages = 18 * random.weibull(4, 500)
    events += [(0, NOW - 15 + age, True) for age in ages[(ages > 7) & (ages < 15)]]
    history = history_of(rows, sorted(events))
    found = design_risk(history, learn(history, prior_of(0.028), 0), NOW, 1, 0).converters
    assert found["wear_out_share"][0] > 0.5 > found["wear_out_share"][1:].max()
    assert 30 * found["life_factor"][0] == pytest.approx(18 * 0.10536**0.25, rel=0.15)
