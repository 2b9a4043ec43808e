"""Runs the outage analysis in this process, on frames."""

import datetime as dt
import warnings
from functools import cache
from pathlib import Path

import pandas as pd
import yaml

import gridlife
from gridlife.outages.analysis import analyse
from gridlife.outages.history import History
from gridlife.outages.settings import OutageSettings

CONF = Path(__file__).parents[1] / "conf" / "outages"
CASES = Path(__file__).parent / "fixtures" / "synthetic-outages"
REAL_LOGS = {name: f"{name}_*/*" for name in ("aneel", "wem", "cpuc", "caiso", "pvops")}
NO_REGISTER = pd.DataFrame({"component_id": pd.Series(dtype=object)})


@cache
def read_real(folder, name):
    """A real log, read with the mapping that conf/ gives for it."""
    options = yaml.safe_load((CONF / f"{name}.yaml").read_text())["ingest"]["outages"]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return gridlife.read_outages(next(folder.glob(REAL_LOGS[name])), **options)


def analysed(outages, register=NO_REGISTER, parts=1, zone=dt.UTC, **settings):
    """The analysis, and `component_health` by id."""
    settings = OutageSettings(**settings)

    def part(frame, k):
        return frame[
            pd.util.hash_array(frame["component_id"].astype(object).to_numpy(), hash_key="another key 0000") % parts
            == k
        ]

    histories = [History.of(part(outages, k), part(register, k), zone, settings.include_planned) for k in range(parts)]
    found = analyse(lambda _, function: list(map(function, histories)), settings, lambda health: health)
    return found, pd.concat(frame for frame in found.kept if len(frame)).set_index("component_id").sort_index()


def later_counts(outages, health, first_day, days=365.25):
    start = pd.Timestamp(first_day, tz="UTC")
    later = outages[outages["start_time"].between(start, start + pd.Timedelta(days=days), "left")]
    return later["component_id"].astype(object).value_counts().reindex(health.index, fill_value=0)
