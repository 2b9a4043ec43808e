"""The model of risk, against exact integrals and plain simulations."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp

from gridlife.lifedata.curves import AGES_YEARS, mixed_hazards
from gridlife.risk.batches import chances_all_alike, weigh_batches
from gridlife.risk.learning import Posterior, learn
from gridlife.risk.likelihood import log_likelihood
from gridlife.risk.likelihood_data import LikelihoodData, LikelihoodWorkspace
from gridlife.risk.priors import PARAMETERS, Prior, even_draws
from gridlife.risk.renewals import WORN, failures_ahead
from gridlife.risk.results import design_risk
from gridlife.stats.counts import count_ranges
from gridlife.stats.sampling import posterior_draws
from risks import history_of, prior_of, weibull_curves
from worlds import NOW


def fleet(count, age, seen_years, b10_years=1e6, **more):
    rows = {"site": np.arange(count) // 4, "commissioned": NOW - age, "first": NOW - seen_years}
    return pd.DataFrame(rows | {"b10_years": b10_years} | more)


def values_of(**given):
    plain = {"stress_power": 1, "site_shape": 8, "unit_shape": 5, "wear_shape": 3, "shape_factor": 1, "rise_power": 3}
    plain["level_share"] = 1
    return np.array([(plain | given).get(name, 0) for name in PARAMETERS], float)


def integrated(events, values, b10_years, levels):
    """The likelihood of one site's three units, aged 12 and seen for 6 years, with every frailty on a grid."""
    value = dict(zip(PARAMETERS, values, strict=True))
    rate, share, logs = value["rate_per_year"], value["swap_share"], np.linspace(-45, 5, 200)
    site, unit, wear = (
        stats.gamma.logpdf(np.exp(logs), k, scale=1 / k) + logs + np.log(logs[1] - logs[0]) for k in values[4:7]
    )
    f, v, w = np.meshgrid(*[np.exp(logs)] * 2, np.exp(logs[160:]), indexing="ij", sparse=True)
    times = NOW - 6 + (np.arange(2400) + 0.5) / 400

    def rates(row, time):
        """Of repairs, swaps and wear-outs, as the log sees them."""
        swaps = np.array([NOW - 12, *(own for which, own, is_swap in events if which == row and is_swap)])
        age, is_original = time - swaps[np.searchsorted(swaps, time) - 1], time <= np.append(swaps, np.inf)[1]
        b10 = np.where(is_original, b10_years[row], b10_years[-1])
        repairs = rate * (1 - share) * (1 + value["rise"] * (age / 13.5) ** 3)
        return (
            np.array([repairs, rate * share + 0 * age, -4 * np.log(0.9) * age**3 / b10**4])
            * levels[np.int64(time - NOW + 6)]
        )

    for row in range(3):
        repairs, swaps, worn = 6 * rates(row, times).mean(axis=1)
        own = -f * v * (repairs + swaps) - w * worn + unit[:, None] + wear[160:]
        for _, time, is_swap in (event for event in events if event[0] == row):
            repairs, swaps, worn = rates(row, time)
            own = own + np.log(f * v * swaps + w * worn if is_swap else f * v * repairs)
        site = site + logsumexp(own, axis=(1, 2))
    return logsumexp(site)


EVENTS = [(0, NOW - 5, False), (0, NOW - 1, True), (0, NOW - 0.5, False), (2, NOW - 2.5, True)]


@pytest.mark.parametrize(("site_shape", "unit_shape"), [(8, 5), (2, 1), (0.4, 0.4), (0.3, 20)])
@pytest.mark.parametrize(("rate", "b10_years"), [(0.2, 1e6), (0.2, 7), (30, 1e6)])
@pytest.mark.parametrize(("more", "rise", "early"), [(0, 0, 1), (20, 2, 0.3)])
def test_the_likelihood_is_that_of_integrating_frailties_on_a_grid(
    site_shape, unit_shape, rate, b10_years, more, rise, early
):
    events = [*EVENTS, *((2, NOW - 2 + k / 12, k % 4 > 0) for k in range(more))]
    evidence, levels = LikelihoodData.of(history_of(fleet(3, 12, 6, b10_years), events)), np.linspace(early, 1, 6)
    values = values_of(rate_per_year=rate, site_shape=site_shape, unit_shape=unit_shape, swap_share=0.3, rise=rise)
    found = log_likelihood(evidence, values, levels, LikelihoodWorkspace.allocate_for(evidence))
    assert found == pytest.approx(integrated(events, values, [b10_years] * 4, levels), abs=0.15)


def test_the_likelihood_of_bad_batches_is_the_mean_over_which_are_bad():
    evidence = LikelihoodData.of(history_of(fleet(3, 12, 6, 50.0, maker=["a", "a", "b"]), EVENTS))
    values = values_of(rate_per_year=0.2, swap_share=0.02, log_batch_factor=np.log(0.2))
    either = [integrated(EVENTS, values, b10_years, np.ones(6)) for b10_years in ([10, 10, 50, 50], [50, 50, 10, 50])]
    found = log_likelihood(evidence, values, np.ones(6), LikelihoodWorkspace.allocate_for(evidence))
    assert found == pytest.approx(logsumexp(either) - np.log(2), abs=0.05)


def test_batches_are_weighed_as_by_listing_every_way():
    gains, chances, starts = np.random.default_rng(0).normal(-1, 2, 7), np.zeros(7), np.array([0, 5, 7])
    ways, priors = np.array(list(itertools.product((0, 1), repeat=7))), 1.0
    for own in np.split(ways, [5], axis=1):
        if_bad = np.column_stack([np.full(len(own), 0.25), np.where(own[:, :-1], 0.6, 0.13)])
        in_runs = np.where(own, if_bad, 1 - if_bad).prod(axis=1)
        priors *= 0.35 * in_runs + 0.5 * ~own.any(axis=1) + 0.15 * own.all(axis=1)
    weights = (priors * np.exp(ways @ gains))[1:-1]
    assert chances_all_alike(starts) == pytest.approx(priors[[0, -1]])
    assert weigh_batches(starts, gains, chances) == pytest.approx(np.log(weights.sum() / priors[1:-1].sum()))
    np.testing.assert_allclose(chances, weights @ ways[1:-1] / weights.sum())


def test_the_sampler_finds_a_normal_posterior_far_from_its_prior():
    centres, spreads = np.array([5.0, -1, 0]), np.array([0.01, 0.5, 100])
    draws, log_evidence = posterior_draws(
        lambda z: -(((z - centres) / spreads) ** 2).sum(axis=1) / 2, even_draws(256, 3), 4, 0
    )
    variances = 1 / (1 + spreads**-2)
    np.testing.assert_allclose((draws.mean(axis=0) - centres * variances / spreads**2) / variances**0.5, 0, atol=0.2)
    np.testing.assert_allclose(draws.std(axis=0), variances**0.5, rtol=0.15)
    exact = np.sum(np.log(variances) / 2 - centres**2 / (2 + 2 * spreads**2))
    assert log_evidence == pytest.approx(exact, abs=1)


def test_the_sampler_keeps_two_explanations_in_proportion():
    def two_peaks(z):
        return np.logaddexp(np.log(3) - (z[:, 0] - 1) ** 2 / 0.02, -((z[:, 0] + 1) ** 2) / 0.02)

    assert (posterior_draws(two_peaks, even_draws(256, 2), 4, 0).draws[:, 0] > 0).mean() == pytest.approx(
        0.75, abs=0.07
    )


def test_wear_outs_ahead_are_those_of_a_plain_simulation_of_renewals():
    random, scale = np.random.default_rng(0), 4 / (-np.log(0.9)) ** 0.25
    first = scale * ((5 / scale) ** 4 + random.exponential(size=200_000)) ** 0.25 - 5
    times = np.column_stack([first, scale * random.weibull(4, (len(first), 8))]).cumsum(axis=1)
    cohorts = (np.zeros(1, np.int64), np.ones(1), np.array([5.0]), np.zeros(1), np.ones(1, bool))
    ahead = failures_ahead(
        cohorts, weibull_curves(4, 4), values_of()[:, None], np.array([[[0.0], [1], [0]]]), 9.0, 15, 1.0
    )
    np.testing.assert_allclose(ahead[0, WORN, :, 0], np.histogram(times, np.arange(16))[0] / len(first), atol=0.005)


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
    # A swap would add a new unit's early failures.
    posterior = learn(history, replace(prior_of(0.42), swap_share=1e-3), 0)
    risk = design_risk(history, posterior, NOW, 1, 0)
    assert not posterior.is_learned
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
    assert mean_ages == pytest.approx([(7 + 1) / 2, 6, (8 + 2) / 2, (3 + 1) / 2])


def test_a_row_of_many_units_expects_as_much_as_its_units_apart():
    together, apart = (history_of(rows, []) for rows in (fleet(1, 9, 0, 12.0, units=8), fleet(8, 9, 0, 12.0)))
    totals = [
        design_risk(each, Posterior(prior_of()), NOW, 5, 0).years["expected_failures"].sum()
        for each in (together, apart)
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


def steady_events(rows, per_year, is_replacement, seed=0):
    """`per_year` gives each row's rate of rows in each of the last eight years."""
    random = np.random.default_rng(seed)
    counts = random.poisson(np.broadcast_to(per_year, (len(rows), 8)))
    cells = [cell for cell in np.ndindex(counts.shape) for _ in range(counts[cell])]
    return [(row, NOW - 8 + year + random.random(), is_replacement) for row, year in cells]


def test_repairs_that_rise_with_age_are_forecast_and_are_not_wear_out():
    ages = np.arange(7.0, 19)
    rows = fleet(12, ages, 8, 200.0, units=50, site=np.arange(12))
    rates = 50 * (0.03 + 0.3 * (np.maximum(ages[:, None] - 7.5 + np.arange(9), 0) / 18) ** 4)
    events = steady_events(rows, rates[:, :8], False) + steady_events(rows, 0.2, True)
    history = history_of(rows, sorted(events))
    found = design_risk(history, learn(history, prior_of(0.028), 0), NOW, 1, 0).converters
    assert found["wear_outs_next_year"].sum() < 0.5
    assert found["expected_failures_next_year"].sum() == pytest.approx(rates[:, 8].sum() + 2.4, rel=0.15)


def test_a_rise_in_all_vintages_at_once_is_put_down_to_reporting():
    rows = fleet(12, np.arange(8.0, 20), 8, 200.0, units=50, site=np.arange(12))
    history = history_of(rows, sorted(steady_events(rows, 5 * np.linspace(0.15, 1, 8), True)))
    risk = design_risk(history, learn(history, prior_of(0.028), 0), NOW, 1, 0)
    assert risk.design["early_reporting"] == pytest.approx(0.15, abs=0.1)
    assert risk.converters["wear_outs_next_year"].sum() < 4  # of 60 replacements
    assert risk.converters["replacements_next_year"].sum() == pytest.approx(60, rel=0.2)


def test_a_log_that_marks_no_replacement_leaves_the_life_near_its_prior():
    rows = fleet(6, 14, 8, 15.0, units=20, site=np.arange(6))
    history = history_of(rows, sorted(steady_events(rows, 10, False)))
    design = design_risk(history, learn(history, prior_of(0.4), 0), NOW, 1, 0).design
    assert (design["life_verdict"], design["life_factor"]) == (None, pytest.approx(1, abs=0.35))


@pytest.mark.long
def test_one_makers_units_get_a_life_of_their_own():
    random, makers = np.random.default_rng(0), np.resize(["a", "b"], 400)
    rows = fleet(400, np.repeat(np.arange(8.0, 13), 80), 13, 100.0, maker=makers)
    lives = np.where(makers == "a", 14, 1e3) * random.weibull(4, 400)
    events = [(row, time, True) for row, time in enumerate(rows["commissioned"] + lives) if time < NOW]
    history = history_of(rows, events)
    found = design_risk(history, learn(history, prior_of(0.028), 0), NOW, 1, 0).converters.groupby(makers)
    assert found["bad_batch_chance"].mean().to_dict() == pytest.approx({"a": 1, "b": 0}, abs=0.05)
    assert 100 * found["life_factor"].median()["a"] == pytest.approx(14 * 0.10536**0.25, rel=0.12)
