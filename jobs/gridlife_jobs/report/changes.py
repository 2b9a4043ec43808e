"""What has changed since each job's run before its last."""

from collections.abc import Iterator

from gridlife.core.phrases import joined
from gridlife_jobs.lake.earlier_runs import rows_of_run, runs_with_results
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.presentation.blocks import Chapter

_CAUSES = {"code": "gridlife itself", "date": "the date", "settings": "its settings", "catalog": "the designs"}
_CAUSES |= {"weather": "the weather", "converters": "the list of converters", "outages": "the outages"}
_CAUSES |= {"components": "the register", "grid": "the grid", "calibrate": "the fitted temperatures"}
_CAUSES |= {"lifetime": "the converters' lives", "risk": "what `risk` has learned", "rates": "the failure rates"}
_CAUSES |= {"assets": "the failures to expect"}


def changes(lake: Lake, run: Run, chapter: Chapter) -> Iterator[str]:
    """Nothing if there was no earlier run, or if upkeep has removed its rows."""
    table = chapter.main_table or SUMMARIES[run["job"]]
    earlier = (
        other for other in runs_with_results(lake, run["study"], run["job"]) if other["started"] < run["started"]
    )
    if chapter.main_figures is None or (before := next(earlier, None)) is None:
        return
    rows = rows_of_run(lake, before, table)
    if rows.empty:
        return
    old = chapter.main_figures(rows)
    new = chapter.main_figures(lake.frame(table, run["study"]))
    moved = [f"{name} went from {old[name]} to {new[name]}" for name in new if old.get(name, new[name]) != new[name]]
    if moved:
        changed = (name for name, digest in run["inputs"].items() if before["inputs"].get(name, digest) != digest)
        causes = joined(list(dict.fromkeys(_CAUSES.get(name, "its other inputs") for name in changed)))
        line = f"Since the run of {before['started']:%Y-%m-%d}, {joined(moved)}."
        yield f"{line} That follows changes in {causes}." if causes else line
