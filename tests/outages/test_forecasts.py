"""Next year's outages beside the naive forecasts, on real logs that they have not seen and on synthetic ones."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import mean_poisson_deviance

import gridlife
from fleets import CASES, NO_REGISTER, analysed, later_counts, read_real
from gridlife.core.notes import codes_of
from gridlife.outages.forecasting import PRIOR
from gridlife.outages.history import History, Window, day_number
from gridlife.outages.learning import trials_of
from gridlife.outages.scoring import mean_scores
from gridlife.outages.synthetic import synthetic_fleet
from gridlife.stats.scores import poisson_deviance as deviance
from noting import noted

EXPECTED = "expected_outages_next_year"
SIX_YEARS = {"last_day": dt.date(2023, 12, 31)}


def top_tenth(forecast, actual):
    return actual[forecast.nlargest(len(forecast) // 10).index].sum() / actual.sum()


@pytest.mark.parametrize("has_dates", [False, True], ids=["no register", "commissioning dates"])
def test_pvops_inverters(real_outages, has_dates):
    log, register = read_real(real_outages, "pvops"), NO_REGISTER
    if has_dates:
        raw = pd.read_csv(next(real_outages.glob("pvops*/*"))).query("Asset == 'Inverter'").drop_duplicates("randid")
        register = pd.DataFrame({"component_id": raw["randid"].astype(str), "commissioned": pd.to_datetime(raw["COD"])})
    covered, tops = [], []
    for origin in ("2018-03-01", "2019-03-01"):
        # Nothing after the origin is handed over, and the scores are worked out here.
        found, health = analysed(log[log["start_time"] < origin], register)
        health = health[health["observed_years"] > 0]
        actual = later_counts(log, health, origin, 365)
        last_year = later_counts(log, health, pd.Timestamp(origin) - pd.Timedelta(days=365), 365)
        years = health["observed_years"].clip(lower=1 / 12)
        naive = [health["outages"].clip(lower=0.5) / years, last_year.clip(lower=0.5) / years.clip(upper=1)]
        assert found.facts["forecast_method"] == "learned"
        for other in naive:
            assert mean_poisson_deviance(actual, health[EXPECTED]) < 0.85 * mean_poisson_deviance(actual, other)
        tops.append([top_tenth(forecast, actual) for forecast in (health[EXPECTED], *naive)])
        covered += list(actual.between(health["low_outages_next_year"], health["high_outages_next_year"]))
        assert found.facts["low_outages_next_year"] < actual.sum() < found.facts["high_outages_next_year"]
    assert np.mean(tops, axis=0).argmax() == 0
    assert 0.86 <= np.mean(covered) <= 0.97


def test_on_pvops_the_blend_beats_both_naive_methods(real_outages):
    found, _ = analysed(read_real(real_outages, "pvops"), split_day=dt.date(2018, 3, 1))
    scores = found.tables["outage_forecast_scores"]
    at_split = scores[scores["origin"] == dt.date(2018, 3, 1)].set_index("method")["deviance"]
    assert at_split["learned"] < 0.85 * at_split[["last_year", "plain_mean"]].min()
    assert found.facts["silent"] > 10


def test_the_naive_methods_are_fair_to_a_quiet_fleet():
    """Half an outage for each quiet component would forecast several times too many. The true rate is the yardstick."""
    random, components, rate_per_year = np.random.default_rng(0), 2000, 0.05
    which = np.repeat(np.arange(components), random.poisson(3 * rate_per_year, components))
    starts = pd.Timestamp("2021-01-01", tz="UTC") + pd.to_timedelta(random.uniform(0, 1095, len(which)), "D")
    log = pd.DataFrame({"component_id": which.astype(str), "start_time": starts})
    register = pd.DataFrame({"component_id": np.arange(components).astype(str)})
    history = History.of(log, register, dt.UTC, False)
    first = day_number(dt.date(2021, 1, 1))
    trial = trials_of(history, Window(first, first + 1095))[-1]
    by_truth = mean_poisson_deviance(trial.actual, np.full(components, rate_per_year))
    for method in ("plain_mean", "last_year"):
        assert trial.forecasts[method].sum() == pytest.approx(components * rate_per_year, rel=0.2)
        assert mean_poisson_deviance(trial.actual, trial.forecasts[method]) < 1.02 * by_truth


def test_a_quiet_fleet_with_no_register_is_not_judged_by_its_unlucky_members():
    log = synthetic_fleet(4000, 3, 0.1, seed=35).outages.astype({"component_id": str})
    found, health = analysed(log[log["start_time"] < "2020-01-01"])
    later = log["component_id"][log["start_time"] >= "2020-01-01"]
    assert later.isin(health.index).mean() < 0.35
    assert health[EXPECTED].sum() == pytest.approx(later.isin(health.index).sum(), rel=0.3)
    assert found.facts[EXPECTED] == pytest.approx(len(later), rel=0.15)


@pytest.mark.long
def test_caiso(real_outages):
    found, _ = analysed(read_real(real_outages, "caiso"), zone=ZoneInfo("America/Los_Angeles"), backtest=True)
    means = mean_scores(found.tables["outage_forecast_scores"])
    assert means["deviance"].idxmin() == found.facts["forecast_method"] == "learned"
    assert 0.86 <= means["interval_coverage"]["learned"] <= 0.97
    assert found.facts["trend_share"] == 0
    assert "short_history" in codes_of(found.notes)


def test_a_naive_method_that_wins_is_used_and_named():
    year = synthetic_fleet(100, 1, 6, seed=29).outages[["component_id", "start_time"]]
    log = pd.concat(year.assign(start_time=year["start_time"] + pd.Timedelta(days=365 * k)) for k in range(4))
    found, health = analysed(log, backtest=True)
    means = mean_scores(found.tables["outage_forecast_scores"])
    assert means["deviance"].idxmin() == found.facts["forecast_method"] == "last_year"
    np.testing.assert_allclose(health[EXPECTED], health["outages"] / 4, rtol=0.01)
    assert "last year" in noted(found.notes, "naive_forecast")


def test_a_log_that_began_slowly_gets_no_wild_seasons(real_outages):
    path = next(real_outages.glob("pvops*/*"))
    log = gridlife.read_outages(path, columns={"component_id": "randid"}, where={"Asset": "Facility"})
    register = pd.DataFrame({"component_id": log["component_id"].unique()})
    for last_day in pd.date_range("2018-12-01", periods=3, freq="3MS").date:
        found, _ = analysed(log, register, first_day=dt.date(2014, 7, 1), last_day=last_day)
        assert found.tables["outage_seasons"]["factor"].between(0.5, 2).all()


def test_a_newcomer_and_a_retired_unit_are_no_trends():
    found, health = analysed(gridlife.read_outages(CASES / "joined_and_retired.csv"))
    (new,), (gone,) = (health[health[name].notna()].itertuples() for name in ("joined_on", "silent_since"))
    assert set(health["trend"]) == {"none"}
    assert new.expected_outages_next_year == pytest.approx(12, rel=0.2)
    assert (gone.silent_since.year, gone.expected_outages_next_year < 1.5) == (2019, True)
    assert new.Index in noted(found.notes, "joined_late")
    assert gone.Index in noted(found.notes, "fell_silent")


def test_it_learns_to_forget_only_where_rates_wander():
    facts = {}
    for wander in (0, 0.7):
        found, _ = analysed(*synthetic_fleet(400, 7, wander=wander, seed=30), backtest=True)
        means, facts[wander] = mean_scores(found.tables["outage_forecast_scores"]), found.facts
        # Steady rates are just what the plain mean assumes, so the blend can only tie with it there.
        assert means["deviance"]["learned"] < (1 if wander else 1.01) * means["deviance"].drop("learned").min()
        assert found.facts["forecast_method"] == "learned"
        assert 0.86 <= means["interval_coverage"]["learned"] <= 0.97
        assert means["total_held"]["learned"] >= 0.8
    assert facts[0]["memory_years"] is None or facts[0]["memory_years"] >= 1
    assert facts[0.7]["memory_years"] < 1
    assert facts[0.7]["range_widening"] > facts[0]["range_widening"] + 0.2


def test_ageing_is_found_among_components_that_come_and_go():
    fleet = synthetic_fleet(2000, 7, 10, ageing_share=0.1, joining_share=0.15, leaving_share=0.15, seed=32)
    _, health = analysed(*fleet, **SIX_YEARS)
    truth = fleet.components.set_index("component_id")
    ages, called = truth["true_shape"] > 1, health["trend"] == "worsening"
    assert called[ages & (truth["true_entry"] == 0) & (truth["true_exit"] > 2200)].mean() >= 0.7
    assert (~ages[called]).mean() <= 0.1
    assert (truth["true_exit"][health["silent_since"].notna()] < 2192).mean() >= 0.9
    assert health["silent_since"][truth["true_exit"].between(500, 1800)].notna().mean() >= 0.8


def test_the_ranking_by_harm_beats_that_by_outages():
    log, register = synthetic_fleet(2000, 7, seed=33)
    found, health = analysed(log, register, **SIX_YEARS)
    later = log[log["start_time"] >= "2024-01-01"]
    minutes = later["customers_affected"] * (later["end_time"] - later["start_time"]).dt.total_seconds() / 60
    minutes = minutes.groupby(later["component_id"].astype(object)).sum().reindex(health.index, fill_value=0)
    assert found.facts["expected_customer_minutes_next_year"] == pytest.approx(minutes.sum(), rel=0.1)
    assert top_tenth(health["expected_customer_minutes_next_year"], minutes) > top_tenth(health[EXPECTED], minutes)


def test_a_candidates_misfit_is_that_of_its_own_forecast():
    history = History.of(*synthetic_fleet(60, 3, 1, leaving_share=0.3, seed=34), dt.UTC, False)
    first = day_number(dt.date(2018, 1, 1))
    trial = trials_of(history, Window(first, first + 1095))[-1]
    for place in map(tuple, np.random.default_rng(0).integers(PRIOR.shape, size=(20, PRIOR.ndim))):
        weights = np.zeros(PRIOR.shape)
        weights[place] = 1
        expected = trial.candidates.blended(weights)
        scaled = expected * trial.actual.sum() / expected.sum()
        assert trial.share_deviances[place] == pytest.approx(deviance(trial.actual, scaled).sum())
