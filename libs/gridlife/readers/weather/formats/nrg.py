"""NRG's loggers, as text: the site and each channel are described, and then a header names the channels' statistics."""

import re

from gridlife.readers.headers import Header
from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect
from gridlife.readers.weather.preamble import with_preamble

_MEAN = re.compile(r"Ch\d+_(\w+?)_(\d+(?:\.\d+)?)m_[A-Z]*_Avg_(.+)")


def recognise(table: Table) -> Dialect | None:
    index = next(
        (k for k, row in enumerate(table.head) if row.cell(0) == "Timestamp" and _MEAN.match(row.cell(1))), None
    )
    if index is None:
        return None
    header = Header.at(table, index)
    labels = dict[str, str]()
    for name in header.names[1:]:
        label = ""
        channel = _MEAN.fullmatch(name)
        if channel:
            kind = channel[1]
            height_m = float(channel[2])
            unit = channel[3]
            quantity = "wind speed" if kind == "Anem" else "temperature" if unit in ("C", "F") else None
            label = f"{quantity} at {height_m:g}m ({unit})" if quantity else ""
        labels[name] = "" if label in labels.values() else label  # of two booms at one height, the first
    return with_preamble(Dialect("NRG", header, labels))
