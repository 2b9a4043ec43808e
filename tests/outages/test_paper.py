import math

import numpy as np
import pytest
from scipy import stats

import gridlife
from fleets import analysed
from gridlife.outages import separation
from gridlife.outages.bathtub import Bathtub
from gridlife.outages.synthetic import synthetic_fleet
from gridlife.outages.tfdi import useful_bounds
from gridlife.stats.weibull_solvers import weibull_shapes


def test_the_papers_two_and_thirty_one_years():
    bathtub = Bathtub((0.87304, 1.4282441, 3.150178), 31_509.48)
    assert bathtub.infant_end_years == pytest.approx(1.48, abs=0.005)
    assert (math.ceil(bathtub.infant_end_years), math.ceil(bathtub.wear_out_start_years)) == (2, 31)
    curve = bathtub.curve().set_index("age_years")
    assert curve["period"][[1, 2, 30, 31, 60]].tolist() == ["infant", "useful", "useful", "wear_out", "wear_out"]
    useful = stats.weibull_min(1.4282441, scale=31_509.48 / 8760)
    assert curve["hazard_per_year"][10] == pytest.approx(useful.pdf(10) / useful.sf(10))


def test_every_components_shape_at_once_equals_one_at_a_time():
    random = np.random.default_rng(0)
    samples = [np.sort(5e4 * random.weibull(random.uniform(0.4, 9), random.integers(2, 40))) for _ in range(60)]
    edge = [[], [7.0], [7.0, 7.0], [0.0, 3.0], [30_000.0, 30_001.0]]
    which = np.repeat(np.arange(65), [len(each) for each in (*samples, *edge)])
    by_ranks, by_likelihood = weibull_shapes(which, np.concatenate([*samples, *edge]), 65)
    np.testing.assert_allclose(
        by_ranks[:60], [gridlife.fit_weibull(each, method="mrr").shape for each in samples], rtol=1e-9
    )
    np.testing.assert_allclose(
        by_likelihood[:60], [stats.weibull_min.fit(each, floc=0)[0] for each in samples], rtol=1e-4
    )
    assert np.isnan([by_ranks[60:64], by_likelihood[60:64]]).all()
    assert by_ranks[64] > 10_000  # two close outages, as at the top of the paper's list


def test_the_useful_period_is_the_flat_middle():
    curve = np.interp(np.linspace(0, 1, 855), [0, 0.12, 0.85, 1], np.log([0.1, 0.85, 2.5, 60]))
    assert useful_bounds(np.exp(curve)) == pytest.approx((0.85, 2.5), rel=0.03)
    assert useful_bounds(np.array([1.0, 2, np.nan])) == (0.851, 2.508)


def test_pooling_by_the_hour_keeps_the_fit():
    for size in (3000, 300_000):
        hours = np.sort(52_000 * np.random.default_rng(0).random(size) ** 0.7)
        pooled = separation.pooled_hours(np.bincount(hours.astype(int)))
        exact = gridlife.fit_weibull(hours, method="mrr")
        assert separation.rank_fit(pooled) == pytest.approx((exact.shape, exact.scale), rel=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_the_separation_is_the_least_shape_above_its_floor(seed):
    start = synthetic_fleet(100, season_amplitude=0.6, seed=seed).outages["start_time"]
    hours = ((start - start.min()).dt.total_seconds() / 3600 + 1).to_numpy()
    found, rank = separation.separate(hours, 8), np.linspace(-1, 1, len(hours))
    distance = np.abs(hours - np.polyval(np.polyfit(rank, hours, 8), rank))
    np.testing.assert_allclose(np.abs(found.residual_h), distance, atol=1e-6)
    every = [
        gridlife.fit_weibull(hours[distance <= z], method="mrr").shape for z in np.sort(distance)[len(hours) // 20 :: 3]
    ]
    assert min(every) - 0.02 <= found.internal_shape <= min(min(every) + 0.05, found.bisection_shape)
    assert found.external_share <= 0.95


def test_a_log_with_no_ageing_gives_what_chance_gives():
    found, health = analysed(*synthetic_fleet(seed=1))
    figures = found.tables["paper_figures"].set_index("figure")
    assert figures.loc["pooled_shape", ["value", "chance"]].tolist() == pytest.approx([1.25, 1.25], abs=0.04)
    assert figures.loc["wear_out_share", ["value", "chance"]].tolist() == pytest.approx([0.06, 0.06], abs=0.035)
    assert figures["chance"]["external_share"] > 0.3
    assert (health["period"][health["outages"] < 2] == "useful").all()
    assert found.most_worn["tfdi"][0] == health["tfdi"].max()
    assert (health["external_share"] * health["outages"]).sum() / health["outages"].sum() == pytest.approx(
        figures["value"]["external_share"], abs=0.02
    )

    aged = (
        analysed(*synthetic_fleet(ageing_share=1, ageing_shape=4, seed=1), useful_tfdi=(0.851, 2.508))[0]
        .tables["paper_figures"]
        .set_index("figure")
    )
    assert aged["value"]["wear_out_share"] > 0.5 > 0.15 > aged["chance_high"]["wear_out_share"]
