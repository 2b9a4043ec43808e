"""Input past each stated limit is refused by a process that has little memory and little time."""

import gzip
import io
import resource
import subprocess
import sys
import zipfile

import openpyxl
import pytest

HEADER = b"time,ghi_w_m2,temp_air_c\n"
MOST_BYTES, MOST_CPU_S = 2 << 30, 30


def far_cell():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(content)
    return content.getvalue()


def far_cell_unannounced():
    source, content = zipfile.ZipFile(io.BytesIO(far_cell())), io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, source.read(name).replace(b"A1:XFD1048576", b"A1:A1"))
    return content.getvalue()


def aliases():
    levels = (f"a{k + 1}: &a{k + 1} {{<<: [{', '.join([f'*a{k}'] * 9)}]}}" for k in range(12))
    return "\n".join(["a0: &a0 {b: 1}", *levels]).encode()


CASES = {
    "line": ("preview weather", lambda: HEADER + b"9" * (64 << 20), "a line is over the limit"),
    "open-quote": ("preview outages", lambda: b'component_id,start\n"' + b"a\n" * 200_000, "rows are bad"),
    "columns": ("preview weather", lambda: b",".join(b"c%d" % k for k in range(50_000)) + b"\n1,2\n", "5,000"),
    "gzip-line": ("preview weather", lambda: gzip.compress(HEADER) + gzip.compress(b"9" * (16 << 20)) * 600, "limit"),
    "gzip-rows": (
        "preview outages",
        lambda: gzip.compress(b"component_id,start\n") + gzip.compress(b"\n" * (16 << 20)) * 600,
        "empty lines",
    ),
    "gzip-ratio": (
        "preview weather",
        lambda: gzip.compress(b"note," + HEADER) + gzip.compress((b"x" * 9000 + b",2020-01-01,1,2\n") * 1000) * 600,
        "200 times",
    ),
    "cells": ("preview converters", far_cell, "50,000,000 cells"),
    "cells-unannounced": ("preview converters", far_cell_unannounced, "Cell limit"),
    "yaml-aliases": ("run", aliases, "1,000,000 values"),
    "yaml-depth": ("run", lambda: b"a: " + b"[" * 3000, "nested too deeply"),
    "yaml-size": ("run", lambda: b"a: " + b"x" * (5 << 20), "4 MiB"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (MOST_CPU_S, MOST_CPU_S))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.long
def test_is_refused_within_the_caps(tmp_path, case):
    command, make, cause = CASES[case]
    (tmp_path / "input").write_bytes(make())
    arguments = [sys.executable, "-m", "gridlife_jobs", *command.split(), tmp_path / "input"]
    ran = subprocess.run(arguments, capture_output=True, text=True, preexec_fn=capped)
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1), ran.stderr[-1000:]
    assert cause in ran.stderr, ran.stderr
