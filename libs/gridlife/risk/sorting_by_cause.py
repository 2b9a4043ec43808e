"""The first step in sorting a log judges each cause by the study's own patterns, or else by its words."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import pandas as pd

from gridlife.risk.categories import (
    BY_STUDY,
    LIKELIEST,
    OTHER,
    PLANNED,
    PLANNED_REPLACEMENT,
    REPAIR,
    REPLACEMENT,
    REPLACEMENTS,
    RESET,
)
from gridlife.risk.settings import RiskSettings
from gridlife.risk.words import Says, what_it_says

#: Any other words count as a repair, until the timing says otherwise.
_BY_WORDS = {
    Says.REPLACED: REPLACEMENT,
    Says.REPLACED_BY_CHOICE: PLANNED_REPLACEMENT,
    Says.RESET: RESET,
    Says.OUTSIDE: OTHER,
}
_TICKET_NUMBER = r"\d[\d/.:-]{2,}\d"


class _Verdict(NamedTuple):
    """This says what a cause counts as, and gives the reason that a user is shown."""

    counted_as: str
    reason: str


def sorted_by_cause(outages: pd.DataFrame, settings: RiskSettings) -> pd.DataFrame:
    """Return the outages with a fresh index, and with the columns LIKELIEST and `reason`."""
    outages = outages.assign(cause=_without_ticket_numbers(outages["cause"], settings))
    causes = outages[["cause", "planned"]].drop_duplicates()
    verdicts = [_verdict(cause, is_planned, settings) for cause, is_planned in causes.itertuples(index=False)]
    causes = causes.join(pd.DataFrame(verdicts, index=causes.index, columns=[LIKELIEST, "reason"]))
    return outages.merge(causes, how="left", on=["cause", "planned"])


def fits(cause: str, patterns: Sequence[str]) -> bool:
    """Return whether a cause matches any pattern, in any case. `*` stands for any text and `?` for one character."""
    text = cause.casefold()
    return any(text == pattern.casefold() or fnmatchcase(text, pattern.casefold()) for pattern in patterns)


def _without_ticket_numbers(causes: pd.Series, settings: RiskSettings) -> pd.Series:
    """Put `*` for a long number in a rare cause, so that its rows are judged with the others that say the same."""
    study_patterns = (
        *settings.causes,
        *settings.other_causes,
        *settings.reset_causes,
        *settings.repair_causes,
        *settings.replacement_causes,
    )
    counts = causes.value_counts()
    rare = pd.Series([cause for cause in counts.index[counts < 3] if not fits(cause, study_patterns)], dtype=object)
    if rare.empty:
        return causes
    without_numbers = rare.str.replace(_TICKET_NUMBER, "*", regex=True)
    return causes.map(dict(zip(rare, without_numbers, strict=True))).fillna(causes)


def _verdict(cause: str, is_planned: bool, settings: RiskSettings) -> _Verdict:
    """Judge one cause. An outage that the log marks as planned is never a failure."""
    verdict = _verdict_by_study(cause, settings) or _verdict_by_words(cause, settings)
    if not is_planned:
        return verdict
    counted_as = PLANNED_REPLACEMENT if verdict.counted_as in REPLACEMENTS else PLANNED
    return _Verdict(counted_as, "the log marks it as planned")


def _verdict_by_study(cause: str, settings: RiskSettings) -> _Verdict | None:
    """Judge a cause by the first of the study's lists that names it, if one does."""
    patterns_by_category = {
        REPLACEMENT: settings.replacement_causes,
        RESET: settings.reset_causes,
        OTHER: settings.other_causes,
        REPAIR: settings.repair_causes,
    }
    for counted_as, patterns in patterns_by_category.items():
        if fits(cause, patterns):
            return _Verdict(counted_as, BY_STUDY)
    return None


def _verdict_by_words(cause: str, settings: RiskSettings) -> _Verdict:
    """Judge a cause by its words. The study's list of the only `causes` overrules all but words for a replacement."""
    says = what_it_says(cause)
    counted_as = _BY_WORDS.get(says, REPAIR)
    if counted_as in REPLACEMENTS or not settings.causes:
        return _Verdict(counted_as, says.value)
    return _Verdict(REPAIR if fits(cause, settings.causes) else OTHER, BY_STUDY)
