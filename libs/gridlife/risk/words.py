"""This module reads what the words of a cause say about an outage."""

import re
import unicodedata
from enum import Enum

from gridlife.risk import vocabulary as words


class Says(Enum):
    """Each value is the reason that a user is shown."""

    REPLACED = "the words say that the converter was replaced"
    REPLACED_BY_CHOICE = "the words say that the converter was replaced by choice"
    REPAIRED = "the words name a part or a repair"
    RESET = "the words say that it was only reset"
    OUTSIDE = "the words name something outside the converter"
    PERHAPS_REPLACED = "the words hint at a replacement"
    FAILED = "the words say only that it failed"
    NOTHING = "the words are not known"


def what_it_says(cause: str) -> Says:
    """Classify the text of a cause.

    A swap decides first, then a part, since "replaced the fan after a grid fault" is a repair.
    """
    folded = _folded(cause)
    text = _only_words(folded)
    swapped = set()
    for clause in words.BREAK.split(folded):
        statement = _only_words(clause)
        if words.SWAP.search(statement) and not words.NOT_DONE.search(statement):
            swapped.add(_what_was_swapped(statement, text))
    if Says.REPLACED in swapped:
        return Says.REPLACED_BY_CHOICE if words.CHOSEN.search(text) else Says.REPLACED
    for says in (Says.REPAIRED, Says.OUTSIDE, Says.PERHAPS_REPLACED):
        if says in swapped:
            return says
    return _without_a_swap(text)


def _folded(cause: str) -> str:
    """Return the text in lower case, with no accents, and with the words of camel case apart."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cause)
    decomposed = unicodedata.normalize("NFKD", spaced)
    return "".join(character for character in decomposed if not unicodedata.combining(character)).lower()


def _only_words(text: str) -> str:
    """Put single spaces in place of punctuation, except for that in "r&r", "c/o" and "w/"."""
    return " ".join(re.sub(r"[^\w/&]+|_|(?<!\bc)(?<!\bw)/", " ", text).split())


def _what_was_swapped(statement: str, text: str) -> Says:
    """Classify one statement that speaks of a swap. `text` is the whole cause."""
    if words.PART.search(statement):
        return Says.REPAIRED
    if words.OUTSIDE.search(statement):
        return Says.OUTSIDE
    converters = list(words.WHOLE.finditer(statement))
    if converters:
        # In "inverter fan replaced" the fan was, so the converter must be the last thing that is named.
        rest = statement[converters[-1].end() :]
        return Says.PERHAPS_REPLACED if _has_unknown_words(rest) else Says.REPLACED
    if _has_unknown_words(statement):
        return Says.PERHAPS_REPLACED
    return _swapped_with_no_object(text)


def _swapped_with_no_object(text: str) -> Says:
    """Classify a cause like "fan noisy, replaced". What the rest of it names is what was replaced."""
    if words.PART.search(text):
        return Says.REPAIRED
    if words.OUTSIDE.search(text):
        return Says.OUTSIDE
    if words.WHOLE.search(text) or not _has_unknown_words(text):
        return Says.REPLACED
    return Says.PERHAPS_REPLACED


def _has_unknown_words(text: str) -> bool:
    """Return whether any word is left that might name the thing that was swapped."""
    for known in (words.DESTROYED, words.SWAP, words.CHOSEN, words.FAILED, words.FILLER):
        text = known.sub("", text)
    return bool(text.strip())


def _without_a_swap(text: str) -> Says:
    """Classify a cause that speaks of no swap."""
    if words.OUTSIDE.search(text):
        return Says.OUTSIDE
    names_a_part = bool(words.PART.search(text))
    if words.DESTROYED.search(text) and not names_a_part:
        return Says.PERHAPS_REPLACED
    if words.MENDED.search(text):
        return Says.REPAIRED
    if words.RESET.search(text):
        return Says.RESET
    if names_a_part:
        return Says.REPAIRED
    names_only_the_converter = not words.WHOLE.sub("", text).strip()
    if words.FAILED.search(text) or names_only_the_converter:
        return Says.FAILED
    return Says.NOTHING
