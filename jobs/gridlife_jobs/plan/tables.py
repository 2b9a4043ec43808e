"""The tables of a replacement plan. Money is in the currency of the costs given, at today's prices."""

from gridlife_jobs.lake.schema import FLAG, NUMBER, TEXT, WHOLE, result_tables

STRATEGIES = PLANNED, RUN_TO_FAILURE, BY_AGE = ("plan", "run-to-failure", "fixed-age")

_result = result_tables("plan")
_STRATEGY = ("strategy", TEXT, "`plan`, `run-to-failure` or `fixed-age`")
_YEAR = ("year", WHOLE, "Of the calendar. Planned replacements are at its start")
_WEAR_OUTS = ("wear_out_failures", NUMBER, "Expected; each needs a new unit or part")
_COUNTS = (("replacements", WHOLE, "Planned ones of whole units: the expected number, rounded"), _WEAR_OUTS)
_REPLACEMENTS = ("expected_replacements", NUMBER, "Planned ones of whole units")
_MORE_COUNTS = (
    _REPLACEMENTS,
    ("part_replacements", NUMBER, "Planned ones of parts, as expected"),
    ("component_unserved_mwh", NUMBER, "That failed components cost their customers or the grid"),
)
_KIND = ("kind", TEXT, "`converter`, or `component` for one of the register")
_ASSET = (("asset_id", TEXT, "The converter or component"), _KIND)
_GROUP = ("group", TEXT, "A converter's design, or a component's group")
_ACTION = ("action", TEXT, "`replace`, or `replace_part`")
_UNITS = ("units", WHOLE, "How many of the asset's units this is for")
_TO_MEASURE = ("to_measure", TEXT, "What would narrow the doubt, where that decides")
_RANGE = (
    ("low_saving", NUMBER, "The lower end of the expected saving's 90 % range, over the doubt in the lives"),
    ("high_saving", NUMBER, "The upper end"),
)
_PAYS = ("chance_of_paying", NUMBER, "That the expected saving is positive")
_RANDOM = ("random_failures", NUMBER, "Expected; each is mended")
_AVOIDED = (
    ("avoided_eens_mwh", NUMBER, "Against running to failure, on the same random numbers; null with no grid"),
    ("avoided_eens_se", NUMBER, "Its standard error"),
)

PLAN = _result(
    "plan",
    "The rows of `plan_assets` that replace whole converters.",
    ("year", "converter_id"),
    _YEAR,
    ("converter_id", TEXT, "The converter"),
    ("site_id", TEXT, "Its site"),
    ("design", TEXT, "Its design"),
    ("units", WHOLE, "How many of its units"),
    ("age_years", NUMBER, "Their age then, if they have not failed"),
    ("cost", NUMBER, "What they are expected to take from the year's budget"),
)
PLAN_ASSETS = _result(
    "plan_assets",
    "What to do, and when. The first year's rows are firm. A later one lapses if the unit fails before it.",
    ("year", "asset_id"),
    *_ASSET,
    _YEAR,
    _ACTION,
    ("cost", NUMBER, "What it is expected to take from the year's budget: its price, times `units` and `chance`"),
    _UNITS,
    _GROUP,
    ("site_id", TEXT, "A converter's site"),
    ("part", TEXT, "`capacitors` or `power_stack`, for `replace_part`"),
    ("age_years", NUMBER, "Of what is replaced"),
    ("chance", NUMBER, "That a unit has not failed before then"),
    ("share_of_draws", NUMBER, "Of the lives, in which it is right. Only a unit's first action has one"),
    ("holds", FLAG, "Whether that is at least nine in ten; null too if the life is taken as known"),
    _TO_MEASURE,
)
PLAN_RULES = _result(
    "plan_rules",
    "When a unit that is fitted during the plan is next due. With no row, it is left until it fails.",
    ("asset_id", "fitted_year"),
    *_ASSET,
    ("fitted_year", WHOLE, "The year whose start is nearest to the day on which the unit is fitted"),
    _YEAR,
    _ACTION,
    _UNITS,
)
PLAN_DOUBTS = _result(
    "plan_doubts",
    "The assets for which the doubt decides what to do in the first year. Measure these before you buy.",
    ("-value_of_knowing", "asset_id"),
    *_ASSET,
    _GROUP,
    _UNITS,
    ("age_years", NUMBER, "At the plan's start"),
    ("action", TEXT, "What the plan does if nothing is learned: `replace`, `replace_part` or `keep`"),
    ("share_of_draws", NUMBER, "Of the lives, in which that is right"),
    ("value_of_knowing", NUMBER, "What knowing the life would save in this choice: the most that measuring is worth"),
    _TO_MEASURE,
)
PLAN_GROUPS = _result(
    "plan_groups",
    "A row for each design and each group of the register, under the plan.",
    ("-saving", "group"),
    _KIND,
    _GROUP,
    ("units", WHOLE, "In the plan"),
    _REPLACEMENTS,
    _WEAR_OUTS,
    ("saving", NUMBER, "Against running to failure, with the grid's losses priced at the margin"),
    *_RANGE,
    ("fixed_age_years", WHOLE, "Its age in the strategy `fixed-age`; null if no age pays"),
)
PLAN_CURVE = _result(
    "plan_curve",
    "Risk against budget: a row for each budget that was tried, over the whole horizon.",
    ("budget_per_year",),
    ("budget_per_year", NUMBER, "For planned actions; null for no limit. If the plan's varies, its highest spending"),
    ("is_plan", FLAG, "Whether this row is the plan itself"),
    ("planned_cost", NUMBER, "Not discounted"),
    _WEAR_OUTS,
    ("unserved_mwh", NUMBER, "That those leave unserved"),
    ("risk_cost", NUMBER, "Their present cost, with lost production and supply"),
    ("saving", NUMBER, "Against running to failure, with the grid's losses priced at the margin"),
    *_RANGE,
    _PAYS,
)
PLAN_FEEDERS = _result(
    "plan_feeders",
    "Components that are mended and not replaced, by the cost of their outages in the next year.",
    ("rank",),
    ("rank", WHOLE, "1 costs most"),
    ("component_id", TEXT, "The component"),
    ("group", TEXT, "Its group"),
    ("yearly_cost", NUMBER, "The sum of the next two, as far as they are known"),
    ("repair_cost", NUMBER, "Null unless `plan.costs` has a `repair` for it"),
    ("lost_supply_cost", NUMBER, "Null if the log does not count customers"),
    ("expected_outages_next_year", NUMBER, "As in `component_health`"),
    ("expected_customer_minutes_next_year", NUMBER, "The same"),
    ("unserved_mwh", NUMBER, "Those minutes, at `plan.customer_kw`"),
    ("trend", TEXT, "As in `component_health`"),
)
PLAN_STOCK = _result(
    "plan_stock",
    "The spares to hold under the plan, if one is ordered whenever one is used: by group, item and year.",
    ("year", "group", "item"),
    _KIND,
    _GROUP,
    ("item", TEXT, "`whole`, `capacitors` or `power_stack`"),
    _YEAR,
    ("stock", WHOLE, "Enough for the wear-outs of one lead time, as often as `plan.service_level` asks"),
    ("lead_time_days", NUMBER, "From ordering one to having it"),
    ("lead_time_demand", NUMBER, "The wear-outs expected in that time, from the year's start"),
    ("failures", NUMBER, "Those expected in the year"),
    ("planned", NUMBER, "The year's planned replacements, which are ordered ahead and need no stock"),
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
    ("planned_cost", NUMBER, "Of planned replacements, as expected"),
    ("failure_cost", NUMBER, "Of replacements after wear-out, and of repairs"),
    ("lost_energy_mwh", NUMBER, "That converters could not deliver while down"),
    ("lost_energy_cost", NUMBER, "At its price"),
    ("eens_mwh", NUMBER, "The whole grid's; null with no grid"),
    ("eens_se", NUMBER, "Its standard error"),
    ("converter_eens_mwh", NUMBER, "Of that, what failed converters cause"),
    *_AVOIDED,
    ("unserved_energy_cost", NUMBER, "That of converters and components, at the value of lost load"),
    ("total_cost", NUMBER, "The sum of the four costs"),
    ("present_cost", NUMBER, "That, discounted to the plan's start"),
    *_MORE_COUNTS,
    ("spending", NUMBER, "Expected from the budget: `planned_cost`, and `failure_cost` if the budget pays that too"),
    ("overrun_chance", NUMBER, "Of the plan: that the year's spending passes its budget, by doubt or by luck"),
)
PLAN_SPARES = _result(
    "plan_spares",
    "Whole converters under the plan, by design and year. `plan_stock` has all spares.",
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
    ("within_budget", FLAG, "As expected. `fixed-age` heeds no budget, and failures may pass one that pays for them"),
    (
        "optimality_gap",
        NUMBER,
        "Of the plan: the most that any other could save, as a share of the cost that plans can change",
    ),
    ("fixed_age_years", WHOLE, "Of that strategy, for the group on which it spends most"),
    ("first_year", WHOLE, "Of the plan"),
    ("years", WHOLE, "Its horizon"),
    ("converters", WHOLE, "Counting each unit"),
    ("scenario", TEXT, "Of the grid, if there is one"),
    ("notes", TEXT, "Reasons for doubt, as a JSON list"),
    ("components", WHOLE, "Of the register, in the plan"),
    *_MORE_COUNTS,
    *_RANGE,
    _PAYS,
)
TABLES = (
    *(PLAN, PLAN_ASSETS, PLAN_RULES, PLAN_DOUBTS, PLAN_GROUPS, PLAN_CURVE, PLAN_FEEDERS),
    *(PLAN_YEARS, PLAN_SPARES, PLAN_STOCK, PLAN_SUMMARY),
)
