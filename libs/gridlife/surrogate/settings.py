"""What the surrogates are trained on."""

from typing import Annotated, Literal, get_args

from pydantic import AfterValidator, Field

from gridlife.core.schema import Model, NonNegative, Positive


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    low, high = ends
    if low >= high:
        raise ValueError("give the low end first, and then a higher one")
    return ends


Growth = Annotated[float, Field(gt=-1, le=3)]
Learner = Literal["gradient-boosting", "random-forest", "svr"]
LEARNERS: tuple[Learner, ...] = get_args(Learner)


class SurrogateSettings(Model):
    scenarios: Annotated[
        tuple[str, ...], Field(description="The scenarios of `adequacy` to train on. By default all are used.")
    ] = ()
    hourly: Annotated[bool, Field(description="Whether to train the hourly models.")] = True
    learners: Annotated[
        tuple[Learner, ...],
        Field(description="The hourly models to try. A plain trend and the other baselines are always tried."),
    ] = LEARNERS
    label_samples: Annotated[
        int,
        Field(
            ge=1000, le=10**9, description="The number of grid states to sample for the hourly models' training data."
        ),
    ] = 500_000
    what_if: Annotated[bool, Field(description="Whether to train the what-if model.")] = True
    runs: Annotated[
        int,
        Field(
            ge=24,
            le=1000,
            description="The number of adequacy runs that the what-if model learns from. "
            "A third as many more are used to test it.",
        ),
    ] = 48
    load_growth: Annotated[
        tuple[Growth, Growth],
        AfterValidator(_rising),
        Field(description="The range of load growth that the what-if model covers, as shares of the load."),
    ] = (-0.05, 0.15)
    renewable_scale: Annotated[
        tuple[NonNegative, Positive],
        AfterValidator(_rising),
        Field(description="The range of factors on the plants' size that the what-if model covers."),
    ] = (0.5, 2.0)
    failures_per_year: Annotated[
        tuple[NonNegative, Positive],
        AfterValidator(_rising),
        Field(description="The range of the average converter's failure rate that the what-if model covers."),
    ] = (0.0, 2.0)
    repair_h: Annotated[
        tuple[Positive, Positive],
        AfterValidator(_rising),
        Field(description="The range of repair times that the what-if model covers, in hours."),
    ] = (12, 720)
