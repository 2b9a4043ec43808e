"""`run` must not skip a job whose results would differ."""

import datetime as dt
import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import synthetic
from grid_cases import case
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.outages import dependencies as of_outages
from gridlife_jobs.publish.job import publish_inputs
from gridlife_jobs.study import Study
from lakes import save, table
from studies import statuses

engines = pytest.mark.engines
long = pytest.mark.long
EXACT = {"grid": "rts79", "network": "none"}
PLAN = {"years": 2, "curve_points": 0, "use_grid": False}


def status(run, job, *flags, **sections):
    """Runs a study of these sections and this one job, and says whether that ran."""
    Path("default.yaml").write_text(json.dumps({"jobs": [job], **sections}))
    return statuses(run("run", "default.yaml", "--json", *flags))[job]


def on(day):
    return {"as_of": day}


def ingest_log(run, rows, *flags):
    log = pd.DataFrame(rows, columns=["component_id", "start_time", "duration_h", "cause", "planned"])
    assert run("ingest", "outages", save("log.csv", log), "--replace", *(flags or ("--timezone", "UTC"))).code == 0


def faults(component, hours=4):
    return [(component, f"{year}-03-01", hours, "Fault", False) for year in range(2015, 2026)]


@pytest.fixture
def fleet(run):
    assert run("ingest", "weather", save("s.csv", synthetic.years(1)), "--site", "s", "--wind-height", 80).code == 0
    rows = {"converter_id": ["c"], "site_id": "s", "design": "pv-inverter-6kw", "commissioned": "2012-01-01"}
    assert run("ingest", "converters", save("fleet.csv", pd.DataFrame(rows))).code == 0
    assert run("lifetime", "--as-of", "2026-03-01").code == 0


def test_the_date_sets_how_far_the_load_has_grown(run):
    study = {"adequacy": EXACT | {"year": 2035}, "plan": {"load_growth": 0.02}}
    assert status(run, "adequacy", lifetime=on("2026-03-01"), **study) == "ran"
    grown_mwh = table("adequacy")["eens_mwh_per_year"][0]
    assert status(run, "adequacy", lifetime=on("2026-09-01"), **study) == "skipped"
    assert status(run, "adequacy", lifetime=on("2030-03-01"), **study) == "ran"
    assert table("adequacy")["eens_mwh_per_year"][0] < grown_mwh / 2


def test_the_date_tells_what_is_not_yet_built(run):
    unit = {"name": "peaker", "bus": 7, "capacity_mw": 120, "forced_outage_rate": 0.06, "first_year": 2029}
    adequacy = EXACT | {"scenarios": [{"name": "more", "units": [unit]}]}
    for day, is_noted in (("2026-03-01", True), ("2030-03-01", False)):
        assert status(run, "adequacy", adequacy=adequacy, lifetime=on(day)) == "ran"
        assert ("unbuilt_included" in table("adequacy")["note_codes"].to_csv()) is is_noted


def test_another_case_in_the_same_folder_is_another_grid(run):
    shutil.copytree(case("00"), "grid")
    shutil.copy("grid/toy.m", "grid/other.m")
    found = [status(run, "adequacy", adequacy=EXACT | {"grid": f"grid/{name}.m"}) for name in ("toy", "toy", "other")]
    assert found == ["ran", "skipped", "ran"]


def test_a_series_counts_wherever_its_pointer_leads(run):
    shutil.copytree(case("22"), "grid")
    adequacy = EXACT | {"grid": "grid", "max_samples": 4096, "maintenance": "scheduled"}
    assert [status(run, "adequacy", adequacy=adequacy) for _ in range(2)] == ["ran", "skipped"]
    with min(Path("grid/ts").rglob("*.csv")).open("a") as file:
        file.write("\n")
    assert status(run, "adequacy", adequacy=adequacy) == "ran"


def test_another_catalog_is_published_to_again(run):
    studies = (Study(publish={"to": "a"}, spark={"conf": {"spark.sql.defaultCatalog": name}}) for name in "xy")
    first, second = (publish_inputs(study, Lake("lake")) for study in studies)
    assert first != second


@engines
@long
def test_the_day_ages_a_register_in_its_plan(run):
    register = pd.DataFrame({"id": ["T1", "T2"], "type": "t", "age": [10, 20]})
    assert run("ingest", "components", save("register.csv", register)).code == 0
    plan = PLAN | {"lives": {"t": {"scale_years": 12, "shape": 3}}, "costs": {"t": {"planned": 5, "failed": 50}}}
    days = ("2026-02-01", "2026-02-01", "2026-11-01")
    assert [status(run, "plan", plan=plan, lifetime=on(day)) for day in days] == ["ran", "skipped", "ran"]


@engines
@long
def test_a_plan_of_feeders_starts_in_the_coming_year(run):
    ingest_log(run, faults("F1") + faults("F2"))
    assert run("outages").code == 0
    days = ("2026-02-01", "2026-11-01", "2027-02-01")
    assert [status(run, "plan", plan=PLAN, lifetime=on(day)) for day in days] == ["ran", "skipped", "ran"]
    assert set(table("plan_summary")["first_year"]) == {2028}


@engines
@long
def test_a_feeder_that_is_found_to_be_a_converter_leaves_the_plans_ranking(run, fleet):
    ingest_log(run, faults("F1") + faults("INV"))
    assert run("outages").code == 0
    assert status(run, "plan", plan=PLAN) == "ran"
    assert status(run, "plan", plan=PLAN, risk={"unit_ids": {"c": "INV"}}) == "ran"
    assert table("plan_feeders")["component_id"].tolist() == ["F1"]


@engines
@long
def test_risk_follows_the_day_of_the_lives_and_the_fleets_list(run, fleet):
    assert [status(run, "risk") for _ in range(2)] == ["ran", "skipped"]
    assert run("lifetime", "--as-of", "2026-03-20").code == 0
    assert status(run, "risk") == "ran"
    assert table("risk_summary")["as_of"][0] == dt.date(2026, 3, 20)
    assert run("ingest", "converters", save("fleet.csv", pd.read_csv("fleet.csv").assign(units=9))).code == 0
    assert status(run, "risk") == "ran"
    assert table("risk_summary")["units"][0] == 9


@engines
@long
def test_rates_follow_the_repair_times_in_the_log(run, fleet):
    rates = {"from_outages": {"INV": "c"}, "hourly": False}
    ingest_log(run, faults("INV"))
    assert run("outages").code == 0
    assert status(run, "rates", rates=rates) == "ran"
    ingest_log(run, faults("INV", hours=9))
    assert status(run, "rates", rates=rates) == "ran"
    assert table("converter_rates")["repair_h"][0] == 9


@engines
@long
def test_outages_take_in_the_last_day_that_a_register_observes(run, monkeypatch):
    today = dt.date.today()
    register = pd.DataFrame({"component_id": ["F1"], "observed_from": "2015-01-01", "observed_to": today})
    assert run("ingest", "components", save("register.csv", register)).code == 0
    ingest_log(run, faults("F1"))
    assert status(run, "outages") == "ran"
    assert table("outage_summary")["last_day"][0] < today
    tomorrow = SimpleNamespace(today=lambda: today + dt.timedelta(days=1), min=dt.date.min)
    monkeypatch.setattr(of_outages, "dt", SimpleNamespace(date=tomorrow))
    assert status(run, "outages", "--dry-run") == "would run"
