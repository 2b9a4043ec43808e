"""The section `calibrate` of a study."""

from typing import Annotated, Literal

from pydantic import Field

from gridlife.core.schema import Model


class CalibrateSettings(Model):
    sensor: Annotated[
        Literal["heat_sink", "cabinet"] | None,
        Field(
            description="Where the temperature is measured: `heat_sink` or `cabinet`. "
            "A converter's own `sensor` overrides this."
        ),
    ] = None
