"""The planner's own load beside the lake's plants, and one meaning of a study's year for every job."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from grid_cases import case
from lakes import save, table
from noting import noted

pytestmark = [pytest.mark.engines, pytest.mark.usefixtures("on_cluster")]


def scenario(run, number, *flags):
    (row,) = run("adequacy", "--grid", case(number), "--json", *flags).json["scenarios"]
    return row


@pytest.mark.long
def test_the_cases_that_need_a_lake(run, real_weather):
    files = [next(real_weather.glob(f"nsrdb_barstow_ca/*{year}*")) for year in (2010, 2011)]
    assert run("ingest", "weather", *files, "--site", "s").code == 0
    assert run("ingest", "converters", shutil.copy(case("30") / "fleet.csv", "fleet.csv")).code == 0
    Path("parts.yaml").write_text("name: default\nlifetime: {fatigue_model: parts, as_of: 2026-12-01}")
    assert run("lifetime", "--downscale", "--study", "parts.yaml").code == 0

    summer, padded = (scenario(run, number)["eens_mwh_per_year"] for number in ("32", "32b"))
    assert [summer, padded] == pytest.approx([43.9, 43.9], rel=0.03)

    times = pd.date_range("2011-01-01", periods=8760, freq="h")
    load = save("2011.csv", pd.read_csv(case("30") / "load.csv").assign(time=times))
    scenario(run, "30")
    both = table("adequacy_by_year").set_index("weather_year")["eens_mwh_per_year"]
    own = scenario(run, "30", "--load-file", load)
    assert (own["weather_years"], own["eens_mwh_per_year"]) == ("2011", pytest.approx(both[2011], rel=0.01))

    alone = scenario(run, "30", "--year", 2028)["eens_mwh_per_year"]
    grown = scenario(run, "30", "--year", 2035, "--study", case("36") / "study.yaml")
    assert grown["peak_load_mw"] == pytest.approx(own["peak_load_mw"] * 1.02**8)
    late = scenario(run, "30", "--year", 2035, "--study", case("35") / "study.yaml")
    assert late["converter_eens_mwh_per_year"] == pytest.approx(
        scenario(run, "30", "--year", 2035)["converter_eens_mwh_per_year"]
    )

    assert run("plan", "--grid", case("30"), "--years", 2).code == 0
    of_one_day = run("plan", "--grid", case("31"), "--years", 2)
    assert (of_one_day.code, "24 hours" in of_one_day.err) == (2, True), of_one_day.err
    scenario(run, "30", "--load", "peak")
    assert "--load peak" in noted(run("plan", "--years", 1, "--json").json, "grid_basis")

    assert run("ingest", "converters", shutil.copy(case("33") / "converters.csv", "fleet.csv")).code == 0
    assert run("lifetime", "--downscale", "--study", "parts.yaml").code == 0
    assert scenario(run, "30", "--year", 2028)["eens_mwh_per_year"] == pytest.approx(alone, rel=0.005)
    assert "unbuilt_included" in scenario(run, "30")["note_codes"]


@pytest.mark.long
def test_trips_of_no_length_count_in_the_repair_time(run):
    assert run("ingest", "outages", case("34") / "log.csv", "--timezone", "UTC").code == 0
    assert run("outages").code == 0
    scenario(run, "30", "--study", case("34") / "study.yaml", "--max-samples", 4096)
    assert table("adequacy_inputs").set_index("name").at["branch 1", "unavailability"] == pytest.approx(0.0023, rel=0.1)


def test_what_was_read_is_said_before_sampling(run):
    ran = run("adequacy", "--grid", case("01"))
    note = noted(table("adequacy").iloc[0], "units_switched_off")
    assert ran.err.index("1 unit with 50 MW") < ran.err.index(note) < ran.err.index("EENS")
    assert "The load peaks at 70 MW" in ran.out


@pytest.mark.long
def test_what_if_says_what_it_leaves_out(run):
    study = yaml.safe_load((case("37") / "study.yaml").read_text())
    study["adequacy"] |= {"network": "none", "method": "nonsequential"}
    study["surrogate"]["runs"] = 24
    Path("study.yaml").write_text(yaml.safe_dump(study | {"lake": "lake"}))
    assert run("surrogate", "--study", "study.yaml").code == 0
    ran = run("what-if", "--study", "study.yaml")
    assert "(300 MW)" in ran.out + ran.err
