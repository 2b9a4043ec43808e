"""Track the ranks of a weather file's values, where the file has been overwritten with newer exports."""

from typing import NamedTuple

import numpy as np

from gridlife.core.arrays import Flags, Floats, Integers


class Ranks(NamedTuple):
    """These are one quantity's ranks. Each holds from its time up to the next, and the file's own holds before them."""

    from_us: Integers
    rank: Integers

    def at(self, time_us: Integers, own_rank: int) -> Integers:
        return np.append(own_rank, self.rank)[np.searchsorted(self.from_us, time_us, "right")]


NO_RANKS = Ranks(np.empty(0, np.int64), np.empty(0, np.int64))


class News(NamedTuple):
    """These are the stretches of time in which an export changes or adds values. The last may have no end."""

    #: These rise. A stretch starts at the first of these, stops at the second, and so on.
    edges_us: Integers

    def holds(self, time_us: Integers) -> Flags:
        return np.asarray(np.searchsorted(self.edges_us, time_us, "right") % 2 == 1)


def news_in(old_us: Integers, old: Floats, new_us: Integers, new: Floats) -> tuple[Integers, Flags]:
    """Return the times at which either reading has a value, and whether the new reading changes or adds it.

    Of a time that a reading repeats, the first value counts.
    """
    old_us, old = _first_values(old_us, old)
    new_us, new = _first_values(new_us, new)
    time_us = np.union1d(old_us, new_us)
    before = np.full(len(time_us), np.nan)
    before[np.searchsorted(time_us, old_us)] = old
    places = np.searchsorted(time_us, new_us)
    is_news = np.zeros(len(time_us), bool)
    is_news[places] = before[places] != new
    return time_us, is_news


def _first_values(time_us: Integers, values: Floats) -> tuple[Integers, Floats]:
    is_given = ~np.isnan(values)
    distinct_us, first = np.unique(time_us[is_given], return_index=True)
    return distinct_us, values[is_given][first]


def with_news(ranks: Ranks, own_rank: int, news: News, news_rank: int) -> Ranks:
    """Give the new rank to the stretches that an export changes.

    A value that is only repeated keeps its rank, so it does not undo another file's correction.
    """
    from_us = np.union1d(ranks.from_us, news.edges_us)
    rank = np.where(news.holds(from_us), news_rank, ranks.at(from_us, own_rank))
    differs = np.diff(rank, prepend=own_rank) != 0
    return Ranks(from_us[differs], rank[differs])
