"""`demo`: every job, on the typical years that pvlib ships and a synthetic utility."""

import datetime as dt
import shutil
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import yaml

from gridlife.errors import InputError
from gridlife.forecast.synthetic import synthetic_years
from gridlife.outages.synthetic import synthetic_fleet
from gridlife.readers.options import ComponentOptions, OutageOptions, ReadOptions, WeatherOptions
from gridlife.readers.weather.frame import read_weather
from gridlife_jobs.adequacy.job import AdequacySummary, run_adequacy
from gridlife_jobs.adequacy.rates_job import run_rates
from gridlife_jobs.console import say
from gridlife_jobs.forecast.job import ForecastSummary, run_forecast
from gridlife_jobs.ingest.asset_lists import ingest_components, ingest_converters
from gridlife_jobs.ingest.outages import ingest_outages
from gridlife_jobs.ingest.weather import ingest_weather
from gridlife_jobs.lifetime.job import LifetimeSummary, run_lifetime
from gridlife_jobs.outages.job import OutageSummary, run_outages
from gridlife_jobs.plan.job import PlanSummary, run_plan
from gridlife_jobs.report.page import write_report
from gridlife_jobs.study import load_study
from gridlife_jobs.surrogate.job import SurrogateSummary, run_surrogate

DESCRIPTION = (
    "The weather is real: three typical years from NREL, as shipped with pvlib. "
    "The grid is the IEEE Reliability Test System. The converters, their field rates and costs, the feeders, their "
    "outages and the twelve years that the forecast learns from are synthetic."
)

_SITES = {"greensboro": "723170TYA.CSV", "miami": "12839.tm2", "sand-point": "703165TY.csv"}
_FORECAST_SITE = "synthetic-greensboro"
_FLEET = """\
converter_id,site_id,design,commissioned,array_kw,tilt_deg,hub_height_m,cabinet_rise_k,heat_sink_factor,bus,units
gso-boost,greensboro,pv-boost-6kw,2016-04-01,,,,,,,
gso-roof-1,greensboro,pv-inverter-6kw,2012-06-15,,30,,,,3,800
gso-roof-2,greensboro,pv-inverter-6kw,2011-03-01,8.4,30,,,1.4,4,600
gso-turbine,greensboro,dfig-2mw,2015-10-01,,,100,,,7,30
mia-boost,miami,pv-boost-6kw,2018-01-10,,,,,,,
mia-roof-1,miami,pv-inverter-6kw,2014-09-01,,20,,,,9,900
mia-attic,miami,pv-inverter-6kw,2013-05-20,,20,,25,,9,300
mia-turbine,miami,dfig-2mw,2010-11-01,,,,,,15,20
sdp-roof,sand-point,pv-inverter-6kw,2020-07-01,,45,,,,22,200
sdp-turbine,sand-point,dfig-2mw,2009-08-01,,,,,,22,40
"""
_STUDY = {
    "name": "default",
    "description": DESCRIPTION,
    "lake": "../lake",
    "outages": {"backtest": True},
    "forecast": {"sites": [_FORECAST_SITE], "backtest": True},
    "rates": {"failures_per_year": {"dfig-2mw": 0.3, "pv-inverter-6kw": 0.05}},
    "adequacy": {"grid": "rts79", "max_samples": 16_384},
    "surrogate": {"runs": 24, "label_samples": 200_000},
    "plan": {"years": 15, "budget_per_year": 2e6, "failed_cost_per_kw": 320, "failed_outage_h": 1440},
}


class Demo(NamedTuple):
    health: OutageSummary
    lives: LifetimeSummary
    ahead: ForecastSummary
    adequacy: AdequacySummary
    surrogates: SurrogateSummary
    plan: PlanSummary
    report: Path


def run_demo(folder: Path) -> Demo:
    """Leaves its inputs in `folder`, as examples to copy."""
    inputs = folder / "inputs"
    fleet, study_file = inputs / "synthetic-converters.csv", inputs / "demo-study.yaml"
    log, register = inputs / "synthetic-outages.csv", inputs / "synthetic-feeders.csv"
    if (folder / "lake").exists() and not study_file.exists():
        raise InputError(
            f"{folder / 'lake'} is not the demo's own lake, and would get its synthetic fleet. Name another folder."
        )
    pvlib = find_spec("pvlib")
    assert pvlib is not None
    assert pvlib.origin is not None
    try:
        for site, name in _SITES.items():
            (inputs / "weather" / site).mkdir(parents=True, exist_ok=True)
            shutil.copyfile(Path(pvlib.origin).parent / "data" / name, inputs / "weather" / site / name)
        (inputs / "weather" / _FORECAST_SITE).mkdir(exist_ok=True)
        typical = read_weather(inputs / "weather" / "greensboro" / _SITES["greensboro"])
        years = synthetic_years(typical, 2014, 12).assign(
            **{name: typical.attrs[name] for name in ("latitude", "longitude")}
        )
        years.to_csv(inputs / "weather" / _FORECAST_SITE / "synthetic-years.csv", index=False)
        fleet.write_text(_FLEET)
        feeders = synthetic_fleet(
            300, ageing_share=0.08, season_amplitude=0.3, storms_per_year=2, first_day=dt.date(2020, 1, 1)
        )
        feeders.outages.to_csv(log, index=False)
        feeders.components.to_csv(register, index=False)
        study_file.write_text(yaml.safe_dump(_STUDY, sort_keys=False))
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None

    study = load_study(study_file, {"lake": str(folder / "lake")})
    weather = ingest_weather(study, [inputs / "weather"], WeatherOptions())
    say(f"Weather: {weather.counts}" if weather.files else "Weather: already in the lake")
    say(f"Converters: {ingest_converters(study, [fleet], ReadOptions()).counts}")
    outages = ingest_outages(study, [log], OutageOptions())
    say(f"Outages: {outages.counts}" if outages.files else "Outages: already in the lake")
    say(f"Feeders: {ingest_components(study, [register], ComponentOptions()).counts}")
    health, lives, ahead = run_outages(study), run_lifetime(study), run_forecast(study)
    run_rates(study)
    on_grid = run_adequacy(study), run_surrogate(study), run_plan(study)
    return Demo(health, lives, ahead, *on_grid, write_report(study, folder / "report.html"))
