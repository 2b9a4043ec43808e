import itertools

import numpy as np
import pytest
from scipy import stats

from gridlife.lifedata.diagram import BlockDiagram, k_out_of_n_hazard
from gridlife.lifedata.spread import Tolerances
from gridlife.stats.weibull import scale_from_b10
from gridlife.stats.weibull_kernel import shape_of_complete_sample


def diagram(*groups, **modules):
    return BlockDiagram(np.array([(scale_from_b10(b10, shape), shape, n, k) for b10, shape, n, k in groups]), **modules)


def test_zhous_twenty_year_figures():
    switches, aluminium, film = [(83, 3, 6, 6), (111, 3, 6, 6)], [(67, 5, 72, 72)], [(100, 5, 30, 30)]
    groups = (switches, aluminium, film, switches + aluminium + film)
    percent = [100 * float(diagram(*group).unreliability(20)) for group in groups]
    assert percent == pytest.approx([1.25, 1.78, 0.10, 3.10], abs=0.006)
    assert [round(each, 1) for each in percent] == [1.2, 1.8, 0.1, 3.1]  # as the paper prints them
    assert diagram(*groups[-1]).life(0.1) == pytest.approx(26.4, abs=0.05)


@pytest.mark.parametrize("share", [0.01, 0.1, 0.5])
def test_one_part_is_its_own_weibull(share):
    expected = stats.weibull_min(2.5, scale=scale_from_b10(40, 2.5))
    assert diagram((40, 2.5, 1, 1)).life(share) == pytest.approx(expected.ppf(share), rel=1e-9)
    assert expected.cdf(40) == pytest.approx(0.1)


@pytest.mark.parametrize("hazard", [1e-9, 0.01, 1.0, 20.0])
@pytest.mark.parametrize(("count", "needed"), [(2, 1), (3, 2), (72, 70), (5, 5)])
def test_k_out_of_n_is_binomial_in_both_tails(hazard, count, needed):
    failed = stats.binom(count, -np.expm1(-hazard)).sf(count - needed)
    working = stats.binom(count, np.exp(-hazard)).logsf(needed - 1)
    if np.isfinite(working):
        assert k_out_of_n_hazard(hazard, count, needed) == pytest.approx(
            -np.log1p(-failed) if failed < 0.5 else -working, rel=1e-6
        )
    else:
        assert k_out_of_n_hazard(hazard, count, needed) > 700


def test_redundant_modules_match_full_enumeration():
    a, b = (np.exp(-((25 / scale_from_b10(b10, shape)) ** shape)) for b10, shape in ((20, 3), (30, 2)))
    working = 0.0
    for up in itertools.product((0, 1), repeat=9):
        modules = np.reshape(up, (3, 3))
        if ((modules[:, :2].sum(axis=1) >= 1) & (modules[:, 2] == 1)).sum() >= 2:
            working += np.where(modules, (a, a, b), (1 - a, 1 - a, 1 - b)).prod()
    system = diagram((20, 3, 2, 1), (30, 2, 1, 1), modules=3, modules_needed=2)
    assert system.unreliability(25) == pytest.approx(1 - working)
    assert system.life(1 - working) == pytest.approx(25)


def test_a_part_that_takes_no_damage_never_fails():
    assert diagram((np.inf, 3, 6, 5)).life(0.1) == np.inf
    assert diagram((np.inf, 3, 6, 5), (40, 3, 1, 1)).life(0.1) == pytest.approx(40)


@pytest.mark.parametrize("shape", [0.5, 3, 40])
def test_the_fitted_shape_is_scipys(shape):
    lives = 50 * np.random.default_rng(1).weibull(shape, 500)
    assert shape_of_complete_sample(np.log(lives)) == pytest.approx(stats.weibull_min.fit(lives, floc=0)[0], rel=1e-4)


def test_tolerances_match_a_large_plain_monte_carlo():
    a, b, c, d = np.random.default_rng(2).normal(size=(4, 100_000))
    exponent, swing_k, temp_k = 4.416 * np.exp(0.0167 * b), 60 * np.exp(0.05 * c), 333 + 2 * d
    lives = 1e7 * np.exp(0.1 * a) * swing_k**-exponent * np.exp(1285 / temp_k)
    spread = Tolerances(kind="tolerances", coefficient_sd=0.1, exponent_sd=0.0167, stress_sd=0.05, temperature_sd_k=2)
    expected = stats.weibull_min.fit(lives, floc=0)[0]
    assert spread.weibull_shape(4.416, np.log(60), 1285 / 333**2) == pytest.approx(expected, rel=0.02)
