"""The tables of surrogates."""

from gridlife_jobs.lake.schema import FLAG, NUMBER, TEXT, WHOLE, result_tables

_result = result_tables("surrogate", ("scenario", TEXT, "Of `adequacy`"))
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
    ("rmse", NUMBER, "On the hours held out, in the target's unit"),
    ("r2", NUMBER, "The same"),
    ("noise_rmse", NUMBER, "Of the labels themselves"),
    ("noise_r2", NUMBER, "The best R² that such labels allow"),
)
SURROGATE_IMPORTANCE = _result(
    "surrogate_importance",
    "Permutation importance on the weeks held out, for each feature of each model of EENS.",
    ("model", "features", "-r2_drop"),
    *_TRIAL,
    ("quantity", TEXT, "`reliability` or `output_mw` of a plant, or `load_mw`"),
    ("plant", TEXT, "The id of its first converter"),
    ("r2_drop", NUMBER, "When that feature is shuffled. Near zero, it may be negative"),
)
SURROGATE_HOURS = _result(
    "surrogate_hours",
    "The labels, and the best model's predictions with each hour's week held out.",
    ("hour",),
    ("hour", WHOLE, "Of the load, from 1"),
    _MODEL,
    ("eens_mwh", NUMBER, "By the Monte Carlo"),
    ("predicted_eens_mwh", NUMBER, "By the model"),
    ("lolp", NUMBER, "By the Monte Carlo"),
    ("predicted_lolp", NUMBER, "By the model"),
)
WHAT_IF_RUNS = _result(
    "what_if_runs",
    "The adequacy runs that the what-if model learnt from and was tested on.",
    ("tested", "load_growth"),
    ("tested", FLAG, "True for a run that it did not learn from"),
    ("load_growth", NUMBER, "As a share of the load"),
    ("renewable_scale", NUMBER, "Of the plants' size"),
    ("failures_per_year", NUMBER, "Of the mean converter"),
    ("repair_h", NUMBER, "The same"),
    ("eens_mwh_per_year", NUMBER, "By the Monte Carlo"),
    ("eens_se", NUMBER, "Its standard error"),
    ("predicted_eens_mwh_per_year", NUMBER, "By the model"),
    ("lolh_hours_per_year", NUMBER, "By the Monte Carlo"),
    ("lolh_se", NUMBER, "Its standard error"),
    ("predicted_lolh_hours_per_year", NUMBER, "By the model"),
)
SURROGATE_SUMMARY = _result(
    "surrogate_summary",
    "A row for each scenario and kind of surrogate.",
    ("kind",),
    ("kind", TEXT, "`hourly` or `what-if`"),
    ("method", TEXT, "The run's best"),
    ("model", TEXT, "Its URI in MLflow"),
    ("r2", NUMBER, "If hourly: of EENS, with weeks held out"),
    ("error_p90", NUMBER, "If what-if: the miss in EENS that nine tests in ten stayed within, as a share"),
    ("champion", TEXT, "The URI that holds the alias after this run"),
    ("verdict", TEXT, "Why"),
)
TABLES = (SURROGATE_SCORES, SURROGATE_IMPORTANCE, SURROGATE_HOURS, WHAT_IF_RUNS, SURROGATE_SUMMARY)
