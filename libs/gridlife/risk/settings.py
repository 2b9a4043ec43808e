"""The section `risk` of a study."""

import datetime as dt
from typing import Annotated

from pydantic import Field

from gridlife.core.schema import Model


class RiskSettings(Model):
    years: Annotated[
        int, Field(ge=1, le=30, description="How far ahead to look, from the day of `lifetime`'s ages.")
    ] = 10
    first_day: dt.date | None = Field(
        default=None, description="`--from`: the log covers every converter from this day, those it never names too."
    )
    last_day: dt.date | None = Field(
        default=None, description="`--to`: the last day that it covers; by default its own."
    )
    covered: tuple[str, ...] = Field(
        default=(), description="Patterns for the ids of the converters that the log covers, if that is only some."
    )
    unit_ids: dict[str, str | tuple[str, ...]] = Field(
        default_factory=dict,
        description="By converter, patterns for its units' ids in the log, such as `WTG-*`. `ID-1`, `ID-2` need none.",
    )
    causes: tuple[str, ...] = Field(
        default=(), description="Patterns for the causes that are a converter's failures; by default every forced one."
    )
    reset_causes: tuple[str, ...] = Field(
        default=(), description="Patterns for the causes that only needed a reset, which are not counted."
    )
    replacement_causes: tuple[str, ...] = Field(
        default=(), description="Patterns for the causes after which a new converter was fitted."
    )
    backtest: bool = Field(
        default=False,
        description="Score forecasts from the physics, from the log and from both on the last part of the log.",
    )
    split_day: dt.date | None = Field(
        default=None, description="The backtest's first later day; by default two thirds in."
    )
