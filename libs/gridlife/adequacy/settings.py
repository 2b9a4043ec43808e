"""These settings choose the methods for failure rates, for reading a grid and for sampling."""

from typing import Annotated, Literal

from pydantic import Field

from gridlife.catalog.designs import Topology
from gridlife.catalog.field_rates import ASSUMED_REPAIR_H
from gridlife.converters.models.fides import ThermalFactor
from gridlife.core.schema import Model, Positive

Maintenance = Literal["scheduled", "levelled", "none"]
Method = Literal["nonsequential", "sequential"]


class RateSettings(Model):
    thermal_factor: Annotated[
        ThermalFactor,
        Field(
            description="The thermal factor: `fides` for the handbook's, or `paper` for equations 14 and 15 of Zhang "
            "2021."
        ),
    ] = "fides"
    topology: Annotated[
        Topology | None,
        Field(
            description="Count every converter's devices as if it had this topology: `two-level`, `chb`, `npc` or "
            "`fcc`."
        ),
    ] = None
    repair_h: Annotated[
        Positive | None,
        Field(
            description="The mean time to repair a converter, in hours. "
            f"By default `risk` learns it from the log, and otherwise {ASSUMED_REPAIR_H:g} is assumed."
        ),
    ] = None
    failures_per_year: Annotated[
        dict[str, Positive],
        Field(description="Maps a design to its failure rate in the field. The handbook's rate is scaled to match."),
    ] = Field(default_factory=dict)
    unavailability: Annotated[
        Literal["chronological", "instant"],
        Field(
            description="`chronological` carries an outage into later hours. `instant` takes λ / (λ + μ) in each hour."
        ),
    ] = "chronological"


class GridSettings(Model):
    """These say how a grid is read."""

    load: Annotated[
        Literal["hourly", "peak"], Field(description="Use the `hourly` load, or hold its `peak` all year.")
    ] = "hourly"
    load_file: Annotated[str | None, Field(description="A file of load to use instead of the grid's own.")] = None
    load_uncertainty: Annotated[
        float, Field(ge=0, le=0.3, description="The standard deviation of the load's level, as a share such as 0.05.")
    ] = 0.0
    maintenance: Annotated[
        Maintenance | None,
        Field(
            description="Use only the maintenance dates given (`scheduled`), also choose dates for units that have "
            "only a number of weeks (`levelled`), or ignore maintenance (`none`). "
            "The default is `levelled`, but the units of `rts79` have none, as published."
        ),
    ] = None
    all_units: Annotated[bool, Field(description="Include the units that the grid's file marks as switched off.")] = (
        False
    )
    assume: Annotated[
        bool, Field(description="Use assumed outage rates and an assumed load shape where the grid has none.")
    ] = False


class Sampling(Model):
    network: Annotated[
        Literal["dc", "none"], Field(description="Use `dc` to model the lines, or `none` to count generation alone.")
    ] = "dc"
    method: Annotated[
        Method | None,
        Field(
            description="The Monte Carlo method: `nonsequential`, or `sequential` to model storage and to get the "
            "number of events and CVaR. The default is `sequential` only for a grid with storage, demand response or "
            "energy-limited hydro."
        ),
    ] = None
    rse: Annotated[
        float, Field(gt=0, lt=1, description="Stop when the relative standard error of EENS falls to this.")
    ] = 0.01
    max_samples: Annotated[
        Annotated[int, Field(ge=2, le=10**12)] | None,
        Field(
            description="Stop after this many sampled states, or simulated years if sequential. "
            "The default takes a few minutes."
        ),
    ] = None
    max_seconds: Annotated[
        Positive | None,
        Field(
            description="Start no new round of sampling after this many seconds. "
            "A run that stops this way may not be reproducible."
        ),
    ] = None
