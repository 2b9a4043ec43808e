"""Surrogates on standard output."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from gridlife_jobs import wording
from gridlife_jobs.cli.printing import dump_json, print_table, records_of

if TYPE_CHECKING:
    from gridlife_jobs.surrogate.job import SurrogateSummary


def surrogate(summary: "SurrogateSummary", as_json: bool, where: str) -> None:
    rows, scores = (records_of(summary.tables[name]) for name in ("surrogate_summary", "surrogate_scores"))
    if as_json:
        dump_json({"run_id": summary.run_id, "models": rows, "scores": scores})
        return
    for row in rows:
        if row["kind"] == "hourly":
            own = [each for each in scores if (each["scenario"], each["target"]) == (row["scenario"], "eens_mwh")]
            print(
                f"Scenario {row['scenario']}: R² of hourly EENS on hours held out. "
                f"The labels' noise allows {own[-1]['noise_r2']:.4f}.\n"
            )
            headings, cells = wording.r2_table(own)
            print_table([headings[0], *(f">{heading}" for heading in headings[1:])], cells)
            print()
        else:
            print(
                f"Scenario {row['scenario']}: "
                f"the what-if model missed EENS by at most {row['error_p90']:.1%} in nine fresh runs of ten."
            )
        verb = f"is now {row['method']}" if row["champion"] == row["model"] else "stays"
        print(f"The champion {verb} ({row['champion']}): {row['verdict']}.\n")
    if scores:
        print(
            f"RMSE, loss of load: gridlife export surrogate_scores{where}\nBy converter: "
            f"      gridlife export surrogate_importance{where}"
        )
    if any(row["kind"] == "what-if" for row in rows):
        print(f"Ask:                gridlife what-if --load-growth 0.05{where}")


def what_if(found: Mapping[str, Any], as_json: bool) -> None:
    for doubt in found["warnings"]:
        print(f"warning: {doubt}", file=sys.stderr)
    if as_json:
        dump_json(found)
        return
    print(
        f"{found['grid']}, scenario {found['scenario']}, with {found['load_growth']:+.1%} load and plants "
        f"{found['renewable_scale']:g} times their size, whose converters fail {found['failures_per_year']:.3g} times "
        "a "
        f"year for {found['repair_h']:.3g} hours:\n"
    )
    first, second = (
        (wording.INDICES[name], wording.index(found, name)) for name in ("eens_mwh_per_year", "lolh_hours_per_year")
    )
    print_table(first, [second])
    print(
        "\n± is the model's standard error. "
        f"Of {found['tests']} fresh runs, nine in ten were within {found['error_p90']:.1%}."
    )
