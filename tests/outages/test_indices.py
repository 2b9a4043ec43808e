import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import gridlife
from fleets import CASES, analysed, read_real
from gridlife.outages.causes import origin_of
from gridlife.outages.lives import fit_lives
from gridlife.outages.synthetic import synthetic_fleet

INDICES = ["saifi", "saidi_min", "caidi_min", "asai", "maifi"]


def indices(found, group=None, with_major_events=True, with_planned=True):
    rows = found.tables["reliability_indices"]
    own = rows["group"].isna() if group is None else rows["group"] == group
    return rows[
        own & (rows["with_major_events"] == with_major_events) & (rows["with_planned"] == with_planned)
    ].set_index("year")


def test_a_year_by_hand():
    log = pd.DataFrame(
        [
            ("a", "2021-03-01 10:00Z", 60, 100, False),
            ("a", "2021-04-01 10:00Z", 5, 400, False),  # momentary
            ("b", "2021-05-01 10:00Z", 30, 200, True),
            ("b", "2021-06-01 10:00Z", None, 50, False),  # still open
            ("b", "2022-01-01 03:00Z", 10, 300, False),  # New Year's Eve in Chicago
        ],
        columns=["component_id", "start_time", "minutes", "customers_affected", "planned"],
    )
    log["start_time"] = pd.to_datetime(log["start_time"])
    log["end_time"] = log["start_time"] + pd.to_timedelta(log["minutes"], "min")
    register = pd.DataFrame({"component_id": list("abc"), "group": list("xyz"), "customers_served": [400, 500, 100]})
    found, health = analysed(log, register, zone=ZoneInfo("America/Chicago"), first_day=dt.date(2021, 1, 1))
    assert indices(found).loc[2021, INDICES].tolist() == pytest.approx([0.6, 15, 25, 1 - 15 / 525_600, 0.4])
    assert indices(found, with_planned=False).loc[2021, ["saifi", "saidi_min", "outages_left_out"]].tolist() == [
        0.4,
        9,
        1,
    ]
    assert [indices(found, group)["saidi_min"][2021] for group in "xyz"] == [15, 18, 0]
    assert health["outages"].tolist() == [2, 2, 0]


@pytest.mark.parametrize("first_day", [None, dt.date(2023, 1, 1)])
def test_major_event_days_against_a_plain_loop(first_day):
    log, register = synthetic_fleet(300, 8, 1, storms_per_year=3, seed=0)
    found, _ = analysed(log, register, first_day=first_day)
    minutes = (log["end_time"] - log["start_time"]).dt.total_seconds() / 60
    daily = (log["customers_affected"] * minutes)[minutes > 5].groupby(log["start_time"].dt.floor("D")).sum()
    daily /= register["customers_served"].sum()
    for year, row in indices(found, with_major_events=False).iterrows():
        before = np.log(daily[(daily.index.year >= year - 5) & (daily.index.year < max(year, 2019))])
        own = daily[daily.index.year == year]
        major = own > np.exp(before.mean() + 2.5 * before.std())
        assert row["saidi_min"] == pytest.approx(own[~major].sum())
        assert indices(found)["days"][year] - row["days"] == major.sum()
    assert len(days := found.tables["major_event_days"]) >= 3
    assert days["own_year"].tolist() == (days["day"].dt.year == 2018).tolist()


def test_aneels_totals_reach_the_indices(real_outages):
    log = read_real(real_outages, "aneel")
    row = indices(analysed(log, customers_served=1e6)[0])[
        ["customer_interruptions", "momentary_interruptions", "saidi_min"]
    ].sum()
    assert row["customer_interruptions"] + row["momentary_interruptions"] == 512_680
    short = log["end_time"] - log["start_time"] <= pd.Timedelta("5min")
    assert 1e6 * row["saidi_min"] + log["customer_minutes"][short].sum() == pytest.approx(79_163_591, abs=1)


def test_origins_of_causes():
    causes = (
        "Tree on equipment",
        "PLANT_TROUBLE",
        "INTERNA;NAO PROGRAMADA;MEIO AMBIENTE;ANIMAIS",
        "Winding",
        "Street light",
    )
    assert [origin_of(cause, (), ()) for cause in causes] == ["external", "internal", "external", "unknown", "unknown"]
    assert origin_of("Wind", (), ["wind"]) == "internal"


def test_lives_from_dates_equal_lives_from_ages():
    random, as_of, seen_from = np.random.default_rng(0), pd.Timestamp("2020-01-01"), pd.Timestamp("2005-01-01")
    born = as_of - pd.to_timedelta(random.integers(100, 20_000, 900), "D")
    dies = born + pd.to_timedelta((15_000 * random.weibull(3, 900)).astype(int) + 1, "D")
    born, dies = born[dies > seen_from], dies[dies > seen_from]
    empty = dict.fromkeys(["commissioned", "observed_from", "observed_to", "failed_on", "failed"]) | {
        "age_years": np.nan,
        "entry_age_years": np.nan,
    }
    dated = pd.DataFrame(
        empty | {"group": "dated", "commissioned": born, "observed_from": seen_from, "failed_on": dies}
    )
    ages = {
        "age_years": (np.minimum(dies, as_of.to_datetime64()) - born).days / 365.25,
        "entry_age_years": (seen_from - born).days / 365.25,
    }
    aged = pd.DataFrame(empty | ages | {"group": "aged", "failed": dies <= as_of})
    fits = pd.concat(
        fit_lives(frame, as_of.date())[0] for frame in (aged, dated, aged.assign(group="young", failed=False))
    )
    assert fits["shape"].iloc[0] == pytest.approx(fits["shape"].iloc[1]) == pytest.approx(3, rel=0.15)
    assert fits["status"].tolist() == ["ok", "ok", "No finite Weibull fit: no unit has failed."]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("steps_fast_transfer", {"saifi": 0.1, "caidi_min": 120, "maifi": 0.9}),
        ("steps_second_trip", {"saifi": 1.8, "caidi_min": 44.7, "saidi_min": 80.5}),
        ("two_blinks_one_event", {"saifi": 0, "maifi": 2, "maifi_e": 2}),
    ],
)
def test_each_step_of_restoration_is_judged_by_its_own_length(name, expected):
    found = gridlife.analyse_outages(gridlife.read_outages(CASES / f"{name}.csv"), customers_served=1000)
    assert indices(found).loc[2023, list(expected)].to_dict() == pytest.approx(expected, abs=0.03)
    assert found.summary["outages"] == 1


@pytest.mark.parametrize("timezone", [None, "America/Los_Angeles"])
def test_days_end_at_the_local_midnight_whatever_the_stamps(timezone):
    log = gridlife.read_outages(CASES / "offsets_cut_at_utc.csv", timezone=timezone)
    found = gridlife.analyse_outages(log, customers_served=1000)
    assert indices(found)["saidi_min"].tolist() == pytest.approx([302.8, 7.4], abs=0.05)
    assert pd.to_datetime(found.tables["major_event_days"]["day"]).dt.date.tolist() == [dt.date(2023, 12, 31)]


def test_blinks_within_five_minutes_are_one_event_unless_they_end_in_a_lockout():
    starts = pd.to_datetime(
        [f"2023-03-01 {clock}Z" for clock in ("10:00", "10:01", "10:04", "10:06", "15:00", "15:01")]
    )
    log = pd.DataFrame({"component_id": "a", "start_time": starts, "customers_affected": 500})
    log["end_time"] = log["start_time"] + pd.to_timedelta([5, 5, 5, 5, 5, 3600], "s")
    row = indices(gridlife.analyse_outages(log, customers_served=1000)).loc[2023]
    assert row[["maifi", "maifi_e", "saifi"]].tolist() == [2.5, 1.0, 0.5]


def test_the_indices_by_customer_equal_a_plain_count(tmp_path):
    random = np.random.default_rng(0)
    rows = pd.DataFrame({"customer id": random.integers(80, size=300), "day": random.integers(60, size=300)})
    rows = rows.drop_duplicates().assign(feeder=lambda r: "F" + (r["customer id"] % 3).astype(str))
    minutes = random.choice([2, 30, 90], len(rows))
    rows["start"] = pd.Timestamp("2023-01-01 09:00") + pd.to_timedelta(rows.pop("day"), "D")
    rows["end"] = rows["start"] + pd.to_timedelta(minutes, "min")
    rows.to_csv(tmp_path / "log.csv", index=False)
    found, _ = analysed(gridlife.read_outages(tmp_path / "log.csv"), parts=2, customers_served=100, cemi_n=3)
    each = rows["customer id"][minutes > 5].value_counts()
    expected = [each.sum() / 100, each.mean(), minutes[minutes > 5].sum() / len(each), (each >= 3).sum() / 100]
    assert indices(found).loc[2023, ["saifi", "caifi", "ctaidi_min", "cemi"]].tolist() == pytest.approx(expected)
