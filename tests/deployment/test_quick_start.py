"""`setup` stores Spark's classes, and Spark starts with or without them."""

import os
import subprocess
import sys

import pytest

from gridlife.core.paths import cache_dir

PRINT_ARCHIVES_IN_USE = """
import psutil
from gridlife_jobs.engines.spark_session import session
from gridlife_jobs.study import SparkSettings
assert session(SparkSettings()).range(3).count() == 3
print(*{each.path for java in psutil.Process().children() for each in java.memory_maps()}, sep="\\n")
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform != "linux", reason="The test reads Java's memory map.")
def test_spark_starts_from_the_archive_that_setup_makes_and_without_a_damaged_one(tmp_path):
    (cache := tmp_path / "a cache").mkdir()
    for name in ("compiled", "jars"):
        (cache / name).symlink_to(cache_dir() / name)

    def printed(*arguments, **more):
        environment = os.environ | {"GRIDLIFE_CACHE": str(cache), **more}
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True, text=True).stdout

    # The rehearsal keeps to its own Spark and lake, whatever the user's are.
    printed("-m", "gridlife_jobs", "setup", GRIDLIFE_LAKE="lake", GRIDLIFE_SPARK_MASTER="no-such-master")
    (archive,) = cache.glob("classes/*/*.jsa")
    assert list(tmp_path.iterdir()) == [cache]
    assert str(archive) in printed("-c", PRINT_ARCHIVES_IN_USE).splitlines()

    archive.chmod(0o644)
    with archive.open("r+b") as file:
        file.seek(1 << 20)
        file.write(bytes(1 << 20))
    assert str(archive) not in printed("-c", PRINT_ARCHIVES_IN_USE).splitlines()
    os.truncate(archive, 1 << 20)
    assert str(archive) not in printed("-c", PRINT_ARCHIVES_IN_USE).splitlines()
