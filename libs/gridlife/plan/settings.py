"""A plan's horizon, costs and budget. Money is in any one currency, at today's prices."""

from typing import Annotated

from pydantic import Field

from gridlife.core.schema import Model, NonNegative, Positive

LONGEST_PLAN_YEARS = 30


class DesignCosts(Model):
    """Of one converter."""

    planned: NonNegative
    failed: NonNegative
    repair: NonNegative | None = None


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
    planned_cost_per_kw: Annotated[NonNegative, Field(description="Of a planned replacement. Assumed.")] = 80.0
    failed_cost_per_kw: Annotated[NonNegative, Field(description="Of replacing one that wore out. Assumed.")] = 160.0
    repair_cost_per_kw: Annotated[NonNegative, Field(description="Of mending a random failure. Assumed.")] = 15.0
    costs: Annotated[
        dict[str, DesignCosts],
        Field(description="By design, `planned`, `failed` and `repair` for one converter, in place of those three."),
    ] = Field(default_factory=dict)
    energy_price_per_mwh: Annotated[NonNegative, Field(description="Of lost production. Assumed.")] = 60.0
    value_of_lost_load_per_mwh: Annotated[NonNegative, Field(description="Of unserved energy. Assumed.")] = 10_000.0
    discount_rate: Annotated[float, Field(ge=0, le=0.5, description="A year, as a share. Assumed.")] = 0.05
    planned_outage_h: Annotated[NonNegative, Field(le=4380, description="Of a planned replacement. Assumed.")] = 8.0
    failed_outage_h: Annotated[Positive, Field(le=4380, description="After wearing out. Assumed.")] = 720.0
    fixed_age_years: Annotated[
        Annotated[int, Field(ge=1, le=100)] | None,
        Field(description="Of the fixed-age alternative; by default the fleet's best."),
    ] = None
    unknown_age_years: Annotated[NonNegative, Field(le=100, description="Of a converter with no `commissioned`.")] = 0.0
    effort: Annotated[
        float, Field(ge=1, le=100, description="Raise it to narrow the optimality gap; 3 takes several times as long.")
    ] = 1.0
    use_grid: Annotated[bool, Field(description="Whether to count unserved energy, where there is a grid.")] = True
    scenario: Annotated[str | None, Field(description="Of `adequacy`; needed if it has several.")] = None
    load_growth: Annotated[float, Field(ge=-0.1, le=0.1, description="A year, as a share, from the first.")] = 0.0
