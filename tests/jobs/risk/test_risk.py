"""From a fleet and its log to failures to expect, and on to the grid and the plan."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import synthetic
from lakes import save, table

pytestmark = [pytest.mark.engines, pytest.mark.usefixtures("on_cluster")]

FLEET = pd.DataFrame(
    {
        "converter_id": ["farm", "roofs", "=odd"],
        "site_id": "s",
        "design": ["dfig-2mw", "pv-inverter-6kw", "pv-inverter-6kw"],
        "commissioned": ["2009-01-01", "2016-01-01", None],
        "units": [40, 100, 1],
        "bus": [3, None, None],
        "cabinet_rise_k": [41, None, None],
    }
)
GRID = ("--grid", "rts79", "--max-samples", 4096)


def studied(**sections):
    Path("study.yaml").write_text(yaml.safe_dump({"name": "default", "lake": "lake", **sections}))
    return "--study", "study.yaml"


def logged(run, name, rows):
    log = pd.DataFrame(rows, columns=["component_id", "start_time", "cause", "planned"])
    log["end_time"] = pd.to_datetime(log["start_time"]) + pd.Timedelta("10h")
    assert run("ingest", "outages", save(name, log), "--timezone", "UTC").code == 0


def by_converter(found):
    return pd.DataFrame(found["converters"]).set_index("converter_id")


@pytest.fixture
def lives(run):
    assert run("ingest", "weather", save("s.csv", synthetic.years(1)), "--site", "s", "--wind-height", 80).code == 0
    assert run("ingest", "converters", save("fleet.csv", FLEET)).code == 0
    return by_converter(run("lifetime", "--as-of", "2026-01-01", "--json").json)


def test_silence_is_evidence_only_where_a_log_covers_it(run, lives):
    assert (lives["b10_low_years"] < lives["b10_years"]).all()
    np.testing.assert_allclose(table("life_doubt").groupby("converter_id")["share"].sum(), 1)
    assert 9 < lives.at["farm", "b10_years"] < 17

    found = run("risk", "--from", "2009-01-01", "--json").json
    before = by_converter(found)
    assert (found["prior_share"], found["model"]) == (1, None)
    assert found["note_codes"][0] == "no_log"
    assert before.at["farm", "b10_years"] == lives.at["farm", "b10_years"]
    assert before.at["roofs", "expected_failures_next_year"] == pytest.approx(2.8, rel=0.3)
    assert "needs an outage log" in run("risk", "--backtest").err

    logged(run, "feeders.csv", [("F1", day, "tree", False) for day in ("2009-01-01", "2025-12-31")])
    found = run("risk", "--json").json
    pd.testing.assert_frame_equal(by_converter(found).drop(columns="run_id"), before.drop(columns="run_id"))
    assert found["note_codes"][0] == "kind_not_covered"

    ran = run("risk", "--from", "2009-01-01", "--covered", "farm")
    assert "The records contradict the physics for dfig-2mw: its wear-out life is longer" in ran.out
    after = table("converter_risk").set_index("converter_id")
    assert after.at["farm", "low_b10_years"] > lives.at["farm", "b10_years"]
    assert after["observed_unit_years"].to_dict() == pytest.approx({"farm": 680, "roofs": 0, "=odd": 0}, rel=1e-3)
    assert "no converter matches 'farn'" in run("risk", "--covered", "farn").err
    assert "is after --to" in run("risk", "--from", "2020-01-01", "--to", "2019-01-01").err


@pytest.mark.long
def test_a_cancellation_with_no_start_or_no_component_takes_back_a_failure(run, lives):
    days = ["2024-01-01", "2024-06-01", "2024-09-01", "2025-01-01", "2025-03-01"]
    log = pd.DataFrame({"event_id": list("ABCDE"), "component_id": "farm", "start_time": days, "status": "Closed"})
    cancelled = pd.DataFrame({"event_id": ["B", "C"], "component_id": None, "start_time": [None, days[2]]})
    save("in/1.csv", log.assign(duration="10:00", cause="Fault"))
    save("in/2.csv", cancelled.assign(status="Cancelled"))
    assert run("ingest", "outages", "in", "--timezone", "UTC").code == 0
    found = run("risk", "--json").json
    assert (found["first_day"], by_converter(found).at["farm", "failures"]) == (days[0], 3)


@pytest.mark.long
def test_a_log_sets_the_rates_that_the_grid_and_the_plan_take(run, lives):
    import mlflow

    days = pd.date_range("2020-01-01", "2025-12-31", 240).floor("D").astype(str)
    rows = [(f"WTG-{k % 40}", day, "Fault", False) for k, day in enumerate(days)]
    rows += [("WTG-1", "2022-06-01", "Remote reset", False), ("WTG-2", "2022-06-02", "Service", True)]
    rows += [("WTG-3", "2024-01-02", "New stack", True), ("roofs-7", "2021-01-02", "Fan replaced", False)]
    logged(run, "feeders.csv", [("F1", "2001-01-01", "tree", False)])
    logged(run, "log.csv", rows)
    risk = {"unit_ids": {"farm": "WTG-*"}}
    assert re.search("Fan replaced +1 +repair +the words name a part", run("risk", *studied(risk=risk)).out)
    assert "Did you mean 'Fault'" in run("risk", *studied(risk=risk), "--cause", "Falut").err
    found = run("risk", *studied(risk=risk), "--replacement", "new *", "--backtest", "--json").json
    farm = by_converter(found).loc["farm"]
    assert (found["first_day"], farm["failures"]) == ("2020-01-01", 240)
    assert farm["low_failures_next_year"] < 40 < farm["high_failures_next_year"]
    assert farm["expected_failures_next_year"] == pytest.approx(40, rel=0.15)
    assert farm["prior_share"] < 0.2
    assert farm["repair_h"] == pytest.approx(10.5, abs=0.1)
    causes = pd.DataFrame(found["causes"]).groupby("counted_as")["outages"].sum().to_dict()
    assert causes == {"repair": 241, "reset": 1, "planned": 1, "planned replacement": 1}
    assert table("converter_ages", "units").query("converter_id == 'farm'")[
        ["units", "age_years"]
    ].round().to_numpy().tolist() == [[1, 2], [39, 17]]
    assert {row["method"] for row in found["scores"]} == {"both", "physics", "records", "past-mean", "last-year"}

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{Path('mlflow.db').resolve()}")
        model = mlflow.pyfunc.load_model(found["model"])
    predicted = model.predict(pd.DataFrame({"converter_id": ["farm"], "years_ahead": 1}))
    assert predicted["expected_failures"][0] == pytest.approx(farm["expected_failures_next_year"])

    assert "rates_from_risk" in run("adequacy", *GRID, "--json").json["scenarios"][0]["note_codes"]
    (plant,) = table("adequacy_inputs").query("kind == 'plant'").to_dict("records")
    hours_down = farm["random_rate_per_year"] * farm["repair_h"] + farm["wear_outs_next_year"] / 40 * 720
    assert plant["unavailability"] == pytest.approx(hours_down / 8760, rel=0.02)
    assert plant["source"].startswith("risk (your records)")

    plan = run("plan", "--no-grid", "--years", 1, "--json").json
    (year,) = (row for row in plan["years"] if row["strategy"] == "run-to-failure")
    expected = found["years"][0]["expected_failures"]
    assert year["wear_out_failures"] + year["random_failures"] == pytest.approx(expected, rel=0.02)

    own_rates = studied(rates={"failures_per_year": {"dfig-2mw": 3}}, risk=risk)
    assert "rates_overridden" in run("adequacy", *GRID, *own_rates, "--json").json["scenarios"][0]["note_codes"]
    (plant,) = table("adequacy_inputs").query("kind == 'plant'").to_dict("records")
    worn_h = farm["wear_outs_next_year"] / 40 * 720
    assert plant["unavailability"] == pytest.approx(3 * 72 / (8760 + 3 * 72) + worn_h / 8760, rel=0.02)

    assert run("outages").code == 0
    mapped = studied(rates={"from_outages": {"WTG-5": "farm"}}, risk=risk)
    (mapped_year, *_) = run("plan", "--no-grid", "--years", 1, *mapped, "--json").json["years"]
    of_farm = 40 * table("component_health").set_index("component_id").at["WTG-5", "forecast_by_log"]
    of_others = year["random_failures"] - 40 * farm["random_rate_per_year"]
    assert of_farm + of_others - mapped_year["random_failures"] == pytest.approx(farm["wear_outs_next_year"], rel=0.1)

    assert run("report").code == 0
    page = Path("report.html").read_text()
    assert page.index("Expect about") < page.index("has the shortest life")
    assert run("export", "converter_risk").out.startswith("converter_id,")


@pytest.mark.long
def test_rising_repairs_are_not_wear_out_until_the_user_says_that_they_were_replacements(run, lives):
    years = [year for year in range(2019, 2026) for _ in range(round(10 * ((year - 2017) / 8) ** 4))]
    rows = [
        (f"roofs-{k}", f"{year}-{k % 12 + 1:02}-{k % 27 + 1:02} 06:00", "Fault", False)
        for k, year in enumerate(years * 3)
    ]
    logged(run, "log.csv", rows)
    study = studied(
        lifetime={"as_of": "2026-01-01"}, plan={"use_grid": False, "curve_points": 0}, risk={"covered": ["roofs"]}
    )
    plan = run("plan", *study, "--json").json
    assert table("converter_risk").set_index("converter_id").at["roofs", "wear_out_share"] < 0.05
    assert "roofs" not in {row["asset_id"] for row in plan["assets"]}
    assert '`risk: {replacement_causes: ["Fault"]}`' in table("risk_summary")["questions"].map(json.loads)[0][0]

    assert run("risk", *study, "--replacement", "Fault").code == 0
    assert table("converter_risk").set_index("converter_id").at["roofs", "wear_out_share"] > 0.5
