"""Collect all that a log leaves open, to ask it in one message."""

import re
from collections.abc import Mapping

from gridlife.core.errors import InputError
from gridlife.readers.headers import Header


class Questions:
    def __init__(self, header: Header, given: Mapping[str, str]) -> None:
        #: The user's own --column.
        self.given = given
        self._header = header
        self._asked: list[str] = []

    def ask(self, question: str | InputError) -> None:
        places = "|".join(re.escape(f"{place}: ") for place in (self._header.place, self._header.table.path))
        self._asked.append(re.sub(f"^({places})", "", str(question)))

    def __bool__(self) -> bool:
        return bool(self._asked)

    def error(self) -> InputError:
        if len(self._asked) == 1:
            return InputError(f"{self._header.place}: {self._asked[0]}")
        numbered = (f"({k}) {question[0].upper()}{question[1:]}" for k, question in enumerate(self._asked, 1))
        return InputError(f"{self._header.place}: {len(self._asked)} things must be settled. {' '.join(numbered)}")
