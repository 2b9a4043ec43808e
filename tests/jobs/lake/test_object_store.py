"""Inputs and a lake in S3, against moto's server. Spark and Dask meet it in tests/deployment."""

import gzip
import json
import os
import signal
from pathlib import Path

import pandas as pd
import pytest
from deltalake import write_deltalake

import gridlife
import proxy
import synthetic
from gridlife.core.paths import located
from gridlife.readers.files import find_files
from gridlife_jobs.common.errors import EngineError
from gridlife_jobs.lake import locks
from lakes import EXACT
from services import SECRET
from studies import assert_same, contents


def test_files_are_found_and_read_as_on_a_disk(bucket, tmp_path):
    weather = synthetic.weather(60, "1min")
    text = weather.to_csv(index=False).encode()
    files = {
        "a/1.csv": text,
        "a/deep/2 ä.csv.gz": gzip.compress(text),
        "ab/3.parquet": weather.to_parquet(),
        "a/.x.csv": b"",
    }
    for name, content in files.items():
        located(f"s3://bucket/w/{name}").write_bytes(content)
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_bytes(content)
        if content:
            pd.testing.assert_frame_equal(gridlife.read_weather(f"s3://bucket/w/{name}"), weather)
    for pattern in ("a", "a/", "a/1.csv", "a*/[13].*", "**/*.gz", "a/**/1.csv"):
        remote, local = (
            [each.path.name for each in find_files([f"{root}/{pattern}"])[0]] for root in ("s3://bucket/w", tmp_path)
        )
        assert remote == local != []
    for missing, cause in (("s3://bucket/w/b*", "no such file"), ("s3://other/w", "no bucket 'other'")):
        with pytest.raises(gridlife.InputError, match=cause):
            find_files([missing])


@pytest.mark.long
def test_a_lake_in_the_store_holds_what_one_on_disk_does(bucket, run):
    lake = ("--lake", "s3://bucket/our lake")
    for flags in (("--load", "peak", *lake), lake, ()):
        assert run(*EXACT, *flags).code == 0
    assert sum(row["files_deleted"] for row in run("upkeep", "--keep-days", 0, *lake, "--json").json["tables"]) > 3
    assert_same(contents(lake[1]), contents("lake"))
    assert run("report", *lake).out == f"{Path('report.html').resolve()}\n"
    assert run("report", *lake, "-o", "s3://bucket/r.html").code == 0
    assert located("s3://bucket/r.xlsx").is_file()
    assert "no bucket 'other'" in run(*EXACT, "--lake", "s3://other/lake").err
    os.kill(bucket.process.pid, signal.SIGKILL)
    ran = run(*EXACT, *lake)
    assert (ran.code, "no store answers at http://127.0.0.1" in ran.err, SECRET in ran.err) == (1, True, False)


def test_a_delta_table_in_a_store_is_read_whole_though_replies_break_off(bucket, run, monkeypatch):
    weather = synthetic.weather(30)
    for rows in (weather[:100].assign(temp_air_c=0.0), weather):
        write_deltalake("s3://bucket/their table", rows, mode="overwrite", storage_options={"allow_http": "true"})
    with proxy.proxy(bucket.port, proxy.first(8, proxy.HALF_REPLY, "GET", ".parquet")) as server:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        ran = run("preview", "weather", "s3://bucket/their table", "--json")
    assert (ran.json["rows_read"], ran.json["rows_stored"], len(server.faults)) == (len(weather), len(weather), 8)


@pytest.mark.long
def test_a_lake_behind_a_stand_in_for_googles_store(bucket, run, monkeypatch):
    with proxy.proxy(bucket.port, lambda *_: None, proxy.AsGoogle) as server:
        endpoint = f"http://127.0.0.1:{server.server_port}"
        account = {"private_key": "", "private_key_id": "", "client_email": "", "disable_oauth": True}
        monkeypatch.setenv("GOOGLE_BASE_URL", endpoint)
        monkeypatch.setenv("GOOGLE_SERVICE_ACCOUNT_KEY", json.dumps(account | {"gcs_base_url": endpoint}))
        lake = ("--lake", "gs://bucket/lake")
        for words in ((*EXACT, "--load", "peak", *lake), (*EXACT, *lake), ("upkeep", "--keep-days", 0, *lake), EXACT):
            assert (ran := run(*words)).code == 0, ran.err
        assert_same(contents(lake[1]), contents("lake"))


def test_a_lease_keeps_others_out_until_it_lapses_and_its_old_holder_then_cannot_commit(bucket, monkeypatch):
    path = located("s3://bucket/lock")
    with locks.locked(path, 0) as check_first:
        with pytest.raises(locks.HeldError), locks.locked(path, 0.5):
            pass
        check_first()
        with monkeypatch.context() as later:
            later.setattr(locks, "LEASE_S", 0.6)
            with locks.locked(path, 10) as check_second:
                with pytest.raises(EngineError, match="another run took it"):
                    check_first()
                check_second()
    with locks.locked(path, 0) as check_third:
        check_third()
