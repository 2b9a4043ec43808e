"""Settings. A flag beats the environment, which beats the study file."""

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_serializer, field_validator

from gridlife.adequacy.scenarios import Scenario
from gridlife.adequacy.settings import RateSettings, Sampling
from gridlife.converters.settings import Choices
from gridlife.core.schema import Count, Model, load_yaml, validated
from gridlife.forecast.settings import LONGEST_HORIZON_YEARS, Method, MethodSettings
from gridlife.outages.settings import OutageSettings
from gridlife.plan.settings import PlanSettings
from gridlife.readers.options import ComponentOptions, OutageOptions, ReadOptions, WeatherOptions
from gridlife.surrogate.settings import SurrogateSettings
from gridlife_jobs.runtime.redaction import is_secret_name
from gridlife_jobs.study_inputs import Inputs, from_folder

ENVIRONMENT_PREFIX = "GRIDLIFE_"
Job = Literal[
    "ingest", "outages", "forecast", "lifetime", "rates", "adequacy", "surrogate", "plan", "publish", "report"
]
#: In the order in which they run.
JOBS: tuple[Job, ...] = get_args(Job)
_COMMA_LISTS = (
    "jobs",
    "lifetime.detailed",
    "outages.useful_tfdi",
    "outages.external_causes",
    "outages.internal_causes",
    "forecast.sites",
    "adequacy.elcc",
    "surrogate.scenarios",
    *(f"surrogate.{key}" for key in ("load_growth", "renewable_scale", "failures_per_year", "repair_h")),
    "adequacy.weather_years",
    "publish.tables",
)


class SparkSettings(Model):
    master: Annotated[str, Field(description="The Spark master, or `sc://HOST:PORT` for Spark Connect.")] = "local[*]"
    driver_memory: Annotated[str, Field(pattern=r"^\d+[mg]$", description="The heap of Spark's JVM.")] = "1g"
    jars: Annotated[Path | None, Field(description="A folder of Delta's jars, in place of fetching them.")] = None
    conf: Annotated[dict[str, str], Field(description="Any further settings of Spark's.")] = Field(default_factory=dict)

    @field_validator("conf", mode="before")
    @classmethod
    def _as_spark_spells_them(cls, conf: Any) -> Any:
        if not isinstance(conf, dict):
            return conf
        return {key: str(value).lower() if isinstance(value, bool) else value for key, value in conf.items()}

    @field_serializer("conf", when_used="json")
    def _without_secrets(self, conf: dict[str, str]) -> dict[str, str]:
        return {name: "***" if is_secret_name(name) else value for name, value in conf.items()}


class DaskSettings(Model):
    scheduler: Annotated[str | None, Field(description="A scheduler's address, in place of a local cluster.")] = None
    workers: Annotated[Count | None, Field(description="Processes in the local cluster; by default one a core.")] = None


class LifetimeSettings(Choices):
    as_of: Annotated[dt.date | None, Field(description="The day on which ages are taken; by default today.")] = None
    future: Annotated[
        Literal["low", "median", "high"] | None,
        Field(description="Run on the forecast's `low`, `median` or `high` future, in place of the record."),
    ] = None
    detailed: Annotated[
        tuple[str, ...],
        Field(max_length=24, description="Converters that the report draws; by default the six shortest-lived."),
    ] = ()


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
    registry_uri: Annotated[
        str | None, Field(description="By default `MLFLOW_REGISTRY_URI`, or else the tracking store's own registry.")
    ] = None
    experiment_prefix: Annotated[
        str, Field(description="Goes before each experiment's name. Databricks needs a folder, such as `/Shared/`.")
    ] = ""
    model_prefix: Annotated[
        str,
        Field(
            pattern=r"^([\w-]*|[\w-]+\.[\w-]+(\.[\w-]*)?)$",
            description="Goes before each model's name. `CATALOG.SCHEMA` gives the three parts of Unity Catalog.",
        ),
    ] = ""

    @field_validator("model_prefix")
    @classmethod
    def _ending_the_schema(cls, prefix: str) -> str:
        return f"{prefix}." if prefix.count(".") == 1 else prefix


class PublishSettings(Model):
    to: Annotated[
        str | None,
        Field(
            pattern=r"^[\w-]+(\.[\w-]+)*$",
            description="A schema in the Spark session's catalog, such as `main.reliability`.",
        ),
    ] = None
    tables: Annotated[tuple[str, ...], Field(description="The tables to copy there; by default all results.")] = ()


class ReportSettings(Model):
    output: Annotated[str | None, Field(description="The HTML file; by default `report.html` beside the lake.")] = None
    workbook: Annotated[bool, Field(description="Write its tables to an Excel file of the same name.")] = True


class UpkeepSettings(Model):
    keep_days: Annotated[
        int, Field(ge=0, le=36_500, description="For how long `upkeep` keeps all that a run read or wrote.")
    ] = 30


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
    lake: Annotated[
        str, Field(min_length=1, description="The Delta tables: a folder, or an `s3://`, `abfss://` or `gs://` URI.")
    ] = "lake"
    inputs: Inputs = Inputs()
    jobs: Annotated[
        tuple[Job, ...],
        Field(description="What `run` runs; by default each job that has inputs or a section, and `report`."),
    ] = ()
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
    publish: PublishSettings = PublishSettings()
    report: ReportSettings = ReportSettings()
    upkeep: UpkeepSettings = UpkeepSettings()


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
    defaults = Study().model_dump(exclude={"ingest", "inputs"})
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
    written = load_yaml(file)
    content = {key: value for key, value in written.items() if value is not None}
    for key in ("catalog", "jobs"):
        if isinstance(content.get(key), str):
            content[key] = [content[key]]
    study, folder = validated(Study, {"name": file.stem, **content}, str(file)), file.parent
    grid, output, jars = study.adequacy.grid, study.report.output, study.spark.jars
    has_inputs = {
        "ingest": study.inputs.sources(),
        "lifetime": study.inputs.converters,
        "outages": study.inputs.outages,
    }
    implied = tuple(job for job in JOBS if has_inputs.get(job) or (job in written and job != "ingest"))
    moved: dict[str, object] = {
        "lake": from_folder(folder, study.lake) if "lake" in content else None,
        "catalog": tuple(folder / path.expanduser() for path in study.catalog),
        "downscale": folder / study.downscale.expanduser() if isinstance(study.downscale, Path) else None,
        "adequacy.grid": from_folder(folder, grid) if grid and grid != "rts79" else None,
        "report.output": output and from_folder(folder, output),
        "spark.jars": jars and folder / jars.expanduser(),
        "inputs": study.inputs.from_folder(folder).model_dump(),
        "jobs": study.jobs or (*implied, *["report"] * bool(set(implied) - {"ingest"})),
    }
    return with_changes(study, moved, str(file))
