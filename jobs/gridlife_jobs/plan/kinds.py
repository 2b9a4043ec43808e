"""What each kind of asset brings to a plan."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.plan.fleet import Fleet, with_all_columns, with_last_years
from gridlife.plan.lives import Lives
from gridlife.plan.settings import PlanSettings


class Assets(NamedTuple):
    #: With some of `fleet.COLUMNS`.
    rows: pd.DataFrame
    lives: Lives
    notes: list[str]
    #: The settings that they rest on, whose defaults are assumed.
    settings_used: list[str]


def fleet_of(kinds: list[Assets], settings: PlanSettings, first_year: int, lead_years: int) -> Fleet:
    frames = [with_all_columns(kind.rows) for kind in kinds]
    rows = pd.concat([frame for frame in frames if len(frame)] or frames[:1])
    lives = Lives._make(map(np.concatenate, zip(*(kind.lives for kind in kinds), strict=True)))
    return Fleet(with_last_years(rows, settings), lives, first_year, lead_years)
