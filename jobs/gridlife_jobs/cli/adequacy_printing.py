"""Failure rates and adequacy on standard output."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gridlife.core.phrases import counted
from gridlife_jobs import wording
from gridlife_jobs.cli.printing import MOST_ROWS, dump_json, print_more, print_table, records_of

if TYPE_CHECKING:
    from gridlife_jobs.adequacy.job import AdequacySummary
    from gridlife_jobs.adequacy.rates_job import RatesSummary

_BUSES_SHOWN = 5


def rates(summary: "RatesSummary", as_json: bool, where: str) -> None:
    rows = records_of(summary.rates)
    good, failed = ([row for row in rows if row["status"] == status] for status in ("ok", "failed"))
    if as_json:
        dump_json({"run_id": summary.run_id, "assessed": len(good), "failed": len(failed), "converters": rows})
        return
    print(
        f"{counted(len(good), 'converter')}{f', {len(failed):,} failed' * bool(failed)}. "
        "Random failures, without wear-out:\n"
    )
    print_table(
        ("converter", "site", "design", "topology", ">a year", ">time down", "source"),
        (
            (
                *(row[name] for name in ("converter_id", "site_id", "design", "topology")),
                f"{row['failures_per_year']:#.2g}",
                f"{100 * row['unavailability']:#.2g}%",
                row["source"],
            )
            for row in good[:MOST_ROWS]
        ),
    )
    print_more(len(good), f"gridlife export converter_rates{where}")
    if any(row["source"].startswith("handbook") for row in good):
        print("\nHandbook rates lie far below what fleets see. rates.failures_per_year scales them to your records.")
    if failed:
        print("\nFailed:", *(f"  {row['converter_id']}: {row['error']}" for row in failed[:MOST_ROWS]), sep="\n")
        print_more(len(failed), f"gridlife export converter_rates{where}")


def adequacy(summary: "AdequacySummary", as_json: bool, where: str) -> None:
    rows, buses, credits = (
        records_of(summary.tables[name]) for name in ("adequacy", "adequacy_by_bus", "capacity_credit")
    )
    rows = [row | {"notes": json.loads(row["notes"])} for row in rows]
    if as_json:
        dump_json({"run_id": summary.run_id, "scenarios": rows, "buses": buses, "capacity_credit": credits})
        return
    first = rows[0]
    network = "with its DC network" if first["network"] == "dc" else "generation alone"
    print(f"{first['grid']}, {network}, at {first['load']} load. A year's figures, ± one standard error:\n")
    shown = {name: heading for name, heading in wording.INDICES.items() if any(row[name] is not None for row in rows)}
    if len(rows) == 1:
        print_table(
            ("method", wording.how_found(first)),
            ((heading, wording.index(first, name)) for name, heading in shown.items()),
        )
        _buses(buses, first)
    else:
        print_table(
            ("scenario", *(f">{heading}" for heading in shown.values()), "method"),
            ((row["scenario"], *(wording.index(row, name) for name in shown), wording.how_found(row)) for row in rows),
        )
    if credits:
        print()
        print_table(
            ("scenario", "capacity credit of", ">MW", ">ELCC, MW", ">share"),
            ((row["scenario"], row["name"], f"{row['capacity_mw']:g}", *wording.credit(row)) for row in credits),
        )
    if notes := wording.noted(rows, "scenario"):
        print("", *(f"Note, {note}" for note in notes), sep="\n")
    print(
        f"\nMore: gridlife export adequacy_by_bus{where}, and adequacy_by_hour, adequacy_convergence, adequacy_inputs"
    )


def _buses(buses: Sequence[Mapping[str, Any]], system: Mapping[str, Any]) -> None:
    worst = sorted((row for row in buses if row["eens_mwh_per_year"] > 0), key=lambda row: -row["eens_mwh_per_year"])
    if worst and system["network"] == "dc":
        print()
        names = ("eens_mwh_per_year", "lolh_hours_per_year")
        print_table(
            ("worst buses", ">peak MW", *(f">{wording.INDICES[name]}" for name in names)),
            (
                (row["bus"], f"{row['peak_load_mw']:,.0f}", *(wording.index(row, name) for name in names))
                for row in worst[:_BUSES_SHOWN]
            ),
        )
