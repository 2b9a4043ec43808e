"""What a grid's plants take from their closure, their log, their fit and their age."""

import json
from pathlib import Path

import pandas as pd
import pytest

import synthetic
from lakes import save, table

pytestmark = [pytest.mark.engines, pytest.mark.long]

FLEET = pd.DataFrame(
    {
        "converter_id": ["old", "undated"],
        "site_id": "s",
        "design": "dfig-2mw",
        "commissioned": ["2009-01-01", None],
        "units": 40,
        "bus": [3, 4],
        "cabinet_rise_k": 41,
    }
)
GRID = {"grid": "rts79", "network": "none", "max_samples": 4096}
PLAN = {"years": 3, "curve_points": 0}


def ran(run, job, adequacy=(), plan=(), **sections):
    study = {"lifetime": {"as_of": "2026-01-01"}, "adequacy": GRID | dict(adequacy), "plan": PLAN | dict(plan)}
    Path("default.yaml").write_text(json.dumps(study | sections))
    return run(job, "--study", "default.yaml", "--json").json


def eens_mwh(run, **sections):
    return ran(run, "adequacy", **sections)["scenarios"][0]["eens_mwh_per_year"]


def hours_down(name):
    return 8760 * table("adequacy_inputs").set_index("name").at[name, "unavailability"]


def check_closures(run):
    closing = {"plant_life_years": 18}  # the site's last year is 2026
    assert eens_mwh(run, adequacy={"year": 2026}, plan=closing) < 1000
    assert eens_mwh(run, adequacy={"year": 2027}, plan=closing) == pytest.approx(1176.298)
    assert eens_mwh(run, plan={"last_years": {"s": 2025}}) == pytest.approx(1176.298)
    years = pd.DataFrame(ran(run, "plan", plan=closing)["years"]).query("strategy == 'plan'")
    assert years["eens_mwh"].iloc[0] < 1000
    assert years["eens_mwh"].iloc[1:].tolist() == pytest.approx([1176.298] * 2)


def check_unknown_ages(run):
    """The undated converter takes the age of the other at its site."""
    for rates in ({"use_risk": False}, {}):
        ran(run, "adequacy", adequacy={"year": 2026} if rates else {}, rates=rates)
        assert hours_down("undated") == pytest.approx(hours_down("old"), rel=0.01)
        assert hours_down("undated") > 30


def check_logged_wear_out(run):
    days = pd.date_range("2006-01-01", "2025-12-31", 5).floor("D")
    log = pd.DataFrame({"component_id": "T-1", "start_time": days, "duration_h": 720})
    assert run("ingest", "outages", save("log.csv", log), "--timezone", "UTC").code == 0
    # Each outage lasts as long as a wear-out, so a year's wear-outs can only take the place of logged outages.
    ran(run, "adequacy", adequacy={"year": 2026}, rates={"use_risk": False, "from_outages": {"T-1": "old"}})
    logged_per_year = table("component_health")["forecast_by_log"][0]
    assert hours_down("old") == pytest.approx(720 * logged_per_year, rel=0.03)


def check_storage_in_a_plan(run):
    battery = {"name": "battery", "bus": 3, "power_mw": 300, "energy_mwh": 1200}
    study = {"adequacy": GRID | {"scenarios": [{"storage": [battery]}]}, "rates": {"use_risk": False}}
    Path("default.yaml").write_text(json.dumps(study | {"lifetime": {"as_of": "2026-01-01"}}))
    refused = run("plan", "--study", "default.yaml")
    assert (refused.code, "A plan cannot count the 300 MW of storage" in refused.err) == (2, True)


def test_plants_on_the_grid(run):
    """The checks share a lake, which takes longer to fill than they do."""
    assert run("ingest", "weather", save("s.csv", synthetic.years(1)), "--site", "s", "--wind-height", 80).code == 0
    assert run("ingest", "converters", save("fleet.csv", FLEET)).code == 0
    check_closures(run)
    check_unknown_ages(run)
    check_storage_in_a_plan(run)
    check_logged_wear_out(run)
