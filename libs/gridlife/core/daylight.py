"""Find the time of day at which a record has its noon, which shows whether its clock agrees with its place."""

from dataclasses import dataclass, field

import numpy as np

from gridlife.core.arrays import Floats
from gridlife.core.quantities import SECONDS_PER_DAY, SECONDS_PER_HOUR, SHORTEST_RECORD_S

_SLOTS = 288
_TURNS = np.exp(2j * np.pi * (np.arange(_SLOTS) + 0.5) / _SLOTS)
#: A sample is lit if it has this share of the highest value.
_LIT_SHARE = 0.02
#: Twelve hours of light a day give 0.64, and nineteen give this. The midnight sun and the wind give less.
_LEAST_CONTRAST = 0.25


@dataclass
class Daylight:
    """This tallies how often each time of the day is lit.

    Noon lies midway between dawn and dusk, whatever the clouds do.
    """

    _samples: Floats = field(default_factory=lambda: np.zeros(_SLOTS))
    _lit: Floats = field(default_factory=lambda: np.zeros(_SLOTS))
    _first_s: float = np.inf
    _last_s: float = -np.inf

    def add(self, time_s: Floats, light: Floats) -> None:
        """Tally samples of `light`, which is irradiance or an array's power. A missing value counts as dark."""
        if len(time_s) > 20_000:
            time_s = time_s[::7]
            light = light[::7]
        if not len(time_s):
            return
        slots = (time_s // (SECONDS_PER_DAY / _SLOTS)).astype(np.int64) % _SLOTS
        is_lit = light > _LIT_SHARE * np.fmax.reduce(light, initial=0)
        self.merge(
            Daylight(
                np.bincount(slots, minlength=_SLOTS).astype(np.float64),
                np.bincount(slots[is_lit], minlength=_SLOTS).astype(np.float64),
                float(time_s.min()),
                float(time_s.max()),
            )
        )

    def merge(self, other: "Daylight") -> None:
        self._samples = self._samples + other._samples
        self._lit = self._lit + other._lit
        self._first_s = min(self._first_s, other._first_s)
        self._last_s = max(self._last_s, other._last_s)

    def noon_h(self) -> float | None:
        """Return the hour of noon on the record's clock, or None if the record shows no whole day and night."""
        lit_shares = self._lit / np.maximum(self._samples, 1)
        direction = lit_shares @ _TURNS
        if self._last_s - self._first_s < SHORTEST_RECORD_S or abs(direction) <= _LEAST_CONTRAST * lit_shares.sum():
            return None
        return float(np.angle(direction)) * 12 / np.pi % 24

    def clock_error_h(self, longitude_deg: float, sun_offset_s: float, step_s: float, slack_h: float) -> float | None:
        """Return the hours by which the clock is ahead of UTC, or None if it agrees with UTC.

        It may be off by `slack_h`, and by half a step more, since a stamp may mark either end of its interval.
        """
        noon_h = self.noon_h()
        if noon_h is None:
            return None
        error_h = (noon_h + sun_offset_s / SECONDS_PER_HOUR + longitude_deg / 15) % 24 - 12
        return error_h if abs(error_h) > slack_h + step_s / SECONDS_PER_HOUR / 2 else None
