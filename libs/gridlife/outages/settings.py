"""Settings of the outage analysis."""

import datetime as dt
from typing import Annotated

from pydantic import AfterValidator, Field

from gridlife.core.schema import Model, Positive
from gridlife.core.zones import parse_zone


def _is_zone(name: str) -> str:
    parse_zone(name)
    return name


def _rises(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[0] >= bounds[1]:
        raise ValueError("the first bound must be below the second")
    return bounds


class OutageSettings(Model):
    first_day: dt.date | None = Field(
        default=None, description="`--from`: the window's first day; by default the log's."
    )
    last_day: dt.date | None = Field(default=None, description="`--to`: the window's last day; by default the log's.")
    timezone: Annotated[str, AfterValidator(_is_zone)] | None = Field(
        default=None, description="Whose midnight ends a day; by default the zone that the logs were read in."
    )
    include_planned: bool = Field(
        default=False, description="Count planned outages too when judging a component's health."
    )
    customers_served: Positive | None = Field(
        default=None, description="In the whole system, for IEEE 1366; by default the sum over `components`."
    )
    cemi_n: int = Field(
        default=3, ge=1, le=1000, description="CEMI counts customers with this many interruptions or more."
    )
    backtest: bool = Field(
        default=False, description="Score the forecast beside the naive ones, and track that in MLflow."
    )
    split_day: dt.date | None = Field(
        default=None, description="The backtest's first later day; by default two thirds in."
    )
    useful_tfdi: Annotated[tuple[Positive, Positive], AfterValidator(_rises)] | None = Field(
        default=None, description="The bounds of the useful period; by default found by segmented regression."
    )
    polynomial_degree: int = Field(
        default=8, ge=1, le=20, description="Of the fit that separates internal from external."
    )
    external_causes: tuple[str, ...] = Field(
        default=(), description="Causes to count as external, whatever their words."
    )
    internal_causes: tuple[str, ...] = Field(default=(), description="The same for internal.")
    seed: int = Field(default=0, ge=0, lt=2**63, description="Of the logs that show what chance alone would give.")
