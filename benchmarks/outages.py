"""Ten million synthetic outages on 200,000 components, ingested and analysed, against a tenth of that.

Also a night's file into that lake against an empty one, and the per-component Weibull fits against a loop over
SciPy's. `--accuracy` prints the statistical tables instead.
"""

import datetime as dt
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml
from pyarrow import csv
from scipy import stats

import common
import gridlife
from common import finish, race, real_files, target
from gridlife.outages.analysis import analyse
from gridlife.outages.history import History
from gridlife.outages.scoring import mean_scores
from gridlife.outages.settings import OutageSettings
from gridlife.outages.synthetic import synthetic_fleet
from gridlife.stats.weibull_solvers import weibull_shapes
from gridlife_jobs.ingest.tables import OUTAGES
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.outages.tables import COMPONENT_HEALTH

WEATHER = {"season_amplitude": 0.5, "storms_per_year": 3}
COMING_AND_GOING = {"joining_share": 0.15, "leaving_share": 0.15}


def command(*arguments):
    seconds, peak = common.command(*arguments)
    return seconds, peak["together"]


def write_log(log, path):
    rows = pa.Table.from_pandas(log, preserve_index=False)
    plain = [pa.string(), pa.timestamp("s"), pa.timestamp("s"), pa.string(), pa.int64()]
    csv.write_csv(rows.cast(pa.schema(zip(rows.column_names, plain, strict=True))), path)


def nights(folder, full_lake, log, outages):
    """Three files of 10,000 new rows, each of which also repeats the last 1,000 before them."""
    seconds = {"full": [], "empty": []}
    for night in range(3):
        first, path = outages + 10_000 * night, folder / f"synthetic-night-{night}.csv"
        write_log(log[first - 1000 : first + 10_000], path)
        for name, lake in (("full", full_lake), ("empty", folder / f"empty-{night}")):
            seconds[name].append(command("ingest", "outages", path, "--lake", lake)[0])
    assert len(Lake(str(full_lake)).read(OUTAGES)) == outages + 30_000
    print("A night's file, s:", {name: np.round(each, 1).tolist() for name, each in seconds.items()})
    target("a night's file, over an empty lake's", sum(seconds["full"]) / sum(seconds["empty"]), at_most=1.5)


def ingest_and_analyse(folder, components, outages):
    fleet = synthetic_fleet(components, 6.5, 7.5, ageing_share=0.1, **WEATHER)
    log = fleet.outages[:outages]
    assert len(log) == outages
    write_log(log, folder / "synthetic-log.csv")
    fleet.components.to_csv(folder / "synthetic-feeders.csv", index=False)
    lake = ("--lake", folder / f"lake-{components}")
    steps = {
        "ingest outages": command("ingest", "outages", folder / "synthetic-log.csv", *lake),
        "ingest components": command("ingest", "components", folder / "synthetic-feeders.csv", *lake),
        "outages": command("outages", *lake),
    }
    health = Lake(str(lake[1])).read(COMPONENT_HEALTH).sort_by("component_id")
    np.testing.assert_array_equal(health["outages"], np.bincount(log["component_id"].cat.codes, minlength=components))
    print(
        f"{outages:,} outages:",
        "; ".join(f"{name} {s:.0f} s, {gb:.1f} GB" for name, (s, gb) in steps.items()),
        flush=True,
    )
    if outages >= 10_000_000:
        nights(folder, lake[1], fleet.outages, outages)
    return sum(seconds for seconds, _ in steps.values()), max(gb for _, gb in steps.values())


def fits():
    random = np.random.default_rng(0)
    samples = [np.sort(52_000 * random.random(size)) for size in random.poisson(50, 500)]
    which, hours = np.repeat(np.arange(len(samples)), list(map(len, samples))), np.concatenate(samples)
    seconds, shapes = race(
        {
            "gridlife": lambda: weibull_shapes(which, hours, len(samples))[1],
            "SciPy": lambda: [stats.weibull_min.fit(each, floc=0)[0] for each in samples],
        },
        rounds=3,
    )
    np.testing.assert_allclose(shapes["gridlife"], shapes["SciPy"], rtol=1e-3)
    print(f"500 components: {1e3 * seconds['gridlife']:.1f} ms against {seconds['SciPy']:.1f} s")
    target("per-component fits over a loop of SciPy's", seconds["SciPy"] / seconds["gridlife"], at_least=50)


def real_logs():
    (pvops,), (caiso,), (france,), (wem,) = (
        real_files(f"outages/{name}*/*") for name in ("pvops", "caiso", "entsoe", "wem")
    )
    tickets = gridlife.read_outages(pvops, columns={"component_id": "randid"}, where={"Asset": "Inverter"})
    sites = pd.read_csv(pvops).query("Asset == 'Inverter'").drop_duplicates("randid")
    dates = pd.DataFrame({"component_id": sites["randid"].astype(str), "commissioned": pd.to_datetime(sites["COD"])})
    for label, register in (("pvOps", None), ("pvOps with commissioning dates", dates)):
        for origin in (dt.date(2018, 3, 1), dt.date(2019, 3, 1)):
            scores = gridlife.analyse_outages(tickets, register, split_day=origin).tables["outage_forecast_scores"]
            print_scores(f"{label}, from {origin}", scores[scores["origin"] == origin])
    for name, path in (("caiso", caiso), ("france", france), ("wem", wem)):
        study = Path(__file__).parents[1] / "conf" / "outages" / f"{name}.yaml"
        options = yaml.safe_load(study.read_text())["ingest"]["outages"] if study.exists() else {}
        found = gridlife.analyse_outages(gridlife.read_outages(path, **options), backtest=True)
        print_scores(f"{name} ({found.summary['forecast_method']} is used)", found.tables["outage_forecast_scores"])


def print_scores(label, scores):
    print(label, mean_scores(scores).dropna(axis=1).round(3).to_string(), sep="\n", flush=True)


def accuracy():
    """Six years of 855 components are analysed, and the seventh scores the intervals. Twenty seeds each."""
    kinds = {
        "no ageing": {},
        "no ageing, seasons and storms": WEATHER,
        "the same, with repeat faults": WEATHER | {"repeat_chance": 0.3},
        "seasons and storms, wandering rates": WEATHER | {"wander": 0.5},
        "seasons and storms, coming and going": WEATHER | COMING_AND_GOING,
        "a tenth age": {"ageing_share": 0.1},
        "a tenth age, seasons and storms": WEATHER | {"ageing_share": 0.1},
        "the same, 10 outages a year": WEATHER | {"ageing_share": 0.1, "outages_per_year": 10},
        "the same, coming and going": WEATHER | COMING_AND_GOING | {"ageing_share": 0.1, "outages_per_year": 10},
    }
    for label, kind in kinds.items():
        runs = []
        for seed in range(100, 120):
            log, register = synthetic_fleet(years=7, seed=seed, **kind)
            history, settings = History.of(log, register, dt.UTC, False), OutageSettings(last_day=dt.date(2023, 12, 31))
            (health,) = analyse(
                lambda _, function, history=history: [function(history)], settings, lambda rows: rows
            ).kept
            later = log["component_id"][log["start_time"] >= "2024-01-01"].value_counts(sort=False).to_numpy()
            covered = (health["low_outages_next_year"] <= later) & (later <= health["high_outages_next_year"])
            called, ages = health["trend"] == "worsening", register["true_shape"] > 1
            runs.append({"false": called[~ages].mean(), "power": called[ages].mean(), "covered": covered.mean()})
        found = pd.DataFrame(runs)
        print(
            f"{label}: wrongly worsening {found['false'].mean():.2%} (at most {found['false'].max():.2%}), "
            f"power {found['power'].mean():.0%},",
            end=" ",
        )
        print(
            f"coverage {found['covered'].mean():.1%} ({found['covered'].min():.0%} to {found['covered'].max():.0%})",
            flush=True,
        )


if __name__ == "__main__":
    if "--accuracy" in sys.argv:
        real_logs()
        accuracy()
    else:
        fits()
        with tempfile.TemporaryDirectory() as scratch:
            tenth_s, _ = ingest_and_analyse(Path(scratch), 20_000, 1_000_000)
            whole_s, peak_gb = ingest_and_analyse(Path(scratch), 200_000, 10_000_000)
        target("time over that of a tenth", whole_s / tenth_s, at_most=12)
        target("GB, all processes together", peak_gb, at_most=6)
    finish()
