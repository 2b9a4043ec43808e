"""The tables of failures to expect. A range is a 90 % one, and years count from the day `as_of`."""

from dataclasses import replace

import pyarrow as pa

from gridlife_jobs.lake.schema import DAY, FLAG, NOTE_CODES, NUMBER, TEXT, WHOLE, result_tables

_result = result_tables("risk")
_CONVERTER = ("converter_id", TEXT, "The converter")
_DESIGN = ("design", TEXT, "The design")
_EVIDENCE = (
    ("failures", WHOLE, "The failures in the log that were counted"),
    ("observed_unit_years", NUMBER, "The time in service that the log covers"),
)
_YEAR = (
    ("years_ahead", WHOLE, "1 for the year that starts on `as_of`"),
    ("expected_failures", NUMBER, "The expected failures of all kinds in that year"),
    ("low_expected_failures", NUMBER, "The lower end of a 90 % range for that expected number"),
    ("high_expected_failures", NUMBER, "The upper end of that range"),
    ("wear_outs", NUMBER, "The expected failures that are from wear-out"),
    ("swaps", NUMBER, "The expected random failures that end the unit. The rest are repaired"),
)
_FAILURES = ("expected_failures_next_year", NUMBER, "The expected failures in the year that starts on `as_of`")
_WEAR_OUTS = ("wear_outs_next_year", NUMBER, "The expected failures that are from wear-out")
_REPLACEMENTS = ("replacements_next_year", NUMBER, "The expected failures that need a new unit: wear-outs and swaps")
_RANDOM_RATE = ("random_rate_per_year", NUMBER, "One unit's rate of other failures")
_SWAP_SHARE = ("swap_share", NUMBER, "The share of those random failures that end the unit")
_DRAWS = pa.list_(pa.field("element", NUMBER))
#: What a plan is made from. Each list holds the same equally likely draws, in order of life.
_FOR_PLANS = (
    ("life_factors", _DRAWS, "The life of its original units over that from `lifetime`"),
    ("later_factors", _DRAWS, "The life of a new unit over that of the original ones"),
    ("bad_spares", _DRAWS, "1 if the replacements that are in place have the life of the original units"),
    ("plant_dates", _DRAWS, "1 if its units may have been replaced before the log covered them"),
    ("shape_factors", _DRAWS, "The Weibull shape over that from `lifetime`"),
    ("repair_factors", _DRAWS, "Next year's repairs over their mean"),
    ("swap_factors", _DRAWS, "Next year's swaps over their mean"),
    ("rises", _DRAWS, "The rise in repairs late in life"),
    ("rise_powers", _DRAWS, "The power of age in that rise"),
    ("level_ages_years", _DRAWS, "The age at which it levels off"),
    ("shared_doubt", NUMBER, "The correlation of the doubt in its life with that of its design"),
    ("unseen_years", NUMBER, "The age of its original units when the log began to cover them"),
    ("age_power", NUMBER, "The power of age in its random failures"),
)
FOR_PLANS = tuple(name for name, _, _ in _FOR_PLANS)


def _estimate(name: str, meaning: str) -> tuple[tuple[str, pa.DataType, str], ...]:
    """Return the columns of an estimate and of the two ends of its range."""
    low = "The lower end of its 90 % range"
    high = "The upper end of that range"
    return (name, NUMBER, meaning), (f"low_{name}", NUMBER, low), (f"high_{name}", NUMBER, high)


CONVERTER_RISK = _result(
    "converter_risk",
    "A row for each converter. Failures are of all kinds, summed over the converter's `units`.",
    ("-expected_failures_next_year", "converter_id"),
    _CONVERTER,
    ("site_id", TEXT, "Its site"),
    ("design", TEXT, "Its design"),
    ("units", WHOLE, "As in `converters`"),
    _FAILURES,
    ("low_failures_next_year", WHOLE, "The lower end of a 90 % range for that year's count"),
    ("high_failures_next_year", WHOLE, "The upper end of that range. `converter_risk_years` has the range of the mean"),
    ("failure_probability_next_year", NUMBER, "The probability that at least one of its units fails"),
    _WEAR_OUTS,
    ("wear_out_share", NUMBER, "Wear-out's share of the expected failures"),
    _RANDOM_RATE,
    ("repair_h", NUMBER, "The mean time to repair those failures"),
    ("prior_share", NUMBER, "How much of the forecast rests on published rates and physics; 1 with no log"),
    *_EVIDENCE,
    ("stress", NUMBER, "Its handbook rate divided by its design's mean; 1 unless `rates` has run"),
    ("physics_b10_years", NUMBER, "The B10 life from `lifetime`"),
    *_estimate("b10_years", "The B10 life of its original units, corrected by the log"),
    ("as_of", DAY, "The first day of the forecast"),
    ("low_wear_outs_next_year", NUMBER, "The lower end of a 90 % range for the expected wear-outs"),
    ("high_wear_outs_next_year", NUMBER, "The upper end of that range"),
    _REPLACEMENTS,
    _SWAP_SHARE,
    ("bad_batch_chance", NUMBER, "The probability that its maker's units of its year wear out before the design does"),
    ("first_day", DAY, "The first day on which the log covers it; null if it never does"),
    ("last_day", DAY, "The last day on which the log covers it"),
    *_FOR_PLANS,
)
CONVERTER_RISK = replace(CONVERTER_RISK, internal=FOR_PLANS)
CONVERTER_READINGS = _result(
    "converter_readings",
    "Each converter's forecast under the other readings of a doubtful log. It is empty where they hardly differ.",
    ("converter_id", "reading"),
    _CONVERTER,
    ("reading", TEXT, "`at_least` or `at_most`: the column of `risk_causes` by which the log is counted"),
    *(_FAILURES, _WEAR_OUTS, _REPLACEMENTS, _RANDOM_RATE, _SWAP_SHARE),
    ("b10_years", NUMBER, "The B10 life of its original units"),
    *_FOR_PLANS,
)
CONVERTER_READINGS = replace(CONVERTER_READINGS, internal=FOR_PLANS)
CONVERTER_RISK_YEARS = _result(
    "converter_risk_years",
    "A row for each converter and year ahead. It assumes that a converter is replaced only when it fails.",
    ("converter_id", "years_ahead"),
    _CONVERTER,
    *_YEAR,
)
CONVERTER_AGES = _result(
    "converter_ages",
    "The ages of the units now in place, for each converter that has a replacement in the log, or no date.",
    ("converter_id", "-age_years"),
    _CONVERTER,
    ("units", WHOLE, "The number of units that were installed within the same year"),
    ("age_years", NUMBER, "Their mean age on the day `as_of`"),
    ("is_original", FLAG, "Whether they have been there since commissioning"),
)
UNIT_RISK = _result(
    "unit_risk",
    "The record of each converter's units that have ids of their own. `asset_models` has their forecasts.",
    ("converter_id", "unit_id"),
    ("unit_id", TEXT, "Its id in the log or the register"),
    _CONVERTER,
    ("failures", WHOLE, "Its repairs and replacements in the log"),
    ("age_years", NUMBER, "Its age on the day `as_of`; null if it is one of the original units"),
    ("prior_frailty_shape", NUMBER, "Its converter's rate counts in its forecast as this many failures of its own"),
)
DESIGN_RISK = _result(
    "design_risk",
    "A row for each design: what was learned from the log.",
    ("design",),
    _DESIGN,
    ("units", WHOLE, "The number of units in the fleet"),
    *_EVIDENCE,
    ("prior_rate_per_year", NUMBER, "One unit's rate of random failures, before learning from the log"),
    ("prior_source", TEXT, "Where that rate came from"),
    *_estimate("rate_per_year", "That rate after learning from the log, for a typical unit aged 7.5 years"),
    *_estimate("age_shape", "The Weibull shape of random failures: under 1, they fall with age"),
    *_estimate("life_factor", "The learned wear-out life divided by the life from `lifetime`"),
    *_estimate("shape_factor", "The learned Weibull shape of wear-out divided by that from `lifetime`"),
    *_estimate("stress_power", "The exponent of `stress` in the failure rate; the physics says 1"),
    ("rate_prior_share", NUMBER, "How much of the rate rests on the prior"),
    ("life_prior_share", NUMBER, "How much of the life rests on the prior"),
    ("rate_verdict", TEXT, "`higher` or `lower`, where the records contradict the prior rate"),
    ("life_verdict", TEXT, "`longer` or `shorter`, where the records contradict the physics' life"),
    ("age_verdict", TEXT, "`rising` or `falling`, where the records contradict a steady rate"),
    ("stress_verdict", TEXT, "`stronger` or `weaker`, where the records contradict the physics' ranking"),
    ("site_frailty_sd", NUMBER, "How widely the sites' rates differ, as a share of the mean"),
    ("unit_frailty_sd", NUMBER, "How widely the rates of one site's units differ, as a share of the mean"),
    ("wear_frailty_sd", NUMBER, "How widely converters' wear-out hazards differ, beyond what the physics explains"),
    ("dispersion", NUMBER, "A count's variance divided by its mean; above 1 where failures come in bursts"),
    ("memory_years", NUMBER, "The half-life of a failure's weight in a frailty; null if frailties are steady"),
    ("fleet_drift_sd", NUMBER, "How much the whole design's rate has moved from year to year, as a share"),
    *_estimate("swap_share", "The share of random failures that end the unit"),
    *_estimate("repair_rise", "What age adds to the oldest units' repairs, as a multiple of the usual rate"),
    *_estimate("early_reporting", "The share of failures that reached the log at its start, over that at its end"),
)
RISK_CAUSES = _result(
    "risk_causes",
    "How the outages of converters were counted: a row for each cause and each way of counting it.",
    ("-outages", "cause", "counted_as"),
    ("cause", TEXT, "The cause, as written in the log"),
    (
        "counted_as",
        TEXT,
        "`repair`, `replacement`, `planned replacement`, or left out as `reset`, `planned` or `other`",
    ),
    ("outages", WHOLE, "The number of such outages in the whole log"),
    ("reason", TEXT, "Why they were counted so"),
    ("at_least", TEXT, "The least that they may be. It differs from the next column where they are doubtful"),
    ("at_most", TEXT, "The most that they may be"),
)
RISK_SCORES = _result(
    "risk_scores",
    "The backtest: a row for each method, scored on the converters' failures from `split_day` on.",
    ("deviance", "method"),
    ("method", TEXT, "`both`, `physics`, `records`, or the naive `past-mean` and `last-year`"),
    ("split_day", DAY, "The first day that no method has seen"),
    ("converters", WHOLE, "The number of converters scored"),
    ("actual_failures", WHOLE, "The failures that those converters had"),
    ("expected_failures", NUMBER, "The failures that the method forecast"),
    ("low_failures", WHOLE, "The lower end of the 90 % range for that total"),
    ("high_failures", WHOLE, "The upper end of that range"),
    ("deviance", NUMBER, "The mean Poisson deviance per converter. Lower is better"),
    ("deviance_gap_se", NUMBER, "The standard error of the gap between this deviance and that of `both`"),
    ("log_score", NUMBER, "The mean of −ln of the chance that the method gave to what happened"),
    ("coverage", NUMBER, "The share of converters whose count lay in its 90 % range"),
)
RISK_YEARS = _result(
    "risk_years",
    "A row for each year ahead, for the whole fleet.",
    ("years_ahead",),
    *_YEAR,
    ("low_failures", WHOLE, "The lower end of a 90 % range for the year's count"),
    ("high_failures", WHOLE, "The upper end of that range"),
)
RISK_SUMMARY = _result(
    "risk_summary",
    "One row, for the whole fleet.",
    (),
    ("as_of", DAY, "The first day of the forecast"),
    ("units", WHOLE, "The number of converters, counting each unit"),
    *_EVIDENCE,
    ("first_day", DAY, "The first day that the log covers; null if it covers none"),
    ("last_day", DAY, "The last day that the log covers; null if it covers none"),
    ("prior_share", NUMBER, "How much of next year's forecast rests on published rates and physics"),
    ("model", TEXT, "The model's URI in MLflow; null if nothing was learned"),
    ("notes", TEXT, "Caveats, as a JSON list"),
    ("questions", TEXT, "What would settle the doubt about how the log is read, as a JSON list"),
    NOTE_CODES,
)
TABLES = (
    *(CONVERTER_RISK, CONVERTER_RISK_YEARS, CONVERTER_READINGS, CONVERTER_AGES, UNIT_RISK, DESIGN_RISK),
    *(RISK_CAUSES, RISK_SCORES, RISK_YEARS, RISK_SUMMARY),
)
