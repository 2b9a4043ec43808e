"""Choices of method, the same for every converter of a run."""

from typing import Annotated, Literal

from pydantic import Field

from gridlife.core.schema import Model, Positive


class Choices(Model):
    heating_time_cap_s: Annotated[
        Positive | None,
        Field(description="Longer heating counts as this long in the fatigue model; null lifts the cap."),
    ] = 60.0
    cycle_temperature: Annotated[
        Literal["mean", "minimum"],
        Field(description="The temperature of a cycle that the fatigue model takes: mean or minimum."),
    ] = "mean"
    max_gap_s: Annotated[
        Positive | None,
        Field(description="The longest gap to bridge; by default an hour, or two steps if that is longer."),
    ] = None
