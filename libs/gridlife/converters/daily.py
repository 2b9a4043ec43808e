"""Cut a converter's trace down to what a picture can show: each day's extremes, and the hardest day in full."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.converters.profile.mission_profile import Chunk
from gridlife.core.arrays import Floats
from gridlife.core.quantities import SECONDS_PER_DAY

_MOST_SAMPLES = 1440
_TIME, _AIR, _POWER, _FIRST_PART = range(4)


class _Hardest(NamedTuple):
    swing_k: float
    samples: Floats


class DailyTrace:
    """This takes the trace a chunk at a time. Days are of local solar time."""

    def __init__(self, longitude_deg: float | None) -> None:
        self._offset_s = (longitude_deg or 0) / 360 * SECONDS_PER_DAY
        self._waiting: list[Floats] = []
        self._days: list[tuple[Floats, Floats, Floats, Floats]] = []
        #: By part, its widest swing so far and that day's samples.
        self._hardest: dict[int, _Hardest] = {}

    def add(self, chunk: Chunk, trace: Floats) -> None:
        """Take in a chunk. `trace` has a row for each part's temperature, and then one of power."""
        if self._waiting and chunk.time_s[0] < self._waiting[0][_TIME, -1]:  # another pass, over other days
            self._reduce(self._waiting.pop())
        rows = np.hstack([*self._waiting, np.vstack([chunk.time_s, chunk.temp_air_c, trace[-1] / 1000, trace[:-1]])])
        day = self._day_of(rows)
        whole = int(np.searchsorted(day, day[-1]))
        self._reduce(rows[:, :whole])
        self._waiting = [rows[:, whole:]]

    def _day_of(self, rows: Floats) -> Floats:
        return np.asarray((rows[_TIME] + self._offset_s) // SECONDS_PER_DAY)

    def _reduce(self, rows: Floats) -> None:
        if rows.shape[1] == 0:
            return
        days, starts, counts = np.unique(self._day_of(rows), return_index=True, return_counts=True)
        low = np.minimum.reduceat(rows, starts, axis=1)
        high = np.maximum.reduceat(rows, starts, axis=1)
        self._days.append((days, low, high, np.add.reduceat(rows, starts, axis=1) / counts))
        for part, swings_k in enumerate((high - low)[_FIRST_PART:]):
            k = int(swings_k.argmax())
            widest_k = self._hardest[part].swing_k if part in self._hardest else -1.0
            if swings_k[k] > widest_k:
                step = math.ceil(counts[k] / _MOST_SAMPLES)
                samples = rows[:, starts[k] : starts[k] + counts[k] : step].copy()
                self._hardest[part] = _Hardest(swings_k[k], samples)

    def frames(self, part: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return a frame of the days and one of the hardest day's samples, for the part at this position."""
        while self._waiting:
            self._reduce(self._waiting.pop())
        columns = [np.hstack(column) for column in zip(*self._days, strict=True)]
        _, each_day_once = np.unique(columns[0], return_index=True)
        days, low, high, mean = (column[..., each_day_once] for column in columns)
        row = _FIRST_PART + part
        samples = self._hardest[part].samples
        by_day = {
            "day": pd.to_datetime(days, unit="D").date,
            "mean_power_kw": mean[_POWER],
            "peak_power_kw": high[_POWER],
            "mean_air_c": mean[_AIR],
            "low_part_c": low[row],
            "high_part_c": high[row],
        }
        time = pd.to_datetime(np.round(samples[_TIME] * 1e3).astype(np.int64), unit="ms", utc=True)
        return (
            pd.DataFrame(by_day),
            pd.DataFrame({"time": time, "power_kw": samples[_POWER], "air_c": samples[_AIR], "part_c": samples[row]}),
        )
