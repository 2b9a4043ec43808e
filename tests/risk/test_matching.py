"""Ids and causes of a log, and which units it covers."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from gridlife import InputError
from gridlife.risk.matching import counted_as, owners
from gridlife.risk.settings import RiskSettings
from gridlife_jobs.risk.coverage import covered
from gridlife_jobs.risk.log import Log
from gridlife_jobs.study import Study

UNITS = pd.Series({"farm": 3, "inv-1": 1, "a[1]": 2, "north": 5})


def test_units_are_matched_by_number_pattern_or_mapping():
    names = ["farm-1", "farm_02", "farm2", "inv-1", "inv-1-2", "inv-12", "a[1]", "N/7", "T9"]
    found = owners(names, UNITS, RiskSettings(unit_ids={"north": "N/*"}), {"T9": "farm", "inv-12": "branch 3"})
    expected = {"farm-1": "farm", "farm_02": "farm", "inv-1": "inv-1", "a[1]": "a[1]", "N/7": "north", "T9": "farm"}
    assert found.to_dict() == expected


def test_a_pattern_that_misleads_is_refused():
    with pytest.raises(InputError, match="matches the patterns of both"):
        owners(["T1"], UNITS, RiskSettings(unit_ids={"north": "T*", "farm": ["T?"]}), {})
    with pytest.raises(InputError, match="Did you mean 'north'"):
        owners(["T1"], UNITS, RiskSettings(unit_ids={"nort": "T*"}), {})


@pytest.mark.parametrize(
    ("cause", "is_planned", "settings", "expected"),
    [
        ("Inverter replaced", False, {}, "replacement"),
        ("replacement", True, {}, "planned replacement"),
        ("Fan replaced", False, {}, "repair"),
        ("RESET", False, {}, "reset"),
        ("Reset", False, {"causes": ["reset"]}, "repair"),
        ("grid loss", False, {"causes": ["igbt*"]}, "other"),
        ("E 12", False, {"causes": ["igbt*"], "replacement_causes": ["e ??"]}, "replacement"),
        ("IGBT trip", False, {"causes": ["igbt*"], "reset_causes": ["*trip"]}, "reset"),
    ],
)
def test_causes(cause, is_planned, settings, expected):
    assert counted_as(cause, is_planned, RiskSettings(**settings)) == expected


def coverage_of(named, register=None, span=(50.0, 55.0)):
    fleet = pd.DataFrame({"units": UNITS, "commissioned": dt.date(2010, 1, 1), "kind": ["wind", "pv", "pv", "wind"]})
    register = pd.DataFrame.from_dict(register or {}, "index", float).reindex(
        columns=["first", "stop", "commissioned", "failed"]
    )
    outages = pd.DataFrame(
        {"component_id": pd.Series(named, dtype=object), "time": 52.0, "hours": 1.0, "counted_as": "repair"}
    )
    log = Log(owners({*named, *register.index}, UNITS, RiskSettings(), {}), outages, register, span, [], [])
    pools, events, _ = covered(fleet, log, Study(), 56.0)
    return np.bincount(pools["row"], pools["units"] * (pools["stop"] - pools["first"])).tolist(), len(events)


def test_a_log_that_names_one_turbine_covers_all_turbines_and_no_inverter():
    assert coverage_of(["farm-1"]) == ([15, 0, 0, 25], 1)


def test_more_ids_than_units_are_taken_together():
    assert coverage_of([f"farm-{k}" for k in range(7)]) == ([15, 0, 0, 25], 7)


def test_a_register_says_which_units_are_watched_and_when():
    register = {"farm-1": {"first": 51}, "farm-2": {"stop": 53.01, "failed": 53}}
    years, failures = coverage_of(["farm-1"], register)
    assert (years, failures) == (pytest.approx([4 + 3.01, 0, 0, 25]), 2)


def test_with_no_log_only_a_stated_observation_counts():
    assert coverage_of([], {"north": {"first": 46}, "farm": {"commissioned": 40}}, None) == ([0, 0, 0, 50], 0)
