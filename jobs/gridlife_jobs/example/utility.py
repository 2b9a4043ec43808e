"""A small synthetic utility: converters under real weather, and a log of its feeders, turbines and transformers."""

import datetime as dt
import io
import shutil
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from gridlife.calibration.synthetic import synthetic_telemetry
from gridlife.forecast.synthetic import synthetic_years
from gridlife.outages.synthetic import synthetic_fleet
from gridlife.readers.weather.frame import read_weather

#: NREL's typical years, by their names in pvlib's data.
_SITES = {"greensboro": "723170TYA.CSV", "miami": "12839.tm2", "sand-point": "703165TY.csv"}
_FIRST_DAY, _LAST_DAY = dt.date(2020, 1, 1), dt.date(2025, 12, 31)
# Three of them stand in hot places, so that the plan has something to replace.
_FLEET = """\
converter_id,site_id,design,commissioned,array_kw,tilt_deg,hub_height_m,cabinet_rise_k,heat_sink_factor,bus,units
gso-boost,greensboro,pv-boost-6kw,2016-04-01,,,,,,,
gso-roof-1,greensboro,pv-inverter-6kw,2012-06-15,,30,,,,3,800
gso-roof-2,greensboro,pv-inverter-6kw,2011-03-01,8.4,30,,25,1.4,4,600
gso-turbine,greensboro,dfig-2mw,2015-10-01,,,100,,,7,30
mia-boost,miami,pv-boost-6kw,2018-01-10,,,,,,,
mia-roof-1,miami,pv-inverter-6kw,2014-09-01,,20,,,,9,900
mia-attic,miami,pv-inverter-6kw,2013-05-20,,20,,35,,9,300
mia-turbine,miami,dfig-2mw,2010-11-01,,,,30,,15,20
sdp-roof,sand-point,pv-inverter-6kw,2020-07-01,,45,,,,22,200
sdp-turbine,sand-point,dfig-2mw,2009-08-01,,,,,,22,40
"""
#: What the log is made from, and `risk` must find: random failures a year, the Weibull scale of wear-out in years,
#: and the hours that a repair takes.
_TRUTH = {
    "gso-roof-1": (0.02, 60, 60),
    "gso-roof-2": (0.05, 19, 60),
    "mia-roof-1": (0.03, 55, 60),
    "mia-attic": (0.07, 15, 60),
    "sdp-roof": (0.01, 200, 60),
    "gso-turbine": (0.5, 150, 100),
    "mia-turbine": (1.1, 25, 100),
    "sdp-turbine": (0.4, 150, 200),
}


def write_weather(folder: Path) -> None:
    pvlib = find_spec("pvlib")
    assert pvlib is not None
    assert pvlib.origin is not None
    for site, name in _SITES.items():
        (folder / site).mkdir(parents=True, exist_ok=True)
        shutil.copyfile(Path(pvlib.origin).parent / "data" / name, folder / site / name)


def write_years(weather_folder: Path, file: Path) -> None:
    """A typical year cannot teach a forecast, so twelve are made from Greensboro's."""
    typical = read_weather(weather_folder / "greensboro" / _SITES["greensboro"])
    place = {name: typical.attrs[name] for name in ("latitude", "longitude")}
    synthetic_years(typical, 2014, 12).assign(**place).to_csv(file, index=False)


def write_plant(weather_folder: Path, folder: Path) -> None:
    """Five string inverters that log their heat sinks for a year. The fan of the third clogs in September."""
    typical = read_weather(weather_folder / "greensboro" / _SITES["greensboro"])
    weather = typical.assign(time=typical["time"] + pd.DateOffset(years=_LAST_DAY.year - 1990))
    clogged, names = np.where(weather["time"] < "2025-09-10", 1, 1.35), [f"gso-string-{k}" for k in range(1, 6)]
    logs = (
        synthetic_telemetry(weather, 60, k, clogged if k == 2 else 1.0, 42).assign(Inverter=name)
        for k, name in enumerate(names)
    )
    headers = {"power_kw": "AC Power (kW)", "temp_air_c": "Ambient (°C)", "temp_converter_c": "Heat Sink Temp (°C)"}
    pd.concat(logs).sort_values(["time", "Inverter"]).rename(columns=headers).to_csv(
        folder / "synthetic-telemetry.csv", index=False
    )
    plant = {"site_id": "greensboro", "design": "pv-string-50kw", "size_kw": 60, "commissioned": "2017-05-01"}
    pd.DataFrame({"converter_id": names, **plant}).to_csv(folder / "synthetic-plant.csv", index=False)


def write_assets(folder: Path) -> None:
    (folder / "synthetic-converters.csv").write_text(_FLEET)
    feeders = synthetic_fleet(
        300,
        ageing_share=0.08,
        season_amplitude=0.3,
        storms_per_year=2,
        wander=0.3,
        joining_share=0.03,
        leaving_share=0.03,
        first_day=_FIRST_DAY,
    )
    feeder_ids = {name: name.replace("synthetic", "feeder") for name in feeders.components["component_id"]}
    transformers, faults = _transformers()
    log = pd.concat([_renamed(feeders.outages, feeder_ids), _converter_failures(), faults])
    log.sort_values("start_time").to_csv(folder / "synthetic-outages.csv", index=False)
    feeder_rows = _renamed(feeders.components.filter(regex="^(?!true_)"), feeder_ids)
    register = pd.concat([feeder_rows.assign(group=feeder_rows["group"] + " feeder"), transformers])
    register.fillna({"customers_served": 0}).astype({"customers_served": "Int64"}).to_csv(
        folder / "synthetic-components.csv", index=False
    )


def write_outage_table(log: Path, folder: Path) -> None:
    """The same outages as a utility's own Delta table, from which a wrong entry has been deleted."""
    from deltalake import DeltaTable, write_deltalake

    if not DeltaTable.is_deltatable(str(folder)):
        outages = pd.read_csv(log)
        write_deltalake(folder, pd.concat([outages, outages[:1].assign(component_id="typo")], ignore_index=True))
        DeltaTable(folder).delete("component_id = 'typo'")


def _renamed(rows: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    return rows.assign(component_id=rows["component_id"].astype(str).map(names))


def _converter_failures() -> pd.DataFrame:
    """Each unit fails at random, and is mended; or wears out, and is replaced."""
    random, rows = np.random.default_rng(1), []
    first, last = pd.Timestamp(_FIRST_DAY, tz="UTC"), pd.Timestamp(_LAST_DAY, tz="UTC")
    fleet, year = pd.read_csv(io.StringIO(_FLEET), index_col="converter_id"), pd.Timedelta(days=365.25)
    for name, (per_year, scale_years, repair_h) in _TRUTH.items():
        built = pd.Timestamp(fleet.at[name, "commissioned"], tz="UTC")
        seen_from, seen_to = max((first - built) / year, 0), (last - built) / year
        for unit in range(1, int(fleet.at[name, "units"]) + 1):
            ages = random.uniform(seen_from, seen_to, random.poisson(per_year * (seen_to - seen_from)))
            failures = [(age, "Equipment failure", random.exponential(repair_h)) for age in ages]
            worn_at = scale_years * ((seen_from / scale_years) ** 6 + random.exponential()) ** (1 / 6)
            if worn_at < seen_to:
                failures.append((worn_at, "Converter replaced", random.exponential(4 * repair_h)))
            for age, cause, hours in failures:
                start = (built + age * year).floor("min")
                rows.append((f"{name}-{unit}", start, start + pd.Timedelta(minutes=round(60 * hours)), cause))
    return pd.DataFrame(rows, columns=["component_id", "start_time", "end_time", "cause"]).assign(customers_affected=0)


def _transformers() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Their register, and the outages of those that fail. Lives are Weibull, with shape 3.5 and scale 50 years."""
    random, first, last = np.random.default_rng(2), pd.Timestamp(_FIRST_DAY), pd.Timestamp(_LAST_DAY)
    commissioned = first - pd.to_timedelta(random.integers(365, 55 * 365, 400), unit="D")
    failed_on = commissioned + pd.to_timedelta(np.ceil(50 * 365.25 * random.weibull(3.5, 400)), unit="D")
    rows = pd.DataFrame({"group": "transformer", "commissioned": commissioned, "failed_on": failed_on})
    rows = rows[failed_on > first].assign(
        observed_from=first, failed_on=lambda r: r["failed_on"].mask(r["failed_on"] > last)
    )
    rows["planned_cost"], rows["failed_cost"] = 40_000, 110_000
    rows.insert(0, "component_id", [f"transformer-{k:03}" for k in range(len(rows))])
    failed = rows.dropna(subset="failed_on")
    start = failed["failed_on"].dt.tz_localize("UTC")
    faults = {"start_time": start, "end_time": start + pd.Timedelta(hours=6), "customers_affected": 40}
    return rows, failed[["component_id"]].assign(cause="Equipment failure", **faults)
