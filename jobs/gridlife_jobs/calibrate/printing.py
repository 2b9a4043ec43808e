"""Thermal fits on standard output."""

from typing import TYPE_CHECKING

from gridlife.core.notes import note_fields
from gridlife_jobs.calibrate import wording
from gridlife_jobs.presentation.printing import MOST_ROWS, Columns, dump_json, print_more, print_records, records_of

if TYPE_CHECKING:
    from gridlife_jobs.calibrate.job import CalibrateSummary

_COLUMNS: Columns = {
    "converter": "{converter_id}",
    "sensor": "{sensor}",
    ">days": "{days:,}",
    ">fit's error, K": "{rmse_k:.1f}",
    ">design's error, K": "{design_rmse_k:.1f}",
    ">rise, K": "{recent_rise_k:.0f}",
    ">vs first year": "{ratio_to_past:.2f}",
    ">vs peers": "{ratio_to_like:.2f}",
    "used for its life": lambda fit: "yes" if fit["overrides"] else "no",
}


def print_fits(summary: "CalibrateSummary", as_json: bool, where: str) -> None:
    if as_json:
        dump_json({"run_id": summary.run_id, **note_fields(summary.notes), "converters": records_of(summary.fits)})
        return
    rows = summary.fits.to_pylist()
    good = [row for row in rows if not row["error"]]
    print(f"{wording.scores(good)}\n")
    print_records(wording.hot_first(good)[:MOST_ROWS], _COLUMNS)
    print_more(len(good), f"gridlife export thermal_fits{where}")
    hot = wording.running_hot(good)[:MOST_ROWS] or [wording.NONE_HOT]
    failed = [f"{row['converter_id']} could not be fitted. {row['error']}" for row in rows if row["error"]][:MOST_ROWS]
    print("", *hot, *failed, *wording.doubts(good), *summary.notes, sep="\n")
