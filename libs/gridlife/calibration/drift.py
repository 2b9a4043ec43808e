"""Find converters that run hotter than they did, or than their like do, as a clogged fan would make them.

Each is a ratio of rises over the air: the one measured lately, to the one that a fit expects at the same loads.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gridlife.calibration.fitting import Samples, coefficients_of
from gridlife.core.arrays import Flags, Floats
from gridlife.core.quantities import SECONDS_PER_DAY, SECONDS_PER_YEAR

#: Half of the 30 % more thermal resistance that is to be found. A rise of under 2 K is within a sensor's error.
HOT_RATIO = 1.15
_HOT_K = 2.0
_RECENT_S = 30 * SECONDS_PER_DAY
_SHORTEST_S = 12 * SECONDS_PER_DAY
#: Cooling shows under load: above this share of the converter's own usual peak.
_LOADED_SHARE = 0.3
_LEAST_ALIKE = 3
_MOST_ALIKE = 300


class Drift(NamedTuple):
    #: The fit to its first year, or to the first half of a shorter record.
    past: Floats
    #: The means of its recent samples under load.
    recent_terms: Floats
    recent_rise_k: float
    #: NaN where the record is too short to have a past.
    ratio: float
    is_hot: bool
    #: For each month under load: its first day, and the measured and the expected rise.
    months: list[tuple[np.datetime64, float, float]]

    @property
    def present(self) -> Floats:
        """Return the past fit, scaled to the recent rise."""
        return self.past * self.recent_rise_k / max(float(self.recent_terms @ self.past), 1e-9)


def drift_of(samples: Samples) -> Drift:
    """Compare a converter's recent rise over the air with what a fit to its past expects."""
    first_s = samples.time_s[0]
    span_s = samples.time_s[-1] - samples.time_s[0]
    past_ends_s = first_s + min(SECONDS_PER_YEAR, span_s / 2)
    cut = max(int(np.searchsorted(samples.time_s, past_ends_s)), len(samples.rows) // 20)
    past = coefficients_of(samples, slice(cut))
    loaded = np.flatnonzero(samples.power_pu >= _LOADED_SHARE * np.percentile(samples.power_pu[::7], 98))
    time_s = samples.time_s[loaded]
    rise_k = samples.rise_k[loaded]
    expected_k = (samples.terms @ past)[loaded]

    recent = slice(int(np.searchsorted(time_s, time_s[-1] - min(_RECENT_S, span_s / 3))), None)
    recent_k = float(rise_k[recent].mean())
    recent_expected_k = float(expected_k[recent].mean())
    has_past = span_s >= _SHORTEST_S and loaded[recent][0] >= cut and recent_expected_k > 0
    ratio = recent_k / recent_expected_k if has_past else np.nan
    # Weather that the fit knows nothing of, such as wind, lasts a day or so. So the days count, and not the samples.
    _, excess_k = _means(time_s[recent] // SECONDS_PER_DAY, (rise_k - expected_k)[recent])
    is_sure = len(excess_k) > 2 and excess_k.mean() > 3 * excess_k.std(ddof=1) / np.sqrt(len(excess_k))
    least_ratio = HOT_RATIO
    if has_past and span_s < 1.8 * SECONDS_PER_YEAR:
        # The fit has not seen every season. What the weather moves from day to day, the seasons move too.
        before = loaded < cut
        least_ratio = max(HOT_RATIO, 1 + 3 * _daily_scatter(time_s[before], rise_k[before], expected_k[before]))
    is_hot = bool(ratio > least_ratio and recent_k - recent_expected_k > _HOT_K and is_sure)

    months = _monthly_rises(time_s, rise_k, expected_k)
    return Drift(past, samples.terms[loaded[recent]].mean(axis=0), recent_k, ratio, is_hot, months)


def _monthly_rises(time_s: Floats, rise_k: Floats, expected_k: Floats) -> list[tuple[np.datetime64, float, float]]:
    """Return each month that has samples, with its mean measured rise and its mean expected one."""
    first_month = np.datetime64(int(time_s[0]), "s").astype("datetime64[M]")
    last_month = np.datetime64(int(time_s[-1]), "s").astype("datetime64[M]")
    starts = np.arange(first_month, last_month + 1)
    month = np.searchsorted(starts.astype("datetime64[s]").astype(np.int64), time_s, "right") - 1
    present, measured = _means(month, rise_k)
    _, expected = _means(month, expected_k)
    return list(zip(starts[present.astype(np.int64)], measured.tolist(), expected.tolist(), strict=True))


def _daily_scatter(time_s: Floats, rise_k: Floats, expected_k: Floats) -> float:
    """Estimate the standard deviation of the days' ratios, from the range of all but the oddest fifth."""
    days = time_s // SECONDS_PER_DAY
    if not len(days):
        return 0.0
    _, daily_k = _means(days, rise_k)
    _, daily_expected_k = _means(days, expected_k)
    low, high = np.percentile(daily_k / np.maximum(daily_expected_k, 1.0), [10, 90])
    return float(high - low) / 2.56


def _means(rising_keys: np.ndarray, values: Floats) -> tuple[np.ndarray, Floats]:
    """Return each distinct key, and the mean of its values."""
    firsts = np.flatnonzero(np.diff(rising_keys, prepend=rising_keys[0] - 1))
    return rising_keys[firsts], np.add.reduceat(values, firsts) / np.diff(firsts, append=len(values))


def against_their_like(drifts: Sequence[Drift]) -> tuple[Floats, Flags]:
    """Compare converters of one design and size with each other.

    Return each one's recent rise over the median of the others' at its loads, and whether that makes it hot.
    """
    if len(drifts) < _LEAST_ALIKE:
        return np.full(len(drifts), np.nan), np.zeros(len(drifts), bool)
    peers = np.arange(len(drifts))[:: 1 + len(drifts) // _MOST_ALIKE]
    rises_k = np.array([d.recent_terms for d in drifts]) @ np.array([drifts[k].present for k in peers]).T
    rises_k[peers, np.arange(len(peers))] = np.nan
    measured_k = np.array([d.recent_rise_k for d in drifts])
    expected_k = np.nanmedian(rises_k, axis=1)
    ratios = measured_k / np.where(expected_k > 0, expected_k, np.nan)
    # Where sound converters differ much, it takes more to stand out: 2.3 standard deviations, by the median deviation.
    spread = 1.4826 * np.nanmedian(np.abs(ratios - np.nanmedian(ratios))) if (expected_k > 0).sum() > 5 else 0.0
    return ratios, (ratios > max(HOT_RATIO, 1 + 2.3 * spread)) & (measured_k - expected_k > _HOT_K)
