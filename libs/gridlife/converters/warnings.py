"""Each reason to doubt a life has one small check, whose name is the code that it reports."""

import math
from collections.abc import Callable

from gridlife.catalog.designs import WindSource
from gridlife.catalog.parts import SWITCH_KINDS, Semiconductor
from gridlife.converters.kernel.circuit import STANDARD_WIND_HEIGHT_M, capacitor_voltage_v
from gridlife.converters.outcome import Outcome
from gridlife.converters.part_life import part_named
from gridlife.converters.seasons import LEAST_MONTH_DAYS, missing_months
from gridlife.core.phrases import counted, duration, part_in_words
from gridlife.core.quantities import COARSE_STEP_S, DRIVERS, GHI, HORIZON_YEARS, LEAST_COVERAGE, WIND


def coarse_step(outcome: Outcome) -> str | None:
    step_s = outcome.exposure.coverage.step_s
    made = outcome.exposure.coverage.downscaled
    if made and outcome.exposure.driver != GHI:
        step_s = made.from_step_s
    if step_s <= COARSE_STEP_S or outcome.exposure.corrected:
        return None
    if isinstance(outcome.entry.design.source, WindSource):
        return (
            f"Samples {duration(step_s)} apart miss the thermal cycles of gusts. "
            "Hourly wind gives a life up to a tenth longer than five-minute wind does."
        )
    return (
        f"Samples {duration(step_s)} apart miss the thermal cycles of passing clouds, and were not corrected. "
        "The damage from load cycles is too low, often several times over."
    )


def downscaled(outcome: Outcome) -> str | None:
    if outcome.exposure.corrected:
        return outcome.exposure.corrected.correction_note()
    made = outcome.exposure.coverage.downscaled
    if made and GHI in outcome.exposure.years_by_driver:
        return made.caution()
    return None


def forecast_weather(outcome: Outcome) -> str | None:
    which = outcome.exposure.coverage.forecast
    return which and f"The weather is synthetic: it is {which}."


def combined_records(outcome: Outcome) -> str | None:
    years = outcome.exposure.years_by_driver
    if len(years) == 1:
        return None
    first = DRIVERS[next(iter(years))]
    return f"The {first} does not cover a whole year, so the life rests on {outcome.exposure.rests_on}."


def dark_hours(outcome: Outcome) -> str | None:
    nights = outcome.exposure.coverage.dark_nights
    if not nights:
        return None
    return f"The record has no values for {counted(nights, 'night')}, in which the power is taken as zero."


def scaled_design(outcome: Outcome) -> str | None:
    scale = outcome.entry.scale
    if math.isclose(scale, 1):
        return None
    return (
        f"The parts come from a design of {outcome.entry.size_kw / scale:,.4g} kW, scaled to "
        f"{outcome.entry.size_kw:,.4g} kW so that they run equally hot. The manufacturer's own parts may differ."
    )


def poor_coverage(outcome: Outcome) -> str | None:
    coverage = outcome.exposure.coverage
    if coverage.share >= LEAST_COVERAGE:
        return None
    return (
        f"The record covers {coverage.share:.0%} of its period, with {counted(coverage.long_gaps, 'long gap')}. "
        "The gaps are assumed to be like the rest of the record."
    )


def missing_seasons(outcome: Outcome) -> str | None:
    lacking = missing_months(outcome.exposure.coverage)
    if not lacking:
        return None
    months = "every month" if len(lacking) == 12 else ", ".join(lacking)
    finding = f"The record has under {LEAST_MONTH_DAYS} days of {months}"
    if outcome.exposure.month_weights.all():
        return f"{finding}, so it does not represent a whole year."
    return f"{finding}. The months beside each stand for it."


def suspect_values(outcome: Outcome) -> str | None:
    coverage = outcome.exposure.coverage
    faults = (
        (coverage.spikes, "spike"),
        (coverage.splices, "temperature splice"),
        (coverage.impossible, "impossible value"),
        (coverage.frozen, "frozen value"),
    )
    listed = [counted(number, noun) for number, noun in faults if number]
    if not listed:
        return None
    return f"The cycle count leaves out {', '.join(listed)}."


def outside_model_range(outcome: Outcome) -> str | None:
    design = outcome.entry.design
    for name, bank in design.capacitors.items():
        voltage_v = capacitor_voltage_v(design, bank)
        rated_v = bank.part.rated_voltage_v
        if voltage_v > rated_v:
            return f"The {part_in_words(name)} run at {voltage_v:.0f} V, above their rated {rated_v:g} V."
    life = max(outcome.parts, key=lambda life: (life.kind in SWITCH_KINDS, life.damage_per_year))
    part = part_named(design, life.part)
    if not isinstance(part, Semiconductor) or max(life.outside_swing_share, life.outside_heating_share) < 0.5:
        return None
    least_k, most_k = part.fatigue.fitted_swing_k
    least_s, most_s = part.fatigue.fitted_heating_s
    shares = (
        (life.outside_swing_share, f"swings outside {least_k:g} to {most_k:g} K"),
        (life.outside_heating_share, f"heating times outside {least_s:g} to {most_s:g} s"),
    )
    listed = " and ".join(f"{share:.0%} from {what}" for share, what in shares if share >= 0.005)
    return f"The fatigue model is extrapolated. The damage to the {part_in_words(life.part)} comes {listed}."


def over_temperature(outcome: Outcome) -> str | None:
    hot = [
        f"The {part_in_words(life.part)} are above their limit for {life.over_temperature_hours_per_year:.3g} hours "
        f"a year, and reach {life.peak_temperature_c:.0f} °C."
        for life in outcome.parts
        if life.over_temperature_hours_per_year > 0
    ]
    return f"{' '.join(hot)} A real converter would derate or trip." if hot else None


def wind_height(outcome: Outcome) -> str | None:
    source = outcome.entry.design.source
    height_m = outcome.exposure.site.wind_height_m
    if outcome.exposure.driver != WIND or not isinstance(source, WindSource):
        return None
    if height_m is None:
        return f"The wind's height is not recorded, and is taken as {STANDARD_WIND_HEIGHT_M:g} m."
    if source.hub_height_m > 4 * height_m:
        return f"Wind at {height_m:g} m is a poor guide to the hub at {source.hub_height_m:g} m."
    return None


def unlikely_load(outcome: Outcome) -> str | None:
    peak_kw = outcome.exposure.peak_power_kw
    rated_kw = outcome.entry.design.rated_power_kw
    size_kw = outcome.entry.size_kw
    if rated_kw > 1.1 * size_kw:
        return (
            f"rated_power_kw puts up to {rated_kw:,g} kW through parts that are sized for {size_kw:,g} kW. "
            "For a larger converter of the same kind, give size_kw instead."
        )
    if peak_kw > 1.2 * rated_kw:
        return (
            f"Measured power reaches {peak_kw:,.4g} kW and is clipped at {rated_kw:g} kW. Check that it is one "
            "converter's power, in kW. If the converter is larger than the design, give its nameplate as size_kw."
        )
    if outcome.load_factor >= 0.01 and 0 < peak_kw < 0.3 * rated_kw:
        return f"Measured power reaches only {peak_kw:,.4g} kW of {rated_kw:,g} kW. Give the nameplate as size_kw."
    if outcome.load_factor < 0.01:
        return f"The mean load is only {outcome.load_factor:.2%} of the rating. Check the record's units and sign."
    return None


def beyond_horizon(outcome: Outcome) -> str | None:
    if outcome.b10_years <= HORIZON_YEARS:
        return None
    return f"A B10 over {HORIZON_YEARS:g} years means only that the modelled wear does not limit this converter."


def assumed_values(outcome: Outcome) -> str | None:
    assumed = outcome.entry.assumed
    if not assumed:
        return None
    return (
        f"The design rests on {counted(len(assumed), 'assumed value')}. Use it to rank and compare. "
        "Before you act on a life, enter your own datasheet values."
    )


CHECKS: tuple[Callable[[Outcome], str | None], ...] = (
    over_temperature,
    unlikely_load,
    missing_seasons,
    poor_coverage,
    combined_records,
    coarse_step,
    downscaled,
    forecast_weather,
    wind_height,
    suspect_values,
    dark_hours,
    outside_model_range,
    beyond_horizon,
    scaled_design,
    assumed_values,
)


def cautions(outcome: Outcome) -> dict[str, str]:
    """Return the sentence of each check that finds something, by its code and gravest first."""
    messages = {}
    for check in CHECKS:
        message = check(outcome)
        if message:
            messages[check.__name__] = message
    return messages
