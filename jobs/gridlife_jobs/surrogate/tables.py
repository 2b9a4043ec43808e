"""The tables of surrogates."""

from gridlife_jobs.lake.schema import FLAG, NUMBER, TEXT, WHOLE, result_tables

_result = result_tables("surrogate", ("scenario", TEXT, "The scenario of `adequacy`"))
_MODEL = ("model", TEXT, "`gradient-boosting`, `random-forest` or `svr`; or a baseline: `mean`, `linear` or `trend`")
_TRIAL = (
    _MODEL,
    ("features", TEXT, "`reliability`, or `reliability+load+output`"),
    ("target", TEXT, "`eens_mwh` or `lolp`, by the hour"),
)

SURROGATE_SCORES = _result(
    "surrogate_scores",
    "A row for each scenario, hourly model, set of features, target and way of holding hours out.",
    ("target", "features", "protocol", "-r2"),
    *_TRIAL,
    ("protocol", TEXT, "`random`: a fifth of the hours, as in the paper. `weeks`: every week once, in four folds"),
    ("rmse", NUMBER, "The error on the held-out hours, in the target's unit"),
    ("r2", NUMBER, "R² on the held-out hours"),
    ("noise_rmse", NUMBER, "The sampling noise of the Monte Carlo values that the model learns from"),
    ("noise_r2", NUMBER, "The best R² that this noise allows"),
)
SURROGATE_IMPORTANCE = _result(
    "surrogate_importance",
    "Permutation importance on the weeks held out, for each feature of each model of EENS.",
    ("model", "features", "-r2_drop"),
    *_TRIAL,
    ("quantity", TEXT, "`reliability` or `output_mw` of a plant, or `load_mw`"),
    ("plant", TEXT, "The id of the plant's first converter"),
    ("r2_drop", NUMBER, "The fall in R² when that feature is shuffled. Near zero, it may be negative"),
)
SURROGATE_HOURS = _result(
    "surrogate_hours",
    "The Monte Carlo's hourly values, and the best model's predictions with each hour's week held out.",
    ("hour",),
    ("hour", WHOLE, "The hour of the load, from 1"),
    _MODEL,
    ("eens_mwh", NUMBER, "EENS by the Monte Carlo"),
    ("predicted_eens_mwh", NUMBER, "EENS by the model"),
    ("lolp", NUMBER, "The probability of a loss of load, by the Monte Carlo"),
    ("predicted_lolp", NUMBER, "The probability of a loss of load, by the model"),
)
WHAT_IF_RUNS = _result(
    "what_if_runs",
    "The adequacy runs that the what-if model learnt from and was tested on.",
    ("tested", "load_growth"),
    ("tested", FLAG, "True for a test run, which the model did not learn from"),
    ("load_growth", NUMBER, "The change in load, as a share"),
    ("renewable_scale", NUMBER, "The factor on the plants' size"),
    ("failures_per_year", NUMBER, "The average converter's failure rate"),
    ("repair_h", NUMBER, "The average converter's time to repair"),
    ("eens_mwh_per_year", NUMBER, "EENS by the Monte Carlo"),
    ("eens_se", NUMBER, "The standard error of the column above"),
    ("predicted_eens_mwh_per_year", NUMBER, "EENS by the model"),
    ("lolh_hours_per_year", NUMBER, "LOLH by the Monte Carlo"),
    ("lolh_se", NUMBER, "The standard error of the column above"),
    ("predicted_lolh_hours_per_year", NUMBER, "LOLH by the model"),
)
SURROGATE_SUMMARY = _result(
    "surrogate_summary",
    "A row for each scenario and kind of surrogate.",
    ("kind",),
    ("kind", TEXT, "`hourly` or `what-if`"),
    ("method", TEXT, "The best method in this run"),
    ("model", TEXT, "The model's URI in MLflow"),
    ("r2", NUMBER, "For an hourly model, the R² of EENS on held-out weeks"),
    ("error_p90", NUMBER, "For a what-if model, the relative error in EENS that nine tests in ten stayed within"),
    ("champion", TEXT, "The URI of the champion after this run"),
    ("verdict", TEXT, "Why the champion changed or stayed"),
)
TABLES = (SURROGATE_SCORES, SURROGATE_IMPORTANCE, SURROGATE_HOURS, WHAT_IF_RUNS, SURROGATE_SUMMARY)
