"""From a portal's export to lives that rest on measured temperatures."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import gridlife
import synthetic
from gridlife.calibration.synthetic import synthetic_telemetry
from lakes import save, table
from noting import noted

pytestmark = [pytest.mark.engines, pytest.mark.usefixtures("on_cluster")]

CASES = Path(__file__).parents[2] / "fixtures" / "synthetic-telemetry"
WEATHER, DESIGN = synthetic.years(1, "15min"), "pv-inverter-6kw"
CLOGGED = np.where(WEATHER["time"] < "2011-11-01", 1, 1.4)
LOGS = {f"INV-{k}": synthetic_telemetry(WEATHER, 8, k, CLOGGED if k == 2 else 1.0) for k in range(4)}


@pytest.mark.long
def test_telemetry_is_fitted_and_lives_use_the_fits(run):
    import mlflow

    export = pd.concat(log.assign(Inverter=name) for name, log in LOGS.items()).sort_values("time")
    save("export.csv", export)
    study = yaml.safe_load(run("preview", "weather", "export.csv", "--json").json["study"])
    fleet = {"converter_id": [*LOGS, "spare"], "site_id": "export", "design": DESIGN, "size_kw": 8}
    fleet["power_site_id"] = [None] * 4 + ["nowhere"]
    study["inputs"]["converters"] = save("fleet.csv", pd.DataFrame(fleet))
    Path("study.yaml").write_text(yaml.safe_dump(study | {"lake": "lake", "name": "default", "jobs": ["ingest"]}))
    assert run("run", "study.yaml").code == 0
    assert sorted(table("sites")["site_id"]) == [f"export/{name}" for name in LOGS]

    unplaced = run("calibrate")
    assert "INV-2 heats up" in unplaced.out
    assert "--sensor" in unplaced.out
    assert table("thermal_fits")["overrides"].isna().all()

    assert run("calibrate", "--sensor", "heat_sink").code == 0
    fits = table("thermal_fits", "converter_id").set_index("converter_id")
    assert fits["hotter_than_past"].tolist() == fits["hotter_than_like"].tolist() == [False, False, True, False]
    expected = gridlife.fit_thermal(LOGS["INV-0"], DESIGN, size_kw=8, sensor="heat_sink")
    assert fits.loc["INV-0", ["rmse_k", "design_rmse_k"]].tolist() == pytest.approx(
        [expected.rmse_k, expected.design_rmse_k]
    )

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{Path('mlflow.db').resolve()}")
        model = mlflow.pyfunc.load_model(fits["model"].iloc[0])
    asked = LOGS["INV-0"][:500].drop(columns="temp_converter_c")
    asked = asked.assign(converter_id="INV-0", time=asked["time"].dt.tz_localize(None))
    np.testing.assert_allclose(model.predict(asked)["temp_converter_c"], expected.predict(asked), atol=1e-3)

    assert run("lifetime", "--json").json["assessed"] == 4
    lives = table("converter_life").set_index("converter_id")
    by_library = gridlife.assess_converter(LOGS["INV-0"], DESIGN, overrides=expected.overrides)
    assert lives.loc["INV-0", "b10_years"] == pytest.approx(by_library.b10_years, rel=1e-4)
    assert lives.loc["INV-2", "b10_years"] < lives.loc["INV-0", "b10_years"]
    assert (lives.loc["INV-0", "measured_values"], lives.loc["spare", "status"]) == ("heat_sinks", "failed")
    assert run("report", "--no-workbook").code == 0
    assert "INV-2 heats up" in Path("report.html").read_text()

    # The inverters share a design and a sky, so only its fit can tell `rates` that one is clogged.
    assert run("ingest", "weather", save("sky.csv", synthetic.years(1)), "--site", "export").code == 0
    assert run("rates", "--no-hourly").code == 0
    rates = table("converter_rates").set_index("converter_id")["handbook_failures_per_year"]
    assert rates["INV-2"] > 1.02 * rates["INV-0"]


def test_a_hot_inverter_takes_the_stations_air(run):
    Path("study.yaml").write_text("name: default\nlake: lake\nlifetime: {fatigue_model: parts, as_recorded: true}")
    files = (CASES / "02b_inverter_own_temperature_hot.csv", CASES / "02c_station_air.csv")
    assert run("ingest", "weather", *files, "--site", "s").code == 0
    fleet = pd.DataFrame({"converter_id": ["a"], "site_id": "s", "design": DESIGN})
    assert run("ingest", "converters", save("fleet.csv", fleet)).code == 0
    (life,) = run("lifetime", "--study", "study.yaml", "--json").json["converters"]
    assert life["b10_years"] == pytest.approx(41.8, rel=0.01)

    assert run("ingest", "weather", CASES / "02_reference_air.csv", "--site", "s", "--replace").code == 0
    assert "No converter has measurements of its own temperature" in run("calibrate").err


@pytest.mark.long
def test_a_forecast_follows_the_calibration(run):
    weather = synthetic.years(3)
    save("sun.csv", weather)
    save("export.csv", synthetic_telemetry(weather[:8760], 6, 0, 2.5).assign(Inverter="a"))
    save("fleet.csv", pd.DataFrame({"converter_id": ["a"], "site_id": "s", "design": "pv-boost-6kw"}))
    inputs = {"weather": [{"path": name, "site": "s"} for name in ("sun.csv", "export.csv")], "converters": "fleet.csv"}
    study = {"name": "default", "lake": "lake", "inputs": inputs, "forecast": {"years": 1, "sites": ["s"]}}
    study |= {"jobs": ["calibrate", "forecast"]}

    def damage(**settings):
        Path("study.yaml").write_text(yaml.safe_dump(study | settings))
        assert run("run", "study.yaml").code == 0
        return table("forecast_summary").iloc[0]

    before, after = damage(), damage(calibrate={"sensor": "heat_sink"})
    fit = json.loads(table("thermal_fits")["overrides"][0])
    expected = [1 / gridlife.assess_converter(weather, "pv-boost-6kw", overrides=each).b10_years for each in ({}, fit)]
    assert expected[1] != pytest.approx(expected[0], rel=0.4)
    past = [np.mean(list(json.loads(row["past_damage"]).values())) for row in (before, after)]
    assert past == pytest.approx(expected, rel=0.15)
    assert "`calibrate`" in noted(after, "fastest_wearing_converter")
