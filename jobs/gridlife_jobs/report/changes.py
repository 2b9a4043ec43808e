"""What has changed since each job's run before its last."""

from collections.abc import Iterator

import pyarrow.compute as pc

from gridlife.core.phrases import joined
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.runs import Run, read_runs
from gridlife_jobs.lake.tables import SUMMARIES
from gridlife_jobs.presentation.blocks import Chapter

_CAUSES = {"code": "gridlife itself", "date": "the date", "settings": "its settings", "catalog": "the designs"}
_CAUSES |= {"weather": "the weather", "converters": "the list of converters", "outages": "the outages"}
_CAUSES |= {"components": "the register", "grid": "the grid"}


def changes(lake: Lake, run: Run, chapter: Chapter) -> Iterator[str]:
    """Nothing if there was no earlier run, or if upkeep has removed its rows."""
    table = SUMMARIES[run["job"]]
    earlier = (
        other
        for other in read_runs(lake)
        if (other["job"], other["study"], other["status"]) == (run["job"], run["study"], "succeeded")
        and other["started"] < run["started"]
        and table.name in other["tables_written"]
    )
    if chapter.main_figures is None or (before := next(earlier, None)) is None:
        return
    stored = lake.aside().read_version(table, before["tables_written"][table.name])
    if stored is None or (rows := stored.filter(pc.equal(stored["run_id"], before["run_id"])).to_pandas()).empty:
        return
    old, new = chapter.main_figures(rows), chapter.main_figures(lake.frame(table, run["study"]))
    if moved := [
        f"{name} went from {old[name]} to {new[name]}" for name in new if old.get(name, new[name]) != new[name]
    ]:
        changed = (name for name, digest in run["inputs"].items() if before["inputs"].get(name, digest) != digest)
        causes = joined([_CAUSES.get(name, f"the results of `gridlife {name}`") for name in changed])
        line = f"Since {before['started']:%Y-%m-%d}, {joined(moved)}."
        yield f"{line} That follows changes in {causes}." if causes else line
