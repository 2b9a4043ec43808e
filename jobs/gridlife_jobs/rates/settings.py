"""The section `rates` of a study."""

from typing import Annotated

from pydantic import Field

from gridlife.adequacy.settings import RateSettings


class RatesSettings(RateSettings):
    hourly: Annotated[bool, Field(description="Whether `rates` writes `hourly_rates`, which is large.")] = True
    use_risk: Annotated[bool, Field(description="Whether `adequacy` and `plan` use the results of `risk`.")] = True
    from_outages: dict[str, str] = Field(
        default_factory=dict,
        description="Maps a component of the outage log to the converter, unit or branch that takes its failure rate "
        "and repair time.",
    )
