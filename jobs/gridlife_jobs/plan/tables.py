"""The tables of a replacement plan. Money is in the currency of the costs given, at today's prices."""

from gridlife_jobs.lake.schema import FLAG, NUMBER, TEXT, WHOLE, result_tables

STRATEGIES = ("plan", "run-to-failure", "fixed-age")


_result = result_tables("plan")
_STRATEGY = ("strategy", TEXT, "`plan`, `run-to-failure` or `fixed-age`")
_YEAR = ("year", WHOLE, "Of the calendar. Planned replacements are at its start")
_COUNTS = (("replacements", WHOLE, "Planned"), ("wear_out_failures", NUMBER, "Expected; each needs a new converter"))
_RANDOM = ("random_failures", NUMBER, "Expected; each is mended")
_AVOIDED = (
    ("avoided_eens_mwh", NUMBER, "Against running to failure, on the same random numbers; null with no grid"),
    ("avoided_eens_se", NUMBER, "Its standard error"),
)

PLAN = _result(
    "plan",
    "What to replace, and when. It is empty if replacing nothing is best.",
    ("year", "converter_id"),
    _YEAR,
    ("converter_id", TEXT, "The converter"),
    ("site_id", TEXT, "Its site"),
    ("design", TEXT, "Its design"),
    ("units", WHOLE, "How many of its units"),
    ("age_years", NUMBER, "Their age then, if they have not failed"),
    ("cost", NUMBER, "What they take from the year's budget"),
)
PLAN_YEARS = _result(
    "plan_years",
    "A row for each strategy and year. Only `present_cost` is discounted.",
    ("strategy", "year"),
    _STRATEGY,
    _YEAR,
    *_COUNTS,
    _RANDOM,
    ("budget", NUMBER, "Null for no limit"),
    ("budget_value", NUMBER, "Of the plan: roughly what one more unit of the budget would save, beyond its own cost"),
    ("planned_cost", NUMBER, "Of planned replacements"),
    ("failure_cost", NUMBER, "Of replacements after wear-out, and of repairs"),
    ("lost_energy_mwh", NUMBER, "That converters could not deliver while down"),
    ("lost_energy_cost", NUMBER, "At its price"),
    ("eens_mwh", NUMBER, "The whole grid's; null with no grid"),
    ("eens_se", NUMBER, "Its standard error"),
    ("converter_eens_mwh", NUMBER, "Of that, what failed converters cause"),
    *_AVOIDED,
    ("unserved_energy_cost", NUMBER, "The converters' part, at the value of lost load"),
    ("total_cost", NUMBER, "The sum of the four costs"),
    ("present_cost", NUMBER, "That, discounted to the plan's start"),
)
PLAN_SPARES = _result(
    "plan_spares",
    "A row for each design and year, under the plan.",
    ("design", "year"),
    ("design", TEXT, "The design"),
    _YEAR,
    *_COUNTS,
    _RANDOM,
    ("spares", WHOLE, "Enough for the year's wear-outs 19 times in 20, beside the planned replacements"),
)
PLAN_SUMMARY = _result(
    "plan_summary",
    "A row for each strategy, over the whole horizon.",
    ("present_cost",),
    _STRATEGY,
    ("present_cost", NUMBER, "Of all years, with `end_cost`"),
    ("end_cost", NUMBER, "What the fleet's age at the horizon will cost afterwards, over a new one; discounted"),
    ("saving", NUMBER, "Of `present_cost`, against running to failure"),
    *_COUNTS,
    ("planned_cost", NUMBER, "Not discounted"),
    ("lost_energy_mwh", NUMBER, "That converters could not deliver while down"),
    *_AVOIDED,
    ("within_budget", FLAG, "Only `fixed-age` can be false, since it heeds no budget"),
    (
        "optimality_gap",
        NUMBER,
        "Of the plan: the most that any other could save, as a share of the cost that plans can change",
    ),
    ("fixed_age_years", WHOLE, "Of that strategy"),
    ("first_year", WHOLE, "Of the plan"),
    ("years", WHOLE, "Its horizon"),
    ("converters", WHOLE, "Counting each unit"),
    ("scenario", TEXT, "Of the grid, if there is one"),
    ("notes", TEXT, "Reasons for doubt, as a JSON list"),
)
TABLES = (PLAN, PLAN_YEARS, PLAN_SPARES, PLAN_SUMMARY)
