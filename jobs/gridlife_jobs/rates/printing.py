"""Failure rates on standard output."""

from gridlife.core.phrases import counted
from gridlife_jobs.presentation.printing import MOST_ROWS, Columns, dump_json, print_more, print_records, records_of
from gridlife_jobs.presentation.wording import and_failed
from gridlife_jobs.rates.job import RatesSummary


def print_rates(summary: RatesSummary, as_json: bool, where: str) -> None:
    rows = records_of(summary.rates)
    good = [row for row in rows if row["status"] == "ok"]
    failed = [row for row in rows if row["status"] == "failed"]
    if as_json:
        dump_json({"run_id": summary.run_id, "assessed": len(good), "failed": len(failed), "converters": rows})
        return
    print(f"{counted(len(good), 'converter')}{and_failed(len(failed))}. Random failures, without wear-out:\n")
    columns: Columns = {
        "converter": "{converter_id}",
        "site": "{site_id}",
        "design": "{design}",
        "topology": "{topology}",
        ">failures a year": "{failures_per_year:#.2g}",
        ">time down": lambda row: f"{100 * row['unavailability']:#.2g}%",
        "source": "{source}",
    }
    print_records(good[:MOST_ROWS], columns)
    print_more(len(good), f"gridlife export converter_rates{where}")
    if any(row["source"].startswith("handbook") for row in good):
        print(
            "\nHandbook rates lie far below what real fleets see. "
            "Use them to rank converters by heat, and `gridlife risk` to count failures."
        )
    if failed:
        print("\nFailed:", *(f"  {row['converter_id']}: {row['error']}" for row in failed[:MOST_ROWS]), sep="\n")
        print_more(len(failed), f"gridlife export converter_rates{where}")
