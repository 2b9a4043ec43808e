"""Small synthetic grids, each with one oddity. Their long load files are generated here."""

import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "fixtures" / "synthetic-grids"
_COPIES = tempfile.TemporaryDirectory()
_HOURS = np.arange(24)
_MIDDAY_PEAK = np.where((_HOURS >= 9) & (_HOURS < 16), 1, 0.5)
_EVENING_PEAK = np.where((_HOURS >= 16) & (_HOURS < 18), 1, 0.4)
_JULY = np.tile(_EVENING_PEAK, 28)
_HOURS_BEFORE_JULY = 4344
LOADS = {
    "14_two_load_years": {"load_pu": np.ones(2 * 8760)},
    "21_tie_c": {"load_pu": np.ones(8760)},
    "21_tie_d": {"load_pu": np.ones(8760)},
    "30_plan_year_load": {"load_pu": np.tile(_MIDDAY_PEAK, 365)},
    "32_summer_load": {"hour": _HOURS_BEFORE_JULY + 1 + np.arange(len(_JULY)), "load_pu": _JULY},
    "32b_summer_load_padded": {
        "hour": 1 + np.arange(_HOURS_BEFORE_JULY + len(_JULY)),
        "load_pu": np.append(np.zeros(_HOURS_BEFORE_JULY), _JULY),
    },
}


@cache
def case(name):
    """The folder of a case, by its number or its whole name."""
    (source,) = (folder for folder in FOLDER.iterdir() if name in (folder.name, folder.name.partition("_")[0]))
    if source.name not in LOADS:
        return source
    copy = shutil.copytree(source, Path(_COPIES.name, source.name), dirs_exist_ok=True)
    pd.DataFrame(LOADS[source.name]).to_csv(copy / "load.csv", index=False, float_format="%g")
    return copy
