"""Ten million synthetic outages on 200,000 components, ingested and analysed, against a tenth of that.

Also the per-component Weibull fits against a loop over SciPy's. `--accuracy` prints the statistical table instead.
"""

import datetime as dt
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv
from scipy import stats

import common
from common import finish, race, target
from gridlife.outages.analysis import analyse
from gridlife.outages.history import History
from gridlife.outages.settings import OutageSettings
from gridlife.outages.synthetic import synthetic_fleet
from gridlife.outages.tfdi import weibull_shapes
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.outages.tables import COMPONENT_HEALTH

WEATHER = {"season_amplitude": 0.5, "storms_per_year": 3}


def command(*arguments):
    seconds, peak = common.command(*arguments)
    return seconds, peak["together"]


def ingest_and_analyse(folder, components, outages):
    fleet = synthetic_fleet(components, 6.5, 7.5, ageing_share=0.1, **WEATHER)
    log = fleet.outages[:outages]
    assert len(log) == outages
    rows = pa.Table.from_pandas(log, preserve_index=False)
    plain = [pa.string(), pa.timestamp("s"), pa.timestamp("s"), pa.string(), pa.int64()]
    csv.write_csv(rows.cast(pa.schema(zip(rows.column_names, plain, strict=True))), folder / "synthetic-log.csv")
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


def accuracy():
    """Six years of 855 components are analysed, and the seventh scores the intervals. Twenty seeds each."""
    kinds = {
        "no ageing": {},
        "no ageing, seasons and storms": WEATHER,
        "the same, with repeat faults": WEATHER | {"repeat_chance": 0.3},
        "a tenth age": {"ageing_share": 0.1},
        "a tenth age, seasons and storms": WEATHER | {"ageing_share": 0.1},
        "the same, 10 outages a year": WEATHER | {"ageing_share": 0.1, "outages_per_year": 10},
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
        accuracy()
    else:
        fits()
        with tempfile.TemporaryDirectory() as scratch:
            tenth_s, _ = ingest_and_analyse(Path(scratch), 20_000, 1_000_000)
            whole_s, peak_gb = ingest_and_analyse(Path(scratch), 200_000, 10_000_000)
        target("time over that of a tenth", whole_s / tenth_s, at_most=12)
        target("GB, all processes together", peak_gb, at_most=6)
    finish()
