"""Keeps credentials out of messages and records: those in a URI, and those in the environment."""

import os
import re

# What stands before the @ of an abfss URI is a container, and no secret.
_USER = re.compile(r"(?<=://)(?:[^\s\"'/:]+:(?!\d+/)[^\s\"]+|(?<!abfss://)[^\s\"'/]+)@")
_SECRET_WORDS = r"passw|pwd|token|secret|key|sig|credential|\bsas\b"
_QUERY = re.compile(rf"(?i)([?&;][\w-]*(?:{_SECRET_WORDS})[\w-]*=)[^\s\"'&;\\]+")
_SECRET_VARIABLE = re.compile(
    r"PASSWORD|TOKEN$|SECRET|(ACCESS|ACCOUNT|API|SAS|MASTER)_KEY|CONNECTION_STRING", re.IGNORECASE
)
#: A shorter value would be found inside ordinary words.
_SHORTEST_SECRET = 8


def is_secret_name(name: str) -> bool:
    """Return whether an option of a URL, or a setting of Spark's, is named like a secret."""
    return bool(re.search(_SECRET_WORDS, name, re.IGNORECASE))


def without_secrets(text: str) -> str:
    """Replace each credential in a text by three stars."""
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and _SECRET_VARIABLE.search(name):
            text = text.replace(value, "***")
    return _QUERY.sub(r"\1***", _USER.sub("***@", text))
