"""The count models of `outages` and of `risk` on the same real logs, to see whether one could serve both jobs.

Each forecasts the last year of a log, or its last third if that is shorter, for the components that were seen before.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import gridlife
from common import real_files
from gridlife.risk.backtest import RECORDS, later_forecasts
from gridlife.risk.priors import Prior
from gridlife.stats.scores import poisson_deviance

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from risks import history_of  # noqa: E402

YEAR = pd.Timedelta(days=365.25)


def real_logs():
    for name in ("pvops", "caiso", "entsoe", "wem"):
        (path,) = real_files(f"outages/{name}*/*")
        study = ROOT / "conf" / "outages" / f"{name.replace('entsoe', 'france')}.yaml"
        options = yaml.safe_load(study.read_text())["ingest"]["outages"] if study.exists() else {}
        if name == "pvops":
            options = {"columns": {"component_id": "randid"}, "where": {"Asset": "Inverter"}}
        log = gridlife.read_outages(path, **options)
        if "planned" in log:
            log = log[log["planned"].ne(True)]
        yield name, log.assign(component_id=log["component_id"].astype(str), start_time=in_utc(log["start_time"]))


def in_utc(times):
    return times.dt.tz_convert("UTC")


def years_of(times):
    return (times - pd.Timestamp(0, tz="UTC")) / YEAR


def by_outages(past, first, origin, stop):
    last_day = (origin - pd.Timedelta(days=1)).date()
    found = gridlife.analyse_outages(past, first_day=first.date(), last_day=last_day, timezone="UTC")
    return found.tables["component_health"].set_index("component_id")["expected_outages_next_year"] * (
        (stop - origin) / YEAR
    )


def by_risk(log, ids, watched_from, origin, stop):
    """A component is a site with one unit, which never wears out."""
    rows = pd.DataFrame(
        {"site": range(len(ids)), "commissioned": watched_from, "first": watched_from, "b10_years": 1e9}
    )
    events = {"converter": ids.get_indexer(log["component_id"]), "time": years_of(log["start_time"]).to_numpy()}
    events = pd.DataFrame(events).sort_values(["converter", "time"]).assign(is_replacement=False)
    forecasts, _ = later_forecasts(history_of(rows, events, years_of(stop)), Prior(1, 1, 1, 1), years_of(origin), 0)
    return forecasts[forecasts["method"] == RECORDS]["expected"].to_numpy()


def compare(name, log):
    window = gridlife.analyse_outages(log, timezone="UTC").summary
    first, stop = (pd.Timestamp(window[end], tz="UTC") for end in ("first_day", "last_day"))
    origin = (stop - min(YEAR, (stop - first) / 3)).floor("D")
    log = log[(log["start_time"] >= first) & (log["start_time"] < stop)]
    past = log[log["start_time"] < origin]
    first_outages = past.groupby("component_id")["start_time"].min()
    ids = first_outages.index
    log = log[log["component_id"].isin(ids)]
    actual = log["component_id"][log["start_time"] >= origin].value_counts().reindex(ids, fill_value=0).to_numpy()

    from_start = np.full(len(ids), years_of(first) - 1e-3)
    from_first_outage = years_of(first_outages).to_numpy() - 1e-3
    models = {
        "outages": lambda: by_outages(past, first, origin, stop)[ids].to_numpy(),
        "risk, watched from the log's start": lambda: by_risk(log, ids, from_start, origin, stop),
        "risk, watched from its first outage": lambda: by_risk(log, ids, from_first_outage, origin, stop),
    }
    print(f"{name}: {len(ids)} components, from {origin.date()}")
    for model, forecast in models.items():
        expected = forecast()
        deviance = poisson_deviance(actual, np.maximum(expected, 1e-9)).mean()
        print(f"  {model}: deviance {deviance:.2f}, total over actual {expected.sum() / actual.sum():.2f}", flush=True)


if __name__ == "__main__":
    for each in real_logs():
        compare(*each)
