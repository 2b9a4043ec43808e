"""The section `forecast` of a study."""

from typing import Annotated, Literal

from pydantic import Field

from gridlife.forecast.settings import LONGEST_HORIZON_YEARS, Method, MethodSettings


class ForecastSettings(MethodSettings):
    sites: Annotated[tuple[str, ...], Field(description="The sites to forecast. By default all are forecast.")] = ()
    design: Annotated[
        str | None,
        Field(
            description="The design to forecast. "
            "The default is the designs of each site's converters, or else a built-in one that suits its weather."
        ),
    ] = None
    years: Annotated[
        Annotated[int, Field(ge=1, le=LONGEST_HORIZON_YEARS)] | None,
        Field(description="The number of years to forecast. The default is 20, or 4 with a backtest."),
    ] = None
    method: Annotated[
        Method | Literal["champion"],
        Field(
            description="The method: `ensemble`, `climatology`, `last-year`, `naive-bayes`, or the registered "
            "`champion`."
        ),
    ] = "ensemble"
    backtest: Annotated[
        bool, Field(description="Score all four methods on past years, and register the best as the champion.")
    ] = False
