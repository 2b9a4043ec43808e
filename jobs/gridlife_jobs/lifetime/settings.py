"""The section `lifetime` of a study."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from gridlife.converters.settings import Choices


class LifetimeSettings(Choices):
    as_of: Annotated[
        dt.date | None, Field(description="Work out the converters' ages as of this day. The default is today.")
    ] = None
    future: Annotated[
        Literal["low", "median", "high"] | None,
        Field(description="Use the forecast's `low`, `median` or `high` future instead of the recorded weather."),
    ] = None
    use_fits: Annotated[
        bool,
        Field(
            description="Use a converter's fit from `calibrate` if it predicts the temperature better than the "
            "design does."
        ),
    ] = True
    detailed: Annotated[
        tuple[str, ...],
        Field(
            max_length=24,
            description="The converters that the report plots in detail. "
            "The default is the six with the shortest lives.",
        ),
    ] = ()
