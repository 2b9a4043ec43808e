"""Read sums of money, which may have signs of currency, and are in thousands or millions if the header says so."""

import re
import unicodedata

_CURRENCY = r"(?:us|ca|au|a|nz|r)?[$]|[€£¥₹]|usd|eur(?:os?)?|gbp|cad|aud|nzd|chf|brl|jpy|inr|zar|sek|nok|dkk|kr\.?"
_SIGN = re.compile(rf"^(?:{_CURRENCY})|(?:{_CURRENCY})$")
_SAME = {"usd": "$", "us$": "$", "eur": "€", "euro": "€", "euros": "€", "gbp": "£"}
_SCALES = {r"k|t|thousands?|tsd|x?1?,?000s?": 1e3, r"m|mn|mm|mio|millions?": 1e6}
#: What may follow a cost's name in a squashed header.
HEADER_ENDING = (
    r"(in)?(k|t|m|mio|thousands?|millions?)?(usd|eur|gbp|cad|aud|nzd|chf|brl|jpy|inr|zar|sek|nok|dkk)?(k|m)?"
)


def split_currency(text: str) -> tuple[str, str]:
    """Return the number's text, and its sign of currency if it has one."""
    text = unicodedata.normalize("NFKC", text).strip().casefold()
    sign = _SIGN.search(text)
    currency = _SAME.get(sign[0], sign[0]) if sign else ""
    return _SIGN.sub("", text).strip(), currency


def scale_of(label: str) -> float:
    """Return the factor that a header such as 'Cost (k€)' or 'cost_musd' states, or else 1."""
    without_currency = re.sub(rf"(?:{_CURRENCY})(?=[km]?(?![a-z]))", " ", label.casefold())
    words = re.findall(r"[^\W_]+", without_currency)
    for pattern, scale in _SCALES.items():
        if any(re.fullmatch(pattern, word) for word in words):
            return scale
    return 1.0
