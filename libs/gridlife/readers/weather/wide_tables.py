"""Find which columns are whose, in a table with a column for each converter."""

import re
from collections.abc import Mapping, Sequence

from gridlife.readers.weather.guessing import UNIT_WORDS, tidied
from gridlife.readers.weather.names import without_height

_TOKEN = re.compile(r"[^\W_]+")


def names_a_converter(label: str) -> bool:
    return any(re.sub(r"\d+$", "", token.lower()) in UNIT_WORDS for token in _TOKEN.findall(label))


def converter_ids(labels: Sequence[str], is_known_wide: bool = False) -> list[str] | None:
    """Return what sets each of these like headers apart, such as "INV-A" or "1", or None unless that reads as an id."""
    texts = list(map(tidied, labels))
    tokens = [list(_TOKEN.finditer(text)) for text in texts]

    def shared(position: int) -> bool:
        return len({label_tokens[position][0].lower() for label_tokens in tokens}) == 1

    # Strip the words that all the headers start and end with.
    most = min(map(len, tokens))
    leading = 0
    trailing = 0
    while leading < most - 1 and shared(leading):
        leading += 1
    while leading + trailing < most - 1 and shared(-1 - trailing):
        trailing += 1
    if leading and tokens[0][leading - 1][0].lower() in UNIT_WORDS:
        leading -= 1
    ids = [
        text[own[leading].start() : own[-1 - trailing].end()] for text, own in zip(texts, tokens, strict=True) if own
    ]
    are_ids = all(re.search(r"\d|^\w$", name) or names_a_converter(name) for name in ids)
    return ids if len(set(ids)) == len(labels) and (are_ids or is_known_wide) else None


def owners(labels: Mapping[int, str], ids: Sequence[str]) -> dict[int, str]:
    """Return the converter that each column names, by its id or its number. One match alone is taken for chance."""
    numbers = {}
    for converter in ids:
        digits = re.findall(r"\d+", converter)
        if digits:
            numbers[int(digits[-1])] = converter
    by_tokens = {tuple(_TOKEN.findall(name.lower())): name for name in ids}
    lengths = sorted({len(tokens) for tokens in by_tokens}, reverse=True)
    owned = {}
    for column, label in labels.items():
        text = re.sub(r"m\^?-?2|°\s?\w", " ", without_height(tidied(label)).lower())
        tokens = _TOKEN.findall(text)
        own_numbers = re.findall(r"\d+", text)
        runs = (tuple(tokens[k : k + length]) for length in lengths for k in range(len(tokens)))
        name = next((by_tokens[run] for run in runs if run in by_tokens), None)
        if name is None and len(numbers) == len(ids) and own_numbers:
            name = numbers.get(int(own_numbers[0]))
        if name is not None:
            owned[column] = name
    is_pattern = len(set(owned.values())) > 1
    return {column: name for column, name in owned.items() if is_pattern or names_a_converter(labels[column])}
