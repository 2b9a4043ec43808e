"""The file that makes a folder a lake, and says which format it has."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from gridlife.core.errors import InputError
from gridlife_jobs.common.outputs import atomic_write

FORMAT_VERSION = 2
MARKER = "_gridlife.json"


@dataclass(frozen=True)
class Marker:
    """The content of a lake's `_gridlife.json`."""

    format_version: int = FORMAT_VERSION
    #: Set while an upgrade is under way or cut off. Earlier releases already refuse the lake then.
    upgrading_from: int | None = None
    #: By name, the Delta ids of tables that gridlife made before it put its name in their properties.
    adopted_tables: dict[str, str] = field(default_factory=dict)

    @property
    def is_outdated(self) -> bool:
        """Return whether the lake must be upgraded before a job writes to it."""
        return self.format_version < FORMAT_VERSION or self.upgrading_from is not None

    def write(self, lake_path: Path) -> None:
        """Write the marker atomically, leaving out the fields that are empty."""
        content = {name: value for name, value in vars(self).items() if value}
        with atomic_write(lake_path / MARKER) as file:
            file.write(json.dumps(content).encode() + b"\n")


def read_marker(lake_path: Path) -> Marker:
    """Read a lake's marker. A lake that does not exist yet gets one of the present format."""
    path = lake_path / MARKER
    if not path.is_file():
        return Marker()
    try:
        content = json.loads(path.read_bytes())
        version = int(content["format_version"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: this file is damaged. It should hold the lake's format_version as JSON.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{lake_path}: the lake has format {version}, and this gridlife reads up to {FORMAT_VERSION}. "
            "Upgrade gridlife."
        )
    return Marker(version, content.get("upgrading_from"), content.get("adopted_tables", {}))
