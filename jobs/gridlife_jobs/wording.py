"""How figures and codes are put into words, the same in the terminal and in the report."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gridlife.core.phrases import counted, first_and_more
from gridlife.core.quantities import HORIZON_YEARS

#: What each of `lifetime`'s warnings means for a whole fleet. `lifetime_warnings` has each converter's own figures.
WARNINGS = {
    "over_temperature": "A part runs above its temperature limit.",
    "unlikely_load": "The load does not fit the rating. Check units.",
    "missing_seasons": "The record does not hold all seasons evenly.",
    "poor_coverage": "The record has long gaps.",
    "coarse_step": "The step hides quick thermal cycles, so their damage is too low, often several times over.",
    "downscaled": "The minutes are synthetic, fitted on a station whose clouds may differ from the site's.",
    "forecast_weather": "The weather is one future of a forecast, not the record.",
    "wind_height": "The wind's height is unknown, or far below the hub.",
    "suspect_values": "Spikes or splices were left out of the cycle count.",
    "outside_model_range": "A life model is used outside the range that it was fitted on.",
    "beyond_horizon": f"The modelled wear does not limit life: B10 is over {HORIZON_YEARS:g} years.",
    "assumed_values": "The design rests on assumed values. Rank and compare with it; do not budget on it.",
}
#: The same for the flags of `sites`.
FLAGS = {
    "no_temperature": "No air temperature, which every design needs. Ingest a file that has it for the same site.",
    "only_temperature": "No irradiance, wind or power, so no converter can run on this alone.",
    "under_a_year": "Less than a year of record.",
    "poor_coverage": "A quantity is missing for over a tenth of the span.",
    "coarse_step": "Samples over two minutes apart hide quick thermal cycles.",
    "spikes": "Single samples jump away and back. They are stored, and left out of cycle counts.",
    "splices": "The temperature jumps and stays, as where records were joined. No cycle is counted across it.",
    "clock_off_the_sun": "Irradiance peaks over 90 minutes from solar noon. Check the zone and the longitude.",
    "zone_assumed": "A file states no zone, and was read as UTC.",
    "typical_year": "A typical year, which leaves out extreme years.",
    "mixed_wind_heights": "Wind at several heights. Only that at the greatest is used.",
}
#: The headings of the columns of `adequacy`.
INDICES = {
    "eens_mwh_per_year": "EENS, MWh",
    "lolh_hours_per_year": "LOLH, hours",
    "weather_eens_mwh_per_year": "EENS from weather",
    "converter_eens_mwh_per_year": "EENS from converters",
    "lole_daily_peak_days_per_year": "daily peaks not met",
    "lolf_events_per_year": "events",
    "event_duration_h": "hours an event",
    "lold_days_per_year": "days with a loss",
    "cvar95_mwh_per_year": "CVaR 95 %, MWh",
}
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def years(value: float | None) -> str:
    """No more digits than the models support."""
    if value is None:
        return ""
    if value > HORIZON_YEARS:
        return f">{HORIZON_YEARS:g}"
    return f"{value:.0f}" if value >= 9.95 or value == 0 else f"{value:.1f}" if value >= 0.1 else "<0.1"


def figure(value: float) -> str:
    """Three digits, or all the whole ones."""
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e12 else f"{value:.3g}"


def percent(share: float | None) -> str:
    if share is None:
        return ""
    return "<0.01%" if share < 1e-4 else f"{100 * share:.2g}%" if share < 0.995 else "100%"


def life_used(share: float) -> str:
    return f"{share:.0%}" if share >= 1 else f"{100 * share:#.3g}%" if share >= 1e-5 else "<0.001%"


def forecast_years(summary: Mapping[str, Any]) -> str:
    """Of a row of `forecast_summary`, as is the next."""
    first, last = summary["train_until"] + 1, summary["train_until"] + summary["horizon_years"]
    return f"{first}-{last}" if last > first else str(first)


def track_record(summary: Mapping[str, Any]) -> str:
    if not (origins := summary["backtest_origins"]):
        return "untested: too few years"
    held = round(summary["backtest_coverage"] * origins)
    return f"{summary['backtest_error']:.1%} off at {summary['backtest_horizon_years']} yr; {held} of {origins} held"


def with_error(value: float | None, se: float | None) -> str:
    """To the second digit of the error; to seven if there is none."""
    if value is None or math.isnan(value):
        return ""
    if se is None or math.isnan(se):
        return "none seen" if value == 0 else f"{value:,.3g} or more"
    if se == 0:
        return f"{value:,.7g}"
    places = 1 - math.floor(math.log10(se))
    return (
        f"{round(value, places):,.{max(places, 0)}f} ± {round(se, places):,.{max(places, 0)}f}"
        if places < 9
        else f"{value:.2g} ± {se:.1g}"
    )


def noted(rows: Iterable[Mapping[str, Any]], key: str) -> list[str]:
    """Each note of some rows once, after the `key` of those that have it, the commonest first."""
    owners: dict[str, dict[str, None]] = {}
    for row in rows:
        for note in row["notes"]:
            owners.setdefault(note, {})[row[key]] = None
    return [f"{first_and_more(own)}: {note}" for note, own in sorted(owners.items(), key=lambda item: -len(item[1]))]


def error_column(name: str) -> str:
    return re.sub(r"(_(mwh|hours|days|events)_per_year|_h)$", "_se", name)


def index(row: Mapping[str, Any], name: str) -> str:
    """One of INDICES with its error, or its bound where no loss was seen."""
    stem = error_column(name).removesuffix("_se")
    if (bound := row.get(name.replace(stem, f"{stem}_upper"))) is not None:
        return f"under {float(f'{bound:.2g}'):,g} (95 %)"
    return with_error(row[name], row.get(f"{stem}_se", 0))


def how_found(row: Mapping[str, Any]) -> str:
    if row["method"] == "convolution":
        return "exact"
    samples = f"{row['samples']:,} {'years' if row['method'] == 'sequential' else 'states'}"
    return samples if row["converged"] else f"{samples}, unfinished"


def credit(row: Mapping[str, Any]) -> tuple[str, str]:
    """Of a row of `capacity_credit`: in MW, and as a share of the rating."""
    if row["elcc_mw"] is None:
        return "no loss without it", ""
    mw = with_error(row["elcc_mw"], row["elcc_se"]) if row["elcc_se"] else f"{row['elcc_mw']:,.4g}"
    return mw, f"{row['elcc_mw'] / row['capacity_mw']:.0%}" if row["capacity_mw"] else ""


def r2_table(scores: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """Headings and cells, from the rows of `surrogate_scores` for one scenario and target."""
    columns = {
        "reliability, random": ("reliability", "random"),
        "reliability, by week": ("reliability", "weeks"),
        "with load and output, random": ("reliability+load+output", "random"),
        "with load and output, by week": ("reliability+load+output", "weeks"),
    }
    found = {(row["model"], row["features"], row["protocol"]): f"{row['r2']:.3f}" for row in scores}
    models = dict.fromkeys(row["model"] for row in scores)
    return ["model", *columns], [
        [model, *(found.get((model, *key), "") for key in columns.values())] for model in models
    ]


def money(value: float) -> str:
    """Three digits, which is more than costs are known to."""
    return f"{float(f'{value:.3g}'):,.0f}" if abs(value) >= 100 else f"{round(value, 1) + 0:g}"


def plan_finding(plan: Mapping[str, Any], years: Sequence[Mapping[str, Any]]) -> str:
    """From the plan's rows of `plan_summary` and of `plan_years`."""
    span = (
        f"{plan['first_year']} to {plan['first_year'] + plan['years'] - 1}" if plan["years"] > 1 else plan["first_year"]
    )
    if plan["replacements"] == 0:
        limited = any(row["budget"] is not None and not math.isnan(row["budget"]) for row in years)
        return (
            f"Replace nothing ahead of failure in {span}: "
            f"at these costs, no replacement{' within the budget' * limited} pays. "
            f"Expect {plan['wear_out_failures']:,.2f} wear-outs among the {counted(plan['converters'], 'converter')}."
        )
    first, *later = (row["year"] for row in years if row["replacements"])
    share = plan["saving"] / (plan["present_cost"] + plan["saving"])
    avoided = with_error(plan["avoided_eens_mwh"], plan["avoided_eens_se"]) if plan["avoided_eens_mwh"] else ""
    gap = (
        "It is optimal."
        if plan["optimality_gap"] < 1e-7
        else f"No plan is more than {math.ceil(1e4 * plan['optimality_gap']) / 100:g}% cheaper."
    )
    return (
        f"Make {counted(plan['replacements'], 'planned replacement')} in all, "
        f"{f'from {first} to {later[-1]}' if later else f'in {first}'}. "
        f"Against running to failure in {span}, that saves {money(plan['saving'])} ({share:.0%})"
        f"{f', and avoids {avoided} MWh of unserved energy' * bool(avoided)}. {gap}"
    )


def strategy_name(row: Mapping[str, Any]) -> str:
    name = f"at age {row['fixed_age_years']}" if row["fixed_age_years"] else str(row["strategy"])
    return name + ", over budget" * (not row["within_budget"])


def strategy_table(rows: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """Headings and cells, from the rows of `plan_summary`."""
    on_grid = rows[0]["scenario"] is not None
    headings = [
        "strategy",
        "replacements",
        "wear-outs",
        "lost MWh",
        "present cost",
        "saving",
        *["EENS avoided, MWh"] * on_grid,
    ]
    return headings, [
        [
            strategy_name(row),
            f"{row['replacements']:,}",
            f"{row['wear_out_failures']:,.1f}",
            *(money(row[name]) for name in ("lost_energy_mwh", "present_cost", "saving")),
            *[with_error(row["avoided_eens_mwh"], row["avoided_eens_se"])] * on_grid,
        ]
        for row in rows
    ]
