"""Judge from its rows the span of time that one export covers."""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Integers
from gridlife.core.zones import NO_TIME

#: At most this share of the rows at either end can be strays.
_STRAY_SHARE = 0.05
#: Strays lie further from the other rows than this share of their span, and than so many of their mean steps.
_STRAY_SPAN_SHARE = 0.25
_STRAY_STEPS = 10
_FEWEST_OTHER_ROWS = 3


class Coverage(NamedTuple):
    """The export would hold any row that starts from `first_us` to `last_us`, and ends at `first_end_us` or later."""

    first_us: int
    last_us: int
    #: An export may choose its rows by their ends, and then one long outage says nothing of the short ones beside it.
    first_end_us: int

    def holds(self, start_us: Integers, end_us: Integers | None = None) -> Flags:
        """Flag the rows that the export would hold. An end of NO_TIME stands for an outage that is still open."""
        is_held = (start_us >= self.first_us) & (start_us <= self.last_us)
        if end_us is not None:
            is_held &= (end_us >= self.first_end_us) | (end_us == NO_TIME)
        return np.asarray(is_held)

    def joined(self, other: "Coverage") -> "Coverage":
        return Coverage(
            min(self.first_us, other.first_us),
            max(self.last_us, other.last_us),
            min(self.first_end_us, other.first_end_us),
        )


ALL_TIME = Coverage(-(2**62), 2**62, -(2**62))
NO_COVERAGE = Coverage(2**62, -(2**62), 2**62)


def coverage_of(start_us: Integers, end_us: Integers | None = None, before: Coverage = NO_COVERAGE) -> Coverage:
    """Return the span from the first row to the last, without strays such as a mistyped year or an old open outage.

    `before` is what the same file covered when it held all its source's rows. If it still lies within that, it has
    only been edited, and a gap in it is a stretch that was deleted.
    """
    first_us = int(start_us.min())
    last_us = int(start_us.max())
    if first_us < before.first_us or last_us > before.last_us:
        first_us, last_us = _without_strays(start_us)
    if end_us is None:
        return Coverage(first_us, last_us, first_us)
    has_ended = (start_us >= first_us) & (start_us <= last_us) & (end_us != NO_TIME)
    if not has_ended.any():
        return Coverage(first_us, last_us, NO_COVERAGE.first_end_us)
    return Coverage(int(start_us[has_ended].min()), last_us, int(end_us[has_ended].min()))


def _without_strays(time_us: Integers) -> tuple[int, int]:
    """Return the first and the last time, leaving out the few rows at either end that lie beyond a long gap."""
    ordered = np.sort(time_us, kind="stable")
    most = max(1, int(_STRAY_SHARE * len(ordered)))
    others = ordered[most:-most]
    if len(others) < _FEWEST_OTHER_ROWS:
        return int(ordered[0]), int(ordered[-1])
    span_us = float(others[-1] - others[0])
    longest_gap_us = span_us * max(_STRAY_SPAN_SHARE, _STRAY_STEPS / (len(others) - 1))
    early_gaps = np.flatnonzero(np.diff(ordered[: most + 1]) > longest_gap_us)
    late_gaps = np.flatnonzero(np.diff(ordered[-most - 1 :]) > longest_gap_us)
    first = early_gaps[-1] + 1 if len(early_gaps) else 0
    last = late_gaps[0] - most - 1 if len(late_gaps) else -1
    return int(ordered[first]), int(ordered[last])


def is_too_sparse(new_rows: int, missing_rows: int) -> bool:
    """Return whether a new export lacks so many known rows of its span that it holds only changes, or was cut short."""
    return missing_rows >= 10 and missing_rows > new_rows


def is_clearly_earlier(one: Coverage, one_rows: int, other: Coverage, other_rows: int) -> bool:
    """Return whether two overlapping exports show by their rows that `one` was made first.

    It must begin no later and end earlier. So may a short list of corrections, so it must also be about as full.
    """
    if not one.first_us <= other.first_us <= one.last_us < other.last_us:
        return False
    fewest_rows = 10 if one.first_us == other.first_us else 2
    share_of_span = (one.last_us - one.first_us) / (other.last_us - other.first_us)
    return one_rows >= fewest_rows and one_rows >= 0.5 * share_of_span * other_rows
