"""The commit path and the undoing of runs, with no engine but delta-rs."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import openpyxl
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

from gridlife_jobs.adequacy.tables import ADEQUACY
from gridlife_jobs.adequacy.tables import TABLES as ADEQUACY_TABLES
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.ingest.tables import REJECTS
from gridlife_jobs.lake import delta
from gridlife_jobs.lake.commits import Change, ConflictError, commit
from gridlife_jobs.lake.data_files import write_data_file
from gridlife_jobs.lake.journal import Journal
from gridlife_jobs.presentation.table_formats import is_export
from lakes import EXACT, append, table, versions
from studies import assert_same, contents

RUN = "20260101T000000-0123abcd"


def written(folder, *lines):
    return write_data_file(folder / RUN, REJECTS, pa.table({"line": lines}))


def lines(folder):
    return table(folder.name, "line", lake=folder.parent)["line"].tolist()


def test_a_commit_on_a_version_that_is_no_longer_the_latest_fails(tmp_path):
    first = commit(tmp_path, REJECTS, None, Change([written(tmp_path, 1)]), RUN)
    append(tmp_path.name, {"line": [2]}, tmp_path.parent)
    for base in (None, first):
        with pytest.raises(ConflictError, match="changed by another writer"):
            commit(tmp_path, REJECTS, base, Change([written(tmp_path, 3)], first.files), RUN)
    assert lines(tmp_path) == [1, 2]


def test_a_file_that_is_missing_or_cut_short_is_not_committed(tmp_path):
    missing, short = written(tmp_path, 1), written(tmp_path, 2)
    missing.path.unlink()
    os.truncate(short.path, 10)
    for file in (missing, short):
        with pytest.raises(EngineError, match="Every worker must see the lake at the same path"):
            commit(tmp_path, REJECTS, None, Change([file]), RUN)
    assert not (tmp_path / "_delta_log").exists()


def test_a_removal_that_does_not_take_is_noticed(tmp_path):
    first = commit(tmp_path, REJECTS, None, Change([written(tmp_path, 1)]), RUN)
    misspelt = replace(first.files[0], log_path=first.files[0].log_path.replace("-", "%252D"))
    with pytest.raises(EngineError, match="does not hold the files that were committed"):
        commit(tmp_path, REJECTS, first, Change([], [misspelt]), RUN)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda stored: stored.alter.add_constraint({"small": "samples < 1000000000"}), "delta.constraints.small"),
        (lambda stored: stored.alter.set_table_properties({"delta.appendOnly": "true"}), "delta.appendOnly"),
        (lambda _: append("adequacy", {"study": ["default"], "scenario": ["mine"]}), "1 row that no run of gridlife"),
        (
            lambda stored: write_deltalake(
                stored, pa.table(stored.scan()).append_column("mine", [[1]]), mode="overwrite", schema_mode="merge"
            ),
            "has filled the column mine",
        ),
    ],
    ids=["constraint", "append only", "a row", "a column"],
)
def test_what_another_tool_gave_a_table_of_results_is_neither_broken_nor_lost(run, rule, cause):
    run(*EXACT)
    rule(DeltaTable("lake/adequacy"))
    before = table("adequacy", "scenario")
    ran = run(*EXACT, "--load", "peak")
    assert (ran.code, cause in ran.err) == (2, True), ran.err
    assert table("adequacy", "scenario").equals(before)
    assert run("upkeep").code == 0


@contextmanager
def cut_off_after_the_commits(monkeypatch):
    write = Journal._write

    def mortal(self, run, before, stamp_start):
        if len(self.entry.before) == len(ADEQUACY_TABLES):
            raise SystemExit(9)
        write(self, run, before, stamp_start)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "_write", mortal)
        yield


def test_recovery_goes_on_once_a_table_whose_rows_were_edited_has_been_restored(run, monkeypatch):
    run(*EXACT)
    clean = contents("lake")
    with cut_off_after_the_commits(monkeypatch):
        run(*EXACT, "--load", "peak")
    DeltaTable("lake/adequacy").update({"scenario": "'edited'"})
    before = versions()
    for flags in ([], ["--keep-other-commits"]):
        ran = run("upkeep", *flags)
        assert (ran.code, "restore the table to version 0" in ran.err, versions()) == (2, True, before)
    DeltaTable("lake/adequacy").restore(0)
    assert "Undid run" in run("upkeep").err
    assert_same(contents("lake"), clean)


def test_a_first_run_that_is_cut_off_leaves_no_table(run, monkeypatch):
    with cut_off_after_the_commits(monkeypatch):
        run(*EXACT)
    assert Path("lake/adequacy/_delta_log").is_dir()
    assert run("upkeep").code == 0
    assert [each.name for each in ADEQUACY_TABLES if Path("lake", each.name).exists()] == []
    assert table("runs", "started")["status"].tolist() == ["failed", "succeeded"]


def test_a_file_is_kept_for_the_days_after_it_was_replaced_however_old_it_is(run):
    run(*EXACT)
    (old,) = delta.read_snapshot(Path("lake/adequacy").resolve(), ADEQUACY, 0).files
    os.utime(old.path, (1e9, 1e9))
    run(*EXACT, "--load", "peak")
    run("upkeep")
    assert old.path.exists()

    replacing = Path(f"lake/adequacy/_delta_log/{1:020}.json")
    info, *others = map(json.loads, replacing.read_text().splitlines())
    info["commitInfo"]["timestamp"] -= 31 * 86_400_000
    replacing.write_text("\n".join(map(json.dumps, [info, *others])))
    retention = "delta.deletedFileRetentionDuration"
    for interval, stays in (("interval 5 weeks", True), ("interval 7 days", False)):
        DeltaTable("lake/adequacy").alter.set_table_properties({retention: interval})
        run("upkeep")
        assert old.path.exists() == stays


def test_a_report_replaces_only_an_earlier_one(run):
    run(*EXACT)
    Path("report.html").write_text("<p>mine</p>")
    openpyxl.Workbook().save("assets.xlsx")
    theirs = Path("assets.xlsx").read_bytes()
    assert "is not a report of gridlife's" in run("report").err
    assert "is not the workbook of a report" in run("report", "-o", "assets.html").err
    assert (Path("report.html").read_text(), Path("assets.xlsx").read_bytes()) == ("<p>mine</p>", theirs)
    assert [run("report", "-o", "report.html").code, run("report").code] == [0, 0]


@pytest.mark.parametrize("kind", ["xlsx", "parquet"])
def test_an_export_that_was_given_no_name_replaces_only_an_earlier_export(run, kind):
    run(*EXACT)
    rows, file = table("adequacy"), Path(f"adequacy.{kind}")
    write = {"xlsx": "to_excel", "parquet": "to_parquet"}[kind]
    getattr(rows, write)(file, index=False)  # the same columns, but no mark
    theirs = file.read_bytes()
    assert (run("export", "adequacy", "--format", kind).code, file.read_bytes()) == (2, theirs)
    file.unlink()
    assert run("export", "adequacy", "--format", kind).code == 0
    assert is_export(file)
    assert run("export", "adequacy", "--format", kind).code == 0


def test_the_demo_does_not_write_over_a_folder_of_inputs(run):
    Path("inputs").mkdir()
    Path("inputs/synthetic-outages.csv").write_text("mine")
    assert (run("demo", ".").code, Path("inputs/synthetic-outages.csv").read_text()) == (2, "mine")


def test_a_containers_quota_sets_the_number_of_workers():
    """The control group's files are stood in for, as a container with one core's time would show them."""
    script = (
        "import builtins, io, os\nreal, os.cpu_count = builtins.open, lambda: 64\n"
        "os.sched_getaffinity = lambda _: set(range(64))\n"
        "quota = {'cpu.max': '100000 100000', 'cpu.cfs_quota_us': '100000', 'cpu.cfs_period_us': '100000'}\n"
        "builtins.open = lambda path, *a, **k: (\n"
        "    io.StringIO(quota[name]) if (name := str(path).rpartition('/')[2]) in quota else real(path, *a, **k))\n"
        "from gridlife_jobs.engines.dask import DaskSettings, local_workers\nprint(local_workers(DaskSettings()))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "1\n"


def test_a_lake_may_not_be_its_own_source(run):
    run(*EXACT)
    Path("link").symlink_to("lake/adequacy")
    for source in ("lake/adequacy", "link", "."):
        assert "where the lake keeps its table adequacy" in run("ingest", "outages", source).err
