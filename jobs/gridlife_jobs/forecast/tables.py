"""The tables of forecasts."""

from gridlife_jobs.lake.schema import DAY, FLAG, INPUTS_DIGEST, NUMBER, TEXT, WHOLE, result_tables

_DESIGN = ("design", TEXT, "The design, without any converter's overrides")
_result = result_tables("forecast", ("site_id", TEXT, "The site"), _DESIGN)
_METHOD = ("method", TEXT, "`ensemble`, `climatology`, `last-year` or `naive-bayes`")
_PART = ("part", TEXT, "The part that the training years wore fastest. Damage is the share of its B10 life used")
_TRAIN_UNTIL = ("train_until", WHOLE, "The last year of training")
_ACCUMULATED = (
    ("accumulated_damage", NUMBER, "Summed over `horizon_years`: the median"),
    ("low_accumulated_damage", NUMBER, "The low end of its 90 % interval"),
    ("high_accumulated_damage", NUMBER, "The high end"),
)
_INTERVAL = (("low_damage", NUMBER, "The low end of its 90 % interval"), ("high_damage", NUMBER, "The high end"))

FORECAST_SUMMARY = _result(
    "forecast_summary",
    "A row for each site and design.",
    (),
    ("status", TEXT, "`ok`, or `failed` with an `error` and no figures"),
    _METHOD,
    _PART,
    ("horizon_years", WHOLE, "From the year after `train_until`"),
    *_ACCUMULATED,
    ("backtest_horizon_years", WHOLE, "The horizon of the next three columns; null if the record allows no backtest"),
    ("backtest_origins", WHOLE, "How many times the method was tried on this site's past"),
    ("backtest_error", NUMBER, "Its mean ΔR there, as a share"),
    ("backtest_coverage", NUMBER, "The share of its intervals that held"),
    ("driver", TEXT, "The quantity that sets the load"),
    ("train_from", WHOLE, "The first year of training"),
    _TRAIN_UNTIL,
    ("train_years", WHOLE, "Whole years used"),
    ("past_damage", TEXT, "The damage of each of them, as JSON"),
    ("step_s", NUMBER, "Of the profile"),
    ("midnight_utc_h", WHOLE, "When the site's days start"),
    ("downscaled_with", TEXT, "What the synthetic minutes were fitted on, if there are any"),
    ("downscale_file", TEXT, "The file of those parameters, unless they are the built-in ones"),
    ("downscale_seed", WHOLE, "The seed of those minutes"),
    ("model", TEXT, "Its URI in MLflow"),
    ("notes", TEXT, "Reasons for doubt, as a JSON list"),
    ("error", TEXT, "Why it failed"),
    INPUTS_DIGEST,
)
FORECAST_DAMAGE = _result(
    "forecast_damage",
    "A row for each site, design and year ahead.",
    ("year",),
    _METHOD,
    ("year", WHOLE, "In local days"),
    ("horizon_years", WHOLE, "1 for the year after training"),
    ("damage", NUMBER, "In that year: the median"),
    *_INTERVAL,
    *_ACCUMULATED,
)
FORECAST_FUTURES = _result(
    "forecast_futures",
    "Futures as stretches of real days. `gridlife export forecast_profile` makes one into a time series.",
    ("future", "first_day"),
    ("future", TEXT, "`low`, `median` or `high`: where its accumulated damage lies in the interval"),
    ("first_day", DAY, "Of the stretch, in local days"),
    ("days", WHOLE, "Its length"),
    ("source_day", DAY, "The real day that stands for the first"),
    ("warming_k", NUMBER, "Added to the air's temperature"),
)
FORECAST_BACKTEST = _result(
    "forecast_backtest",
    "A row for each site, design, method, origin and horizon. Only a run with `--backtest` replaces it.",
    ("method", "train_until", "horizon_years"),
    _METHOD,
    _PART,
    _TRAIN_UNTIL,
    ("horizon_years", WHOLE, "The years after it that are summed"),
    ("actual_damage", NUMBER, "Under the weather that came"),
    ("predicted_damage", NUMBER, "The median forecast"),
    *_INTERVAL,
    ("relative_error", NUMBER, "ΔR: the miss over the actual damage, as a share"),
    ("covered", FLAG, "Whether the interval held"),
)

TABLES = (FORECAST_BACKTEST, FORECAST_FUTURES, FORECAST_DAMAGE, FORECAST_SUMMARY)
