"""The tables of failures to expect. A range is a 90 % one, and years count from the day `as_of`."""

from dataclasses import replace

import pyarrow as pa

from gridlife_jobs.lake.schema import DAY, NUMBER, TEXT, WHOLE, result_tables

_result = result_tables("risk")
_CONVERTER, _DESIGN = ("converter_id", TEXT, "The converter"), ("design", TEXT, "The design")
_EVIDENCE = (
    ("failures", WHOLE, "Those of the log that were counted"),
    ("observed_unit_years", NUMBER, "The time in service that the log covers"),
)
_YEAR = (
    ("years_ahead", WHOLE, "1 for the year that starts on `as_of`"),
    ("expected_failures", NUMBER, "Of all kinds, in that year"),
    ("low_expected_failures", NUMBER, "The lower end of a 90 % range for that expected number"),
    ("high_expected_failures", NUMBER, "The upper end"),
    ("wear_outs", NUMBER, "Of the expected failures, those from wear-out"),
)


def _estimate(name: str, meaning: str) -> tuple[tuple[str, pa.DataType, str], ...]:
    low, high = "The lower end of its 90 % range", "The upper end"
    return (name, NUMBER, meaning), (f"low_{name}", NUMBER, low), (f"high_{name}", NUMBER, high)


CONVERTER_RISK = _result(
    "converter_risk",
    "A row for each converter. Failures are of all kinds, and of all the row's units together.",
    ("-expected_failures_next_year", "converter_id"),
    _CONVERTER,
    ("site_id", TEXT, "Its site"),
    ("design", TEXT, "Its design"),
    ("units", WHOLE, "As in `converters`"),
    ("expected_failures_next_year", NUMBER, "In the year that starts on `as_of`"),
    ("low_failures_next_year", WHOLE, "The lower end of a 90 % range for that year's count"),
    ("high_failures_next_year", WHOLE, "The upper end. `converter_risk_years` has the range of the expected number"),
    ("failure_probability_next_year", NUMBER, "That one of its units fails at least once"),
    ("wear_outs_next_year", NUMBER, "Of the expected failures, those from wear-out"),
    ("wear_out_share", NUMBER, "The same, as a share"),
    ("random_rate_per_year", NUMBER, "The other failures of one unit in service, which `adequacy` and `plan` take"),
    ("repair_h", NUMBER, "The mean time that those last"),
    ("prior_share", NUMBER, "How much of the forecast rests on published rates and physics; 1 with no log"),
    *_EVIDENCE,
    ("stress", NUMBER, "Its handbook rate over its design's mean; 1 unless `rates` has run"),
    ("physics_b10_years", NUMBER, "From `lifetime`"),
    *_estimate("b10_years", "That life, as the records correct it"),
    ("as_of", DAY, "The first day of the forecast"),
    ("life_factors", pa.list_(pa.field("element", NUMBER)), "Equally likely values of its life over the physics'"),
)
CONVERTER_RISK = replace(CONVERTER_RISK, internal=("life_factors",))
CONVERTER_RISK_YEARS = _result(
    "converter_risk_years",
    "A row for each converter and year ahead. Each that wears out is replaced, and no other is.",
    ("converter_id", "years_ahead"),
    _CONVERTER,
    *_YEAR,
)
CONVERTER_AGES = _result(
    "converter_ages",
    "The units in place, for each converter of which the log has a replacement.",
    ("converter_id", "-age_years"),
    _CONVERTER,
    ("units", WHOLE, "That were fitted within one year"),
    ("age_years", NUMBER, "Their mean age on the day `as_of`; null if it is not known"),
)
DESIGN_RISK = _result(
    "design_risk",
    "A row for each design: what its records have taught.",
    ("design",),
    _DESIGN,
    ("units", WHOLE, "In the fleet"),
    *_EVIDENCE,
    ("prior_rate_per_year", NUMBER, "One unit's random failures, as believed before the records"),
    ("prior_source", TEXT, "Where that came from"),
    *_estimate("rate_per_year", "The same after the records, at an age of 7.5 years and with no frailty"),
    *_estimate("age_shape", "As a Weibull shape: under 1, random failures fall with age"),
    *_estimate("life_factor", "The true wear-out life, over that of the physics"),
    *_estimate("shape_factor", "The same for the Weibull shape of wear-out"),
    *_estimate("stress_power", "The power of the stress that the rate goes with; the physics says 1"),
    ("rate_prior_share", NUMBER, "How much of the rate rests on the prior"),
    ("life_prior_share", NUMBER, "The same for the life"),
    ("rate_verdict", TEXT, "`higher` or `lower`, where the records contradict the prior rate"),
    ("life_verdict", TEXT, "`longer` or `shorter`, where they contradict the physics' life"),
    ("age_verdict", TEXT, "`rising` or `falling`, where they contradict a steady rate"),
    ("stress_verdict", TEXT, "`stronger` or `weaker`, where they contradict the physics' ranking"),
    ("site_frailty_sd", NUMBER, "How widely sites differ, as a share of the mean"),
    ("unit_frailty_sd", NUMBER, "The same for the units of one site"),
    ("wear_frailty_sd", NUMBER, "The same for the rows' hazards of wear-out, beyond what the physics explains"),
    ("dispersion", NUMBER, "A count's variance over its mean; above 1 where failures come in bursts"),
    ("memory_years", NUMBER, "After which a failure tells half as much of a frailty; null if frailties are steady"),
    ("fleet_drift_sd", NUMBER, "How much the whole design's rate has moved from year to year, as a share"),
)
RISK_CAUSES = _result(
    "risk_causes",
    "How the outages of converters were counted: a row for each cause and way.",
    ("-outages", "cause", "counted_as"),
    ("cause", TEXT, "As the log has it"),
    (
        "counted_as",
        TEXT,
        "`repair`, `replacement`, `planned replacement`, or left out as `reset`, `planned` or `other`",
    ),
    ("outages", WHOLE, "In the whole log"),
)
RISK_SCORES = _result(
    "risk_scores",
    "The backtest: a row for each method, scored on the converters' failures from `split_day` on.",
    ("deviance", "method"),
    ("method", TEXT, "`both`, `physics`, `records`, or the naive `past-mean` and `last-year`"),
    ("split_day", DAY, "The first day that no method has seen"),
    ("converters", WHOLE, "Scored"),
    ("actual_failures", WHOLE, "Of them all"),
    ("expected_failures", NUMBER, "As forecast"),
    ("low_failures", WHOLE, "The lower end of the 90 % range for that total"),
    ("high_failures", WHOLE, "The upper end"),
    ("deviance", NUMBER, "Poisson's, as a mean over the converters; lower is better"),
    ("deviance_gap_se", NUMBER, "The standard error of its difference from that of `both`"),
    ("log_score", NUMBER, "The mean of −ln of the chance that the method gave to what happened"),
    ("coverage", NUMBER, "The share of converters whose count lay in its 90 % range"),
)
RISK_YEARS = _result(
    "risk_years",
    "A row for each year ahead, of the whole fleet.",
    ("years_ahead",),
    *_YEAR,
    ("low_failures", WHOLE, "The lower end of a 90 % range for the year's count"),
    ("high_failures", WHOLE, "The upper end"),
)
RISK_SUMMARY = _result(
    "risk_summary",
    "One row, for the whole fleet.",
    (),
    ("as_of", DAY, "The first day of the forecast"),
    ("units", WHOLE, "Converters, counting each unit"),
    *_EVIDENCE,
    ("first_day", DAY, "Of the evidence; null if there is none"),
    ("last_day", DAY, "The same"),
    ("prior_share", NUMBER, "How much of next year's forecast rests on published rates and physics"),
    ("model", TEXT, "In MLflow; null if nothing was learned"),
    ("notes", TEXT, "Reasons for doubt, as a JSON list"),
)
TABLES = (
    *(CONVERTER_RISK, CONVERTER_RISK_YEARS, CONVERTER_AGES, DESIGN_RISK),
    *(RISK_CAUSES, RISK_SCORES, RISK_YEARS, RISK_SUMMARY),
)
