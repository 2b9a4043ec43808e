"""The tables of forecasts."""

from gridlife_jobs.lake.schema import DAY, FLAG, INPUTS_DIGEST, NOTE_CODES, NUMBER, TEXT, WHOLE, result_tables

_DESIGN = ("design", TEXT, "The design, without any converter's overrides")
_result = result_tables("forecast", ("site_id", TEXT, "The site"), _DESIGN)
_METHOD = ("method", TEXT, "`ensemble`, `climatology`, `last-year` or `naive-bayes`")
_PART = ("part", TEXT, "The part that wore fastest in the training years. Damage is the share of its B10 life used")
_TRAIN_UNTIL = ("train_until", WHOLE, "The last year of training")
_ACCUMULATED = (
    ("accumulated_damage", NUMBER, "The median damage, summed over `horizon_years`"),
    ("low_accumulated_damage", NUMBER, "The lower end of the summed damage's 90 % interval"),
    ("high_accumulated_damage", NUMBER, "The upper end of that interval"),
)
_INTERVAL = (
    ("low_damage", NUMBER, "The lower end of the damage's 90 % interval"),
    ("high_damage", NUMBER, "The upper end of that interval"),
)

FORECAST_SUMMARY = _result(
    "forecast_summary",
    "A row for each site and design.",
    (),
    ("status", TEXT, "`ok`, or `failed` with an `error` and no figures"),
    _METHOD,
    _PART,
    ("horizon_years", WHOLE, "The number of years forecast, from the year after `train_until`"),
    *_ACCUMULATED,
    ("backtest_horizon_years", WHOLE, "The years ahead that were backtested; null if the record is too short"),
    ("backtest_origins", WHOLE, "How many times the method was tried on this site's past"),
    ("backtest_error", NUMBER, "The mean relative error (ΔR) of those backtests"),
    ("backtest_coverage", NUMBER, "The share of those backtests whose interval contained the actual damage"),
    ("driver", TEXT, "The quantity that sets the load"),
    ("train_from", WHOLE, "The first year of training"),
    _TRAIN_UNTIL,
    ("train_years", WHOLE, "The number of whole years used for training"),
    ("past_damage", TEXT, "The damage in each training year, as JSON"),
    ("step_s", NUMBER, "The time step of the forecast weather"),
    ("midnight_utc_h", WHOLE, "The hour in UTC at which the site's days start"),
    ("downscaled_with", TEXT, "The data that the downscaling parameters were fitted on, if any were used"),
    ("downscale_file", TEXT, "The file of downscaling parameters; null for the built-in ones"),
    ("downscale_seed", WHOLE, "The seed used for downscaling"),
    ("model", TEXT, "The model's URI in MLflow"),
    ("notes", TEXT, "Caveats, as a JSON list"),
    ("error", TEXT, "Why it failed"),
    INPUTS_DIGEST,
    NOTE_CODES,
)
FORECAST_DAMAGE = _result(
    "forecast_damage",
    "A row for each site, design and year ahead.",
    ("year",),
    _METHOD,
    ("year", WHOLE, "The calendar year, in local time"),
    ("horizon_years", WHOLE, "1 for the year after training"),
    ("damage", NUMBER, "The median damage in that year"),
    *_INTERVAL,
    *_ACCUMULATED,
)
FORECAST_FUTURES = _result(
    "forecast_futures",
    "Synthetic futures, as stretches of real days. `gridlife export forecast_profile` turns one into a time series.",
    ("future", "first_day"),
    ("future", TEXT, "`low`, `median` or `high`: where its accumulated damage lies in the interval"),
    ("first_day", DAY, "The first day of the stretch, in local time"),
    ("days", WHOLE, "The length of the stretch"),
    ("source_day", DAY, "The real day whose weather is used for `first_day`"),
    ("warming_k", NUMBER, "The warming added to the air temperature"),
)
FORECAST_BACKTEST = _result(
    "forecast_backtest",
    "A row for each site, design, method, end of training and horizon. Only a run with `--backtest` replaces it.",
    ("method", "train_until", "horizon_years"),
    _METHOD,
    _PART,
    _TRAIN_UNTIL,
    ("horizon_years", WHOLE, "The number of years after `train_until` over which damage is summed"),
    ("actual_damage", NUMBER, "The damage under the weather that was recorded"),
    ("predicted_damage", NUMBER, "The median forecast"),
    *_INTERVAL,
    ("relative_error", NUMBER, "ΔR: the forecast's error as a share of the actual damage"),
    ("covered", FLAG, "Whether the interval contained the actual damage"),
)

TABLES = (FORECAST_BACKTEST, FORECAST_FUTURES, FORECAST_DAMAGE, FORECAST_SUMMARY)
