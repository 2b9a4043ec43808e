"""The tables of converters' lives."""

import pyarrow as pa

from gridlife.core.quantities import HORIZON_YEARS
from gridlife_jobs.lake.schema import DAY, INPUTS_DIGEST, NUMBER, TEXT, TIME, WHOLE, result_tables

_result = result_tables("lifetime", ("converter_id", TEXT, "The converter"), sort_by_keys=False)
_PART = ("part", TEXT, "`<stage>_igbt`, `<stage>_diode`, `<stage>_mosfet`, or a capacitor bank")

CONVERTER_LIFE = _result(
    "converter_life",
    "A row for each converter. Lives are counted from new, and cover only wear-out.",
    ("b10_years", "converter_id"),
    ("site_id", TEXT, "Its site"),
    ("design", TEXT, "Its design"),
    ("status", TEXT, "`ok`, or `failed` with an `error` and no figures"),
    ("b1_years", NUMBER, "The age by which 1 % have worn out"),
    ("b10_years", NUMBER, "The age by which 10 % have worn out"),
    ("b50_years", NUMBER, "The age by which half have worn out"),
    ("weakest_part", TEXT, "The part whose devices together carry the most risk at the B10 age"),
    ("commissioned", DAY, "When it entered service, from `converters`"),
    ("age_years", NUMBER, "Its age on the day `as_of`; 0 if it is not yet in service"),
    ("remaining_life_years", NUMBER, "The B10 life minus its age; 0 once it is older than that"),
    (
        "failure_probability_next_year",
        NUMBER,
        "The probability of wearing out in the next year, given that it works now and has never been repaired",
    ),
    ("as_of", DAY, "The day for which ages are worked out"),
    ("peak_junction_c", NUMBER, "The peak temperature of its hottest semiconductor"),
    ("load_factor", NUMBER, "Mean power divided by the rating"),
    ("driver", TEXT, "The quantity that set its load for most of the time"),
    ("covered_years", NUMBER, "The years of data used"),
    ("step_s", NUMBER, "The time step of most of that data"),
    ("warnings", TEXT, "Warning codes, separated by commas. `lifetime_warnings` explains each"),
    ("error", TEXT, "Why it failed"),
    ("rests_on", TEXT, "Which records set its load, and how much of each, in words"),
    ("fatigue_model", TEXT, "The fatigue model used for its semiconductors"),
    ("measured_values", TEXT, "The design's values that a fit from `calibrate` replaces, separated by commas"),
    INPUTS_DIGEST,
    ("b10_low_years", NUMBER, "The lower end of a 90 % interval for the B10 life"),
    ("b10_high_years", NUMBER, "The upper end of that interval"),
    ("main_doubt", TEXT, "The largest source of uncertainty in the life, as in `life_doubt`"),
)
LIFE_DOUBT = _result(
    "life_doubt",
    "A row for each converter and each source of uncertainty in its life.",
    ("converter_id", "-share", "source"),
    (
        "source",
        TEXT,
        "`losses`, `heat_sink_resistance`, `heat_sink_time_constant`, `cabinet_rise`, `capacitor_life`, "
        "`fatigue_model` or `weather_step`",
    ),
    ("share", NUMBER, "The source's share of the variance in the logarithm of the B10 life"),
)
PART_LIFE = _result(
    "part_life",
    "A row for each converter and part. Damage and lives are those of one device.",
    ("converter_id", "part"),
    _PART,
    ("kind", TEXT, "`igbt`, `diode`, `mosfet`, `aluminium_capacitor` or `film_capacitor`"),
    ("devices", WHOLE, "The number of these devices in one module"),
    ("devices_needed", WHOLE, "How many of them must work"),
    ("damage_per_year", NUMBER, "The share of its B10 life that a year uses"),
    ("load_cycle_damage_per_year", NUMBER, "The part of that damage from cycles of load and weather"),
    (
        "fundamental_damage_per_year",
        NUMBER,
        "The part of that damage from cycles at the current's fundamental frequency",
    ),
    ("b10_years", NUMBER, "1 / `damage_per_year`"),
    ("weibull_shape", NUMBER, "The Weibull shape of its life, given or fitted to the tolerances"),
    ("weibull_scale_years", NUMBER, "The Weibull scale, from the B10 life and the shape"),
    ("mean_temperature_c", NUMBER, "The mean temperature of the junction, or of a capacitor's core"),
    ("peak_temperature_c", NUMBER, "The peak temperature there, including half the fundamental swing"),
    ("over_temperature_hours_per_year", NUMBER, "The time spent above the part's temperature limit"),
    ("outside_swing_share", NUMBER, "The share of damage from swings outside the fatigue model's fitted range"),
    ("outside_heating_share", NUMBER, "The share of damage from heating times outside that range, before any cap"),
    ("risk_share", NUMBER, "These devices' share of the cumulative hazard at the converter's B10 age"),
)
PART_DAMAGE = _result(
    "part_damage",
    "A row for each converter, part and calendar year (UTC). A cycle counts in the year of its second reversal.",
    ("converter_id", "part", "year"),
    _PART,
    ("year", WHOLE, "The year of the weather"),
    ("covered_years", NUMBER, "How much of that year the record covers"),
    ("damage", NUMBER, "The damage done in the time covered, with any correction for coarse sun"),
    ("load_cycle_damage", NUMBER, "The part of that damage from cycles of load and weather"),
    ("fundamental_damage", NUMBER, "The part of that damage from cycles at the current's fundamental frequency"),
)
CYCLE_HISTOGRAM = _result(
    "cycle_histogram",
    "Rainflow cycles of each semiconductor's junction, in bins of 5 K. Damage is computed before binning.",
    ("converter_id", "part", "swing_from_k"),
    _PART,
    ("swing_from_k", NUMBER, "The bin's lower edge"),
    ("swing_to_k", NUMBER, "The bin's upper edge. The bin that ends at 200 also holds all larger swings"),
    ("cycles_per_year", NUMBER, "The number of cycles in the record, with a half cycle counted as 0.5"),
    ("damage_per_year", NUMBER, "Their damage, scaled to include any correction for coarse sun or uneven seasons"),
)
UNRELIABILITY = _result(
    "unreliability",
    "Each converter's probability of wear-out by age: yearly to age 40, then every five years to 100.",
    ("converter_id", "age_years"),
    ("age_years", NUMBER, "The age, counted from new"),
    ("unreliability", NUMBER, "The probability of having worn out by then"),
)
LIFETIME_WARNINGS = _result(
    "lifetime_warnings",
    "A row for each reason to doubt a converter's figures.",
    ("converter_id", "code"),
    ("code", TEXT, "The kind of warning"),
    ("message", TEXT, "The warning, in words"),
)

PROFILE_DAYS = _result(
    "profile_days",
    "For the converters of `lifetime.detailed`, a row for each day of their mission profile, by local solar time.",
    ("converter_id", "day"),
    _PART,
    ("day", DAY, "The day"),
    ("mean_power_kw", NUMBER, "The mean power through the converter"),
    ("peak_power_kw", NUMBER, "The peak power through the converter"),
    ("mean_air_c", NUMBER, "The mean outdoor temperature"),
    ("low_part_c", NUMBER, "The weakest semiconductor's lowest junction temperature, without the fundamental swing"),
    ("high_part_c", NUMBER, "Its highest junction temperature, without the fundamental swing"),
)
PROFILE_SAMPLES = _result(
    "profile_samples",
    "For the converters of `lifetime.detailed`, the day with the widest temperature swing, in up to 1,440 samples.",
    ("converter_id", "time"),
    _PART,
    ("time", TIME, "The time of the sample"),
    ("power_kw", NUMBER, "The power through the converter"),
    ("air_c", NUMBER, "The outdoor temperature"),
    ("part_c", NUMBER, "The junction temperature"),
)
ASSUMED_VALUES = result_tables("lifetime")(
    "assumed_values",
    "The values in the fleet's designs that are assumed. A converter's override replaces one for that converter.",
    ("design", "key"),
    ("design", TEXT, "The design"),
    ("key", TEXT, "The value's name, as in `gridlife designs NAME`"),
    ("value", TEXT, "The assumed value, in the key's unit"),
    ("reason", TEXT, "Why this value was chosen"),
)

#: Those with rows for every converter.
CONVERTER_DETAILS = (PART_LIFE, PART_DAMAGE, CYCLE_HISTOGRAM, UNRELIABILITY, LIFETIME_WARNINGS, LIFE_DOUBT)
TABLES = (*CONVERTER_DETAILS, PROFILE_DAYS, PROFILE_SAMPLES, ASSUMED_VALUES, CONVERTER_LIFE)


def mean_shares(doubts: pa.Table) -> dict[str, float]:
    """Return each source's mean share of the doubt, from rows of `life_doubt`."""
    means = doubts.group_by("source").aggregate([("share", "mean")]).sort_by("source").to_pydict()
    return dict(zip(means["source"], means["share_mean"], strict=True))


#: What each of `lifetime`'s warnings means for a whole fleet. `lifetime_warnings` has each converter's own figures.
WARNINGS = {
    "over_temperature": "A part runs above its temperature limit.",
    "unlikely_load": "The load does not fit the rating. Check units.",
    "missing_seasons": "The record lacks a month. The months beside it stand for it, unless `as_recorded` is set.",
    "poor_coverage": "The record has long gaps.",
    "combined_records": "The preferred record is short, so another sets the load on the days that it lacks.",
    "coarse_step": "Coarse samples hide quick thermal cycles. A turbine's life is up to a tenth too long, and that "
    "of an inverter with the correction turned off can be several times too long.",
    "downscaled": "The damage from passing clouds rests on synthetic minutes, modelled on a station whose clouds may "
    "differ from the site's.",
    "forecast_weather": "The weather is a synthetic future from a forecast, not recorded weather.",
    "wind_height": "The wind's height is unknown, or far below the hub.",
    "suspect_values": "Spikes, splices or frozen values were left out of the cycle count.",
    "dark_hours": "The record has no values at night, and the power is taken as zero there.",
    "outside_model_range": "A life model is used outside the range that it was fitted on.",
    "beyond_horizon": f"The modelled wear does not limit life: B10 is over {HORIZON_YEARS:g} years.",
    "scaled_design": "The parts are scaled from a design of another size. The manufacturer's own may differ.",
    "assumed_values": "The design rests on assumed values. Use it to rank and compare, but not to set a budget.",
}
