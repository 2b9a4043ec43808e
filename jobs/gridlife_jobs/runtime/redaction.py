"""Keeps credentials out of messages and records: those in a URI, and those in the environment."""

import os
import re

# What stands before the @ of an abfss URI is a container, and no secret.
_USER = re.compile(r"(?<=://)(?:[^\s\"'/:]+:(?!\d+/)[^\s\"]+|(?<!abfss://)[^\s\"'/]+)@")
_SPARK_SETTING = re.compile(r'(?i)("spark\.[\w.]*(?:password|secret|token|key)[\w.]*": ")(?:[^"\\]|\\.)*')
_QUERY = re.compile(r"(?i)([?&;][\w-]*(?:passw|pwd|token|secret|key|sig)[\w-]*=)[^\s\"'&;\\]+")
_SECRET_VARIABLE = re.compile(
    r"PASSWORD|TOKEN$|SECRET|(ACCESS|ACCOUNT|API|SAS|MASTER)_KEY|CONNECTION_STRING", re.IGNORECASE
)
#: A shorter value would be found inside ordinary words.
_SHORTEST_SECRET = 8


def is_secret_name(name: str) -> bool:
    """Of an option in a URL."""
    return bool(_QUERY.match(f"?{name}=value"))


def without_secrets(text: str) -> str:
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and _SECRET_VARIABLE.search(name):
            text = text.replace(value, "***")
    return _QUERY.sub(r"\1***", _USER.sub("***@", _SPARK_SETTING.sub(r"\1***", text)))
