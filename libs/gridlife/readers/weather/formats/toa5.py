"""Campbell Scientific's TOA5: a row for the logger, then rows of names, units and processing. Missing is NAN."""

import re

from gridlife.readers.headers import Header
from gridlife.readers.table import Table
from gridlife.readers.weather.dialect import Dialect, row_starting

# A mast's anemometers are named by height and boom: Spd80mN, Spd80mS.
_ANEMOMETER = re.compile(r"(?:spd|ws)_?(\d+)m_?[nsew]{0,2}", re.IGNORECASE)


def recognise(table: Table) -> Dialect | None:
    index = row_starting(table, "TOA5")
    if index is None:
        return None
    header = Header.at(table, index + 1)
    labels = {}
    heights = set()
    spare = []
    for name, label in zip(header.names, header.labels, strict=True):
        anemometer = _ANEMOMETER.fullmatch(name)
        if anemometer:
            labels[name] = (
                "" if anemometer[1] in heights else f"wind speed at {anemometer[1]}m{label.removeprefix(name)}"
            )
            spare += [name] if anemometer[1] in heights else []
            heights.add(anemometer[1])
    notes = [
        f"Where two anemometers are at one height, the first is read, not {', '.join(spare)}. "
        "Give --column to choose another."
    ]
    return Dialect("TOA5", header, labels=labels, notes=notes if spare else [], is_open=True)
