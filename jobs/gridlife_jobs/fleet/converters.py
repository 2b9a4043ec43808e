"""Rows of the `converters` table."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from gridlife.catalog.loader import SHORT_OVERRIDES, Catalog, Entry
from gridlife.core.errors import InputError, or_error
from gridlife.core.phrases import counted
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.common.gates import GateSettings

Converter = Mapping[str, Any]


def entry_of(catalog: Catalog, converter: Converter) -> Entry:
    """Its design, with its overrides."""
    return with_own_values(catalog[converter["design"]], converter)


def with_own_values(entry: Entry, converter: Converter) -> Entry:
    """Apply a converter's overrides, and then its thermal fit if the row has one as JSON in `fit`."""
    overrides = {name: converter[name] for name in SHORT_OVERRIDES if converter[name] is not None}
    entry = entry.overridden(overrides | json.loads(converter["overrides"] or "{}"))
    return entry.overridden(json.loads(converter["fit"])) if converter.get("fit") else entry


def rated_kw_of(catalog: Catalog, converter: Converter) -> float:
    """Without building the whole design, where its own columns say."""
    if converter["overrides"] and "library_model" in converter["overrides"]:
        return entry_of(catalog, converter).design.rated_power_kw
    return float(
        converter["rated_power_kw"] or converter["size_kw"] or catalog[converter["design"]].design.rated_power_kw
    )


def design_names(catalog: Catalog, designs: pd.Series) -> pd.Series:
    """Return each design under the catalog's own name for it. One that the catalog lacks stays as it is."""
    entries = {design: or_error(catalog.__getitem__, design) for design in designs.unique()}
    return designs.map({design: getattr(entry, "name", None) or design for design, entry in entries.items()})


def units_of(converter: Converter) -> int:
    return int(converter["units"] or 1)


def without_errors(results: pa.Table, outcome: str, gates: GateSettings) -> pa.Table:
    """A few bad converters do not stop a job, but a job with too many stores nothing."""
    if results["error"].null_count == 0:
        (first,) = results[:1].to_pylist()
        whole = counted(len(results), "converter")
        raise InputError(f"None of the {whole} {outcome}. {first['converter_id']}: {first['error']}")
    failed = results.filter(results["error"].is_valid())
    if len(failed):
        finding = failures_in_words(failed, len(results), "converter_id", "converter")
        counts = {"failed": len(failed), "converters": len(results)}
        gates.check("max_failed_share", len(failed) / len(results), f"{finding} Nothing was stored.", **counts)
        warn("converters_failed", finding, **counts)
    return results.filter(results["error"].is_null())


def failures_in_words(failed: pa.Table, total: int, id_column: str, noun: str) -> str:
    (first,) = failed[:1].to_pylist()
    cause = first["error"].rstrip(".")
    return f"{len(failed):,} of {counted(total, noun)} failed. The first is {first[id_column]}: {cause}."


def tally(results: pa.Table, noun: str, reused: int) -> str:
    """Such as "4 converters, 2 reused, 1 failed"."""
    others = {"reused": reused, "failed": len(results) - results["error"].null_count}
    return ", ".join([counted(len(results), noun), *(f"{count:,} {word}" for word, count in others.items() if count)])
