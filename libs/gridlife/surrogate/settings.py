"""What the surrogates are trained on."""

from typing import Annotated

from pydantic import AfterValidator, Field

from gridlife.core.schema import Model, NonNegative, Positive


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] >= ends[1]:
        raise ValueError("give the low end first, and then a higher one")
    return ends


Growth = Annotated[float, Field(gt=-1, le=3)]


class SurrogateSettings(Model):
    scenarios: Annotated[tuple[str, ...], Field(description="Of `adequacy`; by default all.")] = ()
    hourly: Annotated[bool, Field(description="Whether to train the hourly models.")] = True
    label_samples: Annotated[int, Field(ge=1000, le=10**9, description="States for the hourly labels.")] = 500_000
    what_if: Annotated[bool, Field(description="Whether to train the what-if model.")] = True
    runs: Annotated[
        int, Field(ge=24, le=1000, description="Adequacy runs that it learns from. A third as many test it.")
    ] = 48
    load_growth: Annotated[
        tuple[Growth, Growth], AfterValidator(_rising), Field(description="Its range, as shares of the load.")
    ] = (-0.05, 0.15)
    renewable_scale: Annotated[
        tuple[NonNegative, Positive], AfterValidator(_rising), Field(description="Its range, of the plants' size.")
    ] = (0.5, 2.0)
    failures_per_year: Annotated[
        tuple[NonNegative, Positive], AfterValidator(_rising), Field(description="Its range, for the mean converter.")
    ] = (0.0, 2.0)
    repair_h: Annotated[tuple[Positive, Positive], AfterValidator(_rising), Field(description="Its range.")] = (12, 720)
