"""Advice from untidy logs, with no setting. `benchmarks/decisions.py` follows many more plans in their true worlds."""

import pandas as pd
import pytest

from advice import advise, judged
from conftest import real_files


def advice_for(name, change=lambda log: log):
    folder = real_files("../cases/advice") / name
    log = change(pd.read_csv(folder / "log.csv"))
    return advise(pd.read_csv(folder / "converters.csv"), log, real_files("weather"))


@pytest.mark.parametrize(
    ("name", "failures", "tolerance"),
    [
        ("one_grid_outage", 6, 0.15),
        ("communications", 18, 0.15),
        ("ordinary_tickets", 18, 0.15),
        ("repairs_only", 79, 0.15),
        ("reporting_improves", 90, 0.25),
        ("sites_join", 60, 0.15),
        ("some_sites", 60, 0.15),
        ("random_swaps", 30, 0.15),
    ],
)
@pytest.mark.long
def test_a_sound_fleet_is_left_alone_and_its_failures_are_forecast(name, failures, tolerance):
    advice = advice_for(name)
    assert (len(advice.assets), len(advice.rules)) == (0, 0)
    assert advice.risk["expected_failures_next_year"].sum() == pytest.approx(failures, rel=tolerance)
    if name == "random_swaps":
        assert advice.stock["stock"].iloc[0] == pytest.approx(39, abs=2)
        assert advice.years["failure_cost"][0] == pytest.approx(240_000, rel=0.05)


@pytest.mark.long
def test_better_reporting_of_swaps_is_not_wear_out():
    assert advice_for("reporting_improves", lambda log: log.assign(cause="Inverter replaced")).assets.empty


@pytest.mark.long
def test_only_a_bad_vintage_is_replaced_and_only_once():
    advice = advice_for("bad_vintage")
    assert set(advice.assets["asset_id"]) == {"p07", "p08", "p09"}
    assert advice.rules.empty


@pytest.mark.long
def test_wear_out_is_found_among_many_repairs():
    advice = advice_for("wind_swaps")
    assert advice.risk["wear_outs_next_year"].sum() == pytest.approx(9, abs=2.5)
    assert advice.risk["b10_years"].median() == pytest.approx(12, abs=2)
    assert {"p00", "p01", "p02"} <= set(advice.assets.query("year == 2026")["asset_id"]) <= {"p00", "p01", "p02", "p03"}


@pytest.mark.long
def test_wear_out_is_found_under_other_words_and_asked_about_under_none():
    assert advice_for("swap_wording").saving == pytest.approx(1.1e6, rel=0.15)
    unmarked = advice_for("swap_wording", lambda log: log[log["cause"].str.contains("RMA")].assign(cause="Failure"))
    assert unmarked.assets.empty
    assert '`risk: {replacement_causes: ["Failure"]}`' in unmarked.questions[1]


@pytest.mark.long
def test_plans_for_a_sample_of_untidy_fleets_pay_in_their_true_worlds():
    fleets = pd.DataFrame([judged(seed, real_files("weather")) for seed in range(12)])
    assert (fleets.query("chance_of_paying >= 0.9")["true_saving"] > 0).mean() >= 0.88
    assert not fleets.query("best_saving < 1")["first_year_units"].any()
    assert fleets["true_saving"].sum() > 0


@pytest.mark.long
def test_no_replacement_is_advised_on_real_tickets_alone():
    tickets = pd.read_csv(next(real_files("outages").glob("pvops*/*"))).drop_duplicates().dropna()
    tickets = tickets.assign(component_id="site " + tickets["randid"].astype(str)).query("Asset == 'Inverter'")
    sites = (
        tickets.groupby("component_id")["COD"].min().rename("commissioned").rename_axis("converter_id").reset_index()
    )
    converters = sites.assign(site_id=sites["converter_id"], design="pv-string-50kw", units=1)
    log = tickets.assign(start_time=tickets["EventStart"], end_time=None, cause=tickets["Asset"])
    advice = advise(converters, log, real_files("weather"))
    assert (len(advice.assets), len(advice.rules)) == (0, 0)
    assert advice.design["life_verdict"] is None
