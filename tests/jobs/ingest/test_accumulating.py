"""Outages and weather gather from night to night, and a later export has the last word."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import synthetic
from gridlife_jobs.ingest import outages
from lakes import assert_stored, changes, save, table, versions

pytestmark = pytest.mark.engines

DAYS = pd.date_range("2024-01-01 10:00", periods=90, freq="D", tz="UTC")
LOG = pd.DataFrame(
    {
        "event_id": [f"E{k}" for k in range(90)],
        "feeder": [f"F{k % 5}" for k in range(90)],
        "start": DAYS,
        "end": DAYS + pd.Timedelta("2h"),
        "customers": 100 + pd.RangeIndex(90),
        "status": "Closed",
    }
)
WEATHER = synthetic.weather(6)
with_and_without_ids = pytest.mark.parametrize("log", [LOG, LOG.drop(columns="event_id")], ids=["ids", "no ids"])


def ingest(run, name, rows, *flags):
    return run("ingest", "outages", save(name, rows), *flags, "--json").json


def edited(rows, row, **values):
    rows = rows.copy()
    for name, value in values.items():
        rows.loc[row, name] = value
    return rows


def assert_outages(expected):
    found = table("outages", "start_time", "component_id")[["component_id", "start_time", "customers_affected"]]
    wanted = expected.sort_values(["start", "feeder"])[["feeder", "start", "customers"]]
    assert found.to_numpy().tolist() == wanted.to_numpy().tolist()


def codes(summary):
    return [warning["code"] for warning in summary["warnings"]]


def test_a_query_for_the_last_30_days_keeps_the_days_before(run):
    query = "SELECT * FROM log WHERE start > (SELECT datetime(max(start), '-30 days', '+1 hour') FROM log)"
    for last in (40, 60):
        with closing(sqlite3.connect("oms.db")) as connection:
            LOG[:last].to_sql("log", connection, index=False, if_exists="replace")
        ran = run("ingest", "outages", "sqlite:///oms.db", "--query", query)
    assert_outages(LOG[10:60])
    assert "20 rows added, 0 changed and 0 removed" in ran.out
    assert "Kept 20 earlier rows" in ran.out


@with_and_without_ids
@pytest.mark.long
def test_an_overwritten_export_replaces_only_the_span_that_it_covers(run, log):
    ingest(run, "export.csv", log[:30])
    tonight = edited(log[20:50], 22, customers=7).drop(25)
    summary = ingest(run, "export.csv", tonight)
    assert_outages(pd.concat([log[:20], tonight]))
    assert (changes(summary), summary["rows_kept"], codes(summary)) == ([20, 1, 1], 20, ["rows_removed"])
    assert changes(ingest(run, "export.csv", tonight, "--replace")) == [0, 0, 20]
    ingest(run, "export.csv", log[45:60])
    assert changes(ingest(run, "export.csv", log[45:60], "--timezone", "UTC")) == [0, 0, 24]
    assert_outages(log[45:60])


@pytest.mark.parametrize("stray", ["still open", "mistyped year", "changes only"])
def test_one_old_row_in_a_nightly_export_does_not_wipe_the_history(run, stray):
    first = edited(LOG, 0, end=pd.NaT)
    ingest(run, "export.csv", first[:60])
    tonight = {
        "still open": pd.concat([first[:1], first[3:70]]),
        "mistyped year": edited(first[50:70], 65, start=pd.Timestamp("2014-03-06", tz="UTC"), end=pd.NaT),
        "changes only": pd.concat([edited(first[5:6], 5, customers=1), first[60:61]]),
    }[stray]
    assert changes(ingest(run, "export.csv", tonight))[2] == 0
    assert_outages(pd.concat([first[:60], tonight]).drop_duplicates("event_id", keep="last"))


@with_and_without_ids
def test_a_corrected_start_at_either_end_of_a_log_is_not_kept_beside_itself(run, log):
    ingest(run, "log.csv", log[:4])
    corrected = edited(log[:4], 0, start=DAYS[0] + pd.Timedelta("1h"))
    corrected = edited(corrected, 3, start=DAYS[3] - pd.Timedelta("1h"))
    assert ingest(run, "log.csv", corrected)["rows_kept"] == 0
    assert_outages(corrected)


def test_a_long_stretch_that_is_deleted_from_a_log_goes(run):
    ingest(run, "log.csv", LOG)
    assert changes(ingest(run, "log.csv", LOG.drop(range(1, 60)))) == [0, 0, 59]


def test_an_export_that_was_cut_short_loses_nothing_and_says_so(run):
    ingest(run, "log.csv", LOG)
    summary = ingest(run, "log.csv", LOG[:50])
    assert_outages(LOG)
    assert [(each["code"], each["kept"]) for each in summary["warnings"]] == [("rows_kept", 40)]


@with_and_without_ids
@pytest.mark.long
def test_mending_an_old_export_does_not_undo_a_later_correction(run, log):
    old = edited(log[:10], 7, customers=5000)
    ingest(run, "1.csv", old)
    ingest(run, "2.csv", edited(log[7:8], 7, customers=50))
    other_row = edited(old, 2, customers=3)
    same_row = edited(other_row, 7, customers=5001)
    for mended in (other_row, same_row, pd.concat([same_row, log[10:11]])):
        ingest(run, "1.csv", mended)
        assert_outages(edited(mended, 7, customers=50))


def test_a_newer_export_under_the_old_name_wins_only_with_what_it_changes(run):
    ingest(run, "export.csv", LOG[:10])
    corrections = edited(edited(LOG[7:9], 7, customers=1), 8, customers=2)
    ingest(run, "corrections.csv", corrections)
    ingest(run, "export.csv", edited(LOG[2:12], 8, customers=3))
    ingest(run, "export.csv", edited(LOG[4:14], 8, customers=3))
    assert_outages(edited(edited(LOG[:14], 7, customers=1), 8, customers=3))


@pytest.mark.long
def test_a_log_that_is_read_with_other_flags_keeps_the_rank_of_each_row(run):
    log = LOG.assign(homes=LOG["customers"] + 1000)
    ingest(run, "export.csv", log[:10])
    ingest(run, "corrections.csv", edited(LOG[7:9], [7, 8], customers=1))
    tonight = edited(log[2:12], 8, customers=3, homes=4)
    ingest(run, "export.csv", tonight)
    assert run("ingest", "outages", "export.csv", "corrections.csv", "--replace").code == 0
    assert_outages(edited(tonight, 7, customers=1))
    ingest(run, "export.csv", tonight, "--column", "customers_affected=homes")
    assert_outages(edited(tonight.assign(customers=tonight["homes"]), 7, customers=1))


def test_of_two_logs_that_are_overwritten_in_one_call_the_later_wins(run):
    for last, customers in ((10, (1, 2)), (12, (3, 4))):
        save("in/a.csv", edited(LOG[:last], 7, customers=customers[0]))
        save("in/b.csv", later := edited(LOG[:last], 7, customers=customers[1]))
        assert run("ingest", "outages", "in").code == 0
        assert_outages(later)


@pytest.mark.parametrize("at_once", [True, False])
def test_the_later_export_wins_whatever_its_name_or_its_time_of_arrival(run, at_once):
    save("in/jan.csv", edited(LOG[:35], 33, customers=5000))
    save("in/feb.csv", LOG[31:66])
    os.utime("in/jan.csv", None if at_once else (1e9, 1e9))
    for path in ["in"] if at_once else ["in/feb.csv", "in/jan.csv"]:
        assert run("ingest", "outages", path).code == 0
    assert_outages(LOG[:66])


@with_and_without_ids
def test_a_later_export_moves_an_outage_to_another_feeder(run, log):
    ingest(run, "1.csv", log[:10])
    moved = edited(log[:15], 7, feeder="F9")
    assert "event_on_other_component" not in codes(ingest(run, "2.csv", moved[5:]))
    assert_outages(moved)
    assert run("sources", "--forget", "2.csv").code == 0
    assert_outages(log[:10])


@pytest.mark.parametrize(("is_whole", "has_ids_first"), [(True, True), (False, False)])
@pytest.mark.long
def test_an_outage_with_an_id_in_one_export_and_none_in_another_counts_once(run, monkeypatch, is_whole, has_ids_first):
    if is_whole:
        monkeypatch.setattr(outages, "tables_agree", lambda _: False)
    first, second = (LOG if has_ids else LOG.drop(columns="event_id") for has_ids in (has_ids_first, not has_ids_first))
    ingest(run, "1.csv", first[:10])
    summary = ingest(run, "2.csv", edited(second[5:15], 7, customers=1))
    assert_outages(edited(LOG[:15], 7, customers=1))
    assert (changes(summary), summary["rows_merged"]) == ([5, 1 if has_ids_first else 5, 0], 5)
    assert run("sources", "--forget", "2.csv").code == 0
    assert_outages(LOG[:10])


@pytest.mark.parametrize("is_whole", [True, False])
def test_an_outage_that_gains_an_id_has_changed_in_either_kind_of_merge(run, monkeypatch, is_whole):
    if is_whole:
        monkeypatch.setattr(outages, "tables_agree", lambda _: False)
    ingest(run, "log.csv", LOG[:20].drop(columns="event_id"))
    assert changes(ingest(run, "log.csv", LOG[:22].drop(9))) == [2, 19, 1]


def test_a_nightly_export_that_gains_ids_doubles_nothing_and_undoes_no_correction(run):
    log = edited(LOG, 0, end=pd.NaT)
    ingest(run, "export.csv", log[:10].drop(columns="event_id"))
    ingest(run, "corrections.csv", edited(log[7:8], 7, customers=1))
    ingest(run, "export.csv", log[:15].drop([1, 2]))
    assert_outages(edited(log[:15], 7, customers=1))


def test_an_event_that_may_span_feeders_stays_whole_and_is_named(run):
    ingest(run, "north.csv", LOG[:5])
    south = edited(LOG[2:3], 2, feeder="S1", customers=40)
    (warning,) = ingest(run, "south.csv", south)["warnings"]
    assert_outages(pd.concat([LOG[:5], south]))
    assert (warning["code"], warning["events"]) == ("event_on_other_component", 1)
    assert "E2 on F2 and then on S1" in warning["message"]


@with_and_without_ids
@pytest.mark.parametrize("flags", [(), ("--where", "status=Closed")], ids=["all rows", "closed rows"])
def test_a_later_export_cancels_an_outage(run, log, flags):
    ingest(run, "1.csv", log[:10], *flags)
    summary = ingest(run, "2.csv", edited(log[7:8], 7, status="Cancelled"), *flags)
    assert_outages(log[:10].drop(7))
    assert (changes(summary), summary["rows_filtered"], summary["rows_stored"]) == ([0, 0, 1], 1, 0)


@pytest.mark.long
def test_a_cancellation_needs_only_its_id_and_outlasts_the_export_that_brought_it(run):
    cancelled = LOG[["event_id"]].assign(status="Cancelled")
    ingest(run, "export.csv", LOG[:10])
    summary = ingest(run, "export.csv", pd.concat([LOG[5:15], cancelled[2:3]]))
    assert (changes(summary), summary["rows_filtered"], summary["rows_rejected"]) == ([5, 0, 1], 1, 0)
    for row in (3, 12):
        assert changes(ingest(run, "cancelled.csv", cancelled.reindex(index=[row], columns=LOG.columns))) == [0, 0, 1]
    ingest(run, "export.csv", LOG[10:20])
    assert_outages(LOG[:20].drop([2, 3, 12]))
    assert run("sources", "--forget", "cancelled.csv").code == 0
    assert_outages(LOG[:20].drop(2))


def test_a_list_of_only_ids_and_statuses_cancels_those_outages(run):
    save("in/cancelled.csv", LOG.loc[[2, 7], ["event_id"]].assign(status="Cancelled"))
    save("in/log.csv", LOG[:10])
    assert changes(run("ingest", "outages", "in", "--column", "component_id=feeder", "--json").json) == [8, 0, 0]
    summary = ingest(run, "void.csv", LOG.loc[[3], ["event_id"]].assign(status="Void"))
    assert (changes(summary), codes(summary)) == ([0, 0, 1], ["rows_removed"])
    assert_outages(LOG[:10].drop([2, 3, 7]))


def test_a_quiet_day_is_no_error(run):
    save("in/1.csv", LOG[:5])
    save("in/2.csv", LOG[:0])
    Path("in/3.csv").touch()
    Path("in/4.csv").write_text("Outages of the day\n\nfeeder,start,duration\nNo records found\n")
    Path("in/5.csv").write_text("circuit,hit at\n")
    summary = run("ingest", "outages", "in", "--json").json
    assert (summary["rows_added"], summary["warnings"][0]["sources"]) == (5, 4)
    assert codes(ingest(run, "in/1.csv", LOG[:0])) == ["no_rows"]
    for path in Path("in").iterdir():
        path.unlink()
    assert [run("ingest", "outages", path).code for path in ("in", "in/*.csv", "typo/*.csv")] == [0, 0, 2]
    assert run("ingest", "outages", "in", "--replace").code == 2
    assert_outages(LOG[:5])


def test_a_day_with_no_row_that_where_keeps_is_quiet_but_a_mistyped_value_is_not(run):
    for rows in (LOG[:5], edited(LOG[:5], 0, status="Cancelled")):
        assert "--where keeps none" in run("ingest", "outages", save("1.csv", rows), "--where", "status=Closde").err
    ingest(run, "1.csv", LOG[:5], "--where", "status=Closed")
    assert codes(ingest(run, "2.csv", LOG[5:7].assign(status="Open"), "--where", "status=Closed")) == ["no_rows"]


def ingest_weather(run, name, rows, *flags):
    return run("ingest", "weather", save(name, rows), *flags, "--json").json


@pytest.mark.long
def test_overwritten_weather_accumulates(run):
    ingest_weather(run, "w.csv", WEATHER[:300], "--site", "s")
    tonight = edited(WEATHER[200:500], 250, temp_air_c=1.5).drop(260)
    summary = ingest_weather(run, "w.csv", tonight, "--site", "s")
    assert (changes(summary), summary["rows_kept"]) == ([200, 1, 1], 200)
    assert run("upkeep").code == 0
    before = versions()
    assert changes(ingest_weather(run, "w.csv", WEATHER[:0], "--site", "s")) == [0, 0, 0]
    assert versions()["weather"] == before["weather"]

    # A logger that restarts its clock gives one row from long ago.
    stray = WEATHER[:1].assign(time=pd.Timestamp("2000-01-01", tz="UTC"))
    summary = ingest_weather(run, "w.csv", pd.concat([stray, WEATHER[500:]]), "--site", "s")
    assert_stored(pd.concat([stray, WEATHER[:200], tonight, WEATHER[500:]]))
    assert table("sites")["rows"].tolist() == table("sources")["rows"].tolist() == [len(WEATHER)]
    assert changes(ingest_weather(run, "w.csv", WEATHER[500:], "--site", "s", "--replace")) == [0, 0, 500]


def test_a_site_that_is_missing_from_tonights_export_keeps_its_rows_and_a_renamed_one_does_not(run):
    def at(rows, *sites):
        return pd.concat(rows.assign(site_id=site) for site in sites)

    ingest_weather(run, "w.csv", at(WEATHER[:300], "a", "typo"))
    ingest_weather(run, "w.csv", at(WEATHER[:300], "a", "b"))
    ingest_weather(run, "w.csv", at(WEATHER[200:500], "a"))
    assert table("weather")["site_id"].value_counts().to_dict() == {"a": 500, "b": 300}
    assert table("sites", "site_id")["rows"].tolist() == [500, 300]


def test_mending_old_weather_does_not_undo_a_later_correction(run):
    save("s/jan.csv", WEATHER[:300])
    save("s/feb.csv", later := WEATHER[250:550].assign(temp_air_c=1.5))
    assert run("ingest", "weather", "s").code == 0
    save("s/jan.csv", old := edited(WEATHER[:300], 5, temp_air_c=2.5))
    assert changes(run("ingest", "weather", "s", "--json").json) == [0, 1, 0]
    assert_stored(pd.concat([old[:250], later]))


@pytest.mark.long
def test_newer_weather_under_the_old_name_wins_only_with_the_values_that_it_changes(run):
    def ingest_at_site(name, rows):
        return ingest_weather(run, name, rows, "--site", "s")

    stray = WEATHER[:1].assign(time=pd.Timestamp("2091-01-01", tz="UTC"))
    ingest_at_site("w.csv", pd.concat([WEATHER[:300], stray]))
    ingest_at_site("corrections.csv", WEATHER[100:400].assign(temp_air_c=1.5))
    expected = edited(WEATHER[:500], slice(100, 299), temp_air_c=1.5)

    # It keeps rows 0 to 199 and repeats the next 100, but for a temperature and a wind speed.
    tonight = edited(edited(WEATHER[200:500], 250, temp_air_c=2.5), 260, wind_speed_m_s=3.5)
    assert changes(ingest_at_site("w.csv", tonight)) == [100, 102, 0]
    expected = edited(edited(expected, 250, temp_air_c=2.5), 260, wind_speed_m_s=3.5)
    assert_stored(pd.concat([expected, stray]))

    # Edits change no file's place, and a new file comes after all of them.
    ingest_at_site("w.csv", edited(tonight, 270, temp_air_c=4.5))
    ingest_at_site("corrections.csv", WEATHER[100:400].assign(temp_air_c=0.5))
    ingest_at_site("late.csv", WEATHER[350:360].assign(temp_air_c=5.5))
    expected = edited(expected.replace({"temp_air_c": {1.5: 0.5}})[100:300], 250, temp_air_c=2.5)
    latest = edited(WEATHER[300:500], slice(350, 359), temp_air_c=5.5)
    assert_stored(pd.concat([WEATHER[:100], expected, latest, stray]))


def test_scattered_corrections_win_and_later_means_only_fill_gaps(run):
    ingest_weather(run, "w.csv", WEATHER[:600], "--site", "s", "--wind-height", 80)
    corrected = edited(WEATHER[:600], [6, 90, 333], temp_air_c=1.5, wind_speed_m_s=2.5)
    summary = ingest_weather(run, "corrections.csv", corrected.loc[[6, 90, 333]], "--site", "s")
    assert changes(summary) == [0, 3, 0]
    assert "mixed_wind_heights" not in summary["sites"][0]["flags"]
    hourly = WEATHER[::6].assign(temp_air_c=0.5)
    ingest_weather(run, "hourly.csv", hourly, "--site", "s", "--wind-height", 80)
    assert_stored(pd.concat([corrected, hourly[100:]]))
    assert (table("weather")["wind_height_m"] == 80).all()


def test_scattered_corrections_win_in_one_call_whatever_their_name(run):
    corrected = edited(WEATHER[:100], [6, 90], temp_air_c=1.5)
    save("s/corrections.csv", corrected.loc[[6, 90]])
    save("s/weather.csv", WEATHER[:100])
    assert run("ingest", "weather", "s").code == 0
    assert_stored(corrected)


def test_rows_that_may_be_means_or_corrections_are_refused(run):
    ingest_weather(run, "w.csv", WEATHER[:600], "--site", "s")
    hourly = WEATHER[::6].assign(temp_air_c=0.5)
    for name, rows, cause in (
        ("few.csv", hourly[:3], "may be means or may correct"),
        ("w.csv", hourly, "would be mixed with those that it gave before"),
    ):
        ran = run("ingest", "weather", save(name, rows), "--site", "s")
        assert (ran.code, cause in ran.err) == (2, True), ran.err
    assert_stored(WEATHER[:600])


def test_newer_weather_under_the_old_name_wins_even_if_it_needs_other_flags(run):
    ingest_weather(run, "w.csv", WEATHER[:300], "--site", "s")
    ingest_weather(run, "corrections.csv", WEATHER[250:260].assign(temp_air_c=1.5), "--site", "s")
    tonight = edited(WEATHER[200:400], 255, temp_air_c=2.5)
    ingest_weather(run, "w.csv", tonight.rename(columns={"time": "at"}), "--site", "s", "--column", "time=at")
    assert_stored(edited(tonight, [*range(250, 255), *range(256, 260)], temp_air_c=1.5))
