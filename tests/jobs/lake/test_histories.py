"""Random histories of a lake, held after every step against a plain model of what it should hold."""

import hashlib
import random
import shutil
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path

import pandas as pd
import pytest

from gridlife.core.paths import files_under, located
from gridlife_jobs.lake import commits
from gridlife_jobs.lake.journal import Journal
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.tables import TABLES
from lakes import append, save, table

pytestmark = pytest.mark.engines

SITES = ["North Field", "Århus", "A&B", "a+b", "Farm (north)", "a%20b", "x/y=1", "it's #1?"]
START = pd.Timestamp("2021-06-01", tz="UTC")
#: For each table, the columns that the model knows.
COLUMNS = {"weather": ["site_id", "time", "temp_air_c"], "outages": ["component_id", "start_time"]}


class Killed(BaseException):
    pass


class Model:
    def __init__(self):
        #: By name, in the order of their last ingest: a weather file's site and rows, and a log's rows.
        self.weather_files, self.logs = {}, {}
        self.other_rows = {"weather": [], "outages": []}

    def rows(self, name):
        if name == "outages":
            own = {row for rows in self.logs.values() for row in rows}
        else:
            latest = {(site, time): value for site, rows in self.weather_files.values() for time, value in rows}
            own = [(*key, value) for key, value in latest.items()]
        return sorted([*own, *self.other_rows[name]])


class History:
    def __init__(self, run, session, monkeypatch, lake, seed):
        self.run, self.session, self.monkeypatch, self.lake = run, session, monkeypatch, lake
        self.random, self.model, self.path = random.Random(seed), Model(), located(lake).resolve()
        self.sites, self.other_files, self.steps = self.random.sample(SITES, 2), {}, []

    def command(self, *words):
        ran = self.run(*words, "--lake", self.lake)
        assert ran.code == 0, (self.steps, ran.err)

    # Each of these changes the model first, so that a kill can choose between the old and the new.

    def ingest(self, name=None, replace=False):
        site = self.model.weather_files.pop(name)[0] if name else self.random.choice(self.sites)
        name, first = name or f"{len(self.steps)}.csv", self.random.randrange(100)
        hours = range(first, first + self.random.randrange(5, 40))
        rows = [(START + pd.Timedelta(hours=hour), self.random.randrange(100, 140) / 10) for hour in hours]
        if replace:
            self.model.weather_files = {key: own for key, own in self.model.weather_files.items() if own[0] != site}
        self.model.weather_files[name] = site, rows
        flags = ["--replace"] if replace else []
        self.command(
            "ingest", "weather", save(name, pd.DataFrame(rows, columns=COLUMNS["weather"][1:])), "--site", site, *flags
        )

    def correct(self):
        self.ingest(self.random.choice(list(self.model.weather_files)))

    def replace(self):
        self.ingest(replace=True)

    def ingest_log(self):
        name, replace = f"log-{self.random.randrange(3)}.csv", self.random.random() < 0.2
        days = self.random.sample(range(30), 8)
        rows = [(self.random.choice(self.sites), START + pd.Timedelta(days=day)) for day in days]
        self.model.logs = {**({} if replace else self.model.logs), name: rows}
        flags = ["--replace"] if replace else []
        self.command("ingest", "outages", save(name, pd.DataFrame(rows, columns=COLUMNS["outages"])), *flags)

    def upkeep(self):
        self.command("upkeep", "--keep-days", self.random.choice([0, 0, 30]))

    @contextmanager
    def as_another_tool(self, name):
        before = set(files_under(self.path / name))
        yield
        for path in set(files_under(self.path / name)) - before:
            self.other_files[path] = hashlib.sha256(path.read_bytes()).digest()

    def optimize(self):
        """Spark has no connector for the store here, so it works on a copy, whose new files are then put back."""
        name = self.random.choice(["weather", "weather", "outages", "outage_rows"])
        folder, copy = self.path / name, Path(f"copy-{len(self.steps)}").resolve()
        for path in files_under(folder):
            (target := copy / path.relative_to(folder)).parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(path.read_bytes())
        before = set(files_under(copy))
        self.session.sql(f"OPTIMIZE delta.`{copy}`").collect()
        with self.as_another_tool(name):
            for path in set(files_under(copy)) - before:
                if not path.name.startswith((".", "_last_checkpoint")):
                    (target := folder / path.relative_to(copy).as_posix()).parent.mkdir(parents=True, exist_ok=True)
                    target.write_bytes(path.read_bytes())
        shutil.rmtree(copy)

    def other_commit(self):
        name = self.random.choice(["weather", "weather", "outages"])
        time = START + pd.Timedelta(hours=self.random.randrange(140), minutes=1 + len(self.steps) % 59)
        row = (self.random.choice([*self.sites, "theirs"]), time, -5.0)[: len(COLUMNS[name])]
        self.model.other_rows[name].append(row)
        with self.as_another_tool(name):
            append(name, pd.DataFrame([row], columns=COLUMNS[name]), self.lake)

    def other_file(self):
        name = self.random.choice(["weather", "outages", "sites", "runs"])
        with self.as_another_tool(name):
            (self.path / name / f"part-{len(self.steps)}.parquet").write_bytes(b"theirs")

    def kill(self):
        """From some write on, the process can write nothing more. Another tool may then get in before the recovery."""
        step = self.random.choice([self.ingest, self.correct, self.correct, self.replace, self.ingest_log, self.upkeep])
        old, writes_left, counted = deepcopy(self.model), [self.random.randrange(1, 12)], []

        def mortal(write):
            def wrapped(*arguments):
                writes_left[0] -= 1
                if writes_left[0] < 0:
                    raise Killed
                write(*arguments)
                counted.extend(
                    each for each in arguments if isinstance(each, dict) and each.get("status") == "succeeded"
                )

            return wrapped

        with self.monkeypatch.context() as patch, suppress(Killed):
            patch.setattr(commits, "write_commit", mortal(commits.write_commit))
            patch.setattr(Journal, "_write", mortal(Journal._write))
            step()
        self.model = self.model if counted else old
        self.steps.append(f"({step.__name__}, {'counted' if counted else 'cut off'})")
        self.check(lambda name: Lake(self.lake).read(TABLES[name]).to_pandas())
        self.random.choice([self.other_commit, self.optimize, self.other_file])()
        if (ran := self.run("upkeep", "--lake", self.lake)).code:
            assert (ran.code, "--keep-other-commits" in ran.err) == (2, True), (self.steps, ran.err)
            self.command("upkeep", "--keep-other-commits")

    def check(self, read):
        for name, columns in COLUMNS.items():
            assert sorted(map(tuple, read(name)[columns].to_numpy())) == self.model.rows(name), (name, self.steps)
        files = read("source_files")
        listed = {(Path(path).name, site) for path, site in zip(files["source_file"], files["site_id"], strict=True)}
        assert listed == {(name, site) for name, (site, _) in self.model.weather_files.items()}, self.steps
        for path, digest in self.other_files.items():
            assert hashlib.sha256(path.read_bytes()).digest() == digest, (path, self.steps)

    def live(self, rounds):
        """Every kind of step comes in each round, in a random order."""
        self.ingest()
        self.ingest_log()
        kinds = [self.ingest, self.ingest, self.correct, self.replace, self.ingest_log, self.upkeep, self.optimize]
        kinds += [self.kill, self.kill, self.other_commit, self.other_file]
        for step in (step for _ in range(rounds) for step in self.random.sample(kinds, len(kinds))):
            self.steps.append(step.__name__)
            step()
            self.check(lambda name: table(name, lake=self.lake))


@pytest.mark.parametrize(("seed", "rounds"), [(0, 1), pytest.param(1, 3, marks=[pytest.mark.slow, pytest.mark.faults])])
@pytest.mark.long
def test_on_a_disk(run, session, monkeypatch, seed, rounds):
    History(run, session, monkeypatch, "lake", seed).live(rounds)


@pytest.mark.slow
@pytest.mark.faults
@pytest.mark.parametrize("seed", [2])
def test_in_a_store(run, session, spark_bucket, monkeypatch, seed):
    History(run, session, monkeypatch, "s3://bucket/our lake", seed).live(2)
