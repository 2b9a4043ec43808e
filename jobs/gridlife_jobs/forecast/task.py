"""What a Dask worker does for `forecast`: some sites, from their files or their stored models to result files."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa

from gridlife.catalog.loader import Entry
from gridlife.converters.settings import Choices
from gridlife.converters.simulation import weather_driver
from gridlife.core.errors import InputError, or_error
from gridlife.core.notes import Note
from gridlife.downscaling.clouds import Clouds
from gridlife.forecast.choosing import fastest_wearing
from gridlife.forecast.days import Record
from gridlife.forecast.model import SiteModel
from gridlife.forecast.settings import METHODS, Method, MethodSettings
from gridlife.forecast.training import Case, Training
from gridlife_jobs.fleet.converters import Converter, with_own_values
from gridlife_jobs.fleet.site_weather import SiteRecord, as_record, downscaling_at
from gridlife_jobs.forecast import results
from gridlife_jobs.forecast.tables import FORECAST_DAMAGE, FORECAST_FUTURES
from gridlife_jobs.lake.data_files import DataFile, ResultFolder

#: The horizon of the evidence that comes with every forecast, where the record allows it.
EVIDENCE_YEARS = 4


class Trained(NamedTuple):
    """What an earlier run made of the same weather."""

    models: dict[Method, bytes]
    cases: list[Case]


class Target(NamedTuple):
    """A site and a design. The source is the weather to train on, what was trained before, or why there is neither."""

    site_id: str
    entry: Entry
    source: SiteRecord | Trained | bytes | InputError
    #: The site's converters of that design, one for each set of own values, with any thermal fit in `fit`.
    converters: Sequence[Converter] = ()


@dataclass(frozen=True)
class Request:
    #: With None, the stored models are used.
    method: Method | None
    years: int
    backtest: bool
    settings: MethodSettings
    choices: Choices
    #: These downscale whole records.
    clouds: Clouds | None
    #: These correct the records that stay coarse.
    correcting_clouds: Clouds | None
    seed: int


@dataclass
class SiteForecast:
    """What the driver needs of one target."""

    summary: dict[str, Any]
    cases: list[Case] = field(default_factory=list)
    models: dict[Method, bytes] = field(default_factory=dict)
    #: The longest horizon, up to the one asked for, that the record can test.
    longest_backtest_years: int = 0


class ForecastTask(NamedTuple):
    targets: Sequence[Target]
    request: Request
    folder: ResultFolder


def forecast_sites(task: ForecastTask) -> tuple[list[SiteForecast], dict[str, DataFile]]:
    """Forecast the task's targets, and write their rows. A target that fails gets its error in its summary."""
    forecasts = []
    damage = []
    futures = []
    for target in task.targets:
        site_forecast = SiteForecast({"site_id": target.site_id, "design": target.entry.name, "status": "failed"})
        try:
            model = _model(target, task.request, site_forecast)
            forecast = model.forecast(task.request.years, task.request.seed)
        except InputError as error:
            forecasts.append(SiteForecast(site_forecast.summary | {"error": str(error)}))
            continue
        site_forecast.summary = results.summary_row(model.card, forecast)
        forecasts.append(site_forecast)
        damage.append(results.damage_rows(model.card, forecast))
        futures.append(results.future_rows(model.card, forecast))
    rows = {FORECAST_DAMAGE: damage, FORECAST_FUTURES: futures}
    return forecasts, task.folder.write({table: pa.concat_tables(parts) for table, parts in rows.items() if parts})


def _model(target: Target, request: Request, site_forecast: SiteForecast) -> SiteModel:
    """Load or train a target's model, and put its backtest and its models' bytes in `site_forecast`."""
    source = target.source
    if isinstance(source, InputError):
        raise source
    if isinstance(source, bytes):
        return SiteModel.from_bytes(source)
    assert request.method is not None
    if isinstance(source, Trained):
        site_forecast.models = source.models
        site_forecast.cases = source.cases
        return SiteModel.from_bytes(source.models[request.method])
    driver = weather_driver(target.entry, source.held, "The site")
    downscaling = downscaling_at(target.site_id, request.clouds, request.seed)
    record = as_record(source, driver, request.choices.max_gap_s, downscaling)
    entry, notes = _converter_to_forecast(target, record, request.choices)
    training = Training(target.site_id, record, entry, request.choices, request.settings, request.correcting_clouds)

    methods = METHODS if request.backtest else (request.method,)
    site_forecast.longest_backtest_years = training.longest_backtest(request.years)
    horizon_years = request.years if request.backtest else min(site_forecast.longest_backtest_years, EVIDENCE_YEARS)
    site_forecast.cases = list(training.backtest(methods, horizon_years, request.seed)) if horizon_years else []
    models = {method: training.model(method, site_forecast.cases, notes) for method in methods}
    site_forecast.models = {method: model.to_bytes() for method, model in models.items()}
    return models[request.method]


def _converter_to_forecast(target: Target, record: Record, choices: Choices) -> tuple[Entry, list[Note]]:
    """Return the target's fastest-wearing converter, and a note if that is not the design as the catalog has it."""
    if not target.converters:
        return target.entry, []
    built = [or_error(with_own_values, target.entry, converter) for converter in target.converters]
    sound = [(row, entry) for row, entry in zip(target.converters, built, strict=True) if isinstance(entry, Entry)]
    if not sound:
        raise InputError(f"Converter {target.converters[0]['converter_id']!r}: {built[0]}")
    converter, entry = sound[fastest_wearing(record, [entry for _, entry in sound], choices)]
    if entry.design == target.entry.design:
        return entry, []
    own = "its own values and its fit from `calibrate`" if converter["fit"] else "its own values"
    note = Note(
        "fastest_wearing_converter",
        f"The forecast is for {converter['converter_id']}, with {own}. None of its design there wears faster.",
    )
    return entry, [note]
