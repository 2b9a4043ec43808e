"""Flags that several commands share."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from gridlife_jobs.common.console import LOG_FORMAT

if TYPE_CHECKING:
    pass


def _set_log_format(chosen: str | None) -> None:
    if chosen:
        os.environ[LOG_FORMAT] = chosen


LogFormat = Annotated[
    Literal["text", "json"] | None,
    Option("--log-format", callback=_set_log_format, help="Of standard error.", show_default="text"),
]
Lake = Annotated[
    str | None,
    Option("--lake", metavar="PATH", help="The Delta tables: a folder, or a URI in a store.", show_default="lake"),
]
StudyFile = Annotated[Path | None, Option("--study", metavar="FILE", help="A YAML file of settings.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Workers = Annotated[int | None, Option("--workers", metavar="N", help="Dask processes.", show_default="one a core")]
Grid = Annotated[str | None, Option("--grid", metavar="rts79|PATH", help="A MATPOWER or RTS-GMLC folder, or a case.")]
Scenarios = Annotated[
    list[str] | None, Option("--scenario", metavar="NAME", help="Only this one of the study's. Repeatable.")
]
Seed = Annotated[int | None, Option("--seed", metavar="N", help="Of every random draw.", show_default="0")]
Downscale = Annotated[
    bool | None,
    Option("--downscale/--no-downscale", help="Give coarse irradiance synthetic minutes.", show_default=False),
]
DownscaleWith = Annotated[
    Path | None, Option("--downscale-with", metavar="FILE", help="Downscale by parameters from `downscale fit`.")
]
Future = Annotated[
    Literal["low", "median", "high"] | None, Option("--future", help="Which of the forecast's futures to take.")
]
TrackingUri = Annotated[
    str | None, Option("--tracking-uri", metavar="URI", help="MLflow's store.", show_default="SQLite beside the lake")
]
Csv = Annotated[bool, Option("--csv", help="Print the clean rows as CSV.")]
Catalog = Annotated[
    list[Path] | None, Option("--catalog", metavar="FILE", help="YAML of your own parts and designs. Repeatable.")
]


def where(lake: str | None, study: Path | None) -> str:
    """The flags that a suggested command needs to find the same results."""
    return "".join(
        f" {flag} {shlex.quote(str(value))}" for flag, value in (("--lake", lake), ("--study", study)) if value
    )


def format_of(output: Path | None) -> str:
    by_name = output.suffix.lstrip(".").lower() if output else ""
    return by_name if by_name in ("json", "parquet", "xlsx") else "csv"


def day(name: str, text: str) -> Any:
    return Option(name, formats=["%Y-%m-%d"], metavar="DATE", help=text)


Topology = Annotated[
    Literal["two-level", "chb", "npc", "fcc"] | None,
    Option(help="Count every converter's devices by this.", show_default="each one's own"),
]

Scenario = Annotated[str | None, Option("--scenario", metavar="NAME", help="Of the study's grid, if it has several.")]
