"""A converter's trace cut down to what a picture can show: each day's extremes, and the hardest day in full."""

import numpy as np
import pandas as pd

from gridlife.converters.profile.mission_profile import Chunk
from gridlife.core.arrays import Floats
from gridlife.core.quantities import SECONDS_PER_DAY

_MOST_SAMPLES = 1440
_TIME, _AIR, _POWER, _FIRST_PART = range(4)


class DailyTrace:
    """Takes the trace a chunk at a time. Days are of local solar time."""

    def __init__(self, longitude_deg: float | None) -> None:
        self._offset_s = (longitude_deg or 0) / 360 * SECONDS_PER_DAY
        self._waiting: list[Floats] = []
        self._days: list[tuple[Floats, Floats, Floats, Floats]] = []
        #: By part, its widest swing so far and that day's samples.
        self._hardest: dict[int, tuple[float, Floats]] = {}

    def add(self, chunk: Chunk, trace: Floats) -> None:
        """`trace` has a row for each part's temperature, then one of power."""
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
        low, high = (extreme.reduceat(rows, starts, axis=1) for extreme in (np.minimum, np.maximum))
        self._days.append((days, low, high, np.add.reduceat(rows, starts, axis=1) / counts))
        for part, swings_k in enumerate((high - low)[_FIRST_PART:]):
            k = int(swings_k.argmax())
            if swings_k[k] > self._hardest.get(part, (-1.0,))[0]:
                step = -(-counts[k] // _MOST_SAMPLES)
                self._hardest[part] = swings_k[k], rows[:, starts[k] : starts[k] + counts[k] : step].copy()

    def frames(self, part: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The days and the hardest day's samples, of the part in this place."""
        while self._waiting:
            self._reduce(self._waiting.pop())
        columns = [np.hstack(column) for column in zip(*self._days, strict=True)]
        days, low, high, mean = (column[..., np.unique(columns[0], return_index=True)[1]] for column in columns)
        row = _FIRST_PART + part
        samples = self._hardest[part][1]
        by_day = {"day": pd.to_datetime(days, unit="D").date, "mean_power_kw": mean[_POWER]}
        by_day |= {"peak_power_kw": high[_POWER], "mean_air_c": mean[_AIR]}
        time = pd.to_datetime(np.round(samples[_TIME] * 1e3).astype(np.int64), unit="ms", utc=True)
        return (
            pd.DataFrame(by_day | {"low_part_c": low[row], "high_part_c": high[row]}),
            pd.DataFrame({"time": time, "power_kw": samples[_POWER], "air_c": samples[_AIR], "part_c": samples[row]}),
        )
