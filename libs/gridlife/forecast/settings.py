"""These settings choose a forecast's method."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from gridlife.core.schema import Model

Method = Literal["ensemble", "climatology", "last-year", "naive-bayes"]
#: In the order that settles a tie.
METHODS: tuple[Method, ...] = get_args(Method)
LONGEST_HORIZON_YEARS = 40


class MethodSettings(Model):
    members: Annotated[
        int,
        Field(
            ge=20,
            le=2000,
            description="The number of synthetic futures that `ensemble` draws, as does `naive-bayes` when it is "
            "`sampled`.",
        ),
    ] = 200
    warming_k_per_decade: Annotated[
        float,
        Field(
            ge=-2,
            le=2,
            description="`ensemble` warms each day by this many kelvins for each decade since the day was recorded.",
        ),
    ] = 0.0
    rollout: Annotated[
        Literal["likeliest", "sampled"],
        Field(description="How `naive-bayes` picks a day: `likeliest` as in the paper, or `sampled`."),
    ] = "likeliest"
