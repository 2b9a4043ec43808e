"""The commands that close the chain: `surrogate`, `what-if` and `plan`."""

from typing import Annotated

from typer import Option, Typer

from gridlife_jobs.cli import flags

commands = Typer()
Scenario = Annotated[str | None, Option("--scenario", metavar="NAME", help="Of the study's grid, if it has several.")]


@commands.command()
def surrogate(
    grid: flags.Grid = None,
    scenarios: flags.Scenarios = None,
    hourly: Annotated[
        bool | None, Option("--hourly/--no-hourly", help="Train the hourly models.", show_default="hourly")
    ] = None,
    what_if: Annotated[
        bool | None, Option("--what-if/--no-what-if", help="Train that model.", show_default="what-if")
    ] = None,
    seed: flags.Seed = None,
    tracking_uri: flags.TrackingUri = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_json: flags.Json = False,
) -> None:
    """Train regressions that stand in for the Monte Carlo, by default on the grid of the last `adequacy`."""
    from gridlife_jobs.cli import surrogate_printing
    from gridlife_jobs.study import load_study
    from gridlife_jobs.surrogate.job import run_surrogate

    own = {"surrogate.scenarios": scenarios or None, "surrogate.hourly": hourly, "surrogate.what_if": what_if}
    engines = {"dask.workers": workers, "mlflow.tracking_uri": tracking_uri}
    settings = load_study(
        study, {"lake": lake, "catalog": catalog, "seed": seed, "adequacy.grid": grid, **engines, **own}
    )
    surrogate_printing.surrogate(run_surrogate(settings), as_json, flags.where(lake, study))


@commands.command("what-if")
def what_if(
    load_growth: Annotated[float | None, Option(metavar="SHARE", help="0.05 for 5 % more load.")] = None,
    renewable_scale: Annotated[float | None, Option(metavar="FACTOR", help="Of the plants' size.")] = None,
    failures_per_year: Annotated[float | None, Option(metavar="N", help="Of the mean converter.")] = None,
    repair_h: Annotated[float | None, Option(metavar="HOURS", help="To mend one.")] = None,
    scenario: Scenario = None,
    tracking_uri: flags.TrackingUri = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    as_json: flags.Json = False,
) -> None:
    """Ask the surrogate for a year's indices. What is not given stays as it is."""
    from gridlife_jobs.cli import surrogate_printing
    from gridlife_jobs.study import load_study
    from gridlife_jobs.surrogate.asking import ask_what_if

    inputs = {
        "load_growth": load_growth,
        "renewable_scale": renewable_scale,
        "failures_per_year": failures_per_year,
        "repair_h": repair_h,
    }
    settings = load_study(study, {"lake": lake, "mlflow.tracking_uri": tracking_uri})
    surrogate_printing.what_if(ask_what_if(settings, scenario, inputs), as_json)


@commands.command()
def plan(
    years: Annotated[int | None, Option(metavar="N", help="1 to 30.", show_default="20")] = None,
    budget: Annotated[
        float | None, Option(metavar="SUM", help="A year, for planned replacements.", show_default="no limit")
    ] = None,
    planned_cost_per_kw: Annotated[float | None, Option(metavar="SUM", help="Of a planned replacement.")] = None,
    failed_cost_per_kw: Annotated[float | None, Option(metavar="SUM", help="Of one after wearing out.")] = None,
    energy_price: Annotated[float | None, Option(metavar="SUM", help="A MWh of lost production.")] = None,
    value_of_lost_load: Annotated[float | None, Option(metavar="SUM", help="A MWh unserved.")] = None,
    discount_rate: Annotated[float | None, Option(metavar="SHARE", help="0.05 for 5 % a year.")] = None,
    fixed_age: Annotated[int | None, Option(metavar="YEARS", help="To compare with.", show_default="the best")] = None,
    grid: flags.Grid = None,
    no_grid: Annotated[bool, Option("--no-grid", help="Count no unserved energy.")] = False,
    scenario: Scenario = None,
    seed: flags.Seed = None,
    lake: flags.Lake = None,
    study: flags.StudyFile = None,
    catalog: flags.Catalog = None,
    workers: flags.Workers = None,
    as_json: flags.Json = False,
) -> None:
    """Choose which converters to replace, and when. The grid is by default that of the last `adequacy`, if any."""
    from gridlife_jobs.cli import plan_printing
    from gridlife_jobs.plan.job import run_plan
    from gridlife_jobs.study import load_study

    own = {
        "years": years,
        "budget_per_year": budget,
        "planned_cost_per_kw": planned_cost_per_kw,
        "failed_cost_per_kw": failed_cost_per_kw,
        "energy_price_per_mwh": energy_price,
        "value_of_lost_load_per_mwh": value_of_lost_load,
        "discount_rate": discount_rate,
        "fixed_age_years": fixed_age,
        "use_grid": False if no_grid else None,
        "scenario": scenario,
    }
    shared = {"lake": lake, "catalog": catalog, "seed": seed, "dask.workers": workers, "adequacy.grid": grid}
    settings = load_study(study, {**shared, **{f"plan.{name}": value for name, value in own.items()}})
    plan_printing.plan(run_plan(settings), as_json, flags.where(lake, study))
