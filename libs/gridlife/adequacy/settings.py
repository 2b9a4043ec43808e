"""Choices of method, for failure rates and for sampling."""

from typing import Annotated, Literal

from pydantic import Field

from gridlife.catalog.designs import Topology
from gridlife.converters.models.fides import ThermalFactor
from gridlife.core.schema import Model, Positive

Maintenance = Literal["scheduled", "levelled", "none"]


class RateSettings(Model):
    thermal_factor: Annotated[
        ThermalFactor, Field(description="`fides`, or `paper` for equations 14 and 15 of Zhang 2021.")
    ] = "fides"
    topology: Annotated[
        Topology | None, Field(description="`two-level`, `chb`, `npc` or `fcc`, in place of each converter's own.")
    ] = None
    repair_h: Annotated[Positive, Field(description="The mean time to mend a converter. The default is assumed.")] = (
        72.0
    )
    failures_per_year: Annotated[
        dict[str, Positive], Field(description="By design, a rate from the field, to which the handbook's is scaled.")
    ] = Field(default_factory=dict)
    unavailability: Annotated[
        Literal["chronological", "instant"],
        Field(description="`chronological` lets an outage outlast its hour; `instant` is each hour's λ / (λ + μ)."),
    ] = "chronological"


class GridSettings(Model):
    """How a grid is read."""

    load: Annotated[Literal["hourly", "peak"], Field(description="`hourly`, or the `peak` all year.")] = "hourly"
    load_file: Annotated[str | None, Field(description="Your own load, in place of the grid's.")] = None
    load_uncertainty: Annotated[
        float, Field(ge=0, le=0.3, description="The standard deviation of the load's level, as a share such as 0.05.")
    ] = 0.0
    maintenance: Annotated[
        Maintenance,
        Field(description="`scheduled` takes the dates given, `levelled` also places each unit's weeks, or `none`."),
    ] = "scheduled"
    all_units: Annotated[bool, Field(description="Take in the units that a case marks as switched off.")] = False
    assume: Annotated[bool, Field(description="Take stated outage rates and a load shape where a case has none.")] = (
        False
    )


class Sampling(Model):
    network: Annotated[Literal["dc", "none"], Field(description="`dc`, or `none` for generation alone.")] = "dc"
    method: Annotated[
        Literal["nonsequential", "sequential"],
        Field(description="`nonsequential`, or `sequential` for events, CVaR and storage."),
    ] = "nonsequential"
    rse: Annotated[float, Field(gt=0, lt=1, description="Stop at this standard error of EENS, as a share.")] = 0.01
    max_samples: Annotated[
        Annotated[int, Field(ge=2, le=10**12)] | None,
        Field(description="The budget in states, or in years if sequential; by default a few minutes' worth."),
    ] = None
    max_seconds: Annotated[
        Positive | None, Field(description="Start no round after this. A run that it ends may not repeat.")
    ] = None
