"""Rows of the `converters` table."""

import json
from collections.abc import Mapping
from typing import Any

from gridlife.catalog.loader import SHORT_OVERRIDES, Catalog, Entry

Converter = Mapping[str, Any]


def entry_of(catalog: Catalog, converter: Converter) -> Entry:
    """Its design, with its overrides."""
    overrides = {name: converter[name] for name in SHORT_OVERRIDES if converter[name] is not None}
    return catalog[converter["design"]].overridden(overrides | json.loads(converter["overrides"] or "{}"))


def units_of(converter: Converter) -> int:
    return int(converter["units"] or 1)
