"""This module finds the converter that each id of a log belongs to."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

import pandas as pd

from gridlife.core.errors import InputError, suggestion
from gridlife.risk.settings import RiskSettings

_NUMBERED = re.compile(r"(?P<converter>.+?)[-_/#. ]+\d+")
_LAST_CHARACTER = "\U0010ffff"


def matching(pattern: str, sorted_names: Sequence[str]) -> list[str]:
    """Return the names that match a pattern, in which `*` stands for any text and `?` for one character."""
    # Only the names that start as the pattern does need to be tried.
    prefix = re.split(r"[*?\[]", pattern)[0]
    first = bisect_left(sorted_names, prefix)
    stop = bisect_left(sorted_names, prefix + _LAST_CHARACTER)
    return [name for name in sorted_names[first:stop] if name == pattern or fnmatchcase(name, pattern)]


def owners(components: Iterable[str], units: pd.Series, settings: RiskSettings, mapped: Mapping[str, str]) -> pd.Series:
    """Return the converter of each component that has one.

    A converter's own id decides first, then `mapped`, then the patterns of `risk.unit_ids`, and then numbering.

    Args:
        components: the ids in the log.
        units: by converter, its number of units.
        settings: the study's section `risk`.
        mapped: the user's own mapping of components to converters.
    """
    names = sorted(components)
    unit_counts = units.to_dict()
    owner_of = _owners_by_numbering(names, unit_counts, settings)
    owner_of |= _owners_by_patterns(names, units, settings)
    owner_of |= {name: mapped[name] for name in names if mapped.get(name) in unit_counts}
    owner_of |= {name: name for name in names if name in unit_counts}
    return pd.Series(owner_of, dtype=object)


def _owners_by_numbering(names: list[str], unit_counts: Mapping[str, int], settings: RiskSettings) -> dict[str, str]:
    """Take an id like `ID-2` for a unit of `ID`, if that has several units and no patterns of its own."""
    owner_of = {}
    for name in names:
        numbered = _NUMBERED.fullmatch(name)
        if not numbered:
            continue
        converter = numbered["converter"]
        if unit_counts.get(converter, 1) > 1 and converter not in settings.unit_ids:
            owner_of[name] = converter
    return owner_of


def _owners_by_patterns(sorted_names: list[str], units: pd.Series, settings: RiskSettings) -> dict[str, str]:
    """Apply `risk.unit_ids`, and refuse an id that two converters claim."""
    owner_of: dict[str, str] = {}
    for converter, given in settings.unit_ids.items():
        if converter not in units.index:
            hint = suggestion(converter, units.index[:20_000])
            raise InputError(f"risk.unit_ids: no converter with a life is named {converter!r}. {hint}")
        patterns = [given] if isinstance(given, str) else given
        for pattern in patterns:
            for name in matching(pattern, sorted_names):
                owner = owner_of.setdefault(name, converter)
                if owner != converter:
                    raise InputError(
                        f"risk.unit_ids: {name!r} matches the patterns of both {owner!r} and {converter!r}."
                    )
    return owner_of


def known_owners(
    components: Iterable[str], units: pd.Series, settings: RiskSettings, mapped: Mapping[str, str]
) -> pd.Series:
    """Do as `owners` does, but pass over the patterns of a converter that is not listed."""
    unit_ids = {name: patterns for name, patterns in settings.unit_ids.items() if name in units.index}
    return owners(components if len(units) else (), units, RiskSettings(unit_ids=unit_ids), mapped)
