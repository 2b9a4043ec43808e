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
    """Each installation of Spark has a folder, in which the name changes with all that the archive depends on."""
    spark = Path(pyspark.__file__).parent
    # Whole seconds, as Java compares them. A container's image keeps nothing finer.
    watched = (*jars, *sorted(spark.glob("jars/spark-core*.jar")))
    states = [(jar, jar.stat().st_size, int(jar.stat().st_mtime)) for jar in watched]
    return cache_dir() / "classes" / digest_of(spark) / f"{digest_of([java_build, states])}.jsa"


def is_whole(archive: Path) -> bool:
    """Java crashes on one that is cut short, so its size is kept beside it."""
    try:
        return archive.with_suffix(".size").read_bytes() == b"%d" % archive.stat().st_size
    except OSError:
        return False


def keep(made: Path, archive: Path) -> None:
    """In place of those for an earlier Java or earlier jars."""
    for outdated in (*archive.parent.glob("*.size"), *archive.parent.glob("*.jsa")):
        outdated.unlink(missing_ok=True)
    size = made.rename(archive).stat().st_size
    archive.with_suffix(".size").write_bytes(b"%d" % size)


def reading(archive: Path) -> list[str]:
    """Java's options. It would take a path with a colon for a list of archives."""
    is_usable = is_whole(archive) and os.pathsep not in str(archive)
    return [_quoted(f"-XX:SharedArchiveFile={archive}"), "-XX:+VerifySharedSpaces"] if is_usable else []


def writing(archive: Path) -> list[str]:
    return [_quoted(f"-XX:ArchiveClassesAtExit={archive}")]


def _quoted(option: str) -> str:
    """Spark splits Java's options as a shell would."""
    return '"' + option.replace("\\", "\\\\").replace('"', '\\"') + '"'
