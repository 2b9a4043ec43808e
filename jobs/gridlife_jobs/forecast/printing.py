"""Forecasts on standard output."""

import json
from collections.abc import Mapping
from typing import Any

from gridlife.core.phrases import counted
from gridlife_jobs.forecast.job import ForecastSummary
from gridlife_jobs.forecast.wording import forecast_years, life_used, track_record
from gridlife_jobs.presentation import wording
from gridlife_jobs.presentation.printing import MOST_ROWS, Columns, dump_json, print_more, print_records, print_table
from gridlife_jobs.presentation.wording import and_failed


def forecast(summary: ForecastSummary, as_json: bool, where: str) -> None:
    rows = [
        row | {name: json.loads(row[name] or "null") for name in ("notes", "past_damage")}
        for row in summary.sites.to_pylist()
    ]
    good, failed = ([row for row in rows if row["status"] == status] for status in ("ok", "failed"))
    if as_json:
        champions = {
            design: {"model": champion.uri, "method": method, "moved": moved, "reason": reason}
            for design, (champion, method, moved, reason) in summary.champions.items()
        }
        counts = {"run_id": summary.run_id, "forecast": len(good), "failed": len(failed)}
        dump_json({**counts, "sites": rows, "backtest": summary.scores.to_dict("records"), "champions": champions})
        return
    print(
        f"{counted(len(good), 'forecast')}{and_failed(len(failed))}. "
        f"The share of the fastest-wearing part's life used in {counted(good[0]['horizon_years'], 'year')}:\n"
    )
    good.sort(key=lambda row: -row["accumulated_damage"])
    columns: Columns = {
        **{"site": "{site_id}", "design": "{design}", "part": "{part}", "years": forecast_years},
        ">used": lambda row: life_used(row["accumulated_damage"]),
        ">90 % interval": lambda row: " to ".join(
            life_used(row[f"{end}_accumulated_damage"]) for end in ("low", "high")
        ),
    }
    print_records(good[:MOST_ROWS], {**columns, "method": "{method}", "backtest at this site": track_record})
    print_more(len(good), f"gridlife export forecast_summary{where}")
    _backtest(summary)
    notes = wording.noted(good, "site_id")[:MOST_ROWS]
    if notes:
        print("", *(f"Note: {note}" for note in notes), sep="\n")
    if failed:
        print(
            "\nFailed:",
            *(f"  {row['site_id']}, {row['design']}: {row['error']}" for row in failed[:MOST_ROWS]),
            sep="\n",
        )
        print_more(len(failed), f"gridlife export forecast_summary{where}")
    print(f"\nBy year: gridlife export forecast_damage{where}\nModels:  gridlife mlflow{where}")


def _backtest(summary: ForecastSummary) -> None:
    for design, scores in summary.scores.groupby("design"):
        last = scores[scores["horizon_years"] == scores["horizon_years"].max()].sort_values("relative_error")
        longest = int(last["horizon_years"].iloc[0])
        shown = sorted({*range(1, min(longest, 4) + 1), *range(5, longest, 5), longest})
        errors = scores.pivot(index="method", columns="horizon_years", values="relative_error")
        tried = f"{counted(last['origins'].iloc[0], 'forecast')} at {counted(last['sites'].iloc[0], 'site')}"
        print(f"\nBacktest of {design}, {tried}. Mean error of the summed damage (ΔR):\n")
        print_table(
            ("method", *(f">{years} yr" for years in shown), f">intervals that held at {longest} yr"),
            (
                (row.method, *(f"{errors.loc[row.method, years]:.1%}" for years in shown), f"{row.coverage:.0%}")
                for row in last.itertuples()
            ),
        )
        choice = summary.champions[design]
        verb = "is now" if choice.moved else "stays"
        print(f"\nThe champion {verb} {choice.method} ({choice.champion.uri}): {choice.reason}.")


def fit(fitted: Mapping[str, Any], as_json: bool) -> None:
    if as_json:
        dump_json(fitted)
        return
    print(f"Fitted on {fitted['fitted_on']}.\n")
    if fitted["check"]:
        print("Damage on held-out weeks, as a share of the damage from the measured one-minute data:\n")
        columns = {"averaged to": "{step_min} min", ">not downscaled": "{averages:.0%}"}
        print_records(
            fitted["check"], {**columns, ">built-in parameters": "{built_in:.0%}", ">fitted parameters": "{fitted:.0%}"}
        )
    else:
        print("The record is too short to hold weeks out, so these parameters are unchecked.")
    print(f"\nUse them with --downscale-with {fitted['file']}")
