"""Which converter each id of a log belongs to."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

import pandas as pd

from gridlife.core.errors import InputError, suggestion
from gridlife.risk.settings import RiskSettings

_NUMBERED = re.compile(r"(.+?)[-_/#. ]+\d+")


def matching(pattern: str, sorted_names: Sequence[str]) -> list[str]:
    """`*` stands for any text and `?` for one character. Only names with the pattern's own start are tried."""
    start = re.split(r"[*?\[]", pattern)[0]
    tried = sorted_names[bisect_left(sorted_names, start) : bisect_left(sorted_names, start + "\U0010ffff")]
    return [name for name in tried if name == pattern or fnmatchcase(name, pattern)]


def owners(components: Iterable[str], units: pd.Series, settings: RiskSettings, mapped: Mapping[str, str]) -> pd.Series:
    """By component, its converter, if it has one. `units` is by converter, and `mapped` is the user's own mapping."""
    names, unit_counts = sorted(components), units.to_dict()
    owner_of = {}
    for name in names:
        numbered = _NUMBERED.fullmatch(name)
        if numbered and unit_counts.get(numbered[1], 1) > 1 and numbered[1] not in settings.unit_ids:
            owner_of[name] = numbered[1]
    claimed: dict[str, str] = {}
    for converter, patterns in settings.unit_ids.items():
        if converter not in unit_counts:
            mend = suggestion(converter, units.index[:20_000])
            raise InputError(f"risk.unit_ids: no converter with a life is named {converter!r}. {mend}")
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            for name in matching(pattern, names):
                if claimed.setdefault(name, converter) != converter:
                    raise InputError(
                        f"risk.unit_ids: {name!r} matches the patterns of both {claimed[name]!r} and {converter!r}."
                    )
    owner_of |= claimed | {name: mapped[name] for name in names if mapped.get(name) in unit_counts}
    return pd.Series(owner_of | {name: name for name in names if name in unit_counts}, dtype=object)


def known_owners(
    components: Iterable[str], units: pd.Series, settings: RiskSettings, mapped: Mapping[str, str]
) -> pd.Series:
    """Do as `owners` does, but pass over the patterns of a converter that is not listed."""
    unit_ids = {name: patterns for name, patterns in settings.unit_ids.items() if name in units.index}
    return owners(components if len(units) else (), units, RiskSettings(unit_ids=unit_ids), mapped)
