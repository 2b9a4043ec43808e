"""What `--grid` names, by what it holds."""

from gridlife.adequacy.grid import Grid
from gridlife.adequacy.rts79 import BUILT_IN
from gridlife.core.errors import InputError
from gridlife.core.paths import located
from gridlife.readers.grids.gmlc import read_gmlc
from gridlife.readers.grids.matpower import read_matpower
from gridlife.readers.grids.sheet import file_named
from gridlife.readers.headers import listed


def read_grid(name: str, assume: bool = False, needs_hourly_load: bool = True, needs_branches: bool = True) -> Grid:
    """With `assume`, a case that lacks a table that the study needs gets stated values in its place."""
    if name in BUILT_IN:
        return BUILT_IN[name]()
    if not (path := located(name)).exists():
        raise InputError(f"--grid {name}: no such folder or file. The built-in grid is {', '.join(BUILT_IN)}.")
    if path.is_dir():
        if file_named(source := file_named(path, "SourceData") or path, "bus.csv"):
            return read_gmlc(source.resolve())
        cases = sorted(
            entry for entry in path.iterdir() if entry.name.endswith((".m", ".m.gz")) and entry.name[0] != "."
        )
        if not cases:
            raise InputError(f"--grid {name}: holds neither a MATPOWER case (.m) nor RTS-GMLC's SourceData.")
        if len(cases) > 1:
            raise InputError(f"--grid {name}: holds {listed(case.name for case in cases)}. Name one of these files.")
        path = cases[0]
    return read_matpower(path, assume, needs_hourly_load, needs_branches)
