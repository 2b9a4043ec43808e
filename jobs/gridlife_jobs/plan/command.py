"""The command `plan`."""

from typing import Annotated

from typer import Option, Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Scenario

commands = Typer()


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
    from gridlife_jobs.plan import printing
    from gridlife_jobs.plan.job import run_plan
    from gridlife_jobs.study import load_study

    section = {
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
    settings = load_study(study, {**shared, **{f"plan.{name}": value for name, value in section.items()}})
    printing.plan(run_plan(settings), as_json, flags.where(lake, study))
