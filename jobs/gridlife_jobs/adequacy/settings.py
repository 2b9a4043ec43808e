"""The section `adequacy` of a study."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator

from gridlife.adequacy.scenarios import Scenario
from gridlife.adequacy.settings import Sampling
from gridlife.core.paths import from_folder


class AdequacySettings(Sampling):
    grid: Annotated[str | None, Field(description="`rts79`, a grid's folder, or a MATPOWER case.")] = None
    load: Annotated[Literal["hourly", "peak"], Field(description="`hourly`, or the `peak` all year.")] = "hourly"
    assume: Annotated[bool, Field(description="Take stated outage rates and a load shape where a case has none.")] = (
        False
    )
    scenarios: Annotated[
        tuple[Scenario, ...],
        Field(description="Changes to the grid: [see the manual](adequacy.md#scenarios). By default one, `base`."),
    ] = ()
    year: Annotated[int | None, Field(description="Add the wear-out that `lifetime` foresees for this year.")] = None
    elcc: Annotated[tuple[str, ...], Field(description="Converters, units or storage whose credit is wanted.")] = ()
    weather_years: Annotated[
        tuple[int, ...], Field(description="By default every year that is whole at all the plants' sites.")
    ] = ()
    utc_offset_h: Annotated[
        Annotated[int, Field(ge=-12, le=14)] | None,
        Field(description="The clock of the load's hours; by default from the sites' median longitude."),
    ] = None

    @field_validator("scenarios")
    @classmethod
    def _named_once(cls, scenarios: tuple[Scenario, ...]) -> tuple[Scenario, ...]:
        names = [scenario.name for scenario in scenarios]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two scenarios are named {twice[0]!r}")
        return scenarios

    def from_folder(self, folder: Path) -> Self:
        if not self.grid or self.grid == "rts79":
            return self
        return self.model_copy(update={"grid": from_folder(folder, self.grid)})
