"""Adequacy on standard output."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from gridlife.core.notes import note_fields, notes_in
from gridlife_jobs.grid.wording import (
    INDICES,
    NETWORKS,
    capacity_credit,
    how_found,
    index_with_error,
    indices_held,
    year_spread,
)
from gridlife_jobs.lake.runs import Results
from gridlife_jobs.presentation import wording
from gridlife_jobs.presentation.printing import dump_json, print_records, print_table, records_of

_BUSES_SHOWN = 5


def adequacy(summary: Results, as_json: bool, where: str) -> None:
    rows = records_of(summary.tables["adequacy"])
    buses = records_of(summary.tables["adequacy_by_bus"])
    credits = records_of(summary.tables["capacity_credit"])
    years = records_of(summary.tables["adequacy_by_year"])
    if as_json:
        scenarios = [row | note_fields(notes_in(row)) for row in rows]
        listed = {"scenarios": scenarios, "buses": buses, "years": years, "capacity_credit": credits}
        dump_json({"run_id": summary.run_id, **listed})
        return
    first = rows[0]
    print(f"{first['grid']}, {NETWORKS[first['network']]}, at {first['load']} load.")
    print(first["overview"] if len(rows) == 1 else f"In {first['scenario']}: {first['overview']}")
    print("\nA year's figures, ± one standard error:\n")
    shown = indices_held(rows)
    if len(rows) == 1:
        cells = [(heading, index_with_error(first, name)) for name, heading in shown.items()]
        print_table(("method", how_found(first)), cells)
        _buses(buses, first)
    else:
        indices = {f">{heading}": partial(index_with_error, name=name) for name, heading in shown.items()}
        print_records(rows, {"scenario": "{scenario}", **indices, "method": how_found})
    for row in rows:
        scenario_years = [year for year in years if year["scenario"] == row["scenario"]]
        for line in year_spread(row, scenario_years):
            print(f"\n{line}" if len(rows) == 1 else f"\n{row['scenario']}: {line}")
    if credits:
        print()
        print_table(
            ("scenario", "capacity credit of", ">MW", ">ELCC, MW", ">share"),
            ((row["scenario"], row["name"], f"{row['capacity_mw']:g}", *capacity_credit(row)) for row in credits),
        )
    notes = wording.noted(rows, "scenario")
    if notes:
        print("", *(f"Note: {note}" for note in notes), sep="\n")
    print(f"\nMore: gridlife export adequacy_by_bus{where} (or adequacy_by_year, adequacy_by_hour or adequacy_inputs)")


def _buses(buses: Sequence[Mapping[str, Any]], system: Mapping[str, Any]) -> None:
    """Print the buses that lose most energy. Without the network, losses have no place."""
    worst = sorted((row for row in buses if row["eens_mwh_per_year"] > 0), key=lambda row: -row["eens_mwh_per_year"])
    if worst and system["network"] == "dc":
        print()
        names = ("eens_mwh_per_year", "lolh_hours_per_year")
        figures = {f">{INDICES[name]}": partial(index_with_error, name=name) for name in names}
        print_records(worst[:_BUSES_SHOWN], {"worst buses": "{bus}", ">peak MW": "{peak_load_mw:,.0f}", **figures})
