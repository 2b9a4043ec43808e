"""These settings are the section `risk` of a study."""

import datetime as dt
from typing import Annotated

from pydantic import Field

from gridlife.core.schema import Model


class RiskSettings(Model):
    years: Annotated[
        int, Field(ge=1, le=30, description="The number of years to forecast, counted from `lifetime.as_of`.")
    ] = 10
    first_day: dt.date | None = Field(
        default=None,
        description="Treat the log as covering every converter from this day on, even those that it never names "
        "(`--from`).",
    )
    last_day: dt.date | None = Field(
        default=None, description="The last day that the log covers (`--to`). The default is the log's last day."
    )
    covered: tuple[str, ...] = Field(
        default=(), description="If the log covers only some converters, patterns that match their ids."
    )
    unit_ids: dict[str, str | tuple[str, ...]] = Field(
        default_factory=dict,
        description="Maps a converter to patterns for its units' ids in the log, such as `WTG-*`. "
        "Ids like `ID-1` and `ID-2` match without one.",
    )
    causes: tuple[str, ...] = Field(
        default=(),
        description="Patterns for the only causes that count as a converter's failure. "
        "By default each cause is sorted by its words and its pattern in time.",
    )
    other_causes: tuple[str, ...] = Field(
        default=(), description="Patterns for the causes that are not the converter's. Those outages are not counted."
    )
    repair_causes: tuple[str, ...] = Field(
        default=(), description="Patterns for the causes after which the same converter was mended."
    )
    reset_causes: tuple[str, ...] = Field(
        default=(), description="Patterns for the causes that only needed a reset. Those outages are not counted."
    )
    replacement_causes: tuple[str, ...] = Field(
        default=(), description="Patterns for the causes after which a new converter was fitted."
    )
    backtest: bool = Field(
        default=False,
        description="Score forecasts from the physics, from the log and from both on the last part of the log.",
    )
    split_day: dt.date | None = Field(
        default=None,
        description="The backtest learns from the log before this day and is scored on the rest. "
        "The default is two thirds through the log.",
    )
