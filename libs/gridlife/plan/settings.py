"""A plan's horizon, costs and budget. Money is in any one currency, at today's prices."""

from typing import Annotated, Literal

from pydantic import Field

from gridlife.core.schema import Model, NonNegative, Positive

LONGEST_PLAN_YEARS = 30


_Year = Annotated[int, Field(ge=1950, le=2300)]
_Days = Annotated[float, Field(ge=0, le=3660)]
Action = Literal["replace", "replace_part"]


class PartCosts(Model):
    """Of one converter's capacitors, or of its power stack. With no `failed`, their failure takes the whole."""

    planned: NonNegative
    failed: NonNegative | None = None
    lead_time_days: _Days | None = None


class AssetCosts(Model):
    """Of one unit."""

    planned: NonNegative | None = None
    failed: NonNegative | None = None
    repair: NonNegative | None = None
    lead_time_days: _Days | None = None
    #: Of a component: for how long a failure cuts its customers off, or takes it out of the grid.
    outage_h: Annotated[NonNegative, Field(le=8760)] | None = None
    #: Of a component: those whom it cuts off, if they are not its `customers_served`.
    customers: NonNegative | None = None
    #: Of a converter.
    capacitors: PartCosts | None = None
    power_stack: PartCosts | None = None


class WeibullLife(Model):
    scale_years: Annotated[float, Field(ge=0.1, le=10_000)]
    shape: Annotated[float, Field(ge=0.1, le=50)]


class Forced(Model):
    assets: str
    year: _Year
    action: Action = "replace"


class Forbidden(Model):
    assets: str
    #: By default all years, and both actions.
    years: tuple[_Year, ...] = ()
    action: Action | None = None


class PlanSettings(Model):
    years: Annotated[int, Field(ge=1, le=LONGEST_PLAN_YEARS, description="The horizon.")] = 20
    first_year: Annotated[
        Annotated[int, Field(ge=1950, le=2200)] | None,
        Field(description="By default the first that starts on or after the day of `lifetime`'s ages."),
    ] = None
    budget_per_year: Annotated[
        NonNegative | Annotated[tuple[NonNegative, ...], Field(min_length=1)] | None,
        Field(description="For planned replacements: one sum, or a list whose last goes on. By default no limit."),
    ] = None
    failures_from_budget: Annotated[bool, Field(description="Whether the budget also pays for failures.")] = False
    contingency_share: Annotated[
        float, Field(ge=0, le=0.9, description="Of each uncertain year's budget, what is kept back against overruns.")
    ] = 0.0
    planned_cost_per_kw: Annotated[NonNegative, Field(description="Of a planned replacement. Assumed.")] = 80.0
    failed_cost_per_kw: Annotated[NonNegative, Field(description="Of replacing one that wore out. Assumed.")] = 160.0
    repair_cost_per_kw: Annotated[NonNegative, Field(description="Of mending a random failure. Assumed.")] = 15.0
    costs: Annotated[
        dict[str, AssetCosts],
        Field(description="By design, group or asset: `planned`, `failed`, `repair` and more, for one unit."),
    ] = Field(default_factory=dict)
    lives: Annotated[
        dict[str, WeibullLife],
        Field(description="By group of the register, a Weibull `scale_years` and `shape` to use in place of its fit."),
    ] = Field(default_factory=dict)
    plant_life_years: Annotated[
        Annotated[int, Field(ge=1, le=200)] | None,
        Field(description="A site closes so long after its first converter was commissioned. By default never."),
    ] = None
    last_years: Annotated[
        dict[str, _Year], Field(description="By asset, site, group or design, its last year in service.")
    ] = Field(default_factory=dict)
    force: Annotated[tuple[Forced, ...], Field(description="Each has `assets`, a `year` and an `action`.")] = ()
    forbid: Annotated[
        tuple[Forbidden, ...], Field(description="Each has `assets`, and may have `years` and an `action`.")
    ] = ()
    energy_price_per_mwh: Annotated[NonNegative, Field(description="Of lost production. Assumed.")] = 60.0
    value_of_lost_load_per_mwh: Annotated[NonNegative, Field(description="Of unserved energy. Assumed.")] = 10_000.0
    discount_rate: Annotated[float, Field(ge=0, le=0.5, description="A year, as a share. Assumed.")] = 0.05
    planned_outage_h: Annotated[NonNegative, Field(le=4380, description="Of a planned replacement. Assumed.")] = 8.0
    failed_outage_h: Annotated[Positive, Field(le=4380, description="After wearing out. Assumed.")] = 720.0
    interruption_h: Annotated[
        NonNegative, Field(le=8760, description="For how long a component's failure cuts its customers off. Assumed.")
    ] = 4.0
    customer_kw: Annotated[NonNegative, Field(description="The mean load of one customer. Assumed.")] = 2.0
    on_grid: Annotated[
        dict[str, str], Field(description="By component, the grid's branch or unit that it is, if its name differs.")
    ] = Field(default_factory=dict)
    lead_time_days: Annotated[_Days, Field(description="From ordering a spare to having it. Assumed.")] = 365.0
    service_level: Annotated[
        float, Field(ge=0.5, le=0.9999, description="The chance that the spares last through a lead time.")
    ] = 0.95
    curve_points: Annotated[
        int, Field(ge=0, le=30, description="The other budgets that are tried, for the curve of risk against budget.")
    ] = 6
    fixed_age_years: Annotated[
        Annotated[int, Field(ge=1, le=100)] | None,
        Field(description="Of the fixed-age alternative; by default each group's best."),
    ] = None
    unknown_age_years: Annotated[NonNegative, Field(le=100, description="Of an asset with no `commissioned`.")] = 0.0
    effort: Annotated[
        float, Field(ge=1, le=100, description="Raise it to narrow the optimality gap; 3 takes several times as long.")
    ] = 1.0
    use_grid: Annotated[bool, Field(description="Whether to count unserved energy, where there is a grid.")] = True
    scenario: Annotated[str | None, Field(description="Of `adequacy`; needed if it has several.")] = None
    load_growth: Annotated[float, Field(ge=-0.1, le=0.1, description="A year, as a share, from the first.")] = 0.0
