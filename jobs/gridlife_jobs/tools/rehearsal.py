"""Make the archive of Spark's classes, by ingesting a synthetic log into a scratch lake in another process."""

import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from gridlife.readers.options import OutageOptions
from gridlife_jobs.engines import class_archive
from gridlife_jobs.engines.spark_session import JAVA_OPTIONS, end_processes
from gridlife_jobs.ingest.outages import ingest_outages
from gridlife_jobs.sources.request import Request
from gridlife_jobs.study import SparkSettings, Study

_LOG = "component_id,start_time,end_time\nsynthetic-feeder,2024-01-01T10:00Z,2024-01-01T11:00Z\n"
#: These would lead to a Spark that is not ours.
_OTHER_SPARKS = ("SPARK_REMOTE", "PYSPARK_GATEWAY_PORT")
_TIMEOUT_S = 600


def make_archive(archive: Path, jars_folder: Path) -> bool:
    """Try to make the archive, and return whether there now is one."""
    environment = {name: value for name, value in os.environ.items() if name not in _OTHER_SPARKS}
    with suppress(OSError, psutil.TimeoutExpired):
        archive.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=archive.parent) as scratch:
            made = Path(scratch, archive.name).absolute()
            command = [sys.executable, "-m", __name__, str(made), str(jars_folder)]
            process = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            try:
                has_ended_well = process.wait(_TIMEOUT_S) == 0
            finally:
                end_processes({process})
            if has_ended_well and made.is_file():
                class_archive.install(made, archive)
    return class_archive.is_whole(archive)


def _rehearse(archive: Path, jars_folder: Path) -> None:
    log = archive.with_name("synthetic-outages.csv")
    log.write_text(_LOG)
    options = " ".join(JAVA_OPTIONS + class_archive.options_to_write(archive))
    spark = SparkSettings(jars=jars_folder, conf={"spark.driver.extraJavaOptions": options})
    ingest_outages(Study(lake=str(archive.with_name("lake")), spark=spark), Request("outages", [log], OutageOptions()))
    # Java writes the archive as it ends, which takes longer than a job would wait for it.
    for java in psutil.Process().children():
        java.terminate()
        java.wait()


if __name__ == "__main__":
    _rehearse(*map(Path, sys.argv[1:]))
