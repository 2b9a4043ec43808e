"""The command `plan`."""

from typing import Any

from typer import Typer

from gridlife_jobs.presentation import flags
from gridlife_jobs.presentation.flags import Flag, Json, with_study

commands = Typer()


@commands.command()
@with_study(
    Flag("--years", "plan.years", int, "N", "1 to 30.", "20"),
    Flag("--budget", "plan.budget_per_year", float, "SUM", "A year, for planned replacements.", "no limit"),
    Flag("--failures-from-budget", "plan.failures_from_budget", bool, None, "The budget pays for failures too."),
    Flag("--planned-cost-per-kw", "plan.planned_cost_per_kw", float, "SUM", "Of a converter's planned replacement."),
    Flag("--failed-cost-per-kw", "plan.failed_cost_per_kw", float, "SUM", "Of one after wearing out."),
    Flag("--energy-price", "plan.energy_price_per_mwh", float, "SUM", "A MWh of lost production."),
    Flag("--value-of-lost-load", "plan.value_of_lost_load_per_mwh", float, "SUM", "A MWh unserved."),
    Flag("--discount-rate", "plan.discount_rate", float, "SHARE", "0.05 for 5 % a year."),
    Flag("--fixed-age", "plan.fixed_age_years", int, "YEARS", "To compare with.", "the best"),
    Flag("--lead-time", "plan.lead_time_days", float, "DAYS", "From ordering a spare to having it."),
    Flag("--service-level", "plan.service_level", float, "SHARE", "The chance that the spares last so long."),
    Flag(" /--no-grid", "plan.use_grid", bool, None, "Count no unserved energy."),
    *(flags.GRID, flags.SCENARIO, flags.SEED, *flags.ON_DASK),
)
def plan(study: Any, where: str, as_json: Json = False) -> None:
    """Choose which converters and components to replace, and when. The grid is by default that of `adequacy`."""
    from gridlife_jobs.plan import job, printing

    printing.plan(job.run_plan(study), as_json, where)
