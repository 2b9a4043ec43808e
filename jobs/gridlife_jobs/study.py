"""Settings. A flag beats the environment, which beats the study file."""

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from gridlife.adequacy.scenarios import Scenario
from gridlife.adequacy.settings import RateSettings, Sampling
from gridlife.converters.choices import Choices
from gridlife.forecast.settings import LONGEST_HORIZON_YEARS, Method, MethodSettings
from gridlife.outages.settings import OutageSettings
from gridlife.plan.settings import PlanSettings
from gridlife.readers.options import ComponentOptions, OutageOptions, ReadOptions, WeatherOptions
from gridlife.schema import Count, Model, load_yaml, validated
from gridlife.surrogate.settings import SurrogateSettings

ENVIRONMENT_PREFIX = "GRIDLIFE_"
_COMMA_LISTS = (
    "outages.useful_tfdi",
    "outages.external_causes",
    "outages.internal_causes",
    "forecast.sites",
    "adequacy.elcc",
    "surrogate.scenarios",
    *(f"surrogate.{key}" for key in ("load_growth", "renewable_scale", "failures_per_year", "repair_h")),
    "adequacy.weather_years",
)


class SparkSettings(Model):
    master: Annotated[str, Field(description="The Spark master.")] = "local[*]"
    driver_memory: Annotated[str, Field(pattern=r"^\d+[mg]$", description="The heap of Spark's JVM.")] = "1g"
    jars: Annotated[Path | None, Field(description="A folder of Delta's jars, in place of fetching them.")] = None


class DaskSettings(Model):
    scheduler: Annotated[str | None, Field(description="A scheduler's address, in place of a local cluster.")] = None
    workers: Annotated[Count | None, Field(description="Processes in the local cluster; by default one a core.")] = None


class LifetimeSettings(Choices):
    as_of: Annotated[dt.date | None, Field(description="The day on which ages are taken; by default today.")] = None
    future: Annotated[
        Literal["low", "median", "high"] | None,
        Field(description="Run on the forecast's `low`, `median` or `high` future, in place of the record."),
    ] = None


class ForecastSettings(MethodSettings):
    sites: Annotated[tuple[str, ...], Field(description="The sites to forecast; by default all.")] = ()
    design: Annotated[
        str | None,
        Field(description="By default the designs of each site's converters, or else a built-in one that fits."),
    ] = None
    years: Annotated[
        Annotated[int, Field(ge=1, le=LONGEST_HORIZON_YEARS)] | None,
        Field(description="The horizon; by default 20, or 4 with a backtest."),
    ] = None
    method: Annotated[
        Method | Literal["champion"],
        Field(description="`ensemble`, `climatology`, `last-year`, `naive-bayes`, or the registered `champion`."),
    ] = "ensemble"
    backtest: Annotated[bool, Field(description="Score all four methods on the past, and crown the best.")] = False


class RatesSettings(RateSettings):
    hourly: Annotated[bool, Field(description="Whether `rates` writes `hourly_rates`, which is large.")] = True
    from_outages: Annotated[
        dict[str, str],
        Field(
            description="By component of the log, the converter, unit or branch that takes its rate and repair time."
        ),
    ] = Field(default_factory=dict)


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


class MlflowSettings(Model):
    tracking_uri: Annotated[
        str | None, Field(description="By default `MLFLOW_TRACKING_URI`, or else SQLite beside the lake.")
    ] = None


class IngestSettings(Model):
    """How each kind of file is read. Each key is the flag of the same name."""

    weather: WeatherOptions = WeatherOptions()
    converters: ReadOptions = ReadOptions()
    outages: OutageOptions = OutageOptions()
    components: ComponentOptions = ComponentOptions()


class Study(Model):
    name: Annotated[
        str, Field(min_length=1, max_length=200, description="Each study keeps its own results in the lake.")
    ] = "default"
    description: Annotated[str, Field(description="Shown at the top of the report.")] = ""
    lake: Annotated[str, Field(min_length=1, description="The folder of Delta tables.")] = "lake"
    catalog: Annotated[tuple[Path, ...], Field(description="YAML files of your own parts and designs.")] = ()
    seed: Annotated[int, Field(ge=0, lt=2**63, description="Of every random draw.")] = 0
    downscale: Annotated[
        bool | Path,
        Field(
            union_mode="left_to_right",
            description="Give coarse irradiance synthetic minutes: true, or a file from `gridlife downscale fit`.",
        ),
    ] = False
    spark: SparkSettings = SparkSettings()
    dask: DaskSettings = DaskSettings()
    mlflow: MlflowSettings = MlflowSettings()
    ingest: IngestSettings = IngestSettings()
    lifetime: LifetimeSettings = LifetimeSettings()
    outages: OutageSettings = OutageSettings()
    forecast: ForecastSettings = ForecastSettings()
    rates: RatesSettings = RatesSettings()
    adequacy: AdequacySettings = AdequacySettings()
    surrogate: SurrogateSettings = SurrogateSettings()
    plan: PlanSettings = PlanSettings()


def load_study(file: Path | None = None, flags: Mapping[str, Any] | None = None) -> Study:
    """`flags` are keyed by dotted path, and None means not given. Paths in a study file count from its folder."""
    if file is None and (named := os.environ.get(f"{ENVIRONMENT_PREFIX}STUDY")):
        file = Path(named)
    study = Study() if file is None else _from_file(file)
    return with_changes(with_changes(study, _environment(), "environment"), flags or {})


def with_changes(study: Study, changes: Mapping[str, Any], place: str = "flags") -> Study:
    content = study.model_dump()
    for path, value in changes.items():
        section, _, key = path.rpartition(".")
        if value is not None:
            (content[section] if section else content)[key] = value
    return validated(Study, content, place)


def setting_paths() -> list[str]:
    """Every setting but those of readers, as `key` or `section.key`."""
    defaults = Study().model_dump(exclude={"ingest"})
    return [
        f"{key}.{inner}".rstrip(".")
        for key, value in defaults.items()
        for inner in (value if isinstance(value, dict) else [""])
    ]


def environment_name(path: str) -> str:
    return ENVIRONMENT_PREFIX + path.replace(".", "_").upper()


def _environment() -> dict[str, Any]:
    values: dict[str, Any] = {path: os.environ.get(environment_name(path)) or None for path in setting_paths()}
    for path, separator in (("catalog", os.pathsep), *((path, ",") for path in _COMMA_LISTS)):
        values[path] = values[path] and values[path].split(separator)
    return values


def _from_file(file: Path) -> Study:
    content = {key: value for key, value in load_yaml(file).items() if value is not None}
    if isinstance(content.get("catalog"), str):
        content["catalog"] = [content["catalog"]]
    study = validated(Study, {"name": file.stem, **content}, str(file))
    folder = file.parent
    return study.model_copy(
        update={
            "lake": study.lake
            if "://" in study.lake or "lake" not in content
            else str(folder / Path(study.lake).expanduser()),
            "catalog": tuple(folder / path.expanduser() for path in study.catalog),
            "downscale": folder / chosen.expanduser() if isinstance(chosen := study.downscale, Path) else chosen,
            "adequacy": study.adequacy.model_copy(
                update={
                    "grid": grid
                    if (grid := study.adequacy.grid) in (None, "rts79")
                    else str(folder / Path(grid or "").expanduser())
                }
            ),
            "spark": study.spark.model_copy(
                update={"jars": study.spark.jars and folder / study.spark.jars.expanduser()}
            ),
        }
    )
