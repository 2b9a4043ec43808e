"""Model how the clear-sky index moves from minute to minute, by a Markov chain for each sky and each step."""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from os import PathLike
from pathlib import Path

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.errors import InputError
from gridlife.downscaling.intervals import LOW_SUN_W_M2, SKIES, SKY_SHAPE, Place, spread_over

FORMAT_VERSION = 1
STEPS_MIN = (5, 15, 30, 60)
STATES = 32
STATE_WIDTH = 0.05
#: About a month of daylight.
LEAST_MINUTES = 15_000
_LEAST_MOVES = 120
_SHAPE = (len(STEPS_MIN), SKIES, STATES, STATES)


@dataclass(frozen=True, eq=False)
class Clouds:
    """These are the parameters of `downscale`.

    Attributes:
        origin: what they were fitted on.
    """

    origin: str
    #: Moves seen, by step, sky, state and next state.
    _moves: Integers

    def __repr__(self) -> str:
        return f"<downscaling parameters fitted on {self.origin}>"

    def save(self, path: str | PathLike[str]) -> None:
        """Write them as JSON, for the `downscale` setting or the `parameters` argument."""
        Path(path).write_text(as_json(self))

    @cached_property
    def _chances(self) -> Floats:
        """Return each row's cumulative chances.

        A sky or a state that was hardly seen borrows from the nearest that was.
        """
        moves = self._moves.astype(np.float64)
        classes = np.indices(SKY_SHAPE).reshape(3, -1).T
        # The level counts most in what makes two skies alike.
        unlike = np.abs(classes[:, None] - classes) @ (1.1, 3, 1)
        for step in range(len(STEPS_MIN)):
            seen = moves[step].sum(axis=(1, 2))
            is_well_seen = seen >= min(_LEAST_MOVES, seen.max())
            nearest_sky = np.where(is_well_seen, unlike, np.inf).argmin(axis=1)
            moves[step] = moves[step, nearest_sky]
        distance = np.abs(np.arange(STATES) - np.arange(STATES)[:, None])
        nearest_state = np.where(moves.sum(axis=3)[:, :, None, :] > 0, distance, STATES).argmin(axis=3)
        summed = np.take_along_axis(moves, nearest_state[..., None], axis=2).cumsum(axis=3)
        return np.asarray(summed / summed[..., -1:]).reshape(-1, STATES, STATES)


def chains_of(clouds: Clouds, widths_min: Integers, skies: Integers) -> tuple[Floats, Integers]:
    """Return every chain's cumulative chances, and the chain of each interval, or -1 for none."""
    step = np.digitize(widths_min, np.sqrt(np.multiply(STEPS_MIN[:-1], STEPS_MIN[1:])))
    return clouds._chances, np.where((skies < 0) | (widths_min < 3), -1, step * SKIES + skies)


def fit_clouds(minutes: Integers, ghi_w_m2: Floats, place: Place, name: str) -> Clouds:
    """Count the moves in measured minutes, under the sky that each coarser step would have shown."""
    moves = np.zeros(np.prod(_SHAPE), np.int64)
    known = ~np.isnan(ghi_w_m2)
    hours = np.unique(minutes[known] // 60)
    if len(hours):
        by_hour = spread_over(60 * hours, np.full(len(hours), 60), place)
        ghi = np.full(len(by_hour.minutes), np.nan)
        ghi[np.searchsorted(by_hour.minutes, minutes[known])] = ghi_w_m2[known]
        clear = by_hour.clear_w_m2
        check_in_daylight(ghi, clear)
        index = np.nan_to_num(np.maximum(ghi, 0) / np.maximum(clear, 1))
        state = np.minimum(index / STATE_WIDTH, STATES - 1).astype(np.int64)
        usable = (clear > LOW_SUN_W_M2) & ~np.isnan(ghi)
        moved = np.flatnonzero(usable[1:] & usable[:-1] & (np.diff(by_hour.minutes) == 1)) + 1
        for step, step_min in enumerate(STEPS_MIN):
            intervals = by_hour._replace(edges=np.arange(0, len(ghi) + 1, step_min))
            sky = intervals.skies(intervals.clear_sky_index(intervals.means(ghi)))[moved // step_min]
            at = moved[sky >= 0]
            cells = np.ravel_multi_index((np.full(len(at), step), sky[sky >= 0], state[at - 1], state[at]), _SHAPE)
            moves += np.bincount(cells, minlength=len(moves))
    move_count = int(moves.reshape(_SHAPE)[-1].sum())
    if move_count < LEAST_MINUTES:
        raise InputError(
            f"The record has only {move_count:,} minutes of daylight in complete hours of one-minute data. "
            f"A fit needs {LEAST_MINUTES:,}, which is about a month. A year is better, to cover every kind of sky."
        )
    first, last = (str(minutes[known][k].astype("datetime64[m]").astype("datetime64[M]")) for k in (0, -1))
    where = f"{place.latitude_deg:.1f}° N, {place.longitude_deg:.1f}° E"
    return Clouds(f"{name} ({where}; {first} to {last}; {move_count // 60:,} hours of daylight)", moves.reshape(_SHAPE))


def check_in_daylight(ghi_w_m2: Floats, clear_w_m2: Floats) -> None:
    bright = np.where(ghi_w_m2 > LOW_SUN_W_M2, ghi_w_m2, 0)
    share = bright[clear_w_m2 == 0].sum() / (bright.sum() or 1)
    if share > 0.02:
        raise InputError(
            f"{share:.0%} of the irradiance falls with the sun down. Check the time zone, and the signs of the "
            "latitude (north) and the longitude (east)."
        )


def as_json(clouds: Clouds) -> str:
    """Write the parameters as JSON.

    Most moves are never seen, so it holds the gaps between the cells that have a count, and the counts.
    """
    cells = np.flatnonzero(clouds._moves)
    content = {
        "format_version": FORMAT_VERSION,
        "origin": clouds.origin,
        "cell_gaps": np.diff(cells, prepend=0).tolist(),
        "moves": clouds._moves.ravel()[cells].tolist(),
    }
    return json.dumps(content, separators=(",", ":")) + "\n"


def from_json(text: str | bytes, place: str) -> Clouds:
    try:
        content = json.loads(text)
        version = content["format_version"]
        if version <= FORMAT_VERSION:
            moves = np.zeros(_SHAPE, np.int64)
            moves.ravel()[np.cumsum(content["cell_gaps"])] = content["moves"]
            if moves.min() < 0 or not moves.any(axis=(1, 2, 3)).all():
                raise ValueError
            return Clouds(str(content["origin"]), moves)
    except (ValueError, KeyError, TypeError, IndexError, OverflowError):
        raise InputError(
            f"{place}: these are not downscaling parameters. `gridlife downscale fit` writes them."
        ) from None
    raise InputError(
        f"{place}: the file has format {version}, and this gridlife reads up to {FORMAT_VERSION}. Upgrade gridlife."
    )


def load_clouds(path: str | PathLike[str] | None) -> Clouds:
    """Load a user's parameters, or the built-in ones."""
    if path is None:
        return _built_in()
    try:
        return from_json(Path(path).expanduser().read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


@cache
def _built_in() -> Clouds:
    return load_clouds(Path(__file__).with_name("lyngby.json"))
