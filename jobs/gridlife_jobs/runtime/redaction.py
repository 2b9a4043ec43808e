"""Keeps what a URI may hold of credentials out of messages and records."""

import re

_USER = re.compile(r"(?<=://)[^\s\"'/]+@")
_QUERY = re.compile(r"(?i)([?&;][\w-]*(?:password|pwd|token|secret|key|sig)[\w-]*=)[^\s\"'&;\\]+")


def without_secrets(text: str) -> str:
    return _QUERY.sub(r"\1***", _USER.sub("***@", text))
