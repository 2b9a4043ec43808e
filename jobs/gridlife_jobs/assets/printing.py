"""The assets' forecasts on standard output."""

import pandas as pd

from gridlife.core.notes import NOTE_COLUMNS, note_fields, notes_in
from gridlife_jobs.assets import wording
from gridlife_jobs.assets.tables import ASSET_MODELS, ASSET_SUMMARY
from gridlife_jobs.lake.runs import Results
from gridlife_jobs.presentation.printing import MOST_ROWS, Columns, dump_json, print_more, print_records, records_of
from gridlife_jobs.presentation.wording import rough, years

_COLUMNS: Columns = {
    "asset": "{asset_id}",
    "design or group": "{group}",
    ">failures": lambda row: rough(row[wording.EXPECTED]),
    ">90 % range": wording.count_range,
    ">age": lambda row: "" if pd.isna(row["age_years"]) else f"{row['age_years']:.0f}",
    ">B10, years": lambda row: "" if pd.isna(row["b10_years"]) else years(row["b10_years"]),
    "source": "{source}",
}


def print_assets(results: Results, as_json: bool, where: str) -> None:
    assets = results.tables[ASSET_MODELS.name].drop_columns(list(ASSET_MODELS.internal))
    summary = results.tables[ASSET_SUMMARY.name]
    notes = [note for row in summary.to_pylist() for note in notes_in(row)]
    if as_json:
        totals = records_of(summary.drop_columns([*NOTE_COLUMNS, "questions", *ASSET_SUMMARY.internal]))
        dump_json({"run_id": results.run_id, "totals": totals, "assets": records_of(assets), **note_fields(notes)})
        return
    rows = wording.with_forecasts(assets.to_pandas())
    if rows.empty:
        print("No asset has a forecast yet. Run `gridlife risk` for converters, or `gridlife outages` for a log.")
    else:
        print(*wording.outlooks(summary.to_pandas()), *wording.past_b10(summary.to_pandas()), "", sep="\n")
        print_records(rows[:MOST_ROWS].to_dict("records"), _COLUMNS)
        print_more(len(rows), f"gridlife export asset_models{where}")
    if notes:
        print("", *(f"Note: {note}" for note in notes), sep="\n")
