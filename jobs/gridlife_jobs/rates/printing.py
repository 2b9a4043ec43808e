"""Failure rates on standard output."""

from typing import TYPE_CHECKING

from gridlife.core.phrases import counted
from gridlife_jobs.presentation.printing import MOST_ROWS, dump_json, print_more, print_table, records_of
from gridlife_jobs.presentation.wording import and_failed

if TYPE_CHECKING:
    from gridlife_jobs.rates.job import RatesSummary


def print_rates(summary: "RatesSummary", as_json: bool, where: str) -> None:
    rows = records_of(summary.rates)
    good, failed = ([row for row in rows if row["status"] == status] for status in ("ok", "failed"))
    if as_json:
        dump_json({"run_id": summary.run_id, "assessed": len(good), "failed": len(failed), "converters": rows})
        return
    print(f"{counted(len(good), 'converter')}{and_failed(len(failed))}. Random failures, without wear-out:\n")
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
