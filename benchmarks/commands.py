"""Whole commands, beside the released commit: a small grid, a five-row log, and the demo.

Both run in this environment, with their models compiled and their bytecode made. `--clone` times a new checkout of each
from `make demo` to its report instead, with nothing compiled or fetched. `--tests` times `make test` there.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

from common import DATA, finish, race, target, timed

ROOT, RELEASED = Path(__file__).parents[1], "2e669b7"
LOG = "component_id,start_time,end_time\n" + "".join(
    f"feeder-{day},2024-01-0{day}T10:00Z,2024-01-0{day}T11:00Z\n" for day in range(1, 6)
)


def checkout(commit, folder):
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def gridlife(tree, scratch, *arguments):
    """What it prints, from a new folder that holds the log."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    (folder / "log.csv").write_text(LOG)
    environment = os.environ | {"PYTHONPATH": f"{tree / 'libs'}{os.pathsep}{tree / 'jobs'}"}
    command = [sys.executable, "-m", "gridlife_jobs", *arguments]
    return subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True, text=True).stdout


def compare(what, seconds, at_most):
    print(f"{what}: {seconds['today']:.1f} s, and {seconds['released']:.1f} s as released")
    target("its time over the release's", seconds["today"] / seconds["released"], at_most=at_most)


def commands(scratch):
    trees = {"released": checkout(RELEASED, scratch / "released"), "today": ROOT}
    for tree in trees.values():
        subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "libs", tree / "jobs"], check=True)
        gridlife(tree, scratch, "setup")

    def raced(command, rounds, at_most):
        runs = {name: partial(gridlife, tree, scratch, *command.split()) for name, tree in trees.items()}
        seconds, printed = race(runs, rounds)
        compare(command, seconds, at_most)
        return printed.values()

    old, new = (json.loads(text)["scenarios"][0] for text in raced("adequacy --grid rts79 --json", 3, 0.4))
    assert abs(old["eens_mwh_per_year"] - new["eens_mwh_per_year"]) < 3 * (old["eens_se"] + new["eens_se"])
    assert all("5 rows read = 5 stored" in text for text in raced("ingest outages log.csv", 2, 0.7))
    assert all(text.rstrip().endswith("report.html") for text in raced("demo", 1, 0.5))


def from_a_clone(scratch, goals):
    """The last commit is timed, and not the working tree."""
    seconds = {goal: {} for goal in goals}
    for name, commit in (("released", RELEASED), ("today", "HEAD")):
        environment = os.environ | {"GRIDLIFE_CACHE": str(scratch / f"{name}-cache"), "GRIDLIFE_TEST_DATA": str(DATA)}
        make = partial(subprocess.run, cwd=checkout(commit, scratch / name), env=environment, check=True)
        for goal in goals:
            if goal == "test":
                make(["make", "install"])
            seconds[goal][name], _ = timed(partial(make, ["make", goal]))
            print(f"make {goal}, {name}: {seconds[goal][name]:.0f} s", flush=True)
    for goal in goals:
        compare(f"make {goal}", seconds[goal], 0.5)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        if goals := [goal for flag, goal in (("--clone", "demo"), ("--tests", "test")) if flag in sys.argv]:
            from_a_clone(Path(temporary), goals)
        else:
            commands(Path(temporary))
    finish()
