"""Keeps credentials out of messages and records: those in a URI, and those in the environment."""

import os
import re

_USER = re.compile(r"(?<=://)(?:[^\s\"'/:]+:(?!\d+/)[^\s\"]+|[^\s\"'/]+)@")
_SPARK_SETTING = re.compile(r'(?i)("spark\.[\w.]*(?:password|secret|token|key)[\w.]*": ")(?:[^"\\]|\\.)*')
_QUERY = re.compile(r"(?i)([?&;][\w-]*(?:password|pwd|token|secret|key|sig)[\w-]*=)[^\s\"'&;\\]+")
_SECRET_VARIABLE = re.compile(r"PASSWORD|TOKEN$|SECRET|ACCESS_KEY|API_KEY", re.IGNORECASE)
#: A shorter value would be found inside ordinary words.
_SHORTEST_SECRET = 8


def without_secrets(text: str) -> str:
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and _SECRET_VARIABLE.search(name):
            text = text.replace(value, "***")
    return _QUERY.sub(r"\1***", _USER.sub("***@", _SPARK_SETTING.sub(r"\1***", text)))
