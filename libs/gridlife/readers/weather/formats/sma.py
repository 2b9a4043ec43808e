"""Read SMA's exports, in which a column's device, its channel and its unit each have a row. The night is NaN."""

import re
from itertools import pairwise

from gridlife.readers.headers import Header
from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect

_CHANNELS = {
    r"GridMs\.TotW|Pac|Power": "AC power",
    r"Metering\.TotWhOut|E-Total|Total yield": "total energy",
    r"Env\.TmpVal|TmpAmb( C)?": "air temperature",
    r"Coolsys\.(Cab|Inverter)\.TmpVal": "inverter temperature",
    r"Env\.TotInsol|IntSolIrr": "POA",
}


def recognise(table: Table) -> Dialect | None:
    if not any(re.match(r"Version CSV\d\|", row.cell(0)) for row in table.head[:3]):
        return None
    index = next((k for k, row in enumerate(table.head[:10]) if re.search(r"(?i)yyyy.*hh", row.cell(0))), None)
    if index is None:
        return None
    unit_row = table.row(index)
    above = [row for row in table.head[:index] if not row.cell(0)]
    if len(above) < 4:
        return None
    devices = above[0]
    channels = above[3]
    names = [f"time ({unit_row.cell(0)})"]
    labels = {}
    # A device's number is its place in the file, since its name need not be unique.
    number = 1
    is_one_device = len(set(devices.cells[1 : channels.width])) == 1
    for before, column in pairwise(range(channels.width)):
        if before > 0 and devices.cell(column) != devices.cell(before):
            number += 1
        channel = channels.cell(column)
        names.append(channel if is_one_device else f"{devices.cell(column)}: {channel}")
        bare = channel.removesuffix(" (Avg)")
        meaning = next((words for pattern, words in _CHANNELS.items() if re.fullmatch(pattern, bare)), None)
        whose = "" if is_one_device or meaning in ("air temperature", "POA") else f"inverter {number} "
        labels[names[-1]] = f"{whose}{meaning} {unit_row.cell(column)}" if meaning else ""
    header = Header(table, channels.line, names, names, unit_row.line + 1, len(channels.cells))
    return Dialect("SMA", header, labels, is_open=True)
