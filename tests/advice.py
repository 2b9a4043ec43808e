"""Takes a list of converters and a log through `assess_risk` and `plan_replacements`, with no setting."""

from functools import cache
from typing import NamedTuple

import pandas as pd

import gridlife
from true_costs import best_saving, true_saving
from untidy_fleets import make_fleet

AS_OF = "2026-01-01"
#: By design, its rating in kW and its year of real weather.
DESIGNS = {
    "pv-string-50kw": (50.0, "nsrdb_dallas_tx/*_2019.csv.gz"),
    "dfig-2mw": (2000.0, "wtk_lincoln_il/*_2012.csv.gz"),
}


class Advice(NamedTuple):
    #: The rows of `converter_risk`, and the design's row of `design_risk`.
    risk: pd.DataFrame
    design: pd.Series
    #: The rows of `plan_assets`, `plan_rules`, `plan_stock` and the plan's own of `plan_years`.
    assets: pd.DataFrame
    rules: pd.DataFrame
    stock: pd.DataFrame
    years: pd.DataFrame
    saving: float
    chance_of_paying: float
    questions: list


@cache
def weather_for(design, weather_folder):
    return gridlife.read_weather(next(weather_folder.glob(DESIGNS[design][1])))


@cache
def mean_kw(design, weather_folder):
    return DESIGNS[design][0] * gridlife.assess_converter(weather_for(design, weather_folder), design).load_factor


def advise(converters, log, weather_folder):
    """The fleet has one design."""
    log = log.assign(**{name: pd.to_datetime(log[name], utc=True) for name in ("start_time", "end_time")})
    weather = weather_for(converters["design"].iloc[0], weather_folder)
    risk = gridlife.assess_risk(converters, weather, log, as_of=AS_OF, years=1)
    plan = gridlife.plan_replacements(risk, curve_points=0)
    return Advice(
        risk.tables["converter_risk"],
        risk.tables["design_risk"].iloc[0],
        *(plan.tables[name] for name in ("plan_assets", "plan_rules", "plan_stock")),
        plan.tables["plan_years"].query("strategy == 'plan'"),
        plan.summary["saving"],
        plan.summary.get("chance_of_paying", 0.0),
        plan.summary["questions"],
    )


def judged(seed, weather_folder):
    """What the plan for one untidy synthetic fleet claims, and what it saves in the true world."""
    fleet = make_fleet(seed)
    design = fleet.converters["design"].iloc[0]
    advice = advise(fleet.converters, fleet.log, weather_folder)
    output_kw = mean_kw(design, weather_folder)
    return {
        "seed": seed,
        "design": design,
        "troubles": fleet.troubles,
        "has_logged_wear_out": fleet.has_wear_out and fleet.replacements_are_logged,
        "logged_replacements": fleet.logged_replacements,
        "best_saving": best_saving(fleet, output_kw).saving,
        "true_saving": true_saving(fleet, advice.assets, advice.rules, output_kw),
        "claimed_saving": advice.saving,
        "chance_of_paying": advice.chance_of_paying,
        "first_year_units": advice.assets["units"][advice.assets["year"] == 2026].sum(),
        "asks": bool(advice.questions),
    }
