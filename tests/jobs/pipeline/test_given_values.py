"""A value that the user gives wins, even if it equals the default."""

import json
from pathlib import Path

import pandas as pd
import pytest

import synthetic
from gridlife_jobs.grid.dependencies import with_last_grid
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import load_study
from lakes import EXACT, save, table
from noting import noted

engines = pytest.mark.engines
long = pytest.mark.long


def studied(**sections):
    Path("default.yaml").write_text(json.dumps(sections))
    return "--study", "default.yaml"


@engines
@long
def test_a_repair_time_of_72_hours_beats_the_log(run, monkeypatch):
    assert run("ingest", "weather", save("s.csv", synthetic.years(1)), "--site", "s").code == 0
    fleet = pd.DataFrame({"converter_id": ["c"], "site_id": "s", "design": "pv-inverter-6kw", "bus": 3})
    assert run("ingest", "converters", save("fleet.csv", fleet)).code == 0
    log = pd.DataFrame({"component_id": "c", "start_time": pd.date_range("2020", "2025", 50), "duration_h": 4})
    assert run("ingest", "outages", save("log.csv", log), "--timezone", "UTC").code == 0
    assert run("lifetime").code == 0

    def repair_h(*flags):
        assert run("risk", *flags).code == 0
        return table("asset_models").set_index("asset_id").at["c", "repair_h"]

    assert repair_h(*studied(rates={"repair_h": 72})) == 72
    assert repair_h() == pytest.approx(6.6, abs=0.1)
    monkeypatch.setenv("GRIDLIFE_RATES_REPAIR_H", "72")
    assert run(*EXACT, "--max-samples", 4096).code == 0
    (mean_h,) = table("adequacy_inputs").query("kind == 'plant'")["repair_h"]
    assert 72 <= mean_h < 74  # its rare wear-outs last longer


@engines
@long
def test_a_plan_does_not_call_a_stated_value_assumed(run, monkeypatch):
    register = pd.DataFrame({"id": ["T1"], "type": "t", "age": 20, "customers": 10})
    assert run("ingest", "components", save("register.csv", register)).code == 0
    plan = {"lives": {"t": {"scale_years": 12, "shape": 3}}, "costs": {"t": {"planned": 5, "failed": 50}}}
    plan |= {"years": 2, "curve_points": 0}
    assumed = run("plan", "--json", *studied(plan=plan)).json
    listed = "value_of_lost_load_per_mwh 10000, discount_rate 0.05, interruption_h 4, customer_kw 2."
    assert listed in noted(assumed, "settings_assumed")

    monkeypatch.setenv("GRIDLIFE_PLAN_CUSTOMER_KW", "2")
    stated = run("plan", "--json", "--value-of-lost-load", 10_000, *studied(plan=plan | {"discount_rate": 0.05})).json
    assert ": interruption_h 4." in noted(stated, "settings_assumed")
    assert [row["saving"] for row in stated["strategies"]] == [row["saving"] for row in assumed["strategies"]]


@engines
@long
def test_a_champion_that_was_trained_with_warming_is_refused_for_none(run):
    place = ("--site", "s", "--latitude", 45, "--longitude", 0)
    assert run("ingest", "weather", save("s.csv", synthetic.years(6)), *place).code == 0
    assert run("forecast", "--backtest", "--years", 1, "--warming", 1, *studied(forecast={"members": 20})).code == 0
    assert run("forecast", "--method", "champion", *studied(forecast={"years": 2})).code == 0
    assert "champion was trained with 1.0" in run("forecast", "--method", "champion", "--warming", 0).err


def test_the_last_grid_is_read_as_the_study_says(run, monkeypatch):
    assert run(*EXACT, "--load", "peak", "--maintenance", "none").code == 0
    studied(adequacy={"network": "dc"})
    monkeypatch.setenv("GRIDLIFE_ADEQUACY_LOAD", "hourly")
    used = with_last_grid(Lake("lake"), load_study(Path("default.yaml"), {"seed": 1})).adequacy
    assert (used.grid, used.network, used.load, used.maintenance) == ("rts79", "dc", "hourly", "none")
