"""These choices of method are the same for every converter of a run."""

from typing import Annotated, Literal

from pydantic import Field

from gridlife.core.schema import Model, Positive
from gridlife.fatigue.models import FatigueChoice


class Choices(Model):
    fatigue_model: FatigueChoice | None = Field(
        default=None,
        description="The fatigue model for every design: `an_21_001`, `cips_2008` or `parts`. "
        "By default each design uses its own.",
    )
    heating_time_cap_s: Annotated[
        Positive | None,
        Field(
            description="The model `bayerer` caps a cycle's heating time at this many seconds. Give null for no cap."
        ),
    ] = 60.0
    cycle_temperature: Annotated[
        Literal["mean", "minimum"],
        Field(description="Whether `bayerer` and `coffin_manson` use a cycle's `mean` or `minimum` temperature."),
    ] = "mean"
    max_gap_s: Annotated[
        Positive | None,
        Field(
            description="The longest gap in the weather to bridge, in seconds. "
            "The default is an hour, or two steps if that is longer."
        ),
    ] = None
    as_recorded: bool = Field(
        default=False,
        description="Take the record as a test profile that repeats. It then need not hold every season or fit the "
        "rating, and coarse sun is not corrected.",
    )
