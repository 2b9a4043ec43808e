"""Spark's classes, stored as Java has parsed and checked them, which shortens the start of a session.

Java compares an archive with its own build and with the jars, and starts without one that does not fit.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import pyspark

from gridlife.core.paths import cache_dir
from gridlife_jobs.common.digests import digest_of


def archive_for(java_build: str, jars: Sequence[Path]) -> Path:
    """Return the archive's path. Each Spark has a folder, in which the name changes with Java and the jars."""
    spark = Path(pyspark.__file__).parent
    watched = (*jars, *sorted(spark.glob("jars/spark-core*.jar")))
    # The times are whole seconds, as Java compares them. A container's image keeps nothing finer.
    states = [(jar, jar.stat().st_size, int(jar.stat().st_mtime)) for jar in watched]
    return cache_dir() / "classes" / digest_of(spark) / f"{digest_of([java_build, states])}.jsa"


def is_whole(archive: Path) -> bool:
    """Return whether an archive has the size that is noted beside it. Java crashes on one that is cut short."""
    try:
        return archive.with_suffix(".size").read_bytes() == b"%d" % archive.stat().st_size
    except OSError:
        return False


def install(made: Path, archive: Path) -> None:
    """Move a new archive into place, and delete those for an earlier Java or earlier jars."""
    for outdated in (*archive.parent.glob("*.size"), *archive.parent.glob("*.jsa")):
        outdated.unlink(missing_ok=True)
    size = made.rename(archive).stat().st_size
    archive.with_suffix(".size").write_bytes(b"%d" % size)


def options_to_read(archive: Path) -> list[str]:
    """Return Java's options for starting from an archive, or none if it cannot be used."""
    # Java would take a path with a colon for a list of archives.
    if not is_whole(archive) or os.pathsep in str(archive):
        return []
    return [_quoted(f"-XX:SharedArchiveFile={archive}"), "-XX:+VerifySharedSpaces"]


def options_to_write(archive: Path) -> list[str]:
    """Return Java's options for writing an archive as it exits."""
    return [_quoted(f"-XX:ArchiveClassesAtExit={archive}")]


def _quoted(option: str) -> str:
    """Quote one of Java's options, since Spark splits them as a shell would."""
    return '"' + option.replace("\\", "\\\\").replace('"', '\\"') + '"'
