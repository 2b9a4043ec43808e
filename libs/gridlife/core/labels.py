"""Read labels as people write them, with units or zones in brackets."""

import re
import unicodedata

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")


def squash(text: str) -> str:
    """Keep only the letters and digits, in lower case, so that 'Wind Speed (m/s)' and 'wind_speed_m_s' are one."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().replace("°", "deg")
    return re.sub(r"[\W_]+", "", text)


def unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def bracketed(header: str) -> list[str]:
    return [inside.strip() for inside in _BRACKETS.findall(unicodedata.normalize("NFKC", header))]


def unbracketed(header: str) -> str:
    return _BRACKETS.sub(" ", unicodedata.normalize("NFKC", header))
