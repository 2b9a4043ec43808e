"""`gridlife risk` on 100,000 synthetic converters with a million outages, beside their `lifetime`.

`--accuracy` gives how often its ranges hold on synthetic fleets, its scores there, and its backtest on pvOps.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from common import command, finish, real_files, target
from fleet import ALL_DESIGNS, hundred_sites, ingest_fleet
from gridlife.risk.backtest import later_forecasts, scores
from gridlife.risk.learning import learn
from gridlife.risk.priors import Prior
from gridlife.risk.results import design_risk
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.risk.tables import RISK_SUMMARY, RISK_YEARS

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from risks import held, pvops_history, scored
from worlds import WORLDS, make_world

#: The tests, and the work on the model, used seeds below this.
FIRST_SEED = 30_000


def speed(folder):
    fleet, random = ingest_fleet(folder, 100_000, list(hundred_sites(folder)), ALL_DESIGNS), np.random.default_rng(0)
    frailties = random.gamma(4, 1, 100)[np.arange(len(fleet)) // 1000] * random.gamma(4, 1, len(fleet))
    ids = random.choice(fleet["converter_id"], 1_000_000, p=frailties / frailties.sum())
    start = pd.Timestamp("2015-01-01") + pd.to_timedelta(random.integers(0, 3652 * 1440, len(ids)), unit="min")
    cause = np.where(random.random(len(ids)) < 0.02, "Replaced", "Fault")
    log = pd.DataFrame(
        {"component_id": ids, "start_time": start, "end_time": start + pd.Timedelta("9h"), "cause": cause}
    )
    log.to_csv(folder / "synthetic-log.csv", index=False)
    lake = ("--lake", folder / "lake")
    command("ingest", "outages", folder / "synthetic-log.csv", "--timezone", "UTC", *lake)
    lifetime_s, of_lifetime = command("lifetime", *lake, "--workers", 2, "--as-of", "2025-01-01")
    risk_s, peak = command("risk", *lake, "--workers", 2)
    (summary,), years = (Lake(str(folder / "lake")).read(table).to_pylist() for table in (RISK_SUMMARY, RISK_YEARS))
    # About two rows in a thousand fall just before a replacement, and are taken for tickets of the same failure.
    assert summary["failures"] > 996_000
    np.testing.assert_allclose(years[0]["expected_failures"], 100_000, rtol=0.02)
    print(f"lifetime {lifetime_s:.0f} s in {of_lifetime['worker']:.2f} GB a worker, risk {risk_s:.0f} s")
    target("the time of risk over that of lifetime", risk_s / lifetime_s, at_most=1)
    target("GB of all its processes", peak["together"], at_most=4)


def one_fleet(case):
    size, name, seed, published, stress_spread = case
    world = make_world(size, seed, published, stress_spread, **WORLDS[name])
    by_method = scored(world, published)["deviance"]
    return {"world": name, **({} if stress_spread > 0.5 else held(world)), **by_method}


def synthetic_fleets():
    few = ("as assumed", "lognormal frailty", "a bathtub", "another wear-out shape")
    cases = [(size, WORLDS, seeds, 0.15, 0.5) for size, seeds in ((20, 25), (200, 12), (2000, 4))]
    with ProcessPoolExecutor(2) as pool:
        for size, names, seeds, *more in [*cases, (200, few, 15, 0.01, 1.0)]:
            fleets = [
                (size, name, FIRST_SEED + 100 * k + s, *more) for k, name in enumerate(names) for s in range(seeds)
            ]
            rows = pd.DataFrame(pool.map(one_fleet, fleets)).set_index("world")
            print(f"{len(rows)} fleets of {size}, at about {more[0]} failures a year")
            print(pd.concat([rows.groupby("world").mean(), rows.mean().to_frame("all").T]).round(3).to_string())
            for kind in ("converter", "life") if names is WORLDS else ():
                target(f"ranges of each {kind} that hold", rows[kind].mean(), at_least=0.85)
                target(f"ranges of each {kind} that hold", rows[kind].mean(), at_most=0.97)
            for other in ("physics", "records"):
                gap = rows[other] - rows["both"]
                print(f"{other} alone is worse by {gap.mean():.4f} ± {gap.sem():.4f}")
                target(f"deviance of both over that of {other}", rows["both"].mean() / rows[other].mean(), at_most=1)


def pvops(asset):
    """A site is one unit of unknown size and design, so the physics is left out, and the published rate is kept."""
    (path,) = real_files("outages/pvops_tickets/*")
    (history, last), prior = pvops_history(path, asset), Prior(0.028, 1.0, 1.0, 1.0)
    design = design_risk(history, learn(history, prior, 0), last, 1, 0).design
    print(
        asset,
        len(history.rows),
        {name: value for name, value in design.items() if "life" not in name and "stress" not in name},
    )
    for origin in (last - 2, last - 1):
        known = history.before(origin + 1).of_rows(history.before(origin).unit_years > 0)
        forecasts, totals = later_forecasts(known, prior, origin, 0)
        print(f"From {1970 + origin:.2f}; the total's range is", np.quantile(totals["both"], (0.05, 0.95)).round())
        print(scores(forecasts).round(3).to_string(index=False), flush=True)


if __name__ == "__main__":
    if "--accuracy" in sys.argv:
        synthetic_fleets()
        pvops("Inverter")
    else:
        with tempfile.TemporaryDirectory() as scratch:
            speed(Path(scratch))
    finish()
