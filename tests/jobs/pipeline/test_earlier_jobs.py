"""A job never answers from results that are missing or out of date. The earlier job runs first."""

import datetime as dt
import json
from pathlib import Path

import pandas as pd
import pytest

import synthetic
from gridlife_jobs.pipeline.earlier_jobs import as_last_run
from gridlife_jobs.study import load_study
from lakes import EXACT, save, table
from studies import statuses

PLAN = {"years": 1, "curve_points": 0, "use_grid": False}


def written(**sections):
    Path("default.yaml").write_text(json.dumps(sections))
    return Path("default.yaml")


def test_a_job_keeps_the_flags_of_its_last_run_and_takes_none_of_a_later_commands(run):
    assert run(*EXACT, "--load", "peak", "--seed", 3).code == 0
    again = as_last_run(load_study(None, {"seed": 8, "adequacy.rse": 0.5, "dask.workers": 1}), "adequacy")
    assert (again.adequacy.load, again.seed, again.adequacy.rse, again.dask.workers) == ("peak", 3, 0.01, 1)
    other = as_last_run(load_study(written(adequacy={"load": "hourly"})), "adequacy").adequacy
    assert (other.load, other.network) == ("hourly", "none")


def test_a_study_file_counts_as_it_is_now(run):
    file = written(adequacy={"load": "peak", "load_uncertainty": 0.02})
    assert run(*EXACT, "--study", file, "--load-uncertainty", 0.05).code == 0
    assert as_last_run(load_study(), "adequacy").adequacy.load == "peak"
    again = as_last_run(load_study(written(adequacy={"load_uncertainty": 0.02})), "adequacy").adequacy
    assert (again.load, again.load_uncertainty) == ("hourly", 0.05)


def ingest_faults(run, name, component, count):
    days = pd.date_range("2020-01-01", "2025-12-31", count).floor("D")
    log = pd.DataFrame({"component_id": component, "start_time": days, "duration_h": 10, "cause": "Fault"})
    assert run("ingest", "outages", save(name, log), "--timezone", "UTC").code == 0


def jobs_run(ran):
    assert ran.code == 0, ran.err
    return [line.split()[1] for line in ran.err.splitlines() if line.startswith("== ")]


@pytest.mark.engines
@pytest.mark.long
def test_a_plan_and_a_grid_learn_from_the_log_unasked(run):
    fleet = {"converter_id": ["farm"], "site_id": "s", "design": "dfig-2mw", "commissioned": 2015, "units": 40}
    assert run("ingest", "weather", save("s.csv", synthetic.years(1)), "--site", "s", "--wind-height", 80).code == 0
    assert run("ingest", "converters", save("fleet.csv", pd.DataFrame(fleet).assign(bus=3))).code == 0
    assert run("lifetime", "--as-of", "2026-01-01").code == 0
    grid = (*EXACT, "--max-samples", 4096)
    assert jobs_run(run(*grid)) == ["risk", "assets"]
    assert table("adequacy_inputs").set_index("name").at["farm", "source"].startswith("risk (published rates)")

    ingest_faults(run, "farm.csv", "farm", 360)  # 60 a year
    plan = ("plan", "--study", written(plan=PLAN))
    assert jobs_run(run(*plan)) == ["risk", "assets"]
    assert table("plan_years")["random_failures"].tolist() == pytest.approx([60] * 3, rel=0.15)
    assert table("risk_summary")["as_of"][0] == dt.date(2026, 1, 1)
    assert jobs_run(run(*plan, "--seed", 5)) == ["assets"]

    ingest_faults(run, "feeder.csv", "F1", 12)
    assert run("ingest", "converters", save("fleet.csv", pd.DataFrame(fleet).assign(heat_sink_factor=2))).code == 0
    due = ["outages", "lifetime", "risk", "assets", "plan"]
    file = written(jobs=["plan"], plan=PLAN)
    assert statuses(run("run", file, "--dry-run", "--json")) == dict.fromkeys(due, "would run")
    assert statuses(run("run", file, "--json")) == dict.fromkeys(due, "ran")
    assert table("plan_feeders")["component_id"].tolist() == ["F1"]
    assert statuses(run("run", file, "--json")) == {"plan": "skipped"}
