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
        Field(description="Run on the forecast's `low`, `median` or `high` future, in place of the record."),
    ] = None
    use_fits: Annotated[bool, Field(description="Use each fit of `calibrate` that beats its design.")] = True
    detailed: Annotated[
        tuple[str, ...],
        Field(max_length=24, description="Converters that the report draws; by default the six shortest-lived."),
    ] = ()
